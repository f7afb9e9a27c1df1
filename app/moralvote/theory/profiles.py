"""Anonymous preference profiles (paper, section 4) and their restriction (section 3)."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping
from math import frexp, fsum, ldexp
from types import MappingProxyType
from typing import Any

from moralvote.theory.errors import TheoryError, finite

Alternative = Hashable
Ranking = tuple[Alternative, ...]  # best first

# Shares and scores this close are equal. Otherwise 0.1 + 0.2 would beat 0.3.
TOLERANCE = 1e-12


def distinct(alternatives: Iterable[Alternative]) -> Ranking:
    """Return the alternatives as a tuple. Raises TheoryError if there are none, or one repeats."""
    try:
        listed = tuple(alternatives)
        counts = Counter(listed)
    except TypeError:
        raise TheoryError(
            f"expected a sequence of hashable alternatives (text, numbers or tuples), "
            f"not {alternatives!r}"
        ) from None
    if not listed:
        raise TheoryError("at least one alternative is needed")
    if len(counts) < len(listed):
        raise TheoryError(f"{counts.most_common(1)[0][0]!r} is listed twice in {listed!r}")
    return listed


class Profile:
    """The share of voters who hold each ranking, such as `Profile({"abc": 2, "cba": 1})`.

    A ranking is a sequence of all the alternatives, best first. Weights are scaled to sum to 1.
    """

    def __init__(self, weights: Mapping[Any, float]) -> None:
        if not isinstance(weights, Mapping):
            raise TheoryError("a profile maps rankings to weights; for a list, use from_rankings")
        listed = [
            (distinct(ranking), finite(weight, f"the weight of {ranking!r}"))
            for ranking, weight in weights.items()
        ]
        if not any(weight for _, weight in listed):
            raise TheoryError("a profile needs a ranking with a weight above 0")
        self.alternatives = listed[0][0]
        everyone = set(self.alternatives)
        for ranking, weight in listed:
            if set(ranking) != everyone:
                raise TheoryError(f"{ranking!r} is not a ranking of {self.alternatives!r}")
            if weight < 0:
                raise TheoryError(f"the weight of {ranking!r} is negative")
        # Scaling by a power of two is exact, and keeps the sum from overflowing.
        exponent = frexp(max(weight for _, weight in listed))[1]
        merged = _merged((ranking, ldexp(weight, -exponent)) for ranking, weight in listed)
        total = fsum(merged.values())
        self._shares = {ranking: weight / total for ranking, weight in merged.items() if weight}

    @classmethod
    def from_rankings(cls, rankings: Iterable[Iterable[Alternative]]) -> "Profile":
        """The profile of voters who each hold one of `rankings`."""
        return cls(Counter(map(distinct, rankings)))

    @classmethod
    def mean(cls, profiles: Iterable["Profile"]) -> "Profile":
        """The mean profile, in which each of `profiles` counts alike (section 5, step III)."""
        return cls(_merged(item for profile in profiles for item in profile.shares.items()))

    def __repr__(self) -> str:
        return f"Profile({self._shares!r})"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Profile):
            return NotImplemented
        return all(
            abs(self._shares.get(ranking, 0) - other._shares.get(ranking, 0)) <= TOLERANCE
            for ranking in self._shares.keys() | other._shares.keys()
        )

    @property
    def shares(self) -> Mapping[Ranking, float]:
        """The rankings that somebody holds, each with its share."""
        return MappingProxyType(self._shares)

    def restrict(self, alternatives: Iterable[Alternative]) -> "Profile":
        """The same voters' rankings of a subset of the alternatives."""
        kept = set(known(self, alternatives))
        return Profile(
            _merged(
                (tuple(each for each in ranking if each in kept), share)
                for ranking, share in self._shares.items()
            )
        )

    def pairwise(self, a: Alternative, b: Alternative) -> float:
        """The share of voters who rank a above b."""
        known(self, (a, b))
        return fsum(
            share for ranking, share in self._shares.items() if ranking.index(a) < ranking.index(b)
        )

    def positions(self, alternative: Alternative) -> list[float]:
        """The shares of voters who rank it first, second and so on."""
        known(self, (alternative,))
        at = _merged((ranking.index(alternative), share) for ranking, share in self._shares.items())
        return [at.get(position, 0.0) for position in range(len(self.alternatives))]


def known(profile: Profile, alternatives: Iterable[Alternative]) -> Ranking:
    """Return the alternatives as a tuple. Raises TheoryError if the profile lacks one."""
    listed = distinct(alternatives)
    for each in listed:
        if each not in profile.alternatives:
            raise TheoryError(f"{each!r} is not one of the alternatives {profile.alternatives!r}")
    return listed


def _merged(weighted: Iterable[tuple[Any, float]]) -> dict[Any, float]:
    parts = defaultdict(list)
    for key, weight in weighted:
        parts[key].append(weight)
    return {key: fsum(weights) for key, weights in parts.items()}
