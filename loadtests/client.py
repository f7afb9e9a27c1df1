"""A small keep-alive HTTP client, quick enough to leave the server as what is measured."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import httptools

from loadtests.servers import LOOPBACK

# Called with the status and the body; with status 0 if the connection broke.
OnAnswer = Callable[[int, bytes], None]


def post(path: str, body: bytes) -> bytes:
    """Make a whole HTTP request."""
    head = f"POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
    return b"%bContent-Length: %d\r\n\r\n%b" % (head.encode(), len(body), body)


class Connection(asyncio.Protocol):
    """Carries one request at a time."""

    def __init__(self) -> None:
        self._parser = httptools.HttpResponseParser(self)
        self._parts: list[bytes] = []
        self._on_answer: OnAnswer | None = None

    @classmethod
    async def open(cls, port: int) -> "Connection":
        return (await asyncio.get_running_loop().create_connection(cls, LOOPBACK, port))[1]

    def connection_made(self, transport: Any) -> None:
        self.transport = transport

    def send(self, message: bytes, on_answer: OnAnswer) -> None:
        self._on_answer = on_answer
        self.transport.write(message)

    async def ask(self, message: bytes) -> tuple[int, bytes]:
        answer = asyncio.get_running_loop().create_future()

        def deliver(status: int, body: bytes) -> None:
            with suppress(asyncio.InvalidStateError):  # the caller gave up
                answer.set_result((status, body))

        self.send(message, deliver)
        return await answer

    def data_received(self, data: bytes) -> None:
        self._parser.feed_data(data)

    def on_body(self, part: bytes) -> None:
        self._parts.append(part)

    def on_message_complete(self) -> None:
        self._deliver(self._parser.get_status_code())

    def connection_lost(self, error: Exception | None) -> None:
        self._deliver(0)

    def _deliver(self, status: int) -> None:
        body, self._parts = b"".join(self._parts), []
        on_answer, self._on_answer = self._on_answer, None
        if on_answer:
            on_answer(status, body)
