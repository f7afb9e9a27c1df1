"""Would a weight for each of a few levels explain the answers much better?

These are pooled Plackett-Luce fits whatever the model's method and process, since they are quick
and give a whole question its exact probability. Shapes: n rows, t weights, k levels.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from moralvote.arrays import Floats
from moralvote.learning.answers import Answers, Gaussian, sample
from moralvote.learning.newton import Mode, find_mode, likelihood_terms, row_terms
from moralvote.learning.space import feature_scales
from moralvote.learning.terms.design import Design
from moralvote.reading.comparisons import Comparisons, Levels

_MOST_ROWS = 40_000
_MOST_CELLS = 4_000_000
_PRIOR_DEVIATION = 1000.0  # in effect none, but it keeps every fit finite
_SURE_DEVIATIONS = 2.0


@dataclass(frozen=True)
class Improvement:
    """What the levels' weights add to a fit."""

    gain: float  # of log-likelihood, for each choice
    chance: float  # of so large a gain, if the levels do not matter
    reversed_weights: tuple[str, ...]  # those that then surely have the other sign


def _unit_axes(columns: Floats) -> Floats:
    """Combinations of the columns that are uncorrelated, with a mean square of 1."""
    variances, axes = np.linalg.eigh(columns.T @ columns / len(columns))
    varies = variances > 1e-10
    return np.asarray(axes[:, varies] / np.sqrt(variances[varies]))


def _prior(basis: Floats) -> Gaussian:
    return Gaussian(np.zeros(basis.shape[1]), _PRIOR_DEVIATION * np.eye(basis.shape[1]))


class Refits:
    """A fit to the answers, or to a sample of the voters, and its variations."""

    def __init__(self, comparisons: Comparisons, design: Design, seed: int) -> None:
        self.names = design.schema.columns
        most_rows = min(_MOST_ROWS, _MOST_CELLS // len(self.names))
        voters = max(1, comparisons.voters * most_rows // len(comparisons))
        numbered = Answers.from_comparisons(comparisons, np.arange(len(comparisons)))
        self._answers = numbered.of(sample(comparisons.voters, voters, seed), most_rows)
        self._rows = self._answers.differences
        columns = design.differences[self._rows]
        self._columns = columns / feature_scales(columns, design.schema)
        self._axes = _unit_axes(self._columns)
        self._basis = self._columns @ self._axes
        self._fit = self._fitted(self._basis)

        answers = self._answers.normalised()
        ends, weights = answers.stage_ends("pl"), answers.row_weights(slice(None))
        # A choice counts in its last row, with its voter's survey weight.
        self._choices = np.ones(len(self._rows)) if weights is None else weights
        if ends is not None:
            self._choices = self._choices * ends

    def improvement(self, levels: Levels) -> Improvement:
        """Refit with a weight for each of these levels, and say what that gains."""
        extra = np.subtract(*self._indicators(levels))
        extra -= self._basis @ (self._basis.T @ extra) / len(extra)
        extra_axes = _unit_axes(extra)
        added = extra_axes.shape[1]
        if not added:
            return Improvement(0.0, 1.0, ())
        basis = np.hstack([self._basis, extra @ extra_axes])
        start = np.append(self._fit.u, np.zeros(added))
        fit = self._fitted(basis, start)
        gain = max(fit.log_posterior - self._fit.log_posterior, 0.0)
        dependence = self._design_effect(basis, fit, added)
        # On a few answers the likelihood ratio alone is often large, since the levels can fit all.
        statistic = min(2 * gain, self._score_statistic(basis, start))
        chance = float(chdtrc(added, statistic / dependence))
        reversed_weights = self._reversed(levels, extra_axes, fit, dependence)
        return Improvement(float(gain / self._choices.sum()), chance, reversed_weights)

    def gain_of(self, name: str) -> float:
        """What the weight of this name adds to the log-likelihood, for each choice."""
        others = np.delete(self._columns, self.names.index(name), axis=1)
        without = self._fitted(others @ _unit_axes(others))
        return float((self._fit.log_posterior - without.log_posterior) / self._choices.sum())

    def shares(self, levels: Levels) -> tuple[Floats, Floats]:
        """(k,) each level's share of the choices: as observed, and as the fit predicts."""
        chosen, rejected = self._indicators(levels)
        observed = self._choices @ chosen
        # The gradient in a level's weight is how often it was chosen, less how often it should be.
        predicted = observed - self._slopes(self._basis, self._fit) @ (chosen - rejected)
        return observed / self._choices.sum(), predicted / self._choices.sum()

    def _indicators(self, levels: Levels) -> Floats:
        """(2, n, k) which level the chosen alternative has, and which the rejected one."""
        return np.asarray(levels.codes[self._rows].T[..., None] == range(len(levels.names)), float)

    def _fitted(self, basis: Floats, start: Floats | None = None) -> Mode:
        return find_mode(replace(self._answers, differences=basis), _prior(basis), "pl", start)

    def _score_statistic(self, basis: Floats, u: Floats) -> float:
        answers = replace(self._answers, differences=basis)
        _, gradient, information = likelihood_terms(answers, _prior(basis), u, "pl")
        return float((gradient - u) @ np.linalg.solve(information + np.eye(len(u)), gradient - u))

    def _slopes(self, basis: Floats, fit: Mode) -> Floats:
        answers = replace(self._answers, differences=basis).normalised()
        return row_terms(answers, _PRIOR_DEVIATION * fit.u, "pl")(slice(None)).slope

    def _design_effect(self, basis: Floats, fit: Mode, added: int) -> float:
        """How much one voter's answers, being alike, inflate the variance of the last weights.

        Dividing a likelihood ratio by it is Rao and Scott's first-order correction.
        """
        terms = basis * (_PRIOR_DEVIATION * self._slopes(basis, fit))[:, None]
        gradients = np.add.reduceat(terms, self._answers.offsets[:-1])
        covariance = np.linalg.inv(fit.precision)[:, -added:]
        influences = gradients @ covariance
        ratio = np.trace(np.linalg.solve(covariance[-added:], influences.T @ influences)) / added
        return max(1.0, float(ratio) * len(gradients) / max(len(gradients) - 1, 1))

    def _reversed(
        self, levels: Levels, extra_axes: Floats, fit: Mode, dependence: float
    ) -> tuple[str, ...]:
        # The extra columns are the levels less their part along the basis. Undo that.
        along = self._basis.T @ np.subtract(*self._indicators(levels)) / len(self._basis)
        to_weights = np.hstack([self._axes, -self._axes @ along @ extra_axes])
        before, after = self._axes @ self._fit.u, to_weights @ fit.u
        variances = (to_weights @ np.linalg.inv(fit.precision) * to_weights).sum(axis=1)
        is_reversed = (before * after < 0) & (
            after**2 > _SURE_DEVIATIONS**2 * dependence * variances
        )
        return tuple(name for name, flips in zip(self.names, is_reversed, strict=True) if flips)
