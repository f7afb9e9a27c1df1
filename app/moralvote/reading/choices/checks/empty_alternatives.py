"""Alternatives that are all zeros or all blank: one that was not offered, or "none of these"."""

from collections.abc import Sequence

import numpy as np
import polars as pl
from numpy.typing import NDArray

from moralvote.features.words import counted
from moralvote.reading.cells import as_labels
from moralvote.reading.choices.checks.unused_columns import TELLING_CHOICES
from moralvote.reading.choices.choice_table import STRAY_SHARE, ChoiceTable, Flags, answer_sums
from moralvote.reading.choices.vectors import FeatureValues
from moralvote.reading.layout import as_flags

_FEWEST_QUESTIONS = 20
_AVAILABILITY_COLUMN = "a column that is 0 for them, and name it with --available"


def check_zero_alternatives(
    source: ChoiceTable, alternatives: pl.DataFrame, features: Sequence[FeatureValues]
) -> None:
    """Warn of all-zero alternatives that are never chosen, or of which every question has one."""
    numbers = [each for each in features if each.columns and not each.feature.levels]
    numbers = [each for each in numbers if not each.only_in_formulas]
    amounts = [each for each in numbers if each.feature.kind == "numeric"]
    is_zero = ~alternatives["opt_out"].to_numpy()
    for each in numbers:
        is_zero &= each.values == 0
    if not amounts or not is_zero.any():
        return
    is_chosen = (alternatives["rank"] == 1).to_numpy()
    count = int(is_zero.sum())
    amount = min(amounts, key=lambda each: np.count_nonzero(each.values == 0))
    name = amount.feature.name
    if not (is_zero & is_chosen).any():
        if _would_be_chosen(alternatives, is_zero, amounts) >= TELLING_CHOICES:
            # Then 0 in this feature marks them, and no others.
            marks_them = (
                np.count_nonzero(amount.values == 0) == count + alternatives["opt_out"].sum()
            )
            mend = {"available": name} if marks_them else {}
            flag = as_flags(mend) or _AVAILABILITY_COLUMN
            source.warn(
                f"{counted(count, 'alternative')} whose numbers are all 0 are never chosen, yet "
                f"were fitted as rejected. If they were not offered, add {flag}",
                mend,
            )
    elif _is_one_a_question(source, alternatives, pl.Series(is_zero)):
        if any(_has_own_level(each, is_zero) for each in features):
            return
        mend = _as_opt_out(source, alternatives, pl.Series(is_zero))
        source.warn(
            "every question has one alternative whose numbers are all 0, which was fitted as a "
            f'real offer at {name} 0. If it is "none of these", add {as_flags(mend) or "--none"}',
            mend,
        )


def _would_be_chosen(
    alternatives: pl.DataFrame, is_zero: NDArray[np.bool_], amounts: Sequence[FeatureValues]
) -> float:
    """How many of the zeros, if they fared as the fifth of the others that is nearest to zero."""
    others = ~is_zero & ~alternatives["opt_out"].to_numpy()
    if not others.any():
        return 0.0
    sizes = [np.abs(each.values[others].astype(np.float32)) for each in amounts]
    distances = sum((size / max(size.mean(), 1e-30) for size in sizes), np.zeros(1, np.float32))
    is_chosen = (alternatives["rank"] == 1).to_numpy()[others]
    # Voters who always take the greater amount never choose 0, but seldom choose its neighbour.
    rate = is_chosen[distances <= np.quantile(distances, 0.2)].mean()
    chance = float((1 / answer_sums(alternatives)).filter(pl.Series(is_zero)).sum())
    is_in_range = all(np.mean(size == 0) > 0.02 for size in sizes) and len(sizes) > 1
    is_next_step = len(sizes) == 1 and _continues_to_zero(sizes[0])
    if (is_in_range or is_next_step) and rate < 0.6 * is_chosen.mean():
        return 0.0
    return chance


def _continues_to_zero(sizes: NDArray[np.float32]) -> bool:
    values = np.unique(sizes)
    return len(values) < 2 or bool(values[0] <= np.diff(values).max())


def _has_own_level(feature: FeatureValues, which: NDArray[np.bool_]) -> bool:
    """Whether a level already gives these alternatives a weight of their own."""
    if not feature.feature.levels:
        return False
    return bool(((feature.values == feature.values[which.argmax()]) == which).mean() > 0.99)


def _is_one_a_question(source: ChoiceTable, alternatives: pl.DataFrame, which: pl.Series) -> bool:
    share = (answer_sums(alternatives, which) == 1).sum() / len(alternatives)
    return not source.layout.none and which.sum() >= _FEWEST_QUESTIONS and share > 1 - STRAY_SHARE


def _as_opt_out(source: ChoiceTable, alternatives: pl.DataFrame, which: pl.Series) -> Flags:
    """The `--none` that marks just these alternatives, if there is one."""
    if source.is_wide:
        sides = alternatives["side"].filter(which).unique()
        if source.layout.wide and len(sides) == 1:
            return {"none": source.side_names[sides[0]]}
        return {}
    for column in (*source.columns.others, *source.columns.features):
        labels = as_labels(source.cells(column.positions[0], alternatives)).fill_null("")
        value = labels.filter(which)[0]
        if column.name and ((labels == value) == which).all():
            return {"none": f"{source.table.columns[column.positions[0]]}={value}"}
    return {}


def check_blank_alternatives(
    source: ChoiceTable, alternatives: pl.DataFrame, values: Sequence[pl.Series]
) -> None:
    """Warn likewise of alternatives with no values, before their questions are skipped.

    `values` has each feature's cells, null where unusable.
    """
    numbers = [each for each in values if each.dtype.is_numeric()]
    is_blank = ~alternatives["opt_out"]
    for each in numbers or values:
        is_blank &= each.is_null()
    if not values or is_blank.all() or not is_blank.any():
        return
    is_chosen = alternatives["rank"] == 1
    if not (is_blank & is_chosen).any():
        if (1 / answer_sums(alternatives)).filter(is_blank).sum() >= TELLING_CHOICES:
            features = zip(source.columns.features, values, strict=True)
            names = [f.name for f, each in features if _marks_just(each, is_blank, alternatives)]
            mend = {"available": names[0]} if names else {}
            source.warn(
                f"{counted(int(is_blank.sum()), 'alternative')} with no values are never chosen, "
                "and their questions were skipped. If they were not offered, add "
                f"{as_flags(mend) or _AVAILABILITY_COLUMN}",
                mend,
            )
    elif _is_one_a_question(source, alternatives, is_blank):
        mend = _as_opt_out(source, alternatives, is_blank)
        source.warn(
            'every question has one alternative with no values. If it is "none of these", add '
            f"{as_flags(mend) or '--none'}",
            mend,
        )


def _marks_just(values: pl.Series, which: pl.Series, alternatives: pl.DataFrame) -> bool:
    """Whether `--available` would take this feature to mean that just these were not offered."""
    others = values.filter(~which & ~alternatives["opt_out"])
    return values.dtype.is_numeric() and not others.has_nulls() and (others != 0).all()
