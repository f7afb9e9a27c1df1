"""The voting rules on a committee, whose members each vote by their own process (section 7.1).

A rule's score is that of `moralvote.theory` on the mean of the members' profiles, weighted by
their shares. Every rule is a function of the members' mode utilities alone.

Shapes: v members, m alternatives, d features.
"""

import math
from collections.abc import Iterator, Sequence
from copy import copy
from functools import cache

import numpy as np

from moralvote.arrays import Floats
from moralvote.artifact.contents import Member, Population, Process
from moralvote.decision.population.panel import NoHarmChance, utility_noise

SAMPLED_RANKINGS = 16_384  # for Bucklin: a share then has a standard error of at most 0.004

_BLOCK_CELLS = 1 << 14  # the few arrays of one block stay in a core's cache
_RANKING_BLOCK_CELLS = 1 << 17
_TABLE_STEPS = 1024  # for each unit
_TABLE_REACH = 9  # Phi(-9) is 1e-19
_MAJORITY = 0.5 + 1e-10  # so that rounding cannot make a majority of exactly half
_LEAST_LEAD = 1e-9  # in a score

# Where the highest utility can lie, in standard deviations from the highest mode. The trapezoid
# rule on these nodes is within 1e-12 for up to 1,000 alternatives.
_NODE_SPACING = 0.125
_NODES = np.arange(-7.5, 8.5, _NODE_SPACING)


@cache
def _cubics() -> Floats:
    """(4, cells): Phi's Taylor coefficients at each step of the table, the highest first."""
    z = np.arange(-_TABLE_REACH * _TABLE_STEPS, _TABLE_REACH * _TABLE_STEPS + 1) / _TABLE_STEPS
    values = [math.erfc(-each / math.sqrt(2)) / 2 for each in z]
    slopes = np.exp(-z * z / 2) / math.sqrt(2 * math.pi) / _TABLE_STEPS
    second = -z * slopes / (2 * _TABLE_STEPS)
    third = (z * z - 1) * slopes / (6 * _TABLE_STEPS**2)
    return np.array([third, second, slopes, values])


def precise_normal_cdf(z: Floats) -> Floats:
    """Phi within 1e-15. The mixture's coarser table stays as it is, so that its logs replay."""
    offset = np.clip(z, -_TABLE_REACH, _TABLE_REACH)
    offset *= _TABLE_STEPS
    nearest = np.rint(offset)
    offset -= nearest
    cell = nearest.astype(np.intp)
    cell += _TABLE_REACH * _TABLE_STEPS
    highest, *lower = _cubics()
    value: Floats = highest.take(cell, mode="clip")
    for coefficients in lower:
        value *= offset
        value += coefficients.take(cell, mode="clip")
    return value


def _preferring(gaps: Floats, process: Process) -> Floats:
    """The chance that a voter prefers an alternative whose mode utility leads by each gap."""
    if process == "tm":
        return precise_normal_cdf(gaps)
    chances: Floats = np.tanh(gaps / 2)  # the logistic function, without its overflow
    chances += 1
    chances /= 2
    return chances


def _first_places_under_tm(behind: Floats) -> Floats:
    """(v, m): each member's chance of ranking each alternative first.

    `behind` (v, m) is how far each mode utility is below the member's highest. An alternative is
    first if its utility is some x, and all others are below x. This integrates over x.
    """
    z = _NODES[:, None, None] + behind * math.sqrt(2)  # a utility has the variance 1/2
    below = precise_normal_cdf(z)
    others_below = below.prod(axis=2, keepdims=True) / below
    densities = np.exp(-(np.minimum(z, 30.0) ** 2) / 2) / math.sqrt(2 * math.pi)
    chances: Floats = (densities * others_below).sum(axis=0) * _NODE_SPACING
    return chances


