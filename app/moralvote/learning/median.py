"""The geometric median of the voters' weights: the point with the least mean distance to them.

Every voter pulls on it equally hard, however extreme they are, so a bloc moves it less than it
moves the mean.

Shapes: v voters, d weights, r directions.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from moralvote.arrays import Floats
from moralvote.errors import FitError
from moralvote.learning.answers import Answers, effective_size, row_blocks, weights_or_ones
from moralvote.learning.mixture import margin_metric
from moralvote.learning.parallel import in_parallel
from moralvote.learning.space import Space

_FEW_PAIRS = 5  # below this a voter's weights are mostly the prior's; see experiments/bloc.py
_MAX_STEPS = 1000
# A distance x counts as sqrt(x^2 + s^2), which has a slope even where the median is one voter's
# weights. This is s, as a share of the voters' mean distance from their mean.
_SMOOTHING = 1e-7
_BALANCED = 1e-7  # the voters' mean pull, of at most 1, below which the search ends


class Median(NamedTuple):
    """The geometric median, and what choosing it over the mean adds to the sampling error."""

    weights: Floats  # (d,)
    added_covariance: Floats  # (d, d) the sampling covariance of its gap to the mean


class _Distances(NamedTuple):
    """Means over the voters, as seen from one centre.

    The Hessian of `mean` is `inverse` times the identity, less `radial`.
    """

    mean: float  # of the distance
    pull: Floats  # (r,) of the direction u toward the voter: minus the gradient of `mean`
    inverse: float  # of 1 / distance
    radial: Floats  # (r, r) of u u' / distance


class _VoterPoints:
    """Voters as points around their mean, where distance is the typical gap between margins."""

    def __init__(self, weights: Floats, shares: Floats, space: Space) -> None:
        self._weights, self._shares, self._metric = weights, shares, margin_metric(space)
        self.mean = shares @ weights

    def total(self, term: Callable[[Floats, Floats], Floats]) -> Floats:
        """The sum of term(points, shares) over blocks of voters, to spare a copy of them all."""

        def of_block(block: slice) -> Floats:
            return term((self._weights[block] - self.mean) @ self._metric, self._shares[block])

        return np.asarray(sum(in_parallel(of_block, row_blocks(len(self._shares)))))

    def around(self, centre: Floats, smoothing: float) -> _Distances:
        def term(points: Floats, shares: Floats) -> Floats:
            directions, distances = _directions(points, centre, smoothing)
            columns = np.c_[directions, distances, np.ones(len(points))]
            return np.asarray((columns.T * (shares / distances)) @ columns)

        sums = self.total(term)
        return _Distances(sums[-2, -2], sums[-2, :-2], sums[-1, -1], sums[:-2, :-2])


def _directions(points: Floats, centre: Floats, smoothing: float) -> tuple[Floats, Floats]:
    gaps = points - centre
    distances = np.sqrt(np.einsum("vr,vr->v", gaps, gaps) + smoothing**2)
    return gaps / distances[:, None], distances


def _find_centre(voters: _VoterPoints, rank: int, smoothing: float) -> Floats:
    """Steps between Weiszfeld's (`damping` 1), which cannot overshoot, and Newton's (0)."""
    centre: Floats = np.zeros(rank)
    here = voters.around(centre, smoothing)
    damping = 1.0
    for _ in range(_MAX_STEPS):
        if np.linalg.norm(here.pull) < _BALANCED:
            return centre
        curvature = here.inverse * np.eye(rank) - (1 - damping) * here.radial
        trial = centre + np.linalg.solve(curvature, here.pull)
        there = voters.around(trial, smoothing)
        # The distance is convex, so it fell if the pull at the step's end is still onward. That
        # shows even when the fall is lost in rounding.
        has_fallen = there.mean < here.mean or there.pull @ (trial - centre) >= 0
        if damping == 1 or has_fallen:
            centre, here = trial, there
            damping = max(damping / 4, 1e-12)
        else:
            damping = min(damping * 16, 1.0)
    raise FitError("the median of the voters' weights did not converge; try --summary mean")


def geometric_median(weights: Floats, survey_weights: Floats | None, space: Space) -> Median:
    """Find the geometric median of the voters' weights (v, d). Raises FitError if that fails."""
    says = weights_or_ones(survey_weights, len(weights))
    voters = _VoterPoints(weights, says / says.sum(), space)
    spread = float(voters.total(lambda points, shares: shares @ np.linalg.norm(points, axis=1)))
    if spread <= 1e-12 * np.linalg.norm(voters.mean @ margin_metric(space)):  # all agree
        return Median(voters.mean, np.zeros((len(voters.mean),) * 2))
    centre = _find_centre(voters, space.rank, _SMOOTHING * spread)

    # A voter nearly at the median would dominate the Hessian, so here it is smoothed far more.
    smoothed = voters.around(centre, spread * effective_size(says) ** -0.25)
    inverse_hessian = np.linalg.inv(smoothed.inverse * np.eye(space.rank) - smoothed.radial)

    def scatter(points: Floats, shares: Floats) -> Floats:
        on_median = _directions(points, centre, _SMOOTHING * spread)[0] @ inverse_hessian
        # A voter's influence on the median, less that on the mean, which is the point itself.
        influence = shares[:, None] * (on_median - points)
        return np.asarray(influence.T @ influence)

    to_weights = space.basis / np.sqrt(space.variances)
    covariance = to_weights @ voters.total(scatter) @ to_weights.T
    return Median(voters.mean + to_weights @ centre, covariance)


def median_warnings(answers: Answers) -> list[str]:
    """Warn if too little is known of many voters for their median to resist a bloc."""
    share = np.average(answers.counts < _FEW_PAIRS, weights=answers.survey_weights)
    if share <= 1 / 3:
        return []
    return [
        f"{share:.0%} of the voters compared fewer than {_FEW_PAIRS} pairs, so little is known of "
        "each: their median may resist a bloc no better than their mean, or worse"
    ]
