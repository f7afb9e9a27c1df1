"""Columns that differ between alternatives, and yet do not describe them."""

import polars as pl

from moralvote.reading.choices.numbers import Numbers
from moralvote.reading.choices.suggestions.sample import is_judgement
from moralvote.reading.choices.vectors import MOST_LEVELS

_FEWEST_ROWS = 12
_NEARLY_ALL = 0.9
_QUESTIONS_A_VOTER = 3
_EXPECTED_TWINS = 10  # so many pairs of equal values would be expected of a quantity


def why_no_feature(name: str, cells: pl.Series, rows: pl.DataFrame) -> str | None:
    """The reason to leave a column out of a guess before trying it, if there is one."""
    # The trial finds most answers by their behaviour, but not in a small table.
    if is_judgement(name):
        return "is named like an answer"
    if _labels_rows(cells, rows):
        return "labels the rows"
    return None


def _labels_rows(cells: pl.Series, rows: pl.DataFrame) -> bool:
    """Whether the cells are like `17`, `r17` or `5.2`: new in each row, or each row of a voter.

    `rows` has each cell's `voter` and `answer`, in the order of the table.
    """
    rows = rows.with_columns(cell=cells).drop_nulls("cell")
    values = rows["cell"].n_unique()
    if len(rows) <= _FEWEST_ROWS or values < 2 * _QUESTIONS_A_VOTER:
        return False
    if rows["answer"].n_unique() < _QUESTIONS_A_VOTER * rows["voter"].n_unique():
        rows = rows.with_columns(voter=0)  # one voter's few rows may well all differ
    all_differ = rows.n_unique(["voter", "cell"]) == len(rows)
    if not all_differ and values <= MOST_LEVELS:
        return False
    readings = Numbers.of(rows["cell"])
    numbers = readings.with_point.fill_null(readings.with_comma)
    if 2 * numbers.count() < len(numbers):
        return True
    rises = rows.with_columns(cell=numbers).select(pl.col("cell").diff().over("voter") > 0)["cell"]
    if rises.sum() > _NEARLY_ALL * rises.count():
        return True
    whole = numbers.drop_nulls().to_numpy()
    if values < len(rows) or (whole % 1 != 0).any():
        return False
    span = whole.max() - whole.min() + 1
    return bool(span == values or values**2 / (2 * span) > _EXPECTED_TWINS)
