"""Columns that look like availability or survey weights, but were not named as such."""

import re
from itertools import chain

import numpy as np
import polars as pl

from moralvote.reading.cells import as_yes_or_no, spelling_numbers
from moralvote.reading.choices.choice_table import ChoiceTable, Positions, answer_sums
from moralvote.reading.choices.feature_columns import FeatureColumns
from moralvote.reading.choices.numbers import plain_numbers
from moralvote.reading.choices.patterns import columns_by_side
from moralvote.reading.choices.side_names import words
from moralvote.reading.layout import as_flags

# "Never chosen" means something if so many would have been chosen by chance.
TELLING_CHOICES = 8
_NAMES_AVAILABILITY = re.compile(r"av|avl|avail\w*|offer(ed)?|shown|stock|instock")
_NAMES_WEIGHTS = re.compile(r"\w*weights?|\w*wgt|[a-z]{0,5}wt|wght|gewicht|poids|peso|pond\w*")
_NAMES_BODIES = {"kg", "lb", "lbs", "body", "bodyweight", "birth", "birthweight", "overweight"}
_SAMPLE_ROWS = 50_000
_SLIPS = 0.02  # of the choices expected of alternatives that were not offered
_FEWEST_VOTERS = 20  # for a mean of 1 to be no accident


def names_availability(name: str) -> bool:
    """Whether a column is called something like `avail` or `offered`."""
    return any(map(_NAMES_AVAILABILITY.fullmatch, words(name)))


def _some(ids: pl.Series) -> pl.Series:
    """True in all the rows of enough of these ids to judge a column by."""
    return ids.hash(0) % (len(ids) // _SAMPLE_ROWS + 1) == 0


def check_availability(source: ChoiceTable, alternatives: pl.DataFrame) -> bool:
    """Warn of a column of 1 and 0 whose alternatives with 0 are never chosen. True if it did."""
    if source.layout.available:
        return False
    sample = alternatives.filter(_some(alternatives["answer"]) & ~alternatives["opt_out"])
    chance, is_chosen = 1 / answer_sums(sample), sample["rank"] == 1
    for name, positions in _availability_candidates(source).items():
        cells = source.side_cells(positions, sample)
        if not _has_shunned_value(cells, chance, is_chosen):
            continue
        has_column = sample["side"].is_in([i for i, p in enumerate(positions) if p is not None])
        offered = as_yes_or_no(cells) | ~has_column
        if offered.null_count() > 0.05 * len(sample):
            continue
        absent = ~offered.fill_null(True)
        expected, chosen = float(chance.filter(absent).sum()), (absent & is_chosen).sum()
        is_named = names_availability(name)
        # A copy of the answer is 0 on all that are not chosen.
        is_copy = (absent & ~is_chosen).sum() > 0.9 * int((~is_chosen).sum())
        enough = 1 if is_named else TELLING_CHOICES
        if expected >= enough and chosen <= _SLIPS * expected and not is_copy:
            mend = {"available": name}
            source.warn(
                f"no alternative is chosen where {name} is 0, yet all count as offered, which can "
                f"reverse signs. If those were not offered, add {as_flags(mend)}",
                mend,
            )
            return True
    return False


def _has_shunned_value(cells: pl.Series, chance: pl.Series, is_chosen: pl.Series) -> bool:
    """Whether some value is hardly ever chosen. This quickly rules out most unused columns."""
    numbers = spelling_numbers(cells)
    expected = np.bincount(numbers, chance.to_numpy())[1:]
    chosen = np.bincount(numbers, is_chosen.to_numpy())[1:]
    return bool((chosen <= _SLIPS * expected).any())


def _availability_candidates(source: ChoiceTable) -> dict[str, Positions]:
    """A feature is one only by its name, since voters may truly insist on a feature."""
    named = [each for each in source.columns.features if names_availability(each.name)]
    found: dict[str, Positions] = {
        each.name: each.positions for each in (*named, *source.columns.others) if each.name
    }
    if source.layout.wide:  # a side that is always offered may lack the column
        sides = columns_by_side(source.table, source.layout.wide, range(len(source.table.columns)))
        for key, (name, _) in chain.from_iterable(side.items() for side in sides):
            if names_availability(name):
                found[name] = [side[key][1] if key in side else None for side in sides]
    return found


def check_weights(source: ChoiceTable, alternatives: pl.DataFrame) -> None:
    """Warn of a positive number for each voter that is called a weight, or has a mean of 1."""
    columns, layout = source.columns, source.layout
    if layout.weight:
        return
    taken = {columns.voter, columns.question, *columns.chosen}
    if source.groups:
        taken.add(source.groups.position)
    of_sides: list[FeatureColumns] = [*columns.features, *columns.others]
    taken |= {place for each in of_sides if each.only_in_formulas for place in each.positions}
    taken |= {place for each in of_sides if source.is_wide for place in each.positions}
    sample = alternatives.filter(_some(alternatives["voter"]))
    for place, name in enumerate(source.table.columns):
        if name and place not in taken and _looks_like_weights(source, sample, place):
            mend = {"weight": name}
            source.warn(
                f"{name} looks like survey weights, but every voter counts the same. To weigh "
                f"them, add {as_flags(mend)}",
                mend,
            )
            return


def _looks_like_weights(source: ChoiceTable, sample: pl.DataFrame, place: int) -> bool:
    name = words(source.table.columns[place])
    is_named = any(map(_NAMES_WEIGHTS.fullmatch, name))
    cells = source.cells(place, sample)
    if not is_named and not cells.str.contains("[.,]").any():
        return False
    numbers = plain_numbers(cells)
    stated = sample.select("voter").with_columns(number=numbers).drop_nulls().unique()
    weights = stated["number"].to_numpy()
    is_one_each = len(stated) == stated["voter"].n_unique() >= 0.9 * sample["voter"].n_unique()
    if not (is_one_each and len(weights) > 1 and 0 <= weights.min() < weights.max()):
        return False
    if is_named:
        return _NAMES_BODIES.isdisjoint(name)
    is_fractional = np.mean(weights % 1 != 0) > 0.5 and weights.min() > 0
    return bool(
        len(weights) >= _FEWEST_VOTERS and is_fractional and abs(weights.mean() - 1) < 0.002
    )
