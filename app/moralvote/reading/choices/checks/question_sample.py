"""Whole questions of a table, few enough for the checks to be quick on a table of any size.

Shapes: n alternatives, q questions, d columns.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from moralvote.arrays import Floats
from moralvote.reading.choices.vectors import FeatureValues
from moralvote.reading.runs import run_offsets

_MOST_ALTERNATIVES = 20_000
_MOST_CELLS = 500_000
_FEWEST_VOTERS = 20  # with fewer in the sample, questions are drawn in their place
_NEWTON_STEPS = 30
_PRIOR_PRECISION = 1e-2  # in effect none, but it keeps a fit finite


class LogitFit(NamedTuple):
    """The weights that explain a sample's choices best."""

    log_likelihood: float
    weights: Floats  # (d,)


class QuestionSample:
    """The alternatives in order of voter, question and position. Of a ranking, the first counts."""

    def __init__(self, alternatives: pl.DataFrame, features: Sequence[FeatureValues]) -> None:
        width = sum(len(each.feature.columns) for each in features)
        order = ("voter", "question", "answer", "opt_out", "index", "side")
        self.rows = _drawn(alternatives, min(_MOST_ALTERNATIVES, _MOST_CELLS // width)).sort(order)
        self.features = features
        self.places = self.rows["place"].to_numpy()  # (n,) in `alternatives`
        offsets = run_offsets(self.rows["answer"].to_numpy())
        self.starts, self.sizes = offsets[:-1], np.diff(offsets)  # (q,)
        self.is_chosen = (self.rows["rank"] == 1).to_numpy()  # (n,)
        self.positions = np.arange(len(self.rows)) - self.for_each_row(self.starts)  # (n,)

    def __len__(self) -> int:
        return len(self.starts)

    def for_each_row(self, of_questions: NDArray[Any]) -> NDArray[Any]:
        """Repeat each question's entry for each of its alternatives."""
        return np.repeat(of_questions, self.sizes, axis=0)

    def sums(self, values: NDArray[Any]) -> NDArray[Any]:
        """Add up the values of each question's alternatives."""
        return np.add.reduceat(values, self.starts)

    def columns(self, features: Sequence[FeatureValues]) -> Floats:
        """(n, d) the alternatives' vectors, as far as these features go."""
        nothing = np.empty((len(self.rows), 0))
        return np.hstack([nothing, *(each.take(self.places) for each in features)], dtype=float)

    def centred(self, columns: Floats) -> Floats:
        """(n, d) less each question's mean, which no choice depends on."""
        # Less the first alternative first, so that equal values leave exactly 0.
        columns = columns - self.for_each_row(columns[self.starts])
        return np.asarray(columns - self.for_each_row(self.sums(columns) / self.sizes[:, None]))

    def spanning(self, features: Sequence[FeatureValues]) -> Floats:
        """(n, k) uncorrelated columns that hold all that a choice could see of these features."""
        return uncorrelated(self.centred(self.columns(features)))

    def contents(self) -> NDArray[np.uint64]:
        """(n,) a hash of each alternative's features. A question's is the sum of these."""
        values = [each.values[self.places] for each in self.features]
        return pl.DataFrame(values, orient="col").hash_rows().to_numpy()

    def logit_fit(self, columns: Floats) -> LogitFit:
        """Fit a multinomial logit by Newton's method. Columns should have a size of about 1."""
        weights = np.zeros(columns.shape[1])
        prior = _PRIOR_PRECISION * np.eye(len(weights))
        for _ in range(_NEWTON_STEPS):
            chances = np.exp(self._log_chances(columns @ weights))
            means = self.sums(columns * chances[:, None])
            curvature = (columns.T * chances) @ columns - means.T @ means + prior
            gradient = (self.is_chosen - chances) @ columns - prior @ weights
            step = np.linalg.solve(curvature, gradient)
            weights += step
            if gradient @ step < 1e-6:
                break
        return LogitFit(float(self._log_chances(columns @ weights)[self.is_chosen].sum()), weights)

    def _log_chances(self, utilities: Floats) -> Floats:
        totals = np.logaddexp.reduceat(utilities, self.starts)
        return np.asarray(utilities - self.for_each_row(totals))


def _drawn(alternatives: pl.DataFrame, most: int) -> pl.DataFrame:
    """About `most` of the alternatives, each with its `place` among them all."""
    step = -(-len(alternatives) // most)
    is_drawn = alternatives["voter"].hash(0) % step == 0
    voters = alternatives["voter"].filter(is_drawn)
    if voters.n_unique() < _FEWEST_VOTERS or len(voters) > 2 * most:
        is_drawn = alternatives["answer"].hash(0) % step == 0
        is_drawn |= alternatives["answer"] == alternatives["answer"][0]
    return alternatives.with_row_index("place").filter(is_drawn)


def uncorrelated(columns: Floats) -> Floats:
    """Combinations of the columns that span them, are uncorrelated, and have a mean square of 1."""
    sizes = np.abs(columns).max(axis=0)
    scaled = columns[:, sizes > 0] / sizes[sizes > 0]
    variances, axes = np.linalg.eigh(scaled.T @ scaled / len(scaled))
    varies = variances > 1e-12
    return np.asarray(scaled @ (axes[:, varies] / np.sqrt(variances[varies])))
