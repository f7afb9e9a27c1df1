"""A file's bytes in chunks, unpacked on the fly and checked to the very end."""

import bz2
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack
from pathlib import Path, PurePosixPath
from typing import IO, Any

from isal import igzip, isal_zlib

from moralvote.errors import DataError
from moralvote.reading.tally import Tally, quoted

CHUNK_BYTES = 16 << 20
# A packed file may unpack to this many bytes, or to this multiple of its size if that is more.
MOST_UNPACKED_BYTES = 250_000_000
MOST_EXPANSION = 100

_OPENERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": igzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_DAMAGE: tuple[Any, ...] = (
    EOFError,
    OSError,
    isal_zlib.error,
    lzma.LZMAError,
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
)
_TABLE_SUFFIXES = {".csv", ".tsv", ".tab", ".jsonl", ".ndjson"}
_PACKAGE_FILE = re.compile(r"(^|/)[^./][^/]*\.(dta|z?sav|rds|rda|rdata)$", re.IGNORECASE)


def damaged(source: str, cause: object) -> DataError:
    """The error for a file that cannot be read to its end."""
    return DataError(
        f"{source}: the file is truncated or damaged ({cause}). Nothing was learned from it; "
        "download or save it again"
    )


def check_unpacked_size(source: str, packed: int, unpacked: int) -> None:
    """Refuse a small file that unpacks to so many bytes that it could exhaust the memory."""
    if unpacked > max(MOST_UNPACKED_BYTES, MOST_EXPANSION * packed):
        raise DataError(
            f"{source}: it unpacks to over {MOST_UNPACKED_BYTES / 1e6:g} MB and over "
            f"{MOST_EXPANSION} times its size, which is the limit for a packed file. If it does "
            "hold so many answers, unpack it first, or save them as CSV or Parquet"
        )


def read_chunks(
    path: Path, member: str | None, tally: Tally, advance: Callable[[float], None]
) -> Generator[bytes, None, None]:
    """The content of a plain or compressed file, or of the table in a tar or zip archive."""
    size, unpacked = path.stat().st_size, 0
    try:
        with path.open("rb") as file, ExitStack() as stack:
            for chunk in _unpacked(file, member, tally, stack):
                unpacked += len(chunk)
                check_unpacked_size(tally.source, size, unpacked)
                advance(file.tell() / size)
                yield chunk
    except _DAMAGE as error:
        raise damaged(tally.source, error) from None


def _unpacked(
    file: IO[bytes], member: str | None, tally: Tally, stack: ExitStack
) -> Iterator[bytes]:
    stream, head = file, _head(file)
    if head.startswith(b"PK\3\4"):
        stream = stack.enter_context(_zip_member(zipfile.ZipFile(file), member, tally))
        head = _head(stream)
    # Twice, since some browsers compress a download again.
    for _ in range(2):
        for magic, opener in _OPENERS.items():
            if head.startswith(magic):
                stream = stack.enter_context(opener(stream))
                head = _head(stream)
    if head[257:262] == b"ustar":
        yield from _tar_member(stream, member, tally)
        while stream.read(CHUNK_BYTES):  # the checksum is at the very end
            pass
    else:
        yield from iter(lambda: stream.read(CHUNK_BYTES), b"")


def _head(stream: IO[bytes]) -> bytes:
    head = stream.read(512)
    stream.seek(0)
    return head


def _is_wanted(name: str, member: str | None) -> bool:
    path = PurePosixPath(name)
    if member is not None:
        return member in (name, path.name)
    # macOS adds a `._name` beside each file that it packs.
    return path.suffix.lower() in _TABLE_SUFFIXES and not path.name.startswith(".")


def _no_single_table(names: list[str], member: str | None, tally: Tally) -> DataError:
    wanted = f"file named {quoted(member)}" if member else "table"
    listed = ", ".join(map(quoted, names[:20])) or "nothing"
    return DataError(
        f"{tally.source}: the archive should hold one {wanted}, but holds {listed}. "
        "Name the file to read with --sheet"
    )


def _zip_member(archive: zipfile.ZipFile, member: str | None, tally: Tally) -> IO[bytes]:
    names = [info.filename for info in archive.infolist() if not info.is_dir()]
    wanted = [name for name in names if _is_wanted(name, member)]
    if member is None and not wanted:
        wanted = names if len(names) == 1 else [n for n in names if _PACKAGE_FILE.search(n)]
    if len(wanted) != 1:
        raise _no_single_table(names, member, tally)
    try:
        return archive.open(wanted[0])
    except RuntimeError as error:  # a password, or a compression method that Python lacks
        raise DataError(f"{tally.source}: cannot be unpacked ({error}); unzip it first") from None


def _tar_member(stream: IO[bytes], member: str | None, tally: Tally) -> Iterator[bytes]:
    names: list[str] = []
    found = False
    with tarfile.open(fileobj=stream, mode="r:") as archive:
        for info in archive:
            if not info.isfile():
                continue
            names.append(info.name)
            if not _is_wanted(info.name, member):
                continue
            if found:
                raise _no_single_table(names, member, tally)
            found, left = True, info.size
            # Straight from the stream, which saves tarfile's copies.
            while left:
                chunk = stream.read(min(left, CHUNK_BYTES))
                if not chunk:
                    raise EOFError(f"the last {left:,} bytes of {quoted(info.name)} are missing")
                left -= len(chunk)
                yield chunk
    if not found:
        raise _no_single_table(names, member, tally)
