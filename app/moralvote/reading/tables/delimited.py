"""CSV and its kin, streamed.

The csv module defines what a file means. polars goes first, for speed, and whichever rows it might
read differently are handed to the csv module.
"""

import csv
import io
from collections.abc import Collection, Generator, Iterable, Iterator, Mapping
from itertools import chain, islice

import numpy as np
import polars as pl

from moralvote.errors import DataError
from moralvote.features.words import counted
from moralvote.reading.tables.row_bounds import row_bounds
from moralvote.reading.tables.table import (
    EMPTY_ROWS,
    HEADER_SEARCH_ROWS,
    ROW,
    Table,
    find_header,
)
from moralvote.reading.tables.text import Lines, parts_of
from moralvote.reading.tally import REPEATED_HEADER, Tally

_DELIMITERS = ",;\t|"
_BATCH_ROWS = 50_000  # of Python lists
_PARSED_ROWS = 150_000
_SURPLUS = "#surplus"
_SECOND = "#second"  # the second column, by which a repeat of the header is spotted
_LONGEST_CELL = 64 << 20


def _rows(lines: Iterable[str], delimiter: str, strict: bool) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


class DelimitedTable(Table):
    """A table read from `blocks` of whole UTF-8 lines. Its delimiter and header are found first."""

    delimiter: str

    def __init__(self, blocks: Iterator[bytes], expected: Collection[str], tally: Tally) -> None:
        csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
        first = next(blocks, b"")
        head = list(islice(io.BytesIO(first), HEADER_SEARCH_ROWS))
        if not first.strip():
            raise DataError(f"{tally.source}: the file is empty")
        lines = [line.decode().rstrip("\r\n").replace("\r", " ") + "\n" for line in head]
        # Line by line, so that a stray quote in a title cannot swallow the header.
        guesses = {
            mark: find_header([next(_rows([line], mark, False)) for line in lines], expected)
            for mark in _DELIMITERS
        }
        self.delimiter = max(guesses, key=lambda mark: guesses[mark][1:])
        start = guesses[self.delimiter][0]
        unread = iter(lines[start:])
        self._header = next(_rows(unread, self.delimiter, False))
        super().__init__(self._header, tally)
        taken = len(lines) - len(list(unread))
        if start:
            tally.note(f"the header is row {start + 1}; {counted(start, 'row')} above it not read")
        blocks = chain([first[sum(map(len, head[:taken])) :]], blocks)
        # Parsing takes memory for each cell, so a block of short rows is parsed in parts.
        size = _PARSED_ROWS * sum(map(len, head)) // len(head)
        self._blocks = (part for block in blocks for part in parts_of(block, size, tally))
        self._next_row = start + 2
        self._fractional: set[str] = set()  # numeric columns that are spelled 1.0
        self._held: list[list[str]] = []
        self._held_numbers: list[int] = []

    def batches(
        self, columns: Mapping[str, int], numeric: Collection[str] = ()
    ) -> Generator[pl.DataFrame, None, None]:
        """Yield the rows, as `Table.batches` does. Those that needed the csv module come later."""
        for block in filter(None, self._blocks):
            if numeric:
                parsed = self._numeric_rows(block, columns, numeric)
            else:
                parsed = self._text_rows(block, columns)
            if parsed is None:
                for number, row in self._numbered_rows(block, self._next_row):
                    self._hold(row, number)
                    self._next_row = number + 1
                    if len(self._held) >= _BATCH_ROWS:
                        yield self._release(columns)
            elif len(parsed):
                self.tally.rows += len(parsed)
                yield from parsed.iter_slices(_PARSED_ROWS)
            if len(self._held) >= _BATCH_ROWS:
                yield self._release(columns)
        if self._held:
            yield self._release(columns)

    def _text_rows(self, block: bytes, columns: Mapping[str, int]) -> pl.DataFrame | None:
        """The rows that have one cell for each column; None if few do, or the quoting is odd."""
        bounds = row_bounds(block, self.delimiter)
        if bounds is None or len(self.columns) < 2:
            return None
        is_ragged = bounds.cells != len(self.columns)
        if np.count_nonzero(is_ragged) > len(is_ragged) // 2:
            return None
        frame = self._parse(block, {**columns, _SECOND: 1}, ())
        if frame is None or len(frame) != len(is_ragged):
            return None
        frame = frame.drop(_SURPLUS)
        if b" " in block:  # as the csv module's `skipinitialspace` does
            frame = frame.with_columns(pl.all().str.strip_chars_start(" "))
        may_be_empty = pl.all_horizontal(pl.all().str.strip_chars().fill_null("") == "")
        may_be_header = pl.nth(-1).fill_null("") == self._header[1].lstrip(" ")
        odd = frame.select(may_be_empty | may_be_header).to_series() | pl.Series(is_ragged)
        for index in odd.arg_true():
            start, end = bounds.offsets[index : index + 2]
            self._hold_text(block[start:end], self._next_row + index)
        frame = frame.drop(_SECOND).with_row_index(ROW, self._next_row)
        self._next_row += len(frame)
        return frame.filter(~odd).fill_null("")

    def _numeric_rows(
        self, block: bytes, columns: Mapping[str, int], numeric: Collection[str]
    ) -> pl.DataFrame | None:
        """The rows whose numeric cells are all numbers; None if a row is not simply a line."""
        lines = Lines(block)
        frame = self._parse(block, columns, numeric)
        if frame is None or len(frame) != len(lines):
            return None
        misread = {name for name in numeric if frame[name].null_count() > len(frame) // 100}
        if misread - self._fractional:
            self._fractional |= misread
            return self._numeric_rows(block, columns, numeric)
        frame = frame.with_row_index(ROW, self._next_row)
        odd = frame[_SURPLUS].is_not_null()
        for name in numeric:
            if frame[name].has_nulls():
                odd |= frame[name].is_null()
        for index in odd.arg_true():
            self._hold_text(lines[index], self._next_row + index)
        self._next_row += len(frame)
        return frame.drop(_SURPLUS).filter(~odd)

    def _parse(
        self, block: bytes, columns: Mapping[str, int], numeric: Collection[str]
    ) -> pl.DataFrame | None:
        width = len(self.columns)
        types: list[type[pl.DataType]] = [pl.String] * (width + 1)
        for name in numeric:
            types[columns[name]] = pl.Float32 if name in self._fractional else pl.Int8
        try:
            frame = pl.read_csv(
                block,
                has_header=False,
                separator=self.delimiter,
                schema={str(index): kind for index, kind in enumerate(types)},
                columns=sorted({*columns.values(), width}),
                decimal_comma=self.delimiter == ";" and b"," in block,
                ignore_errors=True,
                truncate_ragged_lines=True,
                missing_columns="insert",
            )
        except pl.exceptions.PolarsError:
            return None
        named = {
            name: frame[str(index)] if name in numeric else frame[str(index)].cast(pl.String)
            for name, index in columns.items()
        }
        return pl.DataFrame(named | {_SURPLUS: frame[str(width)]})

    def _numbered_rows(self, block: bytes, number: int) -> Iterator[tuple[int, list[str]]]:
        lines = map(bytes.decode, io.BytesIO(block))
        try:
            for row in _rows(lines, self.delimiter, True):
                yield number, row
                number += 1
        except csv.Error as error:
            raise self.error(
                f"row {number} is not valid CSV ({error}). Look there for a stray quotation mark "
                "or line break, or a file cut short"
            ) from None

    def _hold_text(self, text: bytes, first_number: int) -> None:
        for number, row in self._numbered_rows(text, first_number):
            self._hold(row, number)

    def _hold(self, row: list[str], number: int) -> None:
        """Keep a row for the next batch of text, unless it is empty or does not fit."""
        if not any(map(str.strip, row)):
            self.tally.count(EMPTY_ROWS)
        elif self._fits_header(row, number):
            self._held.append(row + [""] * (len(self.columns) - len(row)))
            self._held_numbers.append(number)

    def _fits_header(self, row: list[str], number: int) -> bool:
        self.tally.rows += 1
        width = len(self.columns)
        if len(row) > width and any(map(str.strip, row[width:])):
            self.tally.skip("more cells than the header has", [number])
        elif width > 1 and row[1:] == self._header[1:]:  # the first may have a byte-order mark
            self.tally.skip(REPEATED_HEADER, [number])
        else:
            if any(self.columns[len(row) :]):
                self.tally.note_once(
                    "short rows",
                    f"row {number} has fewer cells than the header; in it and any like it, the "
                    "last columns are read as empty",
                )
            return True
        return False

    def _release(self, columns: Mapping[str, int]) -> pl.DataFrame:
        cells = list(zip(*self._held, strict=False))
        batch = pl.DataFrame(
            [pl.Series(ROW, self._held_numbers, pl.UInt32)]
            + [pl.Series(name, cells[index], pl.String) for name, index in columns.items()]
        )
        self._held, self._held_numbers = [], []
        return batch
