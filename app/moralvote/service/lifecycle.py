"""Starting a process's worker when it is first needed, and running its periodic chores.

A mounted app is told of neither start nor stop, and gunicorn may fork an app that is already
built. So the worker starts with the first request if need be, and its chores run in threads.
"""

import gc
import logging
import math
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from moralvote.errors import MoralVoteError
from moralvote.http.events import report
from moralvote.service.registry import Registry
from moralvote.service.settings import Settings
from moralvote.service.shared_folder import folder_for, remove_abandoned, supervisor_pid
from moralvote.service.versions import SharedVersions
from moralvote.service.worker import Worker
from moralvote.version import __version__

_HEARTBEAT_SECONDS = 0.1
_WARM_UP_SECONDS = 0.2


def _folder_of_siblings(settings: Settings) -> Path | None:
    """Return the folder that workers with these settings share under uvicorn or gunicorn."""
    supervisor = supervisor_pid()
    if settings.owns_process or supervisor is None:
        return None
    identity = (__version__, vars(settings.sources), settings.injury_curves, settings.decision_log)
    try:
        return folder_for(supervisor, repr(identity))
    except OSError:
        return None


def open_registry(settings: Settings) -> Registry:
    """Read the files to serve. For an unusable one, fall back on the other workers' versions.

    Raises MoralVoteError if there are none.
    """
    try:
        return Registry(settings)
    except MoralVoteError:
        folder = _folder_of_siblings(settings)
        if folder is None:
            raise
        versions = SharedVersions(folder).read()
        if not versions:
            raise
        return Registry(settings, versions)


class Chores:
    """A worker's background threads, which reload files, keep its heartbeat and warm it up."""

    def __init__(self, worker: Worker, settings: Settings, folder: Path | None) -> None:
        self._worker, self._settings = worker, settings
        self._shared = SharedVersions(folder) if folder else None
        self._stopped = threading.Event()
        if settings.reload_seconds:
            # Before the first request, which must not get what the others no longer serve.
            self._refresh(still_for=settings.reload_seconds)
            self._repeat(self._refresh, settings.reload_seconds)
        self._repeat(self._beat, _HEARTBEAT_SECONDS)
        self._warm_up_timer = threading.Timer(_WARM_UP_SECONDS, self._warm_up)
        self._warm_up_timer.daemon = True
        self._warm_up_timer.start()

    def _repeat(self, chore: Callable[[], None], seconds: float) -> None:
        def repeat() -> None:
            while not self._stopped.wait(seconds):
                try:
                    chore()
                except Exception as error:  # a thread that died would stop reloading in silence
                    report("chore_failed", logging.ERROR, reason=repr(error))

        threading.Thread(target=repeat, name="moralvote-chores", daemon=True).start()

    def _beat(self) -> None:
        self._worker.metrics.beat()
        if self._worker.log:
            self._worker.log.report_health()

    def _refresh(self, still_for: float = math.inf) -> None:
        registry, metrics = self._worker.registry, self._worker.metrics
        adopted = 0
        if self._shared:
            adopted = registry.adopt(self._shared.read())
        taken, refused = registry.reload_changed(still_for)
        if self._shared:
            with suppress(OSError):  # tried again next time; the metrics report a bad folder
                self._shared.add(registry.versions)
        metrics.set("stale_files", len(registry.refusals))
        metrics.add("reloads", adopted + taken)
        metrics.add("reload_failures", refused)
        if adopted + taken + refused and self._settings.owns_process:
            gc.collect()  # a replaced model is held by cycles, and `serve` collects rarely

    def _warm_up(self) -> None:
        with suppress(RuntimeError):  # the worker has stopped
            self._worker.warm_up()

    def stop(self) -> None:
        self._stopped.set()
        self._warm_up_timer.cancel()


class _Running(NamedTuple):
    pid: int  # a forked process inherits the worker but not its threads, so it needs a new one
    worker: Worker
    chores: Chores


class Lifecycle:
    """Starts and stops an app's worker. `folder` is shared with other workers, if known."""

    def __init__(self, registry: Registry, settings: Settings, folder: Path | None) -> None:
        self.registry = registry
        self._settings, self._folder = settings, folder
        self._lock = threading.Lock()
        self._running: _Running | None = None

    def worker(self) -> Worker:
        """Return this process's worker, and start it if it is not running."""
        running = self._running
        if running is not None and running.pid == os.getpid():
            return running.worker
        with self._lock:
            running = self._running  # another thread may have started it meanwhile
            if running is None or running.pid != os.getpid():
                running = self._running = self._start()
            return running.worker

    def _start(self) -> _Running:
        folder = self._folder or _folder_of_siblings(self._settings)
        if folder:
            remove_abandoned(folder.parent)
        worker = Worker(self.registry, self._settings, folder)
        return _Running(os.getpid(), worker, Chores(worker, self._settings, folder))

    def stop(self) -> None:
        """Stop this process's worker, if it is running. A later request starts another."""
        running, self._running = self._running, None
        if running is not None and running.pid == os.getpid():
            running.chores.stop()
            running.worker.close()
