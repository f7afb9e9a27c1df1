"""A survey's store as the table that it exports, so that both give one model."""

from itertools import islice
from pathlib import Path

import polars as pl

from moralvote.errors import DataError
from moralvote.reading.tables.frames import frame_table
from moralvote.reading.tables.table import Table
from moralvote.reading.tally import Tally
from moralvote.survey.export import answer_table
from moralvote.survey.store_file import study_of

_BATCH_ROWS = 5_000


def store_table(path: Path) -> Table:
    """Read the answers in a store of `moralvote collect`. Raises DataError if there are none."""
    parts = []
    with answer_table(path) as (header, rows):
        while batch := list(islice(rows, _BATCH_ROWS)):
            columns = zip(header, zip(*batch, strict=True), strict=True)
            parts.append(pl.DataFrame({name: list(map(str, cells)) for name, cells in columns}))
    source = path.name.encode(errors="replace").decode()
    if not parts:
        raise DataError(f"{source}: nobody has answered yet")
    table = frame_table(pl.concat(parts), Tally(source))
    for feature in study_of(path).features:
        table.labels[feature.name], table.units[feature.name] = feature.label, feature.unit
    return table
