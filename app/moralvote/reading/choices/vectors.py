"""The alternatives' vectors, made a block at a time from their features' values."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from moralvote.features.schema import Feature
from moralvote.reading.choices.feature_columns import FeatureColumns
from moralvote.reading.tables.table import Table
from moralvote.reading.tally import quoted

MOST_LEVELS = 200


@dataclass(frozen=True)
class FeatureValues:
    """One feature of every alternative. An opt-out has 0, or the level -1."""

    feature: Feature
    values: NDArray[Any]  # numbers, or indexes in `feature.levels`
    columns: FeatureColumns | None = None  # None if a flag added it
    is_shown: NDArray[np.bool_] | None = None  # None if every question showed it

    @property
    def only_in_formulas(self) -> bool:
        """Whether it has no weight of its own."""
        return self.columns is not None and self.columns.only_in_formulas

    def take(self, alternatives: NDArray[Any] | slice) -> NDArray[Any]:
        """(alternatives, columns) this feature's part of these alternatives' vectors."""
        values, levels = self.values[alternatives, None], len(self.feature.levels)
        return np.asarray(values == np.arange(levels)) if levels else values

    def ranges(self, opt_outs: NDArray[np.bool_]) -> list[tuple[float, float]]:
        """The least and the greatest value of each of its columns, as the model records them."""
        if levels := len(self.feature.levels):
            return [(float(levels == 1 and not opt_outs.any()), 1.0)] * levels
        values = self.values[~opt_outs] if self.columns else self.values
        return [(float(values.min()) + 0.0, float(values.max()) + 0.0)]


def described(table: Table, columns: FeatureColumns, values: pl.Series) -> FeatureValues:
    """The feature as the model will know it. `values` is null only for opt-outs."""
    name = columns.name
    if values.dtype.is_numeric():
        is_boolean = columns.kind is None and ((values == 0) | (values == 1)).all()
        feature = Feature(name=name, kind="boolean" if is_boolean else "numeric")
        return FeatureValues(feature, values.fill_null(0).to_numpy(), columns)
    levels = tuple(sorted(values.drop_nulls().unique()))
    if len(levels) > MOST_LEVELS:
        raise table.error(
            f"{quoted(name)} has {len(levels):,} different values, such as "
            f"{quoted(levels[0])}, and a category may have {MOST_LEVELS}. If it is an id or free "
            "text, leave it out of --features; if it is a number, remove the text from its cells"
        )
    codes = values.cast(pl.String).cast(pl.Enum(levels)).to_physical().cast(pl.Int16).fill_null(-1)
    feature = Feature(name=name, kind="categorical", levels=levels)
    return FeatureValues(feature, codes.to_numpy(), columns)


def vectors(features: Sequence[FeatureValues], alternatives: NDArray[Any]) -> NDArray[np.float64]:
    """(alternatives, columns) the feature vectors of the alternatives at these places."""
    stacked = np.hstack([feature.take(alternatives) for feature in features], dtype=np.float64)
    return stacked + 0.0  # which turns -0.0 into 0.0
