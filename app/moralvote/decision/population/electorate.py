"""Voting rules over the whole population. A higher score is better under each."""

import math
from collections.abc import Sequence
from copy import copy
from struct import Struct

import numpy as np

from moralvote.arrays import Floats
from moralvote.artifact.contents import Artifact
from moralvote.decision.population.committee import CommitteeVote
from moralvote.decision.population.mixture import Mixture
from moralvote.decision.population.near_ties import settle_near_ties
from moralvote.decision.population.panel import PANEL_SIZE, NoHarmChance, position_counts
from moralvote.decision.population.prospect import Prospect
from moralvote.decision.requests import SAMPLED_RULES
from moralvote.features.encoding import Vector
from moralvote.features.moral_machine import CHARACTERS

# Scores that differ by less than its inverse are rounding noise, and tie.
_RESOLUTION = 1e10


class Electorate:
    """It takes the `term_values` of a summary model, and gives them to the voters' weights."""

    def __init__(self, artifact: Artifact) -> None:
        self.mixture = Mixture(artifact.population, artifact.process)
        self._committee: CommitteeVote | None = None  # if there is one, it votes for the mixture
        if artifact.committee:
            members = artifact.committee.members
            self._committee = CommitteeVote(members, artifact.population, artifact.process)
        self._weights = np.array(list(artifact.deciding_weights.values()))
        # Most voters of a single Gaussian group prefer, of any two, what their mean prefers.
        means = [list(group.mean) for group in artifact.population.groups]
        is_one_group = means == [self._weights.tolist()]
        self.majority_follows_mean = is_one_group and not artifact.committee
        self._sampling_covariance = np.array(artifact.population.sampling_covariance)
        self._is_study = not artifact.feature_schema.is_moral_machine
        # Linear models leave them to the panel, so that their logged decisions still replay.
        self._settles_near_ties = artifact.utility is not None
        self._derive: Floats | None = None  # fills in `characters`, which term values leave out
        self._width = len(self._weights)
        if not (self._is_study or artifact.utility):
            columns = artifact.features
            derive = np.eye(len(columns))
            derive[:, columns.index("characters")] = np.isin(columns, CHARACTERS)
            self._derive = np.delete(derive, columns.index("characters"), axis=0)
            self._width -= 1
        # As bytes, rows sort, hash and join quickly.
        self._pack = Struct(f"{self._width}d").pack

    def shifted(self, shift: Sequence[float]) -> "Electorate":
        """The same voters, with `shift` added to everyone's weights."""
        other = copy(self)
        other._weights = self._weights + np.array(shift)
        other.mixture = copy(self.mixture)
        other.mixture.means = self.mixture.means + np.array(shift)
        if self._committee:
            other._committee = self._committee.shifted(shift)
        return other

    def _unpack(self, rows: Sequence[bytes]) -> Floats:
        vectors: Floats = np.ndarray((len(rows), self._width), float, b"".join(rows))
        return vectors if self._derive is None else vectors.dot(self._derive)

    def vector(self, values: Vector) -> Floats:
        """Return term values as what the voters' weights multiply."""
        vector = np.frombuffer(self._pack(*values))
        return vector if self._derive is None else vector.dot(self._derive)

    def _noise_order(self, prospect: Prospect) -> tuple[list[bytes], bytes, float]:
        """Outcomes come first, so that it keeps its position when only its probabilities change."""
        outcomes = [] if self._is_study else prospect.outcomes
        return sorted(map(_big_endian, outcomes)), _big_endian(prospect.values), prospect.spared

    def scores(
        self, rule: str, prospects: Sequence[Prospect], best_cases: Sequence[Vector]
    ) -> list[float]:
        """Score each prospect. Equal ones tie, and their order changes nothing.

        Each voter values "nobody is harmed" as they do the best of `best_cases`.
        """
        keys = [(self._pack(*one.values), one.spared) for one in prospects]
        if rule in SAMPLED_RULES:  # each position has its own noise
            orders = map(self._noise_order, prospects)
            in_order = [key for _, key in sorted(zip(orders, keys, strict=True))]
        else:
            in_order = sorted(keys)
        no_harm = None
        if best_cases:
            distinct = self._unpack(sorted({self._pack(*values) for values in best_cases}))
            no_harm = NoHarmChance(np.array([spared for _, spared in in_order]), distinct)
        scores = self.count(rule, self._unpack([row for row, _ in in_order]), no_harm)
        score_of = dict(zip(in_order, scores, strict=True))
        return list(map(score_of.__getitem__, keys))

    def count(self, rule: str, vectors: Floats, no_harm: NoHarmChance | None = None) -> list[float]:
        """The score of each row of `vectors`. Under a sampled rule their order matters."""
        if self._is_study:  # its values may be far from 0, and only their differences matter
            vectors = vectors - vectors[0]
        if self._committee:
            scores = self._committee.scores(rule, vectors, no_harm)
        else:
            scores = self._count_mixture(rule, vectors, no_harm)
        rounded: list[float] = _rounded(scores).tolist()
        return rounded

    def _count_mixture(self, rule: str, vectors: Floats, no_harm: NoHarmChance | None) -> Floats:
        bonus = no_harm.bonus(self.mixture.means) if no_harm else None
        if rule == "borda":
            return self.mixture.borda(vectors, bonus)
        if rule in _PAIRWISE_RULES:
            return _PAIRWISE_RULES[rule](self.mixture.pairwise(vectors, bonus))
        return self._count_panel(rule, vectors, no_harm)

    def _count_panel(self, rule: str, vectors: Floats, no_harm: NoHarmChance | None) -> Floats:
        depth = 1 if rule == "plurality" else len(vectors)
        counts = position_counts(self.mixture, vectors, no_harm, depth)
        identities = np.column_stack([vectors, no_harm.chances]) if no_harm else vectors
        reached = np.cumsum(_shared_among_equals(counts, identities), axis=1, out=counts)
        # Bucklin's score: the positions left once a majority is reached, plus that majority.
        depths = (reached > PANEL_SIZE / 2 + 1e-6).argmax(axis=1)
        scores: Floats = depth - 1 - depths + reached[np.arange(len(vectors)), depths] / PANEL_SIZE
        if not self._settles_near_ties:
            return scores
        return settle_near_ties(
            scores, reached, depths, lambda some: _rounded(self.mixture.borda(vectors[some]))
        )

    def support(self, lead: Floats) -> float:
        """The predicted share of voters who prefer an alternative that leads by this `vector`."""
        if self._committee:
            return float(self._committee.support(lead[None])[0])
        return self.mixture.one_support(lead)

    def confidence(self, lead: Floats, *, is_level: bool) -> float:
        """The probability that a lead in utility is truly positive, given its sampling error."""
        gap = 0.0 if is_level else float(self._weights.dot(lead))
        variance = float(self._sampling_covariance.dot(lead).dot(lead))
        if variance <= 0:
            return 0.5 if gap == 0 else float(gap > 0)
        return math.erfc(-gap / math.sqrt(2 * variance)) / 2


def _big_endian(values: Vector) -> bytes:
    """The same order on any machine, so that logs replay."""
    return np.array(values, ">f8").tobytes()


def _rounded(scores: Floats) -> Floats:
    return np.rint(scores * _RESOLUTION) / _RESOLUTION


def _shared_among_equals(counts: Floats, identities: Floats) -> Floats:
    equals: dict[bytes, list[int]] = {}
    for index, identity in enumerate(identities + 0.0):
        equals.setdefault(identity.tobytes(), []).append(index)
    for members in equals.values():
        if len(members) > 1:
            counts[members] = counts[members].mean(axis=0)
    return counts


def _copeland(shares: Floats) -> Floats:
    wins: Floats = (shares > 0.5 + 1 / _RESOLUTION).sum(axis=1, dtype=np.float64)
    return wins


def _maximin(shares: Floats) -> Floats:
    np.fill_diagonal(shares, 1)
    worst: Floats = shares.min(axis=1)
    return worst


_PAIRWISE_RULES = {"copeland": _copeland, "maximin": _maximin}
