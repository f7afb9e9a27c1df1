"""What the checks of a fit need to know of each pair besides its features."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from moralvote.reading.cells import as_labels, distinct, spelling_numbers
from moralvote.reading.choices.choice_table import ChoiceTable
from moralvote.reading.choices.numbers import plain_numbers
from moralvote.reading.choices.vectors import FeatureValues
from moralvote.reading.comparisons import NO_LEVEL, Levels

_MOST_NAMES = 50
_MOST_CODES = 12
_GLANCE_ROWS = 5_000


def side_levels(
    source: ChoiceTable, alternatives: pl.DataFrame, pairs: NDArray[np.uint32]
) -> tuple[Levels, ...]:
    """Find what names the alternatives and has no weight: a wide table's sides, or a `brand`."""
    opt_outs = alternatives["opt_out"]
    if not source.is_wide:
        return tuple(_naming_columns(source, alternatives, pairs))
    if source.layout.constants or not 0 < len(source.side_names) < NO_LEVEL:
        return ()
    codes = alternatives["side"].cast(pl.UInt8).set(opt_outs, NO_LEVEL).to_numpy()
    return (Levels(source.side_names, codes[pairs]),)


def _naming_columns(
    source: ChoiceTable, alternatives: pl.DataFrame, pairs: NDArray[np.uint32]
) -> Iterator[Levels]:
    """Unused columns in which the alternatives of a question differ, as they do in `brand`."""
    glance = pairs[:_GLANCE_ROWS]
    glance = glance[~alternatives["opt_out"].to_numpy()[glance].any(axis=1)]
    for other in source.columns.others:
        place = other.positions[0]
        cells = source.cells(place, alternatives)
        if not other.name or not 1 < cells.head(_GLANCE_ROWS).n_unique() <= _MOST_NAMES + 1:
            continue
        first, second = spelling_numbers(cells.gather(glance.ravel())).reshape(-1, 2).T
        if np.count_nonzero(first == second) > len(glance) / 10:
            continue
        spellings, places = distinct(cells.set(alternatives["opt_out"], None))
        labels = as_labels(spellings)
        names = labels.drop_nulls().unique().sort()
        if not 1 < len(names) <= _MOST_NAMES:
            continue
        numbered = labels.cast(pl.Enum(names)).to_physical().cast(pl.UInt8).gather(places)
        if numbered.null_count() > alternatives["opt_out"].sum():
            continue
        codes = numbered.fill_null(NO_LEVEL).to_numpy()[pairs]
        levels = Levels(tuple(names), codes, source.table.columns[place])
        differs = levels.codes[:, 0] != levels.codes[:, 1]
        if differs.mean() > 0.99 and not _holds_answers(source, alternatives, place, levels):
            yield levels


def _holds_answers(
    source: ChoiceTable, alternatives: pl.DataFrame, place: int, levels: Levels
) -> bool:
    """Whether the column is the answer in another form: a copy, a rank or the chosen's number."""
    preferred, other = levels.codes[:_GLANCE_ROWS].T
    if set(preferred).isdisjoint(other):
        return True
    numbers = np.full(NO_LEVEL + 1, np.nan)
    numbers[: len(levels.names)] = plain_numbers(pl.Series(levels.names)).to_numpy()
    if abs(np.sign(numbers[preferred] - numbers[other]).mean()) > 0.98:
        return True
    first = alternatives.head(_GLANCE_ROWS)
    cells, answers = (as_labels(source.cells(p, first)) for p in (place, *source.columns.chosen))
    return (cells.eq_missing(answers) | (cells == "0")).all()


def numeric_codes(
    features: Sequence[FeatureValues], opt_outs: NDArray[np.bool_], pairs: NDArray[np.uint32]
) -> dict[str, Levels]:
    """The numeric features whose few whole values may be codes for categories."""
    found = {}
    for each in features:
        columns, values = each.columns, each.values
        if each.feature.kind != "numeric" or values.dtype.kind != "i":
            continue
        if not columns or columns.kind:  # `--numeric`, or its header, says that it is a number
            continue
        numbers = np.unique(values[~opt_outs])
        if 2 < len(numbers) <= _MOST_CODES and not columns.only_in_formulas:
            codes = np.searchsorted(numbers, values).astype(np.uint8)
            codes[opt_outs] = NO_LEVEL
            found[columns.name] = Levels(tuple(map(str, numbers)), codes[pairs], columns.name)
    return found
