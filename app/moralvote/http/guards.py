"""What every connection does about stalled and departed clients, whichever parser reads it."""

import asyncio
import socket
from contextlib import suppress
from http import HTTPStatus
from time import perf_counter
from typing import Any

from moralvote.http.bodies import MAX_LARGE_BODY
from moralvote.http.problems import MEDIA_TYPE, Problem

MAX_HEAD = 64 << 10
# A request earns one more second for each such number of bytes, so slow links still work.
_BYTES_PER_SECOND = 64 << 10
_LINGER_SECONDS = 1
_RESET_POLL_SECONDS = 0.02
_FIRST_BYTE = b"H"  # of every response: "HTTP/1.1 ..."


def head_too_large() -> Problem:
    """Make the error for a request line and headers of more than MAX_HEAD bytes."""
    return Problem(431, f"the headers are larger than {MAX_HEAD:,} bytes")


def not_http() -> Problem:
    """Make the error for bytes that the parser rejects."""
    return Problem(400, "this is not a valid HTTP/1.1 request")


def cut_short() -> Problem:
    """Make the error for a request that its client never finished."""
    return Problem(400, "the connection was closed in the middle of a request")


def check_head_size(target: bytes, headers: list[tuple[bytes, bytes]]) -> None:
    """Raise a Problem if a request's target and headers exceed MAX_HEAD."""
    size = len(target)
    for name, value in headers:
        size += len(name) + len(value) + len(b": \r\n")
    if size > MAX_HEAD:
        raise head_too_large()


class _AfterFirstByte:
    """A transport for a response whose first byte has been sent already."""

    def __init__(self, transport: asyncio.Transport) -> None:
        self._transport = transport
        self._sent = _FIRST_BYTE

    def write(self, data: bytes) -> None:
        self._transport.write(data.removeprefix(self._sent))
        self._sent = b""

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)


class Guards(asyncio.Protocol):
    """Timeouts, refusals and half-closes, to be mixed into one of uvicorn's protocols.

    A subclass keeps `last_active`, `arriving_since` and `arrived` up to date as data comes.
    """

    transport: asyncio.Transport
    server_state: Any

    def __init__(self, *arguments: Any, request_timeout: float, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._request_timeout = request_timeout
        self._keep_alive: float = options["config"].timeout_keep_alive
        self._opened = self.last_active = perf_counter()
        self.arriving_since: float | None = None  # set while a request is only partly here
        self.arrived = 0  # bytes of that request
        self.ending = False  # no further request will be read
        self._refusal: Problem | None = None  # to send once earlier requests have their responses
        self._unsent = 0
        self._unsent_since = 0.0

    def running_cycle(self) -> Any:
        """Return uvicorn's cycle of the request that the app is answering or answered last."""
        raise NotImplementedError

    def arriving_cycle(self) -> Any:
        """Return the cycle of a request whose head the app has, but not all its body, or None."""
        raise NotImplementedError

    def owes_response(self) -> bool:
        """Say whether the app is at work on a response that can still be sent."""
        cycle = self.running_cycle()
        return cycle is not None and not cycle.response_complete and not cycle.disconnected

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self._watch()

    def connection_lost(self, exc: Exception | None) -> None:
        self._watchdog.cancel()
        # uvicorn tells only the last of several pipelined requests, not the one being answered.
        if self.owes_response():
            _disconnect(self.running_cycle())
        super().connection_lost(exc)

    def eof_received(self) -> bool:
        """Stay open for a client that closed only its sending side and waits for a response.

        One that has gone looks the same until something is sent to it, when its system resets the
        connection. So the response's first byte, which is always the same, is sent at once.
        """
        if self.arriving_since is not None and not self.ending:
            self.refuse(cut_short())
        self.ending = True
        if not self.owes_response():
            return False
        cycle = self.running_cycle()
        if not cycle.response_started:
            self.transport.write(_FIRST_BYTE)
            cycle.transport = _AfterFirstByte(self.transport)
        self._abort_once_reset()
        return True

    def _abort_once_reset(self) -> None:
        # The event loop no longer reads this socket, so it would not notice a reset.
        if self.transport.is_closing():
            return
        if self.transport.get_extra_info("socket").getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            self.transport.abort()
        else:
            asyncio.get_running_loop().call_later(_RESET_POLL_SECONDS, self._abort_once_reset)

    def refuse(self, problem: Problem) -> None:
        """Respond to the arriving request outside the app, after any earlier ones, and close."""
        self.ending, self._refusal = True, problem
        cycle = self.arriving_cycle()
        if cycle is not None:
            _disconnect(cycle)
            if cycle.response_started:
                self._refusal = None
        self.arriving_since = None
        self.close_if_ending()

    def close_if_ending(self) -> None:
        """Send any refusal and close, if no request will follow and no response is owed."""
        if not self.ending or self.owes_response():
            return
        problem, self._refusal = self._refusal, None
        if problem is None or self.transport.is_closing():
            self.transport.close()
            return
        self.transport.write(self.frame(problem.status, problem.body(), b"connection: close\r\n"))
        # Closing on unread data resets the connection, and the client may miss the response.
        with suppress(OSError):
            self.transport.write_eof()
        self.transport.resume_reading()
        asyncio.get_running_loop().call_later(_LINGER_SECONDS, self.transport.close)

    def frame(self, status: int, body: bytes, extra_headers: bytes = b"") -> bytes:
        """Make a whole HTTP response with a JSON body, as uvicorn would send it."""
        media_type = b"application/json" if status == 200 else MEDIA_TYPE.encode()
        lines = [b"HTTP/1.1 %d %b\r\n" % (status, HTTPStatus(status).phrase.encode())]
        lines += [b"%b: %b\r\n" % header for header in self.server_state.default_headers]
        lines += [extra_headers, b"content-type: %b\r\n" % media_type]
        return b"".join([*lines, b"content-length: %d\r\n\r\n" % len(body), body])

    def _watch(self) -> None:
        """Check the clock now and then, which costs less than a timer for each request."""
        interval = min(self._request_timeout, self._keep_alive) / 4
        self._watchdog: asyncio.Handle = asyncio.get_running_loop().call_later(
            interval, self._watch
        )
        now = perf_counter()
        unsent = self.transport.get_write_buffer_size()
        if unsent != self._unsent:
            self._unsent, self._unsent_since = unsent, now
        if unsent:
            if now - self._unsent_since > self._request_timeout:
                self.transport.abort()
        elif self.arriving_since is not None:
            if not self.transport.is_reading():  # the wait is ours, not the client's
                self.arriving_since = now
            earned = min(self.arrived, MAX_LARGE_BODY) / _BYTES_PER_SECOND
            if now - self.arriving_since > self._request_timeout + earned:
                self.refuse(Problem(408, f"the request stalled for {self._request_timeout:g} s"))
        elif not self.owes_response():
            never_used = self.last_active == self._opened
            patience = self._request_timeout if never_used else self._keep_alive
            if now - self.last_active > patience:
                self.transport.close()


def _disconnect(cycle: Any) -> None:
    """Have the app's `receive` report a disconnect, and its `send` do nothing."""
    cycle.disconnected = True
    cycle.message_event.set()
