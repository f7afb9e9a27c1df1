"""uvicorn's quick HTTP/1.1 connection, made to cope with bad heads, pipelines and upgrade offers.

It leans on parts that are private to uvicorn. `runner` lists them, and checks that they exist.
"""

import asyncio
from collections.abc import Sized
from time import perf_counter
from typing import Any

import httptools
from uvicorn.protocols.http.flow_control import FlowControl
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol, RequestResponseCycle

from moralvote.http.guards import MAX_HEAD, Guards, check_head_size, head_too_large, not_http
from moralvote.http.problems import Problem


class _PipelineFlow(FlowControl):
    """Reads no further while pipelined requests wait, so that their queue stays bounded."""

    def __init__(self, transport: asyncio.Transport, waiting: Sized) -> None:
        super().__init__(transport)
        self._waiting = waiting

    def resume_reading(self) -> None:
        if not len(self._waiting):
            super().resume_reading()


class GuardedConnection(Guards, HttpToolsProtocol):  # type: ignore[misc]
    """A connection that httptools parses. The `on_` methods are the parser's callbacks."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.stopping = False
        self._arrived_before_head = 0
        self._in_head = False
        self._head_without_upgrade = b""
        self._running: RequestResponseCycle | None = None

    def running_cycle(self) -> RequestResponseCycle | None:
        return self._running

    def arriving_cycle(self) -> RequestResponseCycle | None:
        if self.arriving_since is None or self._in_head:
            return None
        return self.cycle

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self.flow = _PipelineFlow(transport, self.pipeline)

    def data_received(self, data: bytes) -> None:
        if self.ending:
            return
        self.last_active = perf_counter()
        if self.arriving_since is None:
            self.arrived = self._arrived_before_head = 0
        self.arrived += len(data)
        while data:
            try:
                self.parser.feed_data(data)
                data = b""
            except httptools.HttpParserUpgrade as upgrade:
                # The parser skips the body of a request that offers an upgrade, as Java's client
                # does by default. So it is parsed again without the offer.
                data = self._head_without_upgrade + data[upgrade.args[0] :]
                self._head_without_upgrade = b""
                self.parser = httptools.HttpRequestParser(self)
            except httptools.HttpParserError as error:
                cause = error.__context__  # what one of the callbacks below raised
                self.refuse(cause if isinstance(cause, Problem) else not_http())
                return
        if self._in_head and self.arrived - self._arrived_before_head > MAX_HEAD:
            self.refuse(head_too_large())

    def on_message_begin(self) -> None:
        super().on_message_begin()
        self.arriving_since = self.last_active
        self._in_head = True

    def _check_host(self) -> None:
        hosts = 0
        for name, _ in self.headers:
            hosts += name == b"host"
        if hosts > 1 or (not hosts and self.parser.get_http_version() == "1.1"):
            raise Problem(400, f"a request needs one Host header, and this has {hosts}")

    def on_headers_complete(self) -> None:
        if self.arrived > MAX_HEAD:  # spares ordinary requests the count
            check_head_size(self.url, self.headers)
        self._check_host()
        method = self.parser.get_method()
        if self.parser.should_upgrade() and method != b"CONNECT":
            version = self.parser.get_http_version().encode()
            lines = [b"%b %b HTTP/%b" % (method, self.url, version)]
            lines += [b"%b: %b" % header for header in self.headers if header[0] != b"upgrade"]
            self._head_without_upgrade = b"\r\n".join([*lines, b"", b""])
            return
        super().on_headers_complete()
        self._in_head = False
        if not self.pipeline:
            self._running = self.cycle
        if self.stopping:
            self.cycle.keep_alive = False

    def on_message_complete(self) -> None:
        if not self._head_without_upgrade:
            self.arriving_since = None
            self._arrived_before_head = self.arrived
            super().on_message_complete()

    def on_response_complete(self) -> None:
        self.last_active = perf_counter()
        if self.pipeline:
            self._running, _ = self.pipeline[-1]  # which uvicorn starts next
            super().on_response_complete()
        elif not self.transport.is_closing():
            # uvicorn would also set a timer. Idle connections are left to the watchdog.
            self.flow.resume_reading()
        if self.ending:
            self.close_if_ending()

    def shutdown(self) -> None:
        self.stopping = True
        # uvicorn would drop a request whose headers are still on their way.
        if not self._in_head:
            super().shutdown()
