"""Appending whole lines to a file or a pipe that other workers append to as well."""

import os
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from moralvote.errors import MoralVoteError
from moralvote.service.log_format import RECORD_START

if sys.platform != "win32":
    import fcntl

_PIECE_BYTES = 256 << 10


def _is_stream(path: Path) -> bool:
    try:
        mode = path.stat().st_mode
    except FileNotFoundError:
        return False
    return stat.S_ISFIFO(mode) or stat.S_ISCHR(mode)


def _open_file(path: Path) -> int:
    return os.open(path, os.O_RDWR | os.O_APPEND | os.O_CREAT | getattr(os, "O_BINARY", 0), 0o640)


@contextmanager
def _locked(descriptor: int) -> Iterator[None]:
    if sys.platform == "win32":
        yield
        return
    fcntl.flock(descriptor, fcntl.LOCK_EX)
    try:
        yield
    finally:
        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_UN)


def check_log_path(path: Path) -> None:
    """Stop start-up unless the file can be appended to, and is empty or already a log."""
    try:
        if _is_stream(path):  # opening and closing a named pipe would send its reader away
            return
        with os.fdopen(_open_file(path), "rb", buffering=0) as file:
            start = file.read(len(RECORD_START))
    except OSError as error:
        raise MoralVoteError(f"cannot open the decision log {path}: {error.strerror}") from None
    if not RECORD_START.startswith(start):
        raise MoralVoteError(f"{path} exists and is not a decision log; choose another file")


class LogFile:
    """The log's file or pipe. `on_progress` is called after each write.

    Appending may block for good: on another's lock, a full pipe or a dead disk.
    """

    def __init__(self, path: Path, on_progress: Callable[[], None]) -> None:
        self._path = path
        self._on_progress = on_progress
        self._stream: int | None = None  # kept open, so that its reader sees no end of file

    def append(self, lines: bytearray, *, sync: bool = False) -> None:
        """Write the lines and remove them, while another thread adds more. Raises OSError."""
        # A pipe is opened for writing only: one that we could read ourselves would never report
        # that its reader has gone.
        if self._stream is None and _is_stream(self._path):
            self._stream = os.open(self._path, os.O_WRONLY | os.O_APPEND)
        if self._stream is None:
            self._append_to_file(lines, sync)
            return
        try:
            with _locked(self._stream):
                self._write_whole_lines(self._stream, lines)
        except OSError:
            stream, self._stream = self._stream, None
            os.close(stream)
            raise

    def _append_to_file(self, lines: bytearray, sync: bool) -> None:
        descriptor = _open_file(self._path)  # by name each time, so that rotation needs no signal
        try:
            with _locked(descriptor):
                _end_torn_line(descriptor)
                self._write_whole_lines(descriptor, lines)
                if sync:
                    os.fsync(descriptor)
        finally:
            os.close(descriptor)

    def _write_whole_lines(self, descriptor: int, lines: bytearray) -> None:
        unsent = len(lines)
        partial = 0  # bytes of the first line that are written
        try:
            while unsent:
                sent = os.write(descriptor, lines[partial : partial + min(unsent, _PIECE_BYTES)])
                whole = lines.rfind(b"\n", partial, partial + sent) + 1
                del lines[:whole]
                unsent -= sent
                partial += sent - whole
                self._on_progress()
        finally:
            if partial:  # the disk filled up within a line, which stays held
                with suppress(OSError):
                    os.ftruncate(descriptor, os.fstat(descriptor).st_size - partial)


def _end_torn_line(descriptor: int) -> None:
    """End the half of a line that a killed worker may have left."""
    if size := os.fstat(descriptor).st_size:
        os.lseek(descriptor, size - 1, os.SEEK_SET)
        if os.read(descriptor, 1) not in (b"\n", b""):
            os.write(descriptor, b"\n")
