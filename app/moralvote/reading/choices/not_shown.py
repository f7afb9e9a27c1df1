"""An attribute that a question did not show: it is empty for every alternative, and cancels."""

import re

import numpy as np
import polars as pl

from moralvote.reading.cells import trimmed
from moralvote.reading.choices.choice_table import ChoiceTable, answer_has
from moralvote.reading.choices.feature_columns import FeatureColumns

_NO_VALUE = r"(?i)^(na|n/a|<na>|nan|null|\.|-|#n/a)$"


def fill_not_shown(
    source: ChoiceTable, alternatives: pl.DataFrame, values: list[pl.Series]
) -> dict[str, pl.Series]:
    """Give such alternatives the feature's commonest value, in `values`: any one value cancels.

    Returns, for each feature that some question did not show, where it was shown. Nothing cancels
    against "none of these" or inside a formula, and a question must show something.
    """
    if not any(each.has_nulls() for each in values):
        return {}
    has_a_value = pl.Series(np.logical_or.reduce([each.is_not_null() for each in values]))
    may_cancel = answer_has(alternatives, has_a_value)
    may_cancel &= ~answer_has(alternatives, alternatives["opt_out"])
    in_formulas = {part.strip() for t in source.layout.terms for part in re.split(r"[*^()=]", t)}
    shown = {}
    for index, feature in enumerate(source.columns.features):
        own = values[index]
        if feature.name in in_formulas or not 0 < own.null_count() < len(own):
            continue
        is_absent = may_cancel & ~answer_has(alternatives, own.is_not_null())
        if is_absent.any():
            is_absent &= ~answer_has(alternatives, ~_is_empty(source, feature, alternatives))
        if is_absent.any():
            commonest = own.drop_nulls().mode().sort()[:1]
            values[index], shown[feature.name] = commonest.zip_with(is_absent, own), ~is_absent
            source.tally.count(
                f"questions in which {feature.name} is empty for every alternative, and so cancels",
                alternatives["answer"].filter(is_absent).n_unique(),
            )
    return shown


def _is_empty(
    source: ChoiceTable, feature: FeatureColumns, alternatives: pl.DataFrame
) -> pl.Series:
    """Other text that is no number may stand for values that did differ."""
    cells = trimmed(source.side_cells(feature.positions, alternatives))
    return source.missing.blanked(feature.name, cells).str.contains(_NO_VALUE).fill_null(True)
