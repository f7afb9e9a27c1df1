"""Reading small text files however they were saved, and replacing files safely."""

import codecs
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from moralvote.errors import MalformedRequestError, MoralVoteError

# Decoding names the line that is not UTF-8, but can take five times the text's size in memory.
_WORTH_DECODING = 256 << 10
# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def unicode_encoding(head: bytes) -> str:
    """Name the encoding that a text's first bytes declare or betray; UTF-8 if they do neither."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if len(head) >= 2 and (head[0] == 0) != (head[1] == 0):
        return "utf-16-be" if head[0] == 0 else "utf-16-le"
    return "utf-8"


def decode(raw: bytes) -> str:
    """Decode UTF-8, -16 or -32. Raises ValueError, naming the line, for anything else."""
    encoding = unicode_encoding(raw)
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        name = encoding.removesuffix("-sig").upper()
        raise ValueError(f"line {line} is not {name} text; save it as UTF-8") from None


def is_sqlite(path: Path) -> bool:
    """False for anything but a regular file, so that a pipe is never read from."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(15) == b"SQLite format 3"
    except OSError:
        return False


def read_text(path: Path, error_type: type[MoralVoteError]) -> str:
    """Read a Unicode text file, or raise `error_type` with the file and the cause."""
    try:
        return decode(path.read_bytes())
    except OSError as error:
        raise error_type(f"{path}: {error.strerror}") from None
    except ValueError as error:
        raise error_type(f"{path}: {error}") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` only if the block succeeds."""
    scratch = path.with_name(f".{path.name}.{os.urandom(4).hex()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    except OSError as error:
        raise MoralVoteError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        if scratch.exists():
            scratch.unlink()


def as_utf8(raw: bytes) -> bytes:
    """JSON as Windows tools send it, with a byte-order mark or in UTF-16, made plain."""
    if len(raw) > _WORTH_DECODING and unicode_encoding(raw).startswith("utf-8"):
        return raw.removeprefix(codecs.BOM_UTF8)
    try:
        return decode(raw).encode()
    except ValueError as error:
        raise MalformedRequestError.at(msg=f"Invalid JSON: {error}") from None


def check_target(flag: str, path: Path, source: Path | None = None, folder: bool = False) -> None:
    try:
        if source and source.exists() and is_within(source, path) and folder == path.is_dir():
            raise MoralVoteError(f"{flag} {path} would overwrite the answers in {source}")
        if folder and (path.suffix == ".json" or path.exists()) and not path.is_dir():
            raise MoralVoteError(f"--by writes a folder of models, but {flag} {path} names a file")
        if not folder and path.exists() and not path.is_file():
            raise MoralVoteError(f"{flag} {path} is a folder or device; name a file")
        target = path.resolve()
        if len(os.fsencode(target.name)) > 200:
            raise MoralVoteError(f"{flag} {path}: the name is too long")
        nearest = next((parent for parent in target.parents if parent.exists()), target)
        tempfile.TemporaryFile(dir=nearest).close()
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise MoralVoteError(f"{flag} {path} cannot be written: {cause}") from None


def is_within(inner: Path, outer: Path) -> bool:
    if inner.exists() and outer.exists() and inner.samefile(outer):
        return True
    return inner.resolve().is_relative_to(outer.resolve())
