"""JSON Lines, and a JSON array of objects."""

import io
import json
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import polars as pl

from moralvote.errors import DataError
from moralvote.reading.cells import valid_text
from moralvote.reading.tables.frames import FrameTable, numbered
from moralvote.reading.tally import Tally, quoted

_BATCH_ROWS = 20_000  # of Python objects
# Numbers stay as they are written, so that a long id keeps every digit.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)


def json_table(blocks: Iterator[bytes], tally: Tally) -> FrameTable:
    """Read a table of JSON objects. Any row may bring a new column, so all are read at once."""
    rows, parts = _objects(blocks, tally), []
    names: dict[str, None] = {}
    categories = pl.Categorical(pl.Categories.random())
    while batch := dict(islice(rows, _BATCH_ROWS)):
        names |= dict.fromkeys(chain.from_iterable(batch.values()))
        columns = [
            pl.Series([_text(row.get(name)) for row in batch.values()], dtype=categories)
            for name in names
        ]
        parts.append(numbered(columns, list(batch)))
    frame = pl.concat(parts, how="diagonal")
    return FrameTable(frame.lazy(), list(map(valid_text, names)), tally)


def _objects(blocks: Iterator[bytes], tally: Tally) -> Iterator[tuple[int, dict[str, Any]]]:
    first = next(blocks)
    blocks = chain([first], blocks)
    values: Iterator[tuple[int, Any]]
    if first.lstrip().startswith(b"["):
        values = enumerate(_decoded(b"".join(blocks).decode(), 1, tally), 1)
    else:
        lines = enumerate((line.decode() for block in blocks for line in io.BytesIO(block)), 1)
        values = ((n, _decoded(line.rstrip("\n"), n, tally)) for n, line in lines if line.strip())
    for number, value in values:
        if not isinstance(value, dict):
            raise DataError(f"{tally.source}: row {number} is {quoted(value)}, not a JSON object")
        yield number, value


def _decoded(text: str, first_line: int, tally: Tally) -> Any:
    try:
        return _DECODER.decode(text)
    except (ValueError, RecursionError) as error:
        raise DataError(
            f"{tally.source}: line {first_line + getattr(error, 'lineno', 1) - 1} is not valid "
            f"JSON ({getattr(error, 'msg', 'nested too deeply')}). JSON Lines has one whole object "
            "on each line"
        ) from None


def _text(value: Any) -> str | None:
    if isinstance(value, str):
        return valid_text(value)
    return None if value is None else json.dumps(value)
