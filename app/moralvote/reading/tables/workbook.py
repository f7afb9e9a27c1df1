"""Spreadsheets' workbooks, through fastexcel."""

import zipfile
import zlib
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Literal
from xml.etree.ElementTree import ParseError

import numpy as np
import polars as pl

from moralvote.errors import DataError
from moralvote.features.words import counted
from moralvote.reading.tables.frames import FrameTable, as_text, numbered
from moralvote.reading.tables.sheet_formats import MergedCells, SheetFormats, sheet_formats
from moralvote.reading.tables.streams import check_unpacked_size, damaged
from moralvote.reading.tables.table import EMPTY_ROWS, HEADER_SEARCH_ROWS, ROW, find_header
from moralvote.reading.tally import REPEATED_HEADER, Tally, quoted

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_ZIP = b"PK\3\4"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def is_workbook(path: Path, first_bytes: bytes) -> bool:
    """Tell a workbook from other files. Raises DataError if it would unpack to too much."""
    if not first_bytes.startswith(_ZIP):
        return first_bytes.startswith(_OLD_EXCEL)
    try:
        with zipfile.ZipFile(path) as archive:
            parts = archive.infolist()
    except (zipfile.BadZipFile, OSError) as error:
        raise damaged(path.name, error) from None
    if _WORKBOOK_PARTS.isdisjoint(part.filename for part in parts):
        return False
    check_unpacked_size(path.name, path.stat().st_size, sum(part.file_size for part in parts))
    return True


def workbook_table(
    path: Path, sheet: str | None, expected: Collection[str], tally: Tally
) -> FrameTable:
    """Read the sheet asked for, else the one whose header has the most expected names."""
    import fastexcel

    def load(name: str, kind: Literal["string", "float"], rows: int | None = None) -> pl.DataFrame:
        """Columns are named by their places, since fastexcel drops empty ones at the left."""
        loaded = book.load_sheet(name, header_row=None, skip_rows=0, n_rows=rows, dtypes=kind)
        if not loaded.width:
            return pl.DataFrame()
        places = {column.name: str(column.absolute_index) for column in loaded.selected_columns}
        return pl.DataFrame(loaded).rename(places)

    try:
        book = fastexcel.read_excel(path.read_bytes())
        listed = ", ".join(map(quoted, book.sheet_names))
        names = [n for n in book.sheet_names if sheet is None or n.casefold() == sheet.casefold()]
        if not names:
            raise DataError(f"{tally.source}: no sheet is named {quoted(sheet)}; it has {listed}")
        heads = {name: load(name, "string", HEADER_SEARCH_ROWS).fill_null("") for name in names}
        headers = {n: find_header(head.rows(), expected) for n, head in heads.items() if len(head)}
        if not headers:
            raise DataError(f"{tally.source}: the sheet is empty")
        name = max(headers, key=lambda name: headers[name][1])
        texts, numbers = load(name, "string"), load(name, "float")
        formats = _formats(path, name)
    except (fastexcel.FastExcelError, zipfile.BadZipFile, zlib.error, ParseError) as error:
        raise damaged(tally.source, str(error).partition("\n")[0]) from None
    if len(headers) > 1:
        tally.note(f"read only the sheet {quoted(name)} of {listed}; --sheet picks another")
    start = headers[name][0]
    if start:
        tally.note(f"the header is row {start + 1}; {counted(start, 'row')} above it not read")
    header = heads[name].row(start)
    places = list(map(int, texts.columns))
    cells = [_in_full(text, number) for text, number in zip(texts, numbers, strict=True)]
    # A cell across the whole table is a heading between its rows.
    merged = [m for m in formats.merged if m.rows.start > start and len(m.columns) < len(places)]
    cells = _unmerged(dict(zip(places, cells, strict=True)), merged)
    tally.count("merged cells, read as if each of their cells held the value", len(merged))
    body = numbered(cells, range(1, len(texts) + 1)).slice(start + 1)
    table = FrameTable(_without_filler(body, header, tally).lazy(), header, tally)
    for place, column in zip(places, table.columns, strict=True):
        if place in formats.percent_columns:
            table.remarks[column] = (
                f"{column} is shown in %, but its cells hold fractions: a request gives 0.05 for 5%"
            )
    return table


def _formats(path: Path, sheet: str) -> SheetFormats:
    if not zipfile.is_zipfile(path):
        return SheetFormats()
    with zipfile.ZipFile(path) as archive:
        return sheet_formats(archive, sheet)


def _in_full(text: pl.Series, numbers: pl.Series) -> pl.Series:
    """fastexcel's text for a number stops at nine decimals."""
    shown = text.cast(pl.Float64, strict=False)
    return as_text(numbers).zip_with((shown != numbers).fill_null(False), text)


def _unmerged(columns: dict[int, pl.Series], merged: Sequence[MergedCells]) -> list[pl.Series]:
    """The columns, with the first cell of each merged range copied to its other cells."""
    if not merged:
        return list(columns.values())
    cells = pl.concat(columns.values())
    sources = np.arange(len(cells)).reshape(len(columns), -1)
    first_place, height = min(columns), sources.shape[1]
    for rows, places in merged:
        if places.start in columns and rows.start < height:
            left, right = places.start - first_place, places.stop - first_place
            sources[left:right, rows.start : rows.stop] = sources[left, rows.start]
    return [cells.gather(column) for column in sources]


def _without_filler(body: pl.DataFrame, header: Sequence[str], tally: Tally) -> pl.DataFrame:
    cells = [pl.nth(index + 1).fill_null("") for index in range(len(header))]
    filled = body.filter(pl.any_horizontal(cell.str.strip_chars() != "" for cell in cells))
    tally.count(EMPTY_ROWS, len(body) - len(filled))
    is_header = pl.all_horizontal(cell == name for cell, name in zip(cells, header, strict=True))
    repeats = filled.filter(is_header)[ROW]
    tally.rows += len(repeats)
    tally.skip(REPEATED_HEADER, repeats)
    return filled.filter(~is_header)
