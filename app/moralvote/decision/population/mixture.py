"""The population as a mixture of Gaussian voter groups (the paper's open question, section 7.2).

Shapes: k groups, m alternatives, d features.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from moralvote.arrays import Floats
from moralvote.artifact.contents import Population, Process

_TABLE_STEPS = 1024  # for each unit; interpolation is then within 3e-8 of Phi
_TABLE_REACH = 8
_BLOCK_CELLS = 1 << 16
_FEW = 12
_SQUARE_OF_DIFFERENCE = np.array([1.0, 1.0, -2.0])
_HALF = np.array([0.5])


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


def _one_normal_cdf(z: float) -> float:
    intercepts, slopes = _normal_table()
    place = min(max((z + _TABLE_REACH) * _TABLE_STEPS, 0.0), 2.0 * _TABLE_STEPS * _TABLE_REACH)
    value: float = intercepts.item(int(place)) + slopes.item(int(place)) * place
    return value


class _Pairs(NamedTuple):
    """Maps between m alternatives and their p pairs.

    For a few alternatives numpy's cost is in its calls, and one of these replaces several.
    """

    signs: Floats  # (m, p): utilities to gaps
    products: NDArray[np.intp]  # (3, k * p): where aSa, bSb and aSb stand in an (m, k, m) array
    cells: NDArray[np.intp]  # (m, m): places in [the pairs' shares, their complements, a half]
    times_second: Floats  # (m,)


@cache
def _pairs(count: int, groups: int) -> _Pairs:
    first, second = np.triu_indices(count, 1)
    eye, pair = np.eye(count), np.arange(len(first))
    place = np.arange(count * groups * count).reshape(count, groups, count)
    products = [
        place[a, :, b].T.ravel() for a, b in ((first, first), (second, second), (first, second))
    ]
    cells = np.full((count, count), 2 * len(pair))
    cells[first, second], cells[second, first] = pair, pair + len(pair)
    return _Pairs(
        (eye[first] - eye[second]).T.copy(),
        np.array(products),
        cells,
        np.arange(count, dtype=np.float64),
    )


class Mixture:
    """Shares of the population that prefer one alternative to another, in closed form."""

    def __init__(self, population: Population, process: Process) -> None:
        groups = population.groups
        self.process = process
        self.shares: Floats = np.array([group.share for group in groups])
        self.shares /= self.shares.sum()
        self.means: Floats = np.array([group.mean for group in groups])
        self.covariances: Floats = np.array([group.covariance for group in groups])
        self._side_by_side = np.hstack(list(self.covariances))
        # To predict one answer, the uncertainty in each voter's model counts as well.
        self._predictive = self.covariances + np.array([group.uncertainty for group in groups])
        self._stacked = np.vstack(list(self._predictive))

    def _preferring(self, gap: Floats, variance: Floats) -> Floats:
        """Each group's share for a utility gap that varies so among its members."""
        spread = np.abs(variance)  # rounding can leave it just below zero
        if self.process == "pl":
            # MacKay's approximation to the mean of a logistic function under a Gaussian.
            spread *= math.pi / 8
        spread += 1.0
        z = np.divide(gap, np.sqrt(spread, out=spread), out=spread)
        return normal_cdf(z) if self.process == "tm" else 0.5 + 0.5 * np.tanh(z / 2)

    def one_support(self, difference: Floats) -> float:
        """The `support` of one difference (d,), with few of numpy's costly calls."""
        gaps = self.means.dot(difference).tolist()
        variances = self._stacked.dot(difference).reshape(len(gaps), -1).dot(difference).tolist()
        total = 0.0
        for group, share in enumerate(self.shares.tolist()):
            gap, variance = gaps[group], variances[group]
            if self.process == "tm":
                total += share * _one_normal_cdf(gap / math.sqrt(1 + abs(variance)))
            else:
                z = gap / math.sqrt(1 + abs(variance) * math.pi / 8)
                total += share * (0.5 + 0.5 * math.tanh(z / 2))
        return min(max(total, 0.0), 1.0)

    def _project(self, vectors: Floats, bonus: Floats | None) -> tuple[Floats, Floats]:
        """(k, m) utilities, and (m * k, d): each vector times each group's covariance."""
        utilities = self.means.dot(vectors.T)
        if bonus is not None:
            utilities += bonus
        return utilities, vectors.dot(self._side_by_side).reshape(-1, vectors.shape[1])

    def _few_pairs(self, vectors: Floats, bonus: Floats | None) -> tuple[Floats, _Pairs]:
        """(p,): the share that prefers the first of each pair."""
        utilities, projected = self._project(vectors, bonus)
        pairs = _pairs(len(vectors), len(utilities))
        variances = _SQUARE_OF_DIFFERENCE.dot(projected.dot(vectors.T).take(pairs.products))
        gaps = utilities.dot(pairs.signs)
        return self.shares.dot(self._preferring(gaps, variances.reshape(gaps.shape))), pairs

    def borda(self, vectors: Floats, bonus: Floats | None = None) -> Floats:
        """(m,): the sum of each alternative's shares against the others."""
        if len(vectors) > _FEW:
            wins: Floats = self.pairwise(vectors, bonus).sum(axis=1)
            return wins - 0.5  # its tie with itself
        first_wins, pairs = self._few_pairs(vectors, bonus)
        net: Floats = pairs.signs.dot(first_wins)
        return net + pairs.times_second

    def pairwise(self, vectors: Floats, bonus: Floats | None = None) -> Floats:
        """(m, m): the share that prefers the row to the column. `bonus` (k, m) adds utility.

        Variances come from differences of products, so vectors far from 0 should be centred first.
        """
        count, groups = len(vectors), len(self.shares)
        if count <= _FEW:
            first_wins, pairs = self._few_pairs(vectors, bonus)
            shares: Floats = np.concatenate((first_wins, 1.0 - first_wins, _HALF)).take(pairs.cells)
            return shares
        utilities, projected = self._project(vectors, bonus)
        projected = projected.reshape(count, groups, -1).transpose(1, 2, 0).copy()
        own = np.einsum("kdm,md->km", projected, vectors)
        shares = np.empty((count, count))
        block = max(1, _BLOCK_CELLS // (count * groups))
        for start in range(0, count, block):
            rows = slice(start, start + block)
            variances = -2 * vectors[rows] @ projected + own[:, rows, None] + own[:, None, :]
            gaps = utilities[:, rows, None] - utilities[:, None, :]
            shares[rows] = np.tensordot(self.shares, self._preferring(gaps, variances), 1)
        return shares

    def support(self, differences: Floats) -> Floats:
        """(n,): like `pairwise` for each row, counting the uncertainty in each voter's model."""
        differences = np.asarray(differences, dtype=np.float64)
        variance = np.array(
            [((differences @ spread) * differences).sum(axis=1) for spread in self._predictive]
        )
        return np.clip(self.shares @ self._preferring(self.means @ differences.T, variance), 0, 1)
