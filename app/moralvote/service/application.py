"""The decision service as a FastAPI app. Nothing here depends on the server that runs it."""

import logging
import weakref
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

from fastapi import FastAPI

from moralvote.http.events import report
from moralvote.http.problems import install_problem_handlers
from moralvote.service.api_docs import add_api_docs
from moralvote.service.lifecycle import Lifecycle, open_registry
from moralvote.service.log_file import check_log_path
from moralvote.service.middleware import Access, AccessMiddleware, CrossOrigin
from moralvote.service.playground import add_playground
from moralvote.service.registry import Registry
from moralvote.service.routes import add_routes
from moralvote.service.settings import Name, Names, Settings, settings_from_flags


def create_app(
    *,
    model: Names = None,
    policy: Names = None,
    enforce_policy: Name | None = None,
    injury_curves: Name | None = None,
    decision_log: Name | None = None,
    token: str | None = None,
    cors_origin: Names = None,
    reload_interval: float = 0.25,
    log_level: str | None = None,
    host: str | None = None,
    port: int | None = None,
    workers: int | None = None,
    request_timeout: float | None = None,
    keep_alive: int | None = None,
    stop_timeout: int | None = None,
    no_fast_path: bool = True,
) -> FastAPI:
    """The decision service, to run on any ASGI server or to mount in another app.

    The keywords are the flags of `moralvote serve`; a repeatable one takes a value or a list.
    `log_level` is that of the logger "moralvote". Those after it belong to the server, so giving
    one only logs a warning. Raises MoralVoteError if a file is unusable.
    """
    settings = settings_from_flags(
        model=model,
        policy=policy,
        enforce_policy=enforce_policy,
        injury_curves=injury_curves,
        decision_log=decision_log,
        token=token,
        cors_origin=cors_origin,
        reload_interval=reload_interval,
    )
    if log_level:
        logging.getLogger("moralvote").setLevel(log_level.upper())
    of_the_server = {
        "host": host,
        "port": port,
        "workers": workers,
        "request_timeout": request_timeout,
        "keep_alive": keep_alive,
        "stop_timeout": stop_timeout,
        "no_fast_path": None if no_fast_path else False,
    }
    if ignored := [name for name, value in of_the_server.items() if value is not None]:
        reason = "these belong to the server that runs the app"
        report("settings_ignored", logging.WARNING, settings=ignored, reason=reason)
    registry = open_registry(settings)
    if settings.decision_log:
        check_log_path(settings.decision_log)
    return build_app(registry, settings)


def build_app(registry: Registry, settings: Settings, folder: Path | None = None) -> FastAPI:
    """Assemble the app. `folder` is shared with the other workers, if there are any."""
    lifecycle = Lifecycle(registry, settings, folder)
    access = Access(settings.token)

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[Any]:
        worker = lifecycle.worker()
        try:
            if settings.owns_process:
                yield {"worker": worker, "access": access}  # the fast path finds them here
            else:
                yield None  # not every server supports a lifespan's state
        finally:
            lifecycle.stop()

    app = FastAPI(title="moralvote", lifespan=lifespan, openapi_url=None, redirect_slashes=False)
    weakref.finalize(app, lifecycle.stop)  # also at exit
    install_problem_handlers(app)
    add_routes(app, lifecycle, access)
    add_api_docs(app, registry, token_required=access.required)
    add_playground(app, registry.catalog.schema)
    app.add_middleware(AccessMiddleware, access, lifecycle)
    if settings.cors_origins:
        app.add_middleware(CrossOrigin, settings.cors_origins)
    return app
