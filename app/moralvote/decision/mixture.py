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


@cache
def _normal_table() -> tuple[Floats, Floats]:
    steps = range(-_TABLE_REACH * _TABLE_STEPS, _TABLE_REACH * _TABLE_STEPS + 2)
    values = np.array([math.erfc(-step / _TABLE_STEPS / math.sqrt(2)) / 2 for step in steps])
    return values, np.diff(values)


def normal_cdf(z: Floats) -> Floats:
    """Phi from a table: numpy has no erf, and scipy is too heavy for the service."""
    values, slopes = _normal_table()
    place = np.minimum(z, _TABLE_REACH)
    np.maximum(place, -_TABLE_REACH, out=place)
    place += _TABLE_REACH
    place *= _TABLE_STEPS
    cell = place.astype(np.intp)
    place -= cell
    place *= slopes.take(cell)
    place += values.take(cell)
    return place


class Mixture:
    """Shares of the population that prefer one alternative to another, in closed form."""

    def __init__(self, population: Population, process: Process) -> None:
        groups = population.groups
        self.process = process
        self.shares: Floats = np.array([group.share for group in groups])
        self.shares /= self.shares.sum()
        self.means: Floats = np.array([group.mean for group in groups])
        self.covariances: Floats = np.array([group.covariance for group in groups])
        self._population = population

    def _preferring(self, gap: Floats, variance: Floats) -> Floats:
        """Each group's share for a utility gap that varies so among its members."""
        spread = np.maximum(variance, 0)
        if self.process == "pl":
            # MacKay's approximation to the mean of a logistic function under a Gaussian.
            spread *= math.pi / 8
        spread += 1
        z = np.divide(gap, np.sqrt(spread, out=spread), out=spread)
        return normal_cdf(z) if self.process == "tm" else 0.5 + 0.5 * np.tanh(z / 2)

    def pairwise(self, vectors: Floats, bonus: Floats | None = None) -> Floats:
        """(m, m): the share that prefers the row to the column. `bonus` (k, m) adds utility."""
        count = len(vectors)
        # Only differences matter, and small numbers lose less in the subtraction below.
        centred = (vectors - vectors[0]).T
        utilities = self.means @ centred
        if bonus is not None:
            utilities += bonus
        projected = self.covariances @ centred
        own = np.einsum("kdm,dm->km", projected, centred)
        twice = centred.T * -2
        shares = np.empty((count, count))
        block = max(1, _BLOCK_CELLS // (count * len(self.shares)))
        for start in range(0, count, block):
            rows = slice(start, start + block)
            variance = twice[rows] @ projected
            variance += own[:, rows, None]
            variance += own[:, None, :]
            preferring = self._preferring(
                utilities[:, rows, None] - utilities[:, None, :], variance
            )
            shares[rows] = (self.shares @ preferring.reshape(len(self.shares), -1)).reshape(
                -1, count
            )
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
