"""The fast path: small, plain decision requests get their response straight from the socket.

That skips an ASGI task, its messages and FastAPI's middleware, which cost more than the decision.
Anything else (chunks, CORS, upgrades, a wrong token, heavy work, any request while OpenTelemetry
is on) goes to the app, which gives the same responses.
"""

import asyncio
from dataclasses import dataclass
from functools import lru_cache
from time import perf_counter
from typing import Any, cast

import httptools

from moralvote.errors import RequestError
from moralvote.http.connection import GuardedConnection
from moralvote.http.problems import Problem
from moralvote.service.deciding import DECISION_ROUTES, LIGHT_BODY, LIGHT_MICROSECONDS, Decided, Job
from moralvote.service.decision_endpoint import JOB_IN_SCOPE
from moralvote.service.middleware import Access
from moralvote.service.query_options import QueryOptions, read_options
from moralvote.service.tracing import is_telemetry_on
from moralvote.service.worker import Worker

_MAX_HEAD = 4096
_SPECIAL_HEADERS = frozenset(
    {b"content-encoding", b"expect", b"origin", b"transfer-encoding", b"upgrade"}
)


@dataclass(frozen=True, slots=True)
class _Plan:
    """What a request's head says, if the fast path can take it."""

    head: bytes
    route: str
    size: int  # of head and body together
    authorization: bytes
    options: QueryOptions


class _Head:
    """A request's head, as uvicorn's own parser reads it."""

    def __init__(self, head: bytes) -> None:
        self.url = b""
        self.headers: dict[bytes, bytes] = {}
        self.hosts = 0
        self.plain = False
        self._parser = httptools.HttpRequestParser(self)
        try:
            self._parser.feed_data(head)
        except (httptools.HttpParserError, httptools.HttpParserUpgrade):
            self.plain = False
        del self._parser

    def on_url(self, url: bytes) -> None:
        self.url += url

    def on_header(self, name: bytes, value: bytes) -> None:
        self.headers[name.lower()] = value
        self.hosts += name.lower() == b"host"

    def on_headers_complete(self) -> None:
        self.plain = (
            self._parser.get_method() == b"POST"
            and self._parser.get_http_version() == "1.1"
            and self._parser.should_keep_alive()
            and self.hosts == 1
            and _SPECIAL_HEADERS.isdisjoint(self.headers)
        )


# A client sends the same few heads again and again.
@lru_cache(maxsize=1024)
def _plan(raw_head: bytes) -> _Plan | None:
    head = _Head(raw_head)
    path, _, query = head.url.partition(b"?")
    route = path.decode("latin-1")
    if not head.plain or route not in DECISION_ROUTES or b"#" in query or not query.isascii():
        return None
    length = int(head.headers.get(b"content-length", 0))
    if not 0 < length <= LIGHT_BODY:
        return None
    try:
        options = read_options(query)
    except RequestError:
        return None
    authorization = head.headers.get(b"authorization", b"")
    return _Plan(raw_head, route, len(raw_head) + length, authorization, options)


class FastPathConnection(GuardedConnection):
    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._worker: Worker = self.app_state["worker"]
        self._access: Access = self.app_state["access"]
        self._is_traced = is_telemetry_on()
        self._last_plan: _Plan | None = None
        self._held = b""  # the start of a request
        self._whole = b""  # a request that waits for the other sockets to be read
        self._waiting: list[FastPathConnection] = self.app_state.setdefault("waiting", [])
        self._frame_headers: object = None
        self._frame_start = b""

    def data_received(self, data: bytes) -> None:
        if self._whole:
            self._respond()
        if self._held:
            data, self._held = self._held + data, b""
        elif (
            self.arriving_since
            or self.ending
            or self.flow.write_paused
            or (self.cycle and not self.cycle.response_complete)
        ):
            super().data_received(data)
            return
        plan = self._last_plan
        if plan is None or not data.startswith(plan.head):
            plan = self._last_plan = self._plan_for(data)
        if plan and not self.stopping:
            if len(data) < plan.size:  # many clients send the head and the body apart
                self._held = data
                self.last_active = perf_counter()
                self.arriving_since = self.arriving_since or self.last_active
                return
            if len(data) == plan.size:
                self._whole = data
                if not self._waiting:
                    self.loop.call_soon(self._respond_to_all)
                self._waiting.append(self)
                return
        super().data_received(data)

    def _plan_for(self, data: bytes) -> _Plan | None:
        body_start = data.find(b"\r\n\r\n", 0, _MAX_HEAD) + 4
        plan = _plan(data[:body_start]) if body_start > 4 and not self._is_traced else None
        return plan if plan and self._access.admits(plan.authorization) else None

    def _respond_to_all(self) -> None:
        """Decisions in a row are up to a fifth quicker than with a system call between each two."""
        connections = self._waiting.copy()
        self._waiting.clear()
        for connection in connections:
            connection._respond()

    def _respond(self) -> None:
        plan, data = self._last_plan, self._whole
        self._whole = b""
        if not (plan and data) or self.transport.is_closing():
            return
        worker, route, body = self._worker, plan.route, data[len(plan.head) :]
        self.last_active = started = perf_counter()
        status = 200
        try:
            work = worker.read(route, body, plan.options)
            if isinstance(work, Decided):
                response = work.response
            elif work.microseconds <= LIGHT_MICROSECONDS:
                response = work.respond()
            else:
                self._hand_to_app(data, work)
                return
            encoded = worker.record(route, body, work.added, response)
            if self._frame_headers is not self.server_state.default_headers:
                self._renew_frame()
            message = b"%b%d\r\n\r\n%b" % (self._frame_start, len(encoded), encoded)
        except RequestError as error:
            problem = Problem.from_error(error)
            status, message = problem.status, self.frame(problem.status, problem.body())
        except Exception:  # the app meets it again, logs it and responds with 500
            self._hand_to_app(data, None)
            return
        self.transport.write(message)
        self.arriving_since = None
        worker.metrics.observe(route, status, perf_counter() - started)

    def _renew_frame(self) -> None:
        """uvicorn replaces its headers every second, for the date."""
        self._frame_headers = self.server_state.default_headers
        self._frame_start = self.frame(200, b"").removesuffix(b"0\r\n\r\n")

    def _hand_to_app(self, data: bytes, job: Job | None) -> None:
        super().data_received(data)
        # The app's task has not started yet, so it finds this and need not read the body again.
        cast(dict[str, Any], self.scope)[JOB_IN_SCOPE] = job

    def _release(self) -> None:
        """Respond to a whole request, or hand an unfinished one to the app."""
        self._respond()
        if self._held:
            held, self._held = self._held, b""
            super().data_received(held)

    def eof_received(self) -> bool:  # type: ignore[override]
        self._respond()
        return super().eof_received()

    def refuse(self, problem: Problem) -> None:
        self._release()
        super().refuse(problem)

    def shutdown(self) -> None:
        self._release()
        super().shutdown()
