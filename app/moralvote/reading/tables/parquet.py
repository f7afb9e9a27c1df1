"""Parquet files, which polars scans."""

from collections.abc import Callable
from pathlib import Path

import polars as pl

from moralvote.reading.tables.frames import FrameTable
from moralvote.reading.tables.streams import damaged
from moralvote.reading.tables.table import ROW
from moralvote.reading.tally import Tally

_ARROW_SCHEMA = b"ARROW:schema"


def parquet_table(path: Path, tally: Tally, advance: Callable[[float], None]) -> FrameTable:
    """Open a Parquet file. Its rows count from 1."""
    try:
        frame = _scan(path, tally)
        names = frame.collect_schema().names()
    except (pl.exceptions.PolarsError, OSError) as error:
        raise damaged(tally.source, str(error).partition("\n")[0]) from None
    return FrameTable(frame.with_row_index(ROW, 1), names, tally, advance)


def _scan(path: Path, tally: Tally) -> pl.LazyFrame:
    frame = pl.scan_parquet(path.absolute(), glob=False, hive_partitioning=False)
    try:
        frame.collect_schema()
    except pl.exceptions.ComputeError:
        # R's arrow keeps a column's labels as binary data in the optional Arrow schema, where
        # polars allows only text. Under another key of the same length, polars passes it over.
        before, key, after = path.read_bytes().rpartition(_ARROW_SCHEMA)
        if not key:
            raise
        frame = pl.scan_parquet(b"".join([before, key.lower(), after]))
        tally.note(
            "its columns' labels cannot be read, so labelled columns are read by their codes. "
            "Name any codes for categories with --categorical"
        )
    return frame
