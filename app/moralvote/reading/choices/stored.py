"""A table's text, kept small enough to be read one column at a time."""

import io
from collections.abc import Sequence

import numpy as np
import polars as pl

from moralvote.reading.tables.table import ROW, Table

# A cell of text takes 16 bytes or more. Packed as Parquet it takes about what it tells.
LOOSE_CELLS = 1_000_000
LOOSE_ROWS = 2_000  # however wide: packing a column takes as long for few rows as for many


class StoredCells:
    """All of a table's cells. Raises DataError if it has no rows.

    A row's index is its place among the table's rows, in the order of the file.
    """

    def __init__(self, table: Table) -> None:
        self.table = table
        self._batches: list[Sequence[pl.Series | bytes]] = []  # each one's columns
        numbers, held = [], 0
        names = [str(place) for place in range(len(table.columns))]
        for batch in table.batches({name: int(name) for name in names}):
            numbers.append(batch[ROW].cast(pl.UInt32))
            held += batch.height * batch.width
            columns = [batch[name] for name in names]
            is_loose = held <= LOOSE_CELLS or sum(map(len, numbers)) <= LOOSE_ROWS
            self._batches.append(columns if is_loose else list(map(_packed, columns)))
        if not held:
            if table.tally.rows:
                raise table.error(f"no row fits its header.\n{table.tally.account()}")
            raise table.error("it has a header, but no rows")
        rows = pl.concat(numbers, rechunk=True)
        self._order = None
        if not rows.is_sorted():
            self._order = pl.Series(np.argsort(rows.to_numpy(), kind="stable"), dtype=pl.UInt32)
        self.row_numbers = rows.sort()  # as the user's own program shows them

    def __len__(self) -> int:
        return len(self.row_numbers)

    def column(self, place: int, indexes: pl.Series | None = None) -> pl.Series:
        """The column's text in the rows of these indexes, or in all."""
        cells = pl.concat(_unpacked(batch[place]) for batch in self._batches)
        if self._order is not None:
            indexes = self._order if indexes is None else self._order.gather(indexes)
        return cells if indexes is None else cells.gather(indexes)


def _packed(cells: pl.Series) -> bytes:
    """Alone, since to read one column of a Parquet file takes time for each of the others."""
    packed = io.BytesIO()
    cells.to_frame().write_parquet(packed, compression_level=1, statistics=False)
    return packed.getvalue()


def _unpacked(cells: pl.Series | bytes) -> pl.Series:
    return pl.read_parquet(cells).to_series() if isinstance(cells, bytes) else cells
