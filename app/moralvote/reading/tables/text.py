"""From chunks of bytes in any encoding to blocks of whole UTF-8 lines."""

import codecs
import re
from bisect import bisect_right
from collections.abc import Generator, Iterator
from itertools import accumulate, chain

import numpy as np
from numpy.typing import NDArray

from moralvote.errors import DataError
from moralvote.files import unicode_encoding
from moralvote.reading.tally import Tally, quoted

_PAGE = 1 << 18
_LONGEST_LINE = 64 << 20
_QUOTED_LINES = 1000  # how far back to look for the start of a cell that spans lines
# Western text has an accent here and there; other scripts have little else.
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]")


def _count_by_page(block: bytes, char: str) -> list[int]:
    """Several times as fast as `bytes.count`, since each page stays in the processor's cache."""
    data, code = np.frombuffer(block, np.uint8), ord(char)
    pages = (data[start : start + _PAGE] for start in range(0, len(data), _PAGE))
    return [int(np.count_nonzero(page == code)) for page in pages]


class Lines:
    """A block's lines by index. Few are asked for, so only their pages are searched."""

    def __init__(self, block: bytes) -> None:
        self._block = block
        self._before_page = [0, *accumulate(_count_by_page(block, "\n"))]
        self._feeds: dict[int, NDArray[np.intp]] = {}

    def __len__(self) -> int:
        return self._before_page[-1]

    def __getitem__(self, index: int) -> bytes:
        page = bisect_right(self._before_page, index) - 1
        if page not in self._feeds:
            data = np.frombuffer(self._block, np.uint8)[page * _PAGE : (page + 1) * _PAGE]
            self._feeds[page] = np.flatnonzero(data == ord("\n")) + page * _PAGE
        feed = int(self._feeds[page][index - self._before_page[page]])
        return self._block[self._block.rfind(b"\n", 0, feed) + 1 : feed + 1]


def line_blocks(
    chunks: Iterator[bytes], encoding: str | None, tally: Tally
) -> Generator[bytes, None, None]:
    """Decode chunks of bytes into blocks of valid UTF-8, each of which ends where a row does."""
    head = next(chunks, b"")
    marked = unicode_encoding(head)
    # A byte-order mark is surer than a flag.
    sure = encoding is not None or marked != "utf-8"
    name = codecs.lookup(encoding if encoding and marked == "utf-8" else marked).name
    chunks = chain([head.removeprefix(codecs.BOM_UTF8)], chunks)
    if name not in ("utf-8", "utf-8-sig"):
        chunks = _transcoded(chunks, name, tally)
    head = next(chunks)
    if head.count(b"\0", 0, 4096) > 3:
        raise DataError(
            f"{tally.source}: this is not a table that moralvote reads. Save it as CSV, TSV, "
            "Parquet, JSON Lines, xlsx, or a Stata, SPSS or R file"
        )
    chunks = chain([head], chunks)
    if head.count(b"\r", 0, 1 << 16) > 2 * head.count(b"\n", 0, 1 << 16) + 1:  # the old Mac OS
        chunks = (chunk.replace(b"\r", b"\n") for chunk in chunks)
    for block in _whole_rows(chunks, tally):
        yield block if block.isascii() else _as_utf8(block, sure, tally)


def parts_of(block: bytes, size: int, tally: Tally) -> Iterator[bytes]:
    """Cut a block, between rows, into blocks of about `size` bytes."""
    if len(block) <= size:
        return iter([block])
    return _whole_rows((block[start : start + size] for start in range(0, len(block), size)), tally)


def _transcoded(chunks: Iterator[bytes], encoding: str, tally: Tally) -> Iterator[bytes]:
    decoder, lines = codecs.getincrementaldecoder(encoding)(), 0
    for chunk in chain(chunks, [b""]):
        try:
            text = decoder.decode(chunk, final=not chunk)
            yield text.encode()
        except UnicodeError as error:
            line = lines + chunk.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise DataError(
                f"{tally.source}: line {line:,} is not {encoding} text. The file is truncated, or "
                "needs another --encoding"
            ) from None
        lines += text.count("\n")


def _whole_rows(chunks: Iterator[bytes], tally: Tally) -> Iterator[bytes]:
    rest = b""
    for chunk in chunks:
        end = chunk.rfind(b"\n") + 1
        if not end:
            rest += chunk
            if len(rest) > _LONGEST_LINE:
                raise DataError(f"{tally.source}: not a table: a line is longer than 64 MB")
            continue
        block = b"".join((rest, memoryview(chunk)[:end]))
        cut = _last_row_end(block)
        rest = block[cut:] + chunk[end:]
        if cut:
            yield block[:cut]
    if rest := rest.removesuffix(b"\x1a"):  # DOS marks the end of a file so
        yield rest if rest.endswith(b"\n") else rest + b"\n"


def _last_row_end(block: bytes) -> int:
    """Where to cut so as not to split a quoted cell that holds a line break."""
    quotes = sum(_count_by_page(block, '"'))
    end = len(block)
    for _ in range(_QUOTED_LINES):
        if quotes % 2 == 0:
            return end
        start = block.rfind(b"\n", 0, end - 1) + 1
        quotes -= block.count(b'"', start, end)
        end = start
    return len(block)  # the odd quote is a stray one, as in: 5" tall


def _as_utf8(block: bytes, sure: bool, tally: Tally) -> bytes:
    try:
        block.decode()
    except UnicodeDecodeError:
        return b"\n".join(_line_as_utf8(line, sure, tally) for line in block.split(b"\n"))
    return block


def _line_as_utf8(line: bytes, sure: bool, tally: Tally) -> bytes:
    try:
        line.decode()
    except UnicodeDecodeError as error:
        near = quoted(line[max(error.start - 15, 0) : error.start + 15].decode("cp1252", "replace"))
        if sure or _OTHER_SCRIPT.search(line):
            raise DataError(
                f"{tally.source}: the text near {near} is not UTF-8. Name the file's code page "
                "with --encoding, such as cp1251 or shift_jis, or save it as UTF-8"
            ) from None
        tally.note_once(
            "code page",
            f"the file is not UTF-8, and was read as Windows-1252: {near}. If that is misspelled, "
            "name its code page with --encoding",
        )
        return line.decode("cp1252").encode()
    return line
