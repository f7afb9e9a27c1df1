"""moralvote serve"""

import gc
import os
from pathlib import Path
from typing import Annotated

from moralvote.cli.server_options import LogLevel, setting
from moralvote.http.variables import variable_of


def serve(
    model: Annotated[
        list[Path] | None,
        setting(
            "model", "A file, a folder or a shipped name. Repeatable; the first is the default."
        ),
    ] = None,
    host: Annotated[str, setting("host", "The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, setting("port", "0 takes any free port.", min=0, max=65535)] = 8000,
    workers: Annotated[int, setting("workers", "Processes.", min=1, max=256)] = 1,
    policy: Annotated[
        list[Path] | None, setting("policy", "A policy file that requests may name. Repeatable.")
    ] = None,
    enforce_policy: Annotated[
        str | None, setting("enforce-policy", "A policy's name or file, applied to all requests.")
    ] = None,
    injury_curves: Annotated[
        Path | None,
        setting("injury-curves", "A file to use in place of the shipped curves."),
    ] = None,
    decision_log: Annotated[
        Path | None, setting("decision-log", "Append every decision to this JSON Lines file.")
    ] = None,
    token: Annotated[
        str | None,
        setting("token", "Require this bearer token. Prefer the variable: `ps` shows flags."),
    ] = None,
    cors_origin: Annotated[
        list[str] | None, setting("cors-origin", "An origin whose pages may call. Repeatable.")
    ] = None,
    reload_interval: Annotated[
        float, setting("reload-interval", "Seconds between looks at the files; 0 never.", min=0)
    ] = 0.25,
    request_timeout: Annotated[
        float, setting("request-timeout", "Seconds that a client may stall.", min=0.1)
    ] = 10,
    keep_alive: Annotated[
        int, setting("keep-alive", "Seconds that an idle connection stays open.", min=1)
    ] = 75,
    stop_timeout: Annotated[
        int, setting("stop-timeout", "Seconds that a stop waits for requests in flight.", min=1)
    ] = 30,
    log_level: Annotated[LogLevel, setting("log-level", "What to log.")] = LogLevel.INFO,
    no_fast_path: Annotated[
        bool, setting("no-fast-path", "Send every request through the FastAPI app.")
    ] = False,
) -> None:
    """Serve decisions over HTTP."""
    # The matrices are small, and idle BLAS threads would spin on the other workers' cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports leave little garbage, and looking for it would take a tenth of start-up.
    gc.set_threshold(100_000)

    from moralvote.http.runner import Listener
    from moralvote.service import server
    from moralvote.service.settings import settings_from_flags

    settings = settings_from_flags(
        model=model,
        policy=policy,
        enforce_policy=enforce_policy,
        injury_curves=injury_curves,
        decision_log=decision_log,
        # The command line takes an empty variable for an unset one, but an empty token is an error.
        token=os.getenv(variable_of("token")) if token is None else token,
        cors_origin=cors_origin,
        reload_interval=reload_interval,
    )
    server.serve(
        settings,
        Listener(host, port, workers, request_timeout, keep_alive, stop_timeout, log_level.value),
        fast_path=not no_fast_path,
    )