class CommitteeVote:
    """The vote of some members: a whole committee, or one of its stakeholder groups.

    Vectors follow the artifact's `deciding_weights`.
    """

    def __init__(self, members: Sequence[Member], population: Population, process: Process) -> None:
        self.process = process
        self.weights: Floats = np.array([member.weights for member in members])
        self.shares: Floats = np.array([member.share for member in members])
        self.shares /= self.shares.sum()
        # The posterior covariance of a typical member's weights.
        self._uncertainty = np.zeros((self.weights.shape[1],) * 2)
        for group in population.groups:
            self._uncertainty += group.share * np.array(group.uncertainty)

    def shifted(self, shift: Sequence[float]) -> "CommitteeVote":
        """The same members, with `shift` added to everyone's weights."""
        other = copy(self)
        other.weights = self.weights + np.array(shift)
        return other

    def scores(self, rule: str, vectors: Floats, no_harm: NoHarmChance | None = None) -> Floats:
        """(m,): each alternative's score under a rule that counts voters."""
        utilities = self.weights @ vectors.T
        if no_harm:
            utilities += no_harm.bonus(self.weights)
        if rule == "plurality":
            return self._plurality(utilities)
        if rule == "bucklin":
            return self._bucklin(utilities)
        shares = self._pairwise(utilities)
        if rule == "borda":
            return np.asarray(shares.sum(axis=1) - 0.5)  # less its tie with itself
        if rule == "copeland":
            return np.asarray((shares > _MAJORITY).sum(axis=1), np.float64)
        np.fill_diagonal(shares, 1)
        return np.asarray(shares.min(axis=1))  # maximin

    def support(self, differences: Floats) -> Floats:
        """(n,): the share that prefers each row of `differences` to 0.

        Unlike the rules, it counts how uncertain each member's weights are.
        """
        variances = np.abs(((differences @ self._uncertainty) * differences).sum(axis=1))
        if self.process == "pl":
            variances *= math.pi / 8  # MacKay's approximation, as in the mixture
        gaps = self.weights @ differences.T / np.sqrt(1 + variances)
        support: Floats = np.clip(self.shares @ _preferring(gaps, self.process), 0, 1)
        return support

    def _pairwise(self, utilities: Floats) -> Floats:
        """(m, m): the share that prefers the row to the column."""
        count = utilities.shape[1]
        by_alternative = utilities.T.copy()
        shares = np.empty((count, count))
        for rows, columns in _upper_tiles(count, math.isqrt(_BLOCK_CELLS // len(utilities))):
            gaps = by_alternative[rows, None] - by_alternative[None, columns]
            tile = _preferring(gaps, self.process) @ self.shares
            shares[columns, rows] = 1 - tile.T
            shares[rows, columns] = tile
        return shares

    def _plurality(self, utilities: Floats) -> Floats:
        """(m,): the share that ranks each alternative first."""
        behind = utilities.max(axis=1, keepdims=True) - utilities
        if self.process == "pl":
            odds = np.exp(-behind)  # Luce's choice rule
            chances = odds / odds.sum(axis=1, keepdims=True)
        else:
            block = max(1, _BLOCK_CELLS // (len(_NODES) * behind.shape[1]))
            blocks = (behind[start : start + block] for start in range(0, len(behind), block))
            chances = np.concatenate([_first_places_under_tm(some) for some in blocks])
        first: Floats = self.shares @ chances
        return first

    def _bucklin(self, utilities: Floats) -> Floats:
        """(m,): the positions left once a majority is reached, plus that majority."""
        count = utilities.shape[1]
        reached = np.cumsum(self._sampled_positions(utilities), axis=1)
        reached[:, 0] = self._plurality(utilities)  # which needs no sample
        depths = (reached > _MAJORITY).argmax(axis=1)
        scores = count - 1 - depths + reached[np.arange(count), depths]
        return _respecting_unanimity(scores, utilities)

    def _sampled_positions(self, utilities: Floats) -> Floats:
        """(m, m): the share that puts the row's alternative in the column's position.

        Each member draws rankings in proportion to their share, and these count for exactly that
        share. The noise is fixed, so a request always gets the same answer.
        """
        count = utilities.shape[1]
        draws = np.ceil(self.shares * SAMPLED_RANKINGS).astype(np.intp)
        member_of_draw = np.repeat(np.arange(len(draws)), draws)
        share_of_draw = (self.shares / draws)[member_of_draw]
        noise = utility_noise(self.process, 2 * SAMPLED_RANKINGS)[: len(member_of_draw), :count]
        positions = np.zeros(count * count)
        block = _RANKING_BLOCK_CELLS // count
        for start in range(0, len(member_of_draw), block):
            rows = slice(start, start + block)
            rankings = np.argsort(-(utilities[member_of_draw[rows]] + noise[rows]), axis=1)
            cells = rankings * count + np.arange(count)
            np.add.at(positions, cells.ravel(), np.repeat(share_of_draw[rows], count))
        return positions.reshape(count, count)


def _upper_tiles(count: int, side: int) -> Iterator[tuple[slice, slice]]:
    """Squares that cover the diagonal of a (count, count) matrix, and all above it."""
    for top in range(0, count, side):
        for left in range(top, count, side):
            yield slice(top, top + side), slice(left, left + side)


def _respecting_unanimity(sampled: Floats, utilities: Floats) -> Floats:
    """The scores, with none as high as that of an alternative that the members prefer unanimously.

    The true scores are so, by swap dominance (definition 4.2), but a sample can miss a small gap.
    Alternatives that every member values alike get one score.
    """
    # The rows come out sorted, so each one is before all that are unanimously preferred to it.
    distinct, which = np.unique(utilities.T, axis=0, return_inverse=True)
    scores = np.full(len(distinct), np.inf)
    np.minimum.at(scores, which, sampled)
    for index in reversed(range(len(distinct) - 1)):
        later = slice(index + 1, None)
        is_preferred = (distinct[later] >= distinct[index]).all(axis=1)
        lowest_preferred = scores[later][is_preferred].min(initial=np.inf)
        scores[index] = min(scores[index], lowest_preferred - _LEAST_LEAD)
    settled: Floats = scores[which]
    return settled
