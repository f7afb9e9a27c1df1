"""Taking turns, to bound how many large requests are in memory at once."""

import asyncio
import threading
from collections import deque
from concurrent.futures import Future


class Turns:
    """A semaphore for `async with`, first come first served, that any event loop may use.

    asyncio's belongs to one loop, but a host may call one app from several, as TestClient does.
    """

    def __init__(self, count: int) -> None:
        self._free = count
        self._waiting: deque[Future[None]] = deque()
        self._lock = threading.Lock()

    async def __aenter__(self) -> None:
        with self._lock:
            if self._free:
                self._free -= 1
                return
            turn: Future[None] = Future()
            self._waiting.append(turn)
        try:
            await asyncio.wrap_future(turn)
        except asyncio.CancelledError:
            was_granted = not turn.cancel()
            if was_granted:
                self._pass_on()
            raise

    async def __aexit__(self, *_: object) -> None:
        self._pass_on()

    def _pass_on(self) -> None:
        with self._lock:
            while self._waiting:
                turn = self._waiting.popleft()
                if turn.set_running_or_notify_cancel():
                    turn.set_result(None)
                    return
            self._free += 1
