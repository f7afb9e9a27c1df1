"""The server's own log: one JSON object a line, on standard error."""

import logging
import os
import queue
import threading
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import orjson

_logger = logging.getLogger("moralvote")
_STANDARD_ERROR = 2
_MAX_WAITING_LINES = 1000
_PATIENCE_SECONDS = 0.5


class JsonFormatter(logging.Formatter):
    """Formats a record as one JSON object, with the fields that `report` gave it."""

    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC),
            "level": record.levelname.lower(),
            "event": record.getMessage(),
            "pid": record.process,
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            entry["traceback"] = self.formatException(record.exc_info)
        return orjson.dumps(entry, default=str).decode()


class StandardErrorHandler(logging.Handler):
    """Writes from a thread, so that a pipe that nobody reads cannot freeze the server."""

    def __init__(self) -> None:
        super().__init__()
        self._lines: queue.Queue[tuple[bytes, threading.Event]] = queue.Queue(_MAX_WAITING_LINES)
        self._last_awaited: threading.Event | None = None
        threading.Thread(target=self._write_lines, name="moralvote-events", daemon=True).start()

    def emit(self, record: logging.LogRecord) -> None:
        written = threading.Event()
        try:
            self._lines.put_nowait((self.format(record).encode() + b"\n", written))
        except queue.Full:
            return
        except Exception:
            self.handleError(record)
            return
        # Wait, or a process that is about to end would lose the line. But not while the line
        # that was last waited for is still unwritten: then nobody is reading.
        if self._last_awaited is None or self._last_awaited.is_set():
            self._last_awaited = written
            written.wait(_PATIENCE_SECONDS)

    def _write_lines(self) -> None:
        while True:
            line, written = self._lines.get()
            with suppress(OSError):
                while line:
                    line = line[os.write(_STANDARD_ERROR, line) :]
            written.set()


def logging_config(level: str) -> dict[str, Any]:
    """Return the `dictConfig` that prints our events from `level` up, and others' warnings."""
    level = level.upper()
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"json": {"()": f"{__name__}.JsonFormatter"}},
        "handlers": {"stderr": {"()": f"{__name__}.StandardErrorHandler", "formatter": "json"}},
        "root": {"handlers": ["stderr"], "level": "ERROR" if level == "ERROR" else "WARNING"},
        "loggers": {"moralvote": {"level": level}},
    }


def report(event: str, level: int = logging.INFO, **fields: object) -> None:
    """Log an event with its fields."""
    # Formatters other than ours show only the message, so it holds the fields too.
    details = "".join(f" {name}={value}" for name, value in fields.items())
    _logger.log(level, "%s%s", event, details, extra={"fields": {"event": event, **fields}})
