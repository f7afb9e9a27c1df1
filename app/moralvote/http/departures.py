"""Dropping the work of a client that has gone."""

import asyncio
import types
from collections.abc import Coroutine, Generator
from typing import Any

from starlette.types import Receive

from moralvote.http.problems import Problem


def _current_task() -> asyncio.Task[Any]:
    task = asyncio.current_task()
    assert task is not None
    return task


async def _cancel_on_disconnect(request: asyncio.Task[Any], receive: Receive) -> None:
    while (await receive())["type"] != "http.disconnect":
        await asyncio.sleep(0.1)  # a host may repeat the body's last message without waiting
    request.cancel()


@types.coroutine
def unless_client_leaves(
    work: Coroutine[Any, Any, bytes], receive: Receive
) -> Generator[Any, None, bytes]:
    """Await `work`. If the client goes away first, cancel it and raise a Problem.

    Call it once the whole body is received, when the only message to come is the disconnect.
    It spells out what `await` does, so that the watch starts only if the work has to wait:
    a light request never does, and even a timer would add a sixth to its time.
    """
    watch = None
    try:
        awaited = work.send(None)
        watch = asyncio.create_task(_cancel_on_disconnect(_current_task(), receive))
        while True:
            try:
                yield awaited
            except BaseException as error:
                awaited = work.throw(error)
            else:
                awaited = work.send(None)
    except StopIteration as finished:
        response: bytes = finished.value
        return response
    except asyncio.CancelledError:
        client_left = watch is not None and watch.done()
        if not client_left or _current_task().uncancel():  # the server has cancelled it
            raise
        raise Problem(408, "the client left before its response was ready") from None
    finally:
        # A future that failed holds its error, whose traceback holds this frame. That cycle would
        # keep a refused body, and all that was parsed of it, until the next rare collection.
        awaited = None
        if watch is not None:
            watch.cancel()
