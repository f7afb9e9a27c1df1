"""`moralvote serve`: the app in processes of its own, with the fast path in front."""

import ctypes
import gc
import os
import shutil
import signal
import sys
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

from fastapi import FastAPI

from moralvote.errors import MoralVoteError
from moralvote.http.runner import Listener, missing_from_uvicorn, run
from moralvote.service.application import build_app
from moralvote.service.log_file import check_log_path
from moralvote.service.registry import Registry
from moralvote.service.settings import Settings
from moralvote.service.shared_folder import folder_for, make_private
from moralvote.service.versions import Versions

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from glibc's malloc.h


def _return_large_blocks() -> None:
    """Have glibc give back each block over 2 MiB. Left alone, each thread keeps those of a body."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 2 << 20)
        mallopt(_M_TRIM_THRESHOLD, 12 << 20)  # a planner's arrays stay, for its next request


def _make_app(settings: Settings, versions: Versions, folder: Path | None) -> FastAPI:
    app = build_app(Registry(settings, versions), settings, folder)
    # The event loop waits this long for the interpreter whenever another thread has it.
    sys.setswitchinterval(0.0005)
    # Responses make no cycles, and a full collection would pause every caller.
    gc.freeze()
    gc.set_threshold(100_000)
    _return_large_blocks()
    return app


def _make_shared_folder() -> Path:
    try:
        folder = folder_for(os.getpid(), os.urandom(8).hex())
        make_private(folder)
    except OSError as error:
        raise MoralVoteError(
            f"several workers need a temporary folder: {error}; set TMPDIR to one"
        ) from None
    return folder


def serve(settings: Settings, listener: Listener, *, fast_path: bool = True) -> None:
    """Serve until a signal says stop. Raises MoralVoteError for an unusable file or port."""
    settings = replace(settings, owns_process=True)
    versions = Registry(settings).versions
    if settings.decision_log:
        check_log_path(settings.decision_log)
    if hasattr(signal, "SIGHUP"):
        # Log rotators send it by habit, and by default it would kill us. Workers inherit this.
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    connection: type | None = None
    if fast_path and not missing_from_uvicorn():
        from moralvote.service.fast_path import FastPathConnection

        connection = FastPathConnection
    with ExitStack() as cleanup:
        folder = None
        if listener.workers > 1:
            folder = _make_shared_folder()
            cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
        run(partial(_make_app, settings, versions, folder), listener, connection)
