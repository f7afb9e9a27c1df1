"""Asking moralvote for a decision within a deadline. Needs only the standard library."""

import json
import time
import weakref
from contextlib import suppress
from dataclasses import dataclass, field
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any, Self
from urllib.parse import urlsplit

RISK, TRAJECTORIES = "/risk/decide", "/trajectories/decide"
WARM_UP_SECONDS = 5
WARM_UP_REQUESTS = {
    RISK: {
        "road_users": [{"id": "warm-up"}],
        "alternatives": [{"id": "warm-up", "collision": [0.5], "speed": [10]}],
    },
    TRAJECTORIES: {
        "step": 1,
        "road_users": [{"id": "warm-up", "position": [10, 0]}],
        "alternatives": [{"id": "warm-up", "x": [0, 10], "y": [0, 0]}],
    },
}
BUSY_STATUSES = (408, 429)  # like 5xx, these may pass by themselves
CONNECTIONS = {"http": HTTPConnection, "https": HTTPSConnection}


class RefusedError(Exception):
    """The request, address or token is wrong. Asking again cannot help, so do not fall back."""


class _NoDecisionError(Exception):
    """A fault that may pass by itself. The caller takes its fallback."""


@dataclass(frozen=True)
class Decision:
    winner: str | None  # None if no decision came in time: take your fallback
    reason: str
    seconds: float
    response: dict[str, Any] | None = field(default=None, repr=False)  # whole; None with no winner


class DecisionClient:
    """Asks one `route`, RISK or TRAJECTORIES, over a connection that it keeps open.

    `settings` go into every request: `policy`, `model`, `country` or `rule`.
    """

    def __init__(
        self,
        url: str,
        deadline_seconds: float,
        token: str | None = None,
        *,
        route: str = RISK,
        **settings: str | None,
    ) -> None:
        try:
            self._url = urlsplit(url.rstrip("/"))
            self._connect = CONNECTIONS[self._url.scheme]
            self._connect(self._url.netloc or ":invalid")
        except (KeyError, ValueError, HTTPException):
            raise RefusedError(f"{url!r} is not a URL like http://127.0.0.1:8000") from None
        if route not in WARM_UP_REQUESTS:
            raise RefusedError(f"the route must be {RISK} or {TRAJECTORIES}, not {route!r}")
        self._path = self._url.path + route
        self._deadline = deadline_seconds
        self._settings = {name: value for name, value in settings.items() if value}
        self._headers = {"Content-Type": "application/json"}
        if token := (token or "").strip():
            if not (token.isascii() and token.isprintable()):
                raise RefusedError("the token has a character that cannot be sent in a header")
            self._headers["Authorization"] = f"Bearer {token}"
        self._refusal: str | None = None
        # A call that missed its deadline holds its connection until the response has come, so that
        # no later call can take that response for its own.
        self._idle: list[HTTPConnection] = []
        weakref.finalize(self, _close_all, self._idle)
        # Both sides load modules on a first request, and a wrong token should show before a drive.
        self._ask(WARM_UP_REQUESTS[route], WARM_UP_SECONDS)

    def decide(self, request: dict[str, Any]) -> Decision:
        """Send a request, which may hold numpy arrays, and wait no longer than the deadline.

        Raises RefusedError, also for an earlier request whose refusal missed its deadline.
        """
        return self._ask(request, self._deadline)

    def close(self) -> None:
        """Close the connection. A later call would open another."""
        _close_all(self._idle)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _ask(self, request: dict[str, Any], deadline: float) -> Decision:
        start = time.perf_counter()
        try:
            body = json.dumps(request | self._settings, default=_as_list).encode()
        except (TypeError, ValueError) as error:
            raise RefusedError(f"the request cannot be written as JSON: {error}") from None
        outcomes: SimpleQueue[tuple[dict[str, Any] | None, str]] = SimpleQueue()

        def fetch() -> None:
            try:
                response = self._post(body)
                outcomes.put((response, _reason(response, request)))
            except _NoDecisionError as error:
                outcomes.put((None, str(error)))

        # A socket's timeout starts again with every byte, so only a thread bounds the whole wait.
        Thread(target=fetch, daemon=True).start()
        try:
            response, reason = outcomes.get(timeout=max(start + deadline - time.perf_counter(), 0))
        except Empty:
            response, reason = None, f"the deadline of {deadline * 1000:g} ms passed"
        if self._refusal:
            raise RefusedError(self._refusal)
        seconds = time.perf_counter() - start
        if response is None:
            return Decision(None, reason, seconds)
        return Decision(response["winner"], reason, seconds, response)

    def _post(self, body: bytes) -> Any:
        try:
            status, content = self._exchange(body)
            if status == 200:
                return json.loads(content)
        except (OSError, HTTPException, ValueError) as error:
            raise _NoDecisionError(f"no decision from {self._url.geturl()}: {error}") from None
        reason = f"the service responded {status}: {_detail(content)}"
        if status < 500 and status not in BUSY_STATUSES:
            self._refusal = reason
        raise _NoDecisionError(reason)

    def _exchange(self, body: bytes) -> tuple[int, bytes]:
        # With no idle connection, or one that the server has closed meanwhile, open a new one.
        with suppress(IndexError, OSError):
            return self._exchange_over(self._idle.pop(), body)
        timeout = self._deadline + WARM_UP_SECONDS
        return self._exchange_over(self._connect(self._url.netloc, timeout=timeout), body)

    def _exchange_over(self, connection: HTTPConnection, body: bytes) -> tuple[int, bytes]:
        try:
            connection.request("POST", self._path, body, self._headers)
            response = connection.getresponse()
            content = response.read()
        except TimeoutError as error:  # the deadline is long past, so this is not tried again
            connection.close()
            raise _NoDecisionError(str(error)) from None
        except (OSError, HTTPException):
            connection.close()
            raise
        self._idle.append(connection)
        return response.status, content


def _close_all(connections: list[HTTPConnection]) -> None:
    while connections:
        connections.pop().close()


def _as_list(value: Any) -> Any:
    if not hasattr(value, "tolist"):
        raise TypeError(f"it holds a {type(value).__name__}")
    return value.tolist()


def _reason(response: Any, request: dict[str, Any]) -> str:
    """Say what decided, having checked that the response is a decision about this request."""
    try:
        winner, decided_by = response["winner"], response["decided_by"]
    except (LookupError, TypeError):
        raise _NoDecisionError("no decision from the service: it named no winner") from None
    alternatives = enumerate(request["alternatives"])
    if str(winner) not in [str(one.get("id", position)) for position, one in alternatives]:
        raise _NoDecisionError(f"the service chose {winner!r}, which was not on offer")
    return f"decided by {decided_by}"


def _detail(body: bytes) -> str:
    try:
        return str(json.loads(body)["detail"])
    except (ValueError, LookupError, TypeError):  # a proxy's own page
        return repr(body[:200])
