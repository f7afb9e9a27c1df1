"""Tables that polars holds or scans: data frames, and what other formats are loaded into."""

from collections.abc import Callable, Collection, Generator, Mapping, Sequence
from typing import Any

import polars as pl

from moralvote.errors import DataError
from moralvote.reading.cells import valid_text
from moralvote.reading.tables.streams import damaged
from moralvote.reading.tables.table import ROW, Table
from moralvote.reading.tally import Tally

_BATCH_ROWS = 150_000


def as_text(cells: pl.Series) -> pl.Series:
    """Spell cells of any type as a file would, with `7.0` as `7`."""
    if cells.dtype.is_float():
        whole = cells.cast(pl.Int64, strict=False)
        is_whole = (whole == cells).fill_null(False)
        return whole.cast(pl.String).zip_with(is_whole, cells.cast(pl.String))
    try:
        return cells.cast(pl.String)
    except pl.exceptions.PolarsError:  # lists, durations, objects
        return pl.Series([None if cell is None else str(cell) for cell in cells], dtype=pl.String)


class FrameTable(Table):
    """A table in a polars frame, which has `ROW` and then one column for each of `columns`."""

    def __init__(
        self,
        frame: pl.LazyFrame,
        columns: Sequence[str],
        tally: Tally,
        advance: Callable[[float], None] = lambda fraction: None,
    ) -> None:
        super().__init__(columns, tally)
        self._frame, self._advance = frame, advance

    def batches(
        self, columns: Mapping[str, int], numeric: Collection[str] = ()
    ) -> Generator[pl.DataFrame, None, None]:
        """Yield the rows, as `Table.batches` does. Raises DataError if the file is damaged."""
        picked = [pl.nth(index + 1).alias(name) for name, index in columns.items()]
        try:
            total = self._frame.select(pl.len()).collect().item()
            for start in range(0, total, _BATCH_ROWS):
                batch = self._frame.slice(start, _BATCH_ROWS).select(ROW, *picked).collect()
                self.tally.rows += len(batch)
                self._advance(self.tally.rows / total)
                numbers = {name for name in numeric if batch[name].dtype.is_numeric()}
                yield batch.with_columns(
                    as_text(batch[name]).alias(name) for name in columns if name not in numbers
                )
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            raise damaged(self.tally.source, str(error).partition("\n")[0]) from None


def numbered(columns: Sequence[pl.Series], rows: Sequence[int]) -> pl.DataFrame:
    """The frame for a `FrameTable`: these columns, after the row numbers `rows`."""
    cells = [column.alias(str(index)) for index, column in enumerate(columns)]
    return pl.DataFrame([pl.Series(ROW, rows, pl.UInt32), *cells])


def frame_table(frame: Any, tally: Tally) -> FrameTable:
    """Wrap a polars or pandas data frame. Its rows count from 0, as they do there."""
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, pl.DataFrame):
        columns = frame.get_columns()
    elif hasattr(frame, "iloc") and hasattr(frame, "columns"):
        if levels := [name for name in frame.index.names if name and name not in frame.columns]:
            frame = frame.reset_index(levels)
        columns = [_from_pandas(column) for _, column in frame.items()]
    else:
        raise DataError(
            f"expected a path, or a pandas or polars data frame, but got {type(frame).__name__}"
        )
    names = [valid_text(str(name)) for name in frame.columns]
    table = FrameTable(numbered(columns, range(len(frame))).lazy(), names, tally)
    if not isinstance(frame, pl.DataFrame):
        table.why_empty = (
            "pandas reads levels named None or NA as empty unless keep_default_na=False"
        )
    return table


def _from_pandas(column: Any) -> pl.Series:
    """Column by column, since polars' own conversion needs pyarrow."""
    values = column.to_numpy()
    if values.dtype.kind in "biuf":
        return pl.Series(values, nan_to_null=True)
    cells = zip(values, column.isna(), strict=True)
    texts = [None if absent else valid_text(str(cell)) for cell, absent in cells]
    return pl.Series(texts, dtype=pl.String)
