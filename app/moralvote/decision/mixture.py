"""The population as a mixture of Gaussian voter groups (the paper's open question, section 7.2).

Shapes: k groups, m alternatives, d features.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from moralvote.model.artifact import Population, Process

Floats = NDArray[np.float64]

_TABLE_STEPS = 1024  # for each unit; interpolation is then within 3e-8 of Phi
_TABLE_REACH = 8
_BLOCK_CELLS = 1 << 16
_FEW = 12


@cache
def _normal_table() -> tuple[Floats, Floats]:
    steps = range(-_TABLE_REACH * _TABLE_STEPS, _TABLE_REACH * _TABLE_STEPS + 2)
    values = np.array([math.erfc(-step / _TABLE_STEPS / math.sqrt(2)) / 2 for step in steps])
    slopes = np.diff(values)
    return values[:-1] - slopes * np.arange(len(slopes)), slopes


def normal_cdf(z: Floats) -> Floats:
    """Phi from a table: numpy has no erf, and scipy is too heavy for the service."""
    intercepts, slopes = _normal_table()
    place = z * float(_TABLE_STEPS)
    place += float(_TABLE_STEPS * _TABLE_REACH)
    np.minimum(place, 2.0 * _TABLE_STEPS * _TABLE_REACH, out=place)
    cell = np.maximum(place, 0.0, out=place).astype(np.intp)
    place *= slopes[cell]
    place += intercepts[cell]
    return place


@cache
def _pair_maps(count: int) -> tuple[Floats, Floats, Floats, Floats]:
    """Linear maps between m alternatives and their pairs.

    For a few alternatives numpy's cost is in its calls, and one product replaces several.
    """
    first, second = np.triu_indices(count, 1)
    eye = np.eye(count)
    signs = eye[first] - eye[second]
    variances_of = np.einsum("pa,pb->abp", signs, signs).reshape(count**2, -1)
    placing = np.einsum("pa,pb->pab", eye[first], eye[second])
    placing = (placing - placing.transpose(0, 2, 1)).reshape(-1, count**2)
    base = (np.tri(count) - eye / 2).ravel()
    return signs.T.copy(), variances_of.copy(), placing, base


class Mixture:
    """Shares of the population that prefer one alternative to another, in closed form."""

    def __init__(self, population: Population, process: Process) -> None:
        groups = population.groups
        self.process = process
        self.shares: Floats = np.array([group.share for group in groups])
        self.shares /= self.shares.sum()
        self.means: Floats = np.array([group.mean for group in groups])
        self.covariances: Floats = np.array([group.covariance for group in groups])
        self._stacked = self.covariances.reshape(-1, self.means.shape[1])
        self._population = population

    def _preferring(self, gap: Floats, variance: Floats) -> Floats:
        """Each group's share for a utility gap that varies so among its members."""
        spread = np.abs(variance)  # rounding can leave it just below zero
        if self.process == "pl":
            # MacKay's approximation to the mean of a logistic function under a Gaussian.
            spread *= math.pi / 8
        spread += 1.0
        z = np.divide(gap, np.sqrt(spread, out=spread), out=spread)
        return normal_cdf(z) if self.process == "tm" else 0.5 + 0.5 * np.tanh(z / 2)

    def pairwise(self, vectors: Floats, bonus: Floats | None = None) -> Floats:
        """(m, m): the share that prefers the row to the column. `bonus` (k, m) adds utility."""
        count, width = vectors.shape
        groups = len(self.shares)
        # Only differences matter, and small numbers lose less in the subtractions below.
        centred = vectors - vectors[0]
        utilities = self.means.dot(centred.T)
        if bonus is not None:
            utilities += bonus
        projected = self._stacked.dot(centred.T).reshape(groups, width, count)
        if count <= _FEW:
            gaps_of, variances_of, placing, base = _pair_maps(count)
            variances = (centred @ projected).reshape(groups, -1).dot(variances_of)
            upper = self.shares.dot(self._preferring(utilities.dot(gaps_of), variances))
            shares: Floats = (upper.dot(placing) + base).reshape(count, count)
            return shares
        own = np.einsum("kdm,md->km", projected, centred)
        shares = np.empty((count, count))
        block = max(1, _BLOCK_CELLS // (count * groups))
        for start in range(0, count, block):
            rows = slice(start, start + block)
            variances = -2 * centred[rows] @ projected + own[:, rows, None] + own[:, None, :]
            gaps = utilities[:, rows, None] - utilities[:, None, :]
            shares[rows] = np.tensordot(self.shares, self._preferring(gaps, variances), 1)
        return shares

    def support(self, differences: Floats) -> Floats:
        """(n,): like `pairwise` for each row, counting the uncertainty in each voter's model."""
        differences = np.asarray(differences, dtype=np.float64)
        uncertainties = np.array([group.uncertainty for group in self._population.groups])
        variance = np.array(
            [
                ((differences @ spread) * differences).sum(axis=1)
                for spread in self.covariances + uncertainties
            ]
        )
        return np.clip(self.shares @ self._preferring(self.means @ differences.T, variance), 0, 1)
