"""Warnings that need only the table. Each names the flag that mends what it found."""

from collections.abc import Sequence

import polars as pl

from moralvote.reading.choices.checks.agreement import check_agreement
from moralvote.reading.choices.checks.answer_like import check_answer_like, check_filled_by_choice
from moralvote.reading.choices.checks.counted_answers import check_counted_answers
from moralvote.reading.choices.checks.empty_alternatives import (
    check_blank_alternatives,
    check_zero_alternatives,
)
from moralvote.reading.choices.checks.odd_values import check_level_twins, check_missing_codes
from moralvote.reading.choices.checks.question_sample import QuestionSample
from moralvote.reading.choices.checks.unused_columns import check_availability, check_weights
from moralvote.reading.choices.choice_table import ChoiceTable
from moralvote.reading.choices.vectors import FeatureValues

__all__ = ["check_answers", "check_cells", "check_features"]


def check_cells(
    source: ChoiceTable, alternatives: pl.DataFrame, values: Sequence[pl.Series]
) -> None:
    """Check the empty cells, before their questions are skipped. `values` are the features'."""
    check_filled_by_choice(source, alternatives, values)
    if not check_availability(source, alternatives):
        check_blank_alternatives(source, alternatives, values)


def check_features(
    source: ChoiceTable, alternatives: pl.DataFrame, features: Sequence[FeatureValues]
) -> None:
    """Check the features' values and the unused columns, once unusable questions are gone."""
    if not any("available" in mend for mend in source.mends):
        check_zero_alternatives(source, alternatives, features)
    check_weights(source, alternatives)
    for feature in features:
        check_missing_codes(source, alternatives, feature)
        check_level_twins(source, feature)


def check_answers(source: ChoiceTable, sample: QuestionSample) -> None:
    """Check the answers against the features, and against each other."""
    check_answer_like(source, sample)
    check_counted_answers(source, sample)
    check_agreement(source, sample)
