"""Reading a request's body without ever holding more than its limit."""

from collections.abc import Callable

from fastapi import Request
from starlette.types import Receive, Scope

from moralvote.http.problems import Problem

MAX_BODY = 1 << 20
MAX_LARGE_BODY = 16 << 20


def _too_large(limit: int) -> Problem:
    return Problem(413, f"the body is larger than the limit of {limit:,} bytes")


async def receive_body(
    scope: Scope, receive: Receive, limit: int, write: Callable[[bytes], object]
) -> int:
    """Pass each piece of the body to `write`, and return its size. Raises Problem."""
    for name, value in scope["headers"]:
        if name == b"content-length" and value.isdigit() and int(value) > limit:
            raise _too_large(limit)
        if name == b"content-encoding" and value.lower() not in (b"identity", b""):
            raise Problem(415, "compressed bodies are not accepted; send plain JSON")
    size = 0
    while True:
        message = await receive()
        if message["type"] != "http.request":
            raise Problem(408, "the body did not arrive in full")
        piece = message.get("body", b"")
        size += len(piece)
        if size > limit:
            raise _too_large(limit)
        write(piece)
        if not message.get("more_body"):
            return size


async def read_body(request: Request, limit: int = MAX_BODY) -> bytes:
    """Return a whole body of at most `limit` bytes. Raises Problem."""
    pieces: list[bytes] = []
    await receive_body(request.scope, request.receive, limit, pieces.append)
    return b"".join(pieces)
