"""Anonymous social choice correspondences (paper, section 4). Each returns all tied winners."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import accumulate
from math import fsum

from moralvote.theory.errors import TheoryError, finite
from moralvote.theory.profiles import TOLERANCE, Alternative, Profile


@dataclass(frozen=True)
class Rule:
    """A voting rule. Called with a profile, it returns every alternative of the highest `score`.

    For example, `borda(Profile({"abc": 2, "bca": 1}))` is `{"a", "b"}`.
    """

    name: str
    score: Callable[[Profile, Alternative], float] = field(repr=False)

    def __call__(self, profile: Profile) -> set[Alternative]:
        scores = self.scores(profile)
        best = max(scores.values())
        slack = TOLERANCE * max(map(abs, scores.values()))
        return {alternative for alternative, score in scores.items() if score >= best - slack}

    def scores(self, profile: Profile) -> dict[Alternative, float]:
        """Give each alternative's score. Raises TheoryError for anything but a Profile."""
        if not isinstance(profile, Profile):
            raise TheoryError(f"{self.name} takes a Profile, not a {type(profile).__name__}")
        return {each: self.score(profile, each) for each in profile.alternatives}


def positional(
    points: Iterable[float] | Callable[[int], Iterable[float]], name: str = "positional"
) -> Rule:
    """The positional scoring rule that awards `points` to first place, second place and so on.

    For a rule on any number of alternatives, give a function from that number to the points.
    """
    points_for = points if callable(points) else _always(_checked(points))

    def score(profile: Profile, alternative: Alternative) -> float:
        count = len(profile.alternatives)
        awards = _checked(points_for(count))
        if len(awards) != count:
            raise TheoryError(f"{name} has points for {len(awards)} positions, not {count}")
        shares = profile.positions(alternative)
        return fsum(award * share for award, share in zip(awards, shares, strict=True))

    return Rule(name, score)


def _always(points: list[float]) -> Callable[[int], Iterable[float]]:
    return lambda count: points


def _checked(points: Iterable[float]) -> list[float]:
    awards = [finite(award, "each position's points") for award in points]
    if awards != sorted(awards, reverse=True):
        raise TheoryError(f"points must not rise from first place to last, as {awards} do")
    return awards


def _is_majority(share: float) -> bool:
    return share > 0.5 + TOLERANCE


def _against_rivals(profile: Profile, alternative: Alternative) -> list[float]:
    rivals = (each for each in profile.alternatives if each != alternative)
    return [profile.pairwise(alternative, rival) for rival in rivals]


def _copeland(profile: Profile, alternative: Alternative) -> float:
    """Pairwise elections won. As in the paper, a draw earns nothing."""
    return sum(map(_is_majority, _against_rivals(profile, alternative)))


def _maximin(profile: Profile, alternative: Alternative) -> float:
    """The share of the vote in its worst pairwise election."""
    return min(_against_rivals(profile, alternative), default=1.0)


def _bucklin(profile: Profile, alternative: Alternative) -> float:
    """The positions left over once it reaches a majority, plus the size of that majority."""
    reached = enumerate(accumulate(profile.positions(alternative)), 1)
    depth, share = next((depth, share) for depth, share in reached if _is_majority(share))
    return len(profile.alternatives) - depth + share


plurality = positional(lambda count: [1] + [0] * (count - 1), "plurality")
borda = positional(lambda count: range(count - 1, -1, -1), "borda")
copeland = Rule("copeland", _copeland)
maximin = Rule("maximin", _maximin)
bucklin = Rule("bucklin", _bucklin)
