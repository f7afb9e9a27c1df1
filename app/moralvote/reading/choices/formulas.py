"""The values of `--terms` for every alternative."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import polars as pl
from numpy.typing import NDArray

from moralvote.features.formulas import Formula, FormulaError, parse_formula
from moralvote.features.schema import Feature
from moralvote.features.validation import MAX_MAGNITUDE
from moralvote.reading.choices.choice_table import ChoiceTable
from moralvote.reading.choices.vectors import FeatureValues
from moralvote.reading.tally import quoted


def formula_values(
    source: ChoiceTable, alternatives: pl.DataFrame, features: Sequence[FeatureValues]
) -> list[FeatureValues]:
    """Each formula as if it were a numeric feature. It is 0 for "none of these"."""
    by_column = {column: each for each in features for column in each.feature.columns}
    texts = [text for term in source.layout.terms for text in _for_each_level(term, features)]
    terms = []
    for text in dict.fromkeys(texts):
        if text in by_column:
            raise source.table.error(f"--terms {quoted(text)} is no formula; list it in --features")
        try:
            formula = parse_formula(text, list(by_column))
            values = _values(source, alternatives, formula, by_column)
        except FormulaError as error:
            raise source.table.error(f"--terms {quoted(text)}: {error}") from None
        terms.append(FeatureValues(Feature(name=text, kind="numeric"), values))
    return terms


def _for_each_level(text: str, features: Sequence[FeatureValues]) -> list[str]:
    """`age*job` is `age*job=nurse` and so on, for each level.

    If `age` has a weight of its own, that weight serves the first level.
    """
    categories = {each.feature.name: each.feature for each in features if each.feature.levels}
    parts = [part.strip() for part in text.replace("**", "^").split("*")]
    if len(parts) < 2 or categories.keys().isdisjoint(parts):
        return [text]
    weighed = {each.feature.name for each in features if not each.only_in_formulas}
    first = 1 if weighed.issuperset(part for part in parts if part not in categories) else 0
    choices = (categories[part].columns[first:] if part in categories else [part] for part in parts)
    return ["*".join(factors) for factors in product(*choices)]


def _values(
    source: ChoiceTable,
    alternatives: pl.DataFrame,
    formula: Formula,
    by_column: dict[str, FeatureValues],
) -> NDArray[np.float64]:
    values = np.ones(len(alternatives))
    with np.errstate(all="ignore"):
        for column, function, power in formula.factors:
            numbers = _column(by_column[column], column)
            # numpy has each of the formulas' functions under the same name.
            values *= (getattr(np, function)(numbers) if function else numbers) ** power
    values[alternatives["opt_out"].to_numpy()] = 0
    undefined = ~(np.abs(values) <= MAX_MAGNITUDE**2)
    if undefined.any():
        used = (by_column[factor.column].columns for factor in formula.factors)
        places = (
            source.example(alternatives, pl.Series(undefined), c.positions) for c in used if c
        )
        has_log = any(factor.function == "log" for factor in formula.factors)
        advice = ". log1p(x), which is log(1 + x), has a value at 0" if has_log else ""
        raise FormulaError(f"it has no value where {' and '.join(dict.fromkeys(places))}{advice}")
    return values


def _column(values: FeatureValues, column: str) -> NDArray[np.float64]:
    if values.feature.levels:
        return np.asarray(values.values == values.feature.columns.index(column), np.float64)
    return values.values.astype(np.float64)
