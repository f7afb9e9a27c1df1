"""One worker's end of the decision log. docs/operations.md says what can be lost.

Lines gather in memory and a thread writes them, so a log that blocks holds up no request.
"""

import asyncio
import logging
import threading
from collections import deque
from concurrent.futures import Future
from pathlib import Path
from time import monotonic

from moralvote.http.events import report
from moralvote.service.log_file import LogFile
from moralvote.service.metrics import Metrics

_WRITE_SECONDS = 0.05
_BLOCKED_SECONDS = 1  # a write that makes no progress for this long counts as failing
_CLOSING_SECONDS = 2
_MAX_HELD_WHILE_FAILING = 16 << 20
_MAX_HELD = 64 << 20


class DecisionLog:
    """Holds lines in memory, up to a limit, until its thread has written them to `path`."""

    def __init__(self, path: Path, metrics: Metrics) -> None:
        self._path = path
        self._metrics = metrics
        self._file = LogFile(path, self._note_progress)
        self._held = bytearray()
        self._waiting: deque[Future[None]] = deque()
        self._wake = threading.Event()
        self._progress_at: float | None = None  # set while a write is under way
        self._error: str | None = None
        self._has_written = False
        self._closing = False
        self._fault_is_reported = False
        self._thread = threading.Thread(target=self._write, name="moralvote-log", daemon=True)
        self._thread.start()

    def add(self, lines: bytes) -> None:
        """Queue whole lines. While the log is failing and too many are held, drop them."""
        if len(self._held) > _MAX_HELD_WHILE_FAILING and self._fault():
            self._metrics.add("decision_log_dropped", lines.count(b"\n"))
        else:
            self._held += lines

    async def wait_until_written(self) -> None:
        """Wait until the lines added so far are written, or until the log is seen to fail."""
        if self._held and not self._fault():
            written: Future[None] = Future()
            self._waiting.append(written)
            self._wake.set()
            await asyncio.wait([asyncio.wrap_future(written)], timeout=_BLOCKED_SECONDS)

    def _note_progress(self) -> None:
        self._progress_at = monotonic()

    def _seconds_blocked(self) -> float:
        since = self._progress_at
        return 0 if since is None else monotonic() - since

    def _fault(self) -> str | None:
        """Say why the log is failing, or return None if it is not."""
        if self._seconds_blocked() > _BLOCKED_SECONDS:
            return "the write is blocked, by another process's lock, a slow reader or the disk"
        if len(self._held) > _MAX_HELD:
            return self._error or "it takes lines more slowly than they come"
        return self._error

    def _write(self) -> None:
        is_last = False
        while not is_last:
            self._wake.wait(_WRITE_SECONDS)
            self._wake.clear()
            is_last = self._closing
            waiting = [self._waiting.popleft() for _ in range(len(self._waiting))]
            if self._held or (is_last and self._has_written):
                self._note_progress()
                try:
                    self._file.append(self._held, sync=is_last)
                    self._error, self._has_written = None, True
                except OSError as error:
                    self._error = error.strerror or str(error)
                    self._metrics.add("decision_log_errors")
                self._progress_at = None
            for written in waiting:
                written.set_result(None)

    def report_health(self) -> None:
        """Report a fault that has begun or ended. Call it often, from one thread.

        The writing thread cannot do this, since a blocked write is one of the faults.
        """
        fault = self._fault()
        if fault and not self._fault_is_reported:
            if not self._error:
                self._metrics.add("decision_log_errors")
            report("decision_log_failed", logging.ERROR, file=self._path, reason=fault)
        elif self._fault_is_reported and not fault:
            report("decision_log_recovered", file=self._path)
        self._fault_is_reported = bool(fault)
        self._metrics.set("decision_log_failing", self._fault_is_reported)

    def close(self) -> None:
        """Write what is held, for as long as that makes progress."""
        self._closing = True
        self._wake.set()
        if threading.current_thread() is self._thread:  # a finaliser can run in any thread
            return
        while self._thread.is_alive() and self._seconds_blocked() < _CLOSING_SECONDS:
            self._thread.join(_WRITE_SECONDS)
        if lost := self._held.count(b"\n"):
            self._metrics.add("decision_log_dropped", lost)
            report(
                "decision_log_lost",
                logging.ERROR,
                file=self._path,
                decisions=lost,
                reason=self._fault(),
            )
