"""Reading a decision log in one pass, from a file or a pipe, plain or gzipped."""

import gzip
import io
import shutil
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple

import msgspec
from pydantic_core import from_json

from moralvote.errors import DataError
from moralvote.files import unicode_encoding
from moralvote.service.deciding import DECISION_ROUTES, RISK_ROUTES
from moralvote.service.log_format import LOG_VERSION, RECORD_START

_GZIP_START = b"\x1f\x8b"
_FIELDS = {"id": str, "route": str, "model_digest": str, "request": dict, "answer": dict}


class Record(NamedTuple):
    line: int
    version: int
    id: str
    route: str
    request: dict[str, Any]
    response: dict[str, Any]
    digests: dict[str, Any]  # of the model, the policy and the curves; None where there is none

    def named_in_response(self, part: str, field: str = "name") -> str | None:
        version = self.response.get(part)
        return str(version.get(field)) if isinstance(version, dict) else None


class _Peeked(io.RawIOBase):
    """A stream whose first bytes can be looked at, even if it cannot be wound back."""

    def __init__(self, stream: IO[bytes] | gzip.GzipFile) -> None:
        self._stream = stream
        self.head = self._unread = stream.read(4)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        piece = self._unread[: len(buffer)] or self._stream.read(len(buffer))
        self._unread = self._unread[len(piece) :]
        buffer[: len(piece)] = piece
        return len(piece)


@contextmanager
def open_log(path: Path, *, rewindable: bool) -> Iterator[IO[bytes]]:
    """`-` is standard input. A pipe is made rewindable by copying it to a temporary file."""
    with ExitStack() as stack:
        try:
            stream: IO[bytes] = (
                sys.stdin.buffer if str(path) == "-" else stack.enter_context(path.open("rb"))
            )
            if rewindable and not stream.seekable():
                pipe, stream = stream, stack.enter_context(tempfile.TemporaryFile())
                shutil.copyfileobj(pipe, stream)
                stream.seek(0)
        except OSError as error:
            raise DataError(f"{path}: {error.strerror}") from None
        yield stream


def _lines(stream: IO[bytes], path: Path) -> Iterator[str]:
    try:
        peeked = _Peeked(stream)
        while peeked.head.startswith(_GZIP_START):
            peeked = _Peeked(gzip.GzipFile(fileobj=io.BufferedReader(peeked)))
        encoding = unicode_encoding(peeked.head)
        yield from io.TextIOWrapper(io.BufferedReader(peeked), encoding, "surrogateescape")
    except (OSError, EOFError, UnicodeError, zlib.error) as error:
        raise DataError(f"{path}: {getattr(error, 'strerror', None) or error}") from None


def _is_torn(text: str) -> bool:
    """Whether a line is the start of a record, with nothing wrong but its end."""
    raw = text.encode(errors="surrogateescape").rstrip(b"\0")  # a power cut can leave zeros
    try:
        from_json(raw, allow_inf_nan=False)
    except ValueError as error:
        return str(error).startswith("EOF") and RECORD_START.startswith(raw[: len(RECORD_START)])
    return False


def _record(entry: Any, number: int, path: Path) -> Record:
    version = entry.get("format_version") if isinstance(entry, dict) else None
    if isinstance(version, int) and version > LOG_VERSION:
        raise DataError(f"{path}, line {number}: format version {version} needs a newer moralvote")
    if not (
        isinstance(version, int)
        and version > 0
        and all(isinstance(entry.get(key), kind) for key, kind in _FIELDS.items())
        and entry["route"] in DECISION_ROUTES
        and (entry["route"] in RISK_ROUTES) == isinstance(entry.get("curves_digest"), str)
        and isinstance(entry.get("policy_digest"), str | None)
    ):
        raise DataError(f"{path}, line {number}: not a line of a decision log")
    digests = {part: entry.get(f"{part}_digest") for part in ("model", "policy", "curves")}
    return Record(
        number, version, entry["id"], entry["route"], entry["request"], entry["answer"], digests
    )


def read_records(stream: IO[bytes], path: Path, torn_lines: list[int]) -> Iterator[Record]:
    """Yield each record, noting lines that a killed worker left unfinished. Raises DataError."""
    for number, line in enumerate(_lines(stream, path), start=1):
        # Logs that were joined end to end may each start with a byte-order mark.
        if not (text := line.strip().removeprefix("\ufeff")):
            continue
        try:
            entry = msgspec.json.decode(text)  # unlike orjson, it keeps a long number exact
        except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
            if not _is_torn(text):
                cause = f"not a line of a decision log, or a damaged one: {error}"
                raise DataError(f"{path}, line {number}: {cause}") from None
            torn_lines.append(number)
        else:
            yield _record(entry, number, path)
