"""What every request passes on its way to a route: CORS, the token check and the metrics."""

from collections.abc import Sequence
from hmac import compare_digest
from time import perf_counter

from starlette.datastructures import Headers
from starlette.middleware.cors import CORSMiddleware
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from moralvote.http.problems import Problem
from moralvote.service.decision_endpoint import POST_ROUTES, respond
from moralvote.service.lifecycle import Lifecycle
from moralvote.service.metrics import ROUTES

_OPEN_PATHS = frozenset({"/", "/healthz", "/readyz", "/openapi.json", "/docs", "/favicon.ico"})
_OPEN_FOLDERS = ("/static/", "/docs/")
# In the scope while FastAPI traces a request, whose span gets its name from the router.
_TRACED = "fastapi.telemetry"
_ADMITTED_BY = "moralvote.admitted_by"


class Access:
    """The bearer token that requests must bring. With None, all are admitted."""

    def __init__(self, token: str | None) -> None:
        self._token = token.encode() if token else None
        self.required = bool(token)

    def admits(self, authorization: bytes) -> bool:
        """Say whether a request with this Authorization header may pass."""
        if self._token is None:
            return True
        scheme, _, offered = authorization.partition(b" ")
        return compare_digest(offered.strip(), self._token) and scheme.lower() == b"bearer"


def is_open(path: str) -> bool:
    """Say whether a path is served without the token."""
    return path in _OPEN_PATHS or path.startswith(_OPEN_FOLDERS)


def _route_path(scope: Scope) -> str:
    """Return the path below the app's prefix, and mend a scope whose path lacks that prefix.

    ASGI has `path` start with `root_path`, and Starlette's mounts rely on it. Behind a proxy that
    strips a prefix, gunicorn's --root-path and FastAPI(root_path=...) do not put it back.
    """
    prefix = scope.get("root_path")
    path: str = scope["path"]
    if not prefix:
        return path
    if not path.startswith(f"{prefix}/"):
        stripped = scope.get("app_root_path", prefix)  # the prefix before any mount added to it
        path = scope["path"] = stripped + path
    return path.removeprefix(prefix)


async def _call_for_status(app: ASGIApp, scope: Scope, receive: Receive, send: Send) -> int:
    status = 500

    async def noting_status(message: Message) -> None:
        nonlocal status
        status = message.get("status", status)
        await send(message)

    await app(scope, receive, noting_status)
    return status


class AccessMiddleware:
    """Checks a request's token and counts it, once, however many of these it passes.

    One stands before the whole app. Another stands before each JSON route, whose path is `route`,
    since a host that includes the app's router leaves the app's middleware behind.
    """

    def __init__(
        self, app: ASGIApp, access: Access, lifecycle: Lifecycle, route: str | None = None
    ) -> None:
        self.app = app
        self._access = access
        self._lifecycle = lifecycle
        self._route = route

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope.get(_ADMITTED_BY) is self._access:
            await self.app(scope, receive, send)
            return
        worker = self._lifecycle.worker()
        path = self._route or _route_path(scope)
        started = perf_counter()
        status = 500
        try:
            if self._access.required and not self._admits(path, scope):
                detail = "send the header 'Authorization: Bearer TOKEN' with this server's token"
                refusal = Problem(401, detail, headers={"WWW-Authenticate": "Bearer"})
                status = refusal.status
                await refusal.response()(scope, receive, send)
            elif path in POST_ROUTES and scope["method"] == "POST" and _TRACED not in scope:
                # The router and its layers would add a quarter to the time of a decision.
                status = await respond(worker, path, scope, receive, send)
            else:
                scope[_ADMITTED_BY] = self._access
                status = await _call_for_status(self.app, scope, receive, send)
        finally:
            route = path if path in ROUTES else "other"
            worker.metrics.observe(route, status, perf_counter() - started)

    def _admits(self, path: str, scope: Scope) -> bool:
        authorization = dict(scope["headers"]).get(b"authorization", b"")
        return is_open(path) or self._access.admits(authorization)


class CrossOrigin(CORSMiddleware):
    """Starlette's CORS, with its refusals in the shape of every other error."""

    def __init__(self, app: ASGIApp, origins: Sequence[str]) -> None:
        super().__init__(app, origins, ("GET", "POST"), ("Authorization", "Content-Type"))

    def preflight_response(self, request_headers: Headers) -> Response:
        response = super().preflight_response(request_headers)
        if response.status_code == 400:
            return Problem(400, bytes(response.body).decode()).response()
        return response
