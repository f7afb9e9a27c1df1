"""Work on the store, done in turns on one thread, so that no connection waits for the disk."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any, NamedTuple, TypeVar

from moralvote.survey.store import Store
from moralvote.survey.store_file import StoreError

Result = TypeVar("Result")

_SECONDS_BETWEEN_SWEEPS = 1


class _Job(NamedTuple):
    work: Callable[[], Any]
    sweep: bool
    outcome: Future[Any]


class StoreThread:
    """Runs jobs on the store. Those that arrive during one commit share the next.

    So a crowd costs few disk flushes. Between turns, it finishes any sweep that a reader put off.
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self._waiting: SimpleQueue[_Job | None] = SimpleQueue()  # None says stop
        self._thread = Thread(target=self._run, daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Finish the waiting jobs, and stop the thread."""
        self._waiting.put(None)
        self._thread.join()

    async def do(self, work: Callable[[], Result], *, sweep: bool = False) -> Result:
        """Run `work`, and return or raise once it is on the disk. After a deletion, set `sweep`."""
        outcome: Future[Result] = Future()
        self._waiting.put(_Job(work, sweep, outcome))
        return await asyncio.wrap_future(outcome)

    def _run(self) -> None:
        swept_at = time.monotonic()
        waiting: list[_Job | None] = []
        while None not in waiting:
            try:
                waiting = [self._waiting.get(timeout=_SECONDS_BETWEEN_SWEEPS)]
            except Empty:
                waiting = []
            waiting += [self._waiting.get() for _ in range(self._waiting.qsize())]
            jobs = [job for job in waiting if job is not None]
            self._take_turn([job for job in jobs if job.outcome.set_running_or_notify_cancel()])
            if time.monotonic() - swept_at >= _SECONDS_BETWEEN_SWEEPS:
                with suppress(StoreError):  # the request to delete has reported it
                    self._store.sweep()
                swept_at = time.monotonic()

    def _take_turn(self, jobs: list[_Job]) -> None:
        if not jobs:
            return
        try:
            with self._store.transaction():
                results = list(map(_attempt, jobs))
            if any(job.sweep for job in jobs):
                self._store.sweep()
        except Exception as error:
            results = [error] * len(jobs)
        for job, result in zip(jobs, results, strict=True):
            if isinstance(result, Exception):
                job.outcome.set_exception(result)
            else:
                job.outcome.set_result(result)


def _attempt(job: _Job) -> object:
    try:
        return job.work()
    except StoreError:
        raise  # SQLite may have rolled back the others' work too
    except Exception as error:
        return error
