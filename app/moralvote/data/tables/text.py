"""From chunks of bytes in any encoding to blocks of whole UTF-8 lines."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from moralvote.data.tally import Tally, quoted
from moralvote.errors import DataError
from moralvote.files import unicode_encoding

_LONGEST_LINE = 64 << 20
_QUOTED_LINES = 1000  # how far back to look for the start of a cell that spans lines
# Western text has an accent here and there; other scripts have little else.
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]")


def line_blocks(chunks: Iterator[bytes], encoding: str | None, tally: Tally) -> Iterator[bytes]:
    """Each block is valid UTF-8 and ends with a line feed that ends a row."""
    head = next(chunks, b"")
    marked = unicode_encoding(head)
    # A byte-order mark is surer than a flag.
    sure = encoding is not None or marked != "utf-8"
    name = codecs.lookup(encoding if encoding and marked == "utf-8" else marked).name
    chunks = chain([head.removeprefix(codecs.BOM_UTF8)], chunks)
    if name not in ("utf-8", "utf-8-sig"):
        chunks = _transcoded(chunks, name, tally)
    head = next(chunks)
    if b"\0" in head[:4096]:
        raise DataError(
            f"{tally.source}: this is not a table that moralvote reads. Save it as CSV, TSV, "
            "Parquet, JSON Lines or xlsx"
        )
    chunks = chain([head], chunks)
    if head.count(b"\r", 0, 1 << 16) > 2 * head.count(b"\n", 0, 1 << 16) + 1:  # the old Mac OS
        chunks = (chunk.replace(b"\r", b"\n") for chunk in chunks)
    for block in _whole_rows(chunks, tally):
        yield block if block.isascii() else _as_utf8(block, sure, tally)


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
    first, last = block.find(b'"'), block.rfind(b'"')
    quotes = np.count_nonzero(np.frombuffer(block, np.uint8)[first : last + 1] == ord('"'))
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
