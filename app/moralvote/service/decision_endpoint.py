"""The POST routes: receiving a body, having it decided and sending the response.

This is plain ASGI, since FastAPI's request and response objects cost more than a decision.
"""

import tempfile
from contextlib import AsyncExitStack
from typing import IO

from starlette.types import Receive, Scope, Send

from moralvote.errors import RequestError
from moralvote.http.bodies import MAX_BODY, MAX_LARGE_BODY, receive_body
from moralvote.http.departures import unless_client_leaves
from moralvote.http.problems import Problem, problem_of
from moralvote.service.batch import decide_batch
from moralvote.service.deciding import DECISION_ROUTES, RISK_ROUTES
from moralvote.service.query_options import QueryOptions, read_options
from moralvote.service.worker import Worker

_BATCH_ROUTE = "/decide/batch"
POST_ROUTES = (*DECISION_ROUTES, _BATCH_ROUTE)
_LARGE_BODY_ROUTES = frozenset({*RISK_ROUTES, _BATCH_ROUTE})
JOB_IN_SCOPE = "moralvote.job"  # a request that the fast path has read already
_JSON = (b"content-type", b"application/json")


def _most_bytes_in_memory() -> int:
    try:
        tempfile.gettempdir()
    except OSError:  # as in a read-only container
        return MAX_LARGE_BODY
    return MAX_BODY


async def _decide_in_turn(
    worker: Worker, route: str, spool: IO[bytes], size: int, options: QueryOptions
) -> bytes:
    async with AsyncExitStack() as turns:
        if size > MAX_BODY:
            await turns.enter_async_context(worker.large_turns)
        if route != _BATCH_ROUTE:
            return await worker.respond(route, spool.read(), options)
        await turns.enter_async_context(worker.batch_turns)
        return await decide_batch(worker, spool.read(), options)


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
        work = _decide_in_turn(worker, route, spool, size, options)
        return await unless_client_leaves(work, receive)


async def respond(worker: Worker, route: str, scope: Scope, receive: Receive, send: Send) -> int:
    """Respond to a request on one of POST_ROUTES, and return the status that was sent."""
    try:
        if route in _LARGE_BODY_ROUTES and JOB_IN_SCOPE not in scope:
            encoded = await _decide_large(worker, route, scope, receive)
        else:
            pieces: list[bytes] = []
            await receive_body(scope, receive, MAX_BODY, pieces.append)
            query = scope["query_string"]
            options = read_options(query) if query else {}
            work = worker.respond(route, b"".join(pieces), options, scope.pop(JOB_IN_SCOPE, None))
            encoded = await unless_client_leaves(work, receive)
    except (Problem, RequestError) as error:
        problem = problem_of(error)
        await problem.response()(scope, receive, send)
        return problem.status
    headers = [_JSON, (b"content-length", b"%d" % len(encoded))]
    await send({"type": "http.response.start", "status": 200, "headers": headers})
    await send({"type": "http.response.body", "body": encoded})
    return 200
