"""Telling a file's format from its content. Its name is never trusted."""

import re
from collections.abc import Callable, Collection, Iterator
from contextlib import closing, contextmanager
from itertools import chain
from pathlib import Path

from moralvote.errors import DataError
from moralvote.reading.layout import Layout
from moralvote.reading.tables.delimited import DelimitedTable
from moralvote.reading.tables.json_rows import json_table
from moralvote.reading.tables.labels import labelled_table
from moralvote.reading.tables.parquet import parquet_table
from moralvote.reading.tables.r_data import R_START, r_variables
from moralvote.reading.tables.stata_spss import SPSS_START, STATA_START, stata_or_spss_variables
from moralvote.reading.tables.streams import read_chunks
from moralvote.reading.tables.table import Table
from moralvote.reading.tables.text import line_blocks
from moralvote.reading.tables.workbook import is_workbook, workbook_table
from moralvote.reading.tally import Tally
from moralvote.threads import ahead

# An object on the first or second line: JSON under a comment is faulty JSON, not CSV.
_JSON_START = re.compile(rb'\s*(\[\s*|[#/`][^\n]*\n)?\{\s*["}]')


def first_bytes(path: Path) -> bytes:
    """Read enough of a file to tell its format. Raises DataError if it is no readable file."""
    try:
        if path.is_dir():
            raise DataError(f"{path}: this is a folder; name the file of answers in it")
        if path.exists() and not path.is_file():
            raise DataError(f"{path}: this is a pipe or device; save the answers to a file")
        with path.open("rb") as file:
            return file.read(16)
    except (OSError, ValueError) as error:
        raise DataError(f"{path}: {getattr(error, 'strerror', error)}") from None


@contextmanager
def open_table(
    path: Path,
    layout: Layout,
    expected: Collection[str],
    tally: Tally,
    advance: Callable[[float], None],
) -> Iterator[Table]:
    """Open a file of any format as a table, for the length of a `with` block. Raises DataError.

    `expected` holds names that the header may have, which tell it from a title. `advance` is told
    the share of the file that has been read.
    """
    magic = first_bytes(path)
    advance(0)
    if magic.startswith(b"PAR1"):
        yield parquet_table(path, tally, advance)
    elif is_workbook(path, magic):
        yield workbook_table(path, layout.sheet, expected, tally)
    else:
        with closing(read_chunks(path, layout.sheet, tally, advance)) as chunks:
            head = next(chunks, b"")
            whole = chain([head], chunks)
            if R_START.match(head):
                variables = r_variables(b"".join(whole), layout.sheet, layout.encoding, tally)
                yield labelled_table(variables, layout, tally)
            elif STATA_START.match(head) or SPSS_START.match(head):
                variables = stata_or_spss_variables(b"".join(whole), layout.encoding, tally)
                yield labelled_table(variables, layout, tally)
            else:
                # One thread unpacks and decodes, a few blocks ahead of whoever parses them.
                with closing(ahead(line_blocks(whole, layout.encoding, tally))) as blocks:
                    yield _text_table(blocks, expected, tally)


def _text_table(blocks: Iterator[bytes], expected: Collection[str], tally: Tally) -> Table:
    first = next(blocks, b"")
    if re.match(rb"\s*<(!doctype|html|\?xml)", first, re.IGNORECASE):
        raise DataError(f"{tally.source}: this is a web page or XML, not a table")
    if _JSON_START.match(first):
        return json_table(chain([first], blocks), tally)
    return DelimitedTable(chain([first], blocks), expected, tally)
