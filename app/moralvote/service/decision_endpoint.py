"""The POST routes: receiving a body, having it decided and sending the response.

This is plain ASGI, since FastAPI's request and response objects cost more than a decision.
"""

import asyncio
import tempfile
from contextlib import AsyncExitStack

from starlette.types import Receive, Scope, Send

from moralvote.errors import RequestError
from moralvote.http.bodies import MAX_BODY, MAX_LARGE_BODY, receive_body
from moralvote.http.problems import Problem, problem_of
from moralvote.service.batch import decide_batch
from moralvote.service.deciding import DECISION_ROUTES, RISK_ROUTES
from moralvote.service.query_options import read_options
from moralvote.service.worker import Worker

_BATCH_ROUTE = "/decide/batch"
POST_ROUTES = (*DECISION_ROUTES, _BATCH_ROUTE)
_LARGE_BODY_ROUTES = frozenset({*RISK_ROUTES, _BATCH_ROUTE})
_JSON = (b"content-type", b"application/json")


class _WhileClientWaits:
    """Cancels its block if the client goes away, and raises a Problem in its place.

    Enter it once the whole body is received: the only message that can follow is the disconnect.
    """

    def __init__(self, receive: Receive) -> None:
        self._receive = receive
        self._client_left = False

    def __enter__(self) -> None:
        # A light request is done before the loop's next round, so it never pays for a task.
        loop = asyncio.get_running_loop()
        self._request = asyncio.current_task(loop)
        self._watch: asyncio.Handle | asyncio.Task[None] = loop.call_soon(self._start_watching)

    def _start_watching(self) -> None:
        self._watch = asyncio.create_task(self._cancel_on_disconnect())

    async def _cancel_on_disconnect(self) -> None:
        message = await self._receive()
        if message["type"] == "http.disconnect" and self._request:
            self._client_left = True
            self._request.cancel()

    def __exit__(self, *_: object) -> None:
        self._watch.cancel()
        del self._watch  # it refers back to this object, and `serve` collects cycles rarely
        # A cancellation that remains after ours is withdrawn is the server's, and must go on.
        if self._client_left and self._request and self._request.uncancel() == 0:
            raise Problem(408, "the client left before its response was ready")


def _most_bytes_in_memory() -> int:
    try:
        tempfile.gettempdir()
    except OSError:  # as in a read-only container
        return MAX_LARGE_BODY
    return MAX_BODY


async def _decide_large(worker: Worker, route: str, scope: Scope, receive: Receive) -> bytes:
    """Decide a body that may be large. One over MAX_BODY waits in a file for its turn.

    The turn is taken after the upload, so that a slow client blocks nobody.
    """
    with tempfile.SpooledTemporaryFile(_most_bytes_in_memory()) as spool:
        try:
            size = await receive_body(scope, receive, MAX_LARGE_BODY, spool.write)
            spool.seek(0)
        except OSError as error:
            raise Problem(503, f"no room to hold this body: {error.strerror}") from None
        options = read_options(scope["query_string"])
        with _WhileClientWaits(receive):
            async with AsyncExitStack() as turns:
                if size > MAX_BODY:
                    await turns.enter_async_context(worker.large_turns)
                if route != _BATCH_ROUTE:
                    return await worker.respond(route, spool.read(), options)
                await turns.enter_async_context(worker.batch_turns)
                return await decide_batch(worker, spool.read(), options)


async def respond(worker: Worker, route: str, scope: Scope, receive: Receive, send: Send) -> int:
    """Respond to a request on one of POST_ROUTES, and return the status that was sent."""
    try:
        if route in _LARGE_BODY_ROUTES:
            encoded = await _decide_large(worker, route, scope, receive)
        else:
            pieces: list[bytes] = []
            await receive_body(scope, receive, MAX_BODY, pieces.append)
            query = scope["query_string"]
            options = read_options(query) if query else {}
            with _WhileClientWaits(receive):
                encoded = await worker.respond(route, b"".join(pieces), options)
    except (Problem, RequestError) as error:
        problem = problem_of(error)
        await problem.response()(scope, receive, send)
        return problem.status
    headers = [_JSON, (b"content-length", b"%d" % len(encoded))]
    await send({"type": "http.response.start", "status": 200, "headers": headers})
    await send({"type": "http.response.body", "body": encoded})
    return 200
