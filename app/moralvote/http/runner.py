"""Running an application on uvicorn, in one process or several."""

import logging
import logging.config
import os
import signal
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import cache, partial
from importlib import import_module
from types import FunctionType
from typing import Any

import uvicorn
from starlette.types import ASGIApp

from moralvote.http.events import logging_config, report
from moralvote.http.sockets import listen
from moralvote.http.variables import is_service_link, variable_of

# What our connections use or override of classes that are private to uvicorn, by class.
_PRIVATE_PARTS = {
    "HttpToolsProtocol": (
        "app_state cycle flow headers on_headers_complete on_message_begin on_message_complete"
        " on_response_complete parser pipeline server_state shutdown transport url"
    ),
    "FlowControl": "resume_reading write_paused",
    "RequestResponseCycle": (
        "disconnected keep_alive message_event response_complete response_started transport"
    ),
}
_PARTS_OF_FALLBACK = {
    "H11Protocol": "conn cycle on_response_complete send_400_response server_state transport",
    "RequestResponseCycle": (
        "disconnected message_event more_body response_complete response_started transport"
    ),
}


@dataclass(frozen=True)
class Listener:
    """Where to listen, and how long to wait, in seconds."""

    host: str = "127.0.0.1"
    port: int = 8000
    workers: int = 1
    request_timeout: float = 10
    keep_alive: int = 75
    stop_timeout: int = 30
    log_level: str = "info"


def _names_of(kind: type) -> set[str]:
    """List a class's methods, and the attributes that they use."""
    names = set()
    for base in kind.__mro__:
        for name, member in vars(base).items():
            names.add(name)
            if isinstance(member, FunctionType):
                names.update(member.__code__.co_names)
    return names


def _missing_parts(module_name: str, parts: dict[str, str]) -> list[str]:
    try:
        module = import_module(f"uvicorn.protocols.http.{module_name}")
    except ImportError:
        return [module_name]
    missing = []
    for class_name, needed in parts.items():
        present = _names_of(getattr(module, class_name, object))
        missing += [f"{class_name}.{name}" for name in needed.split() if name not in present]
    return missing


@cache
def missing_from_uvicorn() -> list[str]:
    """List what GuardedConnection needs and the installed uvicorn lacks. Usually nothing."""
    return _missing_parts("httptools_impl", _PRIVATE_PARTS)


def _protocol(connection: type | None, request_timeout: float) -> Any:
    """Choose the best connection that this uvicorn allows, as its `http` setting."""
    if not missing_from_uvicorn():
        from moralvote.http.connection import GuardedConnection

        return partial(connection or GuardedConnection, request_timeout=request_timeout)
    if not _missing_parts("h11_impl", _PARTS_OF_FALLBACK):
        from moralvote.http.fallback import FallbackConnection

        return partial(FallbackConnection, request_timeout=request_timeout)
    report("connections_unguarded", logging.WARNING, effect="only uvicorn's own limits hold")
    return "h11"


def _make_server(
    make_app: Callable[[], ASGIApp], listener: Listener, connection: type | None
) -> uvicorn.Server:
    config = uvicorn.Config(
        make_app,
        factory=True,
        interface="asgi3",
        http=_protocol(connection, listener.request_timeout),
        ws="none",
        lifespan="on",
        workers=listener.workers,
        log_config=logging_config(listener.log_level) if listener.workers > 1 else None,
        access_log=False,
        proxy_headers=False,
        server_header=False,
        timeout_keep_alive=listener.keep_alive,
        timeout_graceful_shutdown=listener.stop_timeout,
    )
    return uvicorn.Server(config)


def _report_surroundings() -> None:
    variable = variable_of("port")
    if is_service_link(variable):
        reason = "it holds a service's address, as Kubernetes sets it, and not a port number"
        report(
            "variable_ignored",
            logging.WARNING,
            variable=variable,
            value=os.environ[variable],
            reason=reason,
        )
    if missing_from_uvicorn():
        report(
            "untested_uvicorn",
            logging.WARNING,
            version=uvicorn.__version__,
            missing=missing_from_uvicorn(),
            effect="serving with a slower parser, and without the fast path",
            advice="pip install 'uvicorn==0.58.*'",
        )


def run(
    make_app: Callable[[], ASGIApp], listener: Listener, connection: type | None = None
) -> None:
    """Serve until a signal says stop. With several workers, `make_app` must be picklable.

    `connection` is a subclass of GuardedConnection.
    """
    logging.config.dictConfig(logging_config(listener.log_level))
    make_server = partial(_make_server, make_app, listener, connection)
    with ExitStack() as stack:
        sockets = [stack.enter_context(one) for one in listen(listener.host, listener.port)]
        host = listener.host
        if ":" in host:
            host = f"[{host.strip('[]')}]"
        url = f"http://{host}:{sockets[0].getsockname()[1]}"
        report("listening", url=url, workers=listener.workers)
        _report_surroundings()
        if listener.workers > 1:
            from moralvote.http.supervisor import supervise

            supervise(make_server, sockets, listener.workers, listener.stop_timeout)
        else:
            # uvicorn raises the signal again once it has stopped; a clean stop should exit with 0.
            signal.signal(signal.SIGTERM, signal.default_int_handler)
            with suppress(KeyboardInterrupt):
                make_server().run(sockets)
    report("stopped")
