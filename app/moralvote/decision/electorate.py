"""Voting rules over the whole population. A higher score is better under each."""

import math
from collections.abc import Sequence

import numpy as np

from moralvote.decision.ballots import Ballot
from moralvote.decision.mixture import Floats, Mixture
from moralvote.decision.panel import PANEL_SIZE, position_counts
from moralvote.features.encoding import Point
from moralvote.features.moral_machine import CHARACTERS
from moralvote.model.artifact import Artifact

# Scores that differ by less are rounding noise, and tie.
_DECIMALS = 10


class Electorate:
    def __init__(self, artifact: Artifact) -> None:
        self.mixture = Mixture(artifact.population, artifact.process)
        self._sampling_covariance = np.array(artifact.population.sampling_covariance)
        self._column = {name: index for index, name in enumerate(artifact.features)}
        self._derive = np.eye(len(artifact.features))
        if artifact.feature_schema.is_moral_machine:
            self._derive[
                [self._column[name] for name in CHARACTERS], self._column["characters"]
            ] = 1

    def vectors(self, points: Sequence[Point]) -> Floats:
        column = self._column
        rows = np.zeros((len(points), len(column)))
        cells, width = rows.data.cast("B").cast("d") if points else memoryview(b""), len(column)
        for start, point in zip(range(0, rows.size, width), points, strict=True):
            for name, value in point.items():
                cells[start + column[name]] = value  # type: ignore[call-overload]
        return rows @ self._derive

    def scores(self, rule: str, ballots: Sequence[Ballot], ceiling: Sequence[Point]) -> list[float]:
        """Each ballot's score. Equal ballots tie, and their order changes nothing."""
        keys = [_identity(ballot) for ballot in ballots]
        order = sorted(range(len(ballots)), key=keys.__getitem__)
        ordered = [ballots[index] for index in order]
        vectors = self.vectors([ballot.point for ballot in ordered])
        spared = np.array([ballot.spared for ballot in ordered])
        best_cases = self.vectors(ceiling) if ceiling else vectors[:0]
        if rule in ("plurality", "bucklin"):
            depth = 1 if rule == "plurality" else len(ballots)
            counts = position_counts(self.mixture, vectors, spared, best_cases, depth)
            counts = _shared_among_equals(counts, np.column_stack([vectors, spared]))
            scores = counts[:, 0] / PANEL_SIZE if rule == "plurality" else _bucklin(counts)
        else:
            bonus = None
            if ceiling:
                bonus = (self.mixture.means @ best_cases.T).max(axis=1, keepdims=True) * spared
            scores = _PAIRWISE_RULES[rule](self.mixture.pairwise(vectors, bonus))
        of_key: dict[object, float] = {}
        for index, score in zip(order, scores.round(_DECIMALS).tolist(), strict=True):
            of_key.setdefault(keys[index], score)
        return [of_key[key] for key in keys]

    def support(self, difference: Point) -> float:
        return float(self.mixture.support(self.vectors([difference]))[0])

    def confidence(self, difference: Point, gap: float) -> float:
        """The probability that a utility gap is truly positive, given its sampling error."""
        vector = self.vectors([difference])[0]
        variance = float(vector @ self._sampling_covariance @ vector)
        if variance <= 0:
            return 0.5 if gap == 0 else float(gap > 0)
        return math.erfc(-gap / math.sqrt(2 * variance)) / 2


Items = tuple[tuple[str, float], ...]


def _identity(ballot: Ballot) -> tuple[tuple[Items, ...], Items, float]:
    """Sorts by outcomes first, so a new probability leaves a ballot its column of panel noise."""
    point = tuple(sorted(ballot.point.items()))
    if len(ballot.outcomes) == 1 and ballot.outcomes[0] is ballot.point:
        return (point,), point, 0.0
    outcomes = sorted(tuple(sorted(outcome.items())) for outcome in ballot.outcomes)
    return tuple(outcomes), point, ballot.spared


def _shared_among_equals(counts: Floats, identities: Floats) -> Floats:
    equals: dict[bytes, list[int]] = {}
    for index, identity in enumerate(identities + 0.0):
        equals.setdefault(identity.tobytes(), []).append(index)
    for members in equals.values():
        if len(members) > 1:
            counts[members] = counts[members].mean(axis=0)
    return counts


def _borda(shares: Floats) -> Floats:
    wins: Floats = shares.sum(axis=1) - 0.5  # less its tie with itself
    return wins


def _copeland(shares: Floats) -> Floats:
    wins: Floats = (shares > 0.5 + 10**-_DECIMALS).sum(axis=1, dtype=np.float64)
    return wins


def _maximin(shares: Floats) -> Floats:
    np.fill_diagonal(shares, 1)
    worst: Floats = shares.min(axis=1)
    return worst


def _bucklin(counts: Floats) -> Floats:
    """The positions left over once a majority is reached, plus the size of that majority."""
    reached = np.cumsum(counts, axis=1, out=counts)
    depth = (reached > PANEL_SIZE / 2 + 1e-6).argmax(axis=1)
    scores: Floats = len(counts) - 1 - depth + reached[np.arange(len(counts)), depth] / PANEL_SIZE
    return scores


_PAIRWISE_RULES = {"borda": _borda, "copeland": _copeland, "maximin": _maximin}
