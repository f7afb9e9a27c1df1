"""The linear model that is closest to one with terms, for clients that decide from `weights`."""

from dataclasses import replace

import numpy as np

from moralvote.arrays import Floats
from moralvote.features.moral_machine import CHARACTERS
from moralvote.features.schema import FeatureSchema
from moralvote.learning.answers import sample
from moralvote.learning.space import find_space
from moralvote.learning.terms.bounds import LEAST_WEIGHT, Bounds
from moralvote.learning.terms.design import Design
from moralvote.learning.terms.values import TermDifferences
from moralvote.reading.comparisons import Comparisons

_ENOUGH_ROWS = 50_000


def harm_bounds(schema: FeatureSchema) -> Bounds:
    """The bounds on linear Moral Machine weights under which each victim lowers the utility."""
    rows = [np.isin(schema.columns, (name, "characters")) for name in CHARACTERS]
    return Bounds(np.array(rows, np.float64), np.full(len(rows), -LEAST_WEIGHT), CHARACTERS)


class ClosestLinear:
    """Called with the terms' weights, it gives the features' weights that decide most alike.

    They are the least-squares fit to the gaps in utility between the alternatives that voters saw.
    """

    def __init__(self, comparisons: Comparisons, design: Design) -> None:
        rows = sample(len(comparisons), _ENOUGH_ROWS, seed=0)
        self._schema, self._terms = comparisons.schema, design.differences
        self._features = comparisons.differences[rows, : len(self._schema.columns)]
        if isinstance(self._terms, TermDifferences):
            rejected = self._terms.rejected[rows]
            self._terms = replace(self._terms, differences=self._features, rejected=rejected)
        else:
            self._terms = self._terms[rows]
        self._covariance = np.zeros((len(self._schema.columns),) * 2)
        if self._features.any():
            space = find_space(self._features, self._schema)
            self._covariance = space.basis / space.variances @ space.basis.T
            self._covariance += space.ignorance(1e3)

    def __call__(self, weights: Floats) -> Floats:
        terms = self._terms
        if isinstance(terms, TermDifferences):
            terms = terms.following(weights)
        linear = self._covariance @ (terms[:] @ weights @ self._features) / len(terms)
        if self._schema.is_moral_machine:
            return harm_bounds(self._schema).nearest(linear, self._covariance)
        return np.asarray(linear)
