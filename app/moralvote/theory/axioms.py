"""Swap dominance, and the axioms of section 4 of the paper.

An axiom is a function that returns a violation, or None. It searches the profile or the
alternatives that it is given, so None is no proof for any other.
"""

from collections.abc import Callable, Iterable, Iterator, Set
from itertools import combinations, permutations
from typing import NamedTuple

from moralvote.theory.errors import TheoryError
from moralvote.theory.processes import PermutationProcess
from moralvote.theory.profiles import TOLERANCE, Alternative, Profile, Ranking, distinct, known

# An anonymous social choice correspondence: a Rule, or any function from a profile to winners.
Correspondence = Callable[[Profile], Set[Alternative]]
Pair = tuple[Alternative, Alternative]


class Instability(NamedTuple):
    """`winners` has members in `subset`, yet they are not `subset_winners`."""

    alternatives: frozenset[Alternative]
    winners: frozenset[Alternative]
    subset: frozenset[Alternative]
    subset_winners: frozenset[Alternative]


def swap_dominates(profile: Profile, a: Alternative, b: Alternative) -> bool:
    """Definition 4.2: no ranking with b above a outweighs the same ranking with the two swapped."""
    known(profile, (a,) if a == b else (a, b))
    shares = profile.shares
    return all(
        shares.get(_swapped(ranking, a, b), 0) >= share - TOLERANCE
        for ranking, share in shares.items()
        if ranking.index(b) < ranking.index(a)
    )


def swd_efficiency_violation(rule: Correspondence, profile: Profile) -> Pair | None:
    """Definition 4.3. Finds (a, b) where a swap-dominates b, and b wins but a does not."""
    winners = rule(profile)
    for a, b in permutations(profile.alternatives, 2):
        if b in winners and a not in winners and swap_dominates(profile, a, b):
            return a, b
    return None


def strong_swd_efficiency_violation(rule: Correspondence, profile: Profile) -> Pair | None:
    """Definition 4.16. Also finds (a, b) where b wins though a strictly swap-dominates it."""
    winners = rule(profile)
    for a, b in permutations(profile.alternatives, 2):
        if b not in winners or not swap_dominates(profile, a, b):
            continue
        if a not in winners or not swap_dominates(profile, b, a):
            return a, b
    return None


def swd_compatibility_violation(
    process: PermutationProcess | Profile, alternatives: Iterable[Alternative] | None = None
) -> tuple[Alternative, ...] | None:
    """Definitions 4.5 and 4.6: swap dominance in the process is a total preorder.

    Finds (a, b) where neither swap-dominates the other, or (a, b, c) that is not transitive.
    A Profile stands for the consistent process of its restrictions.
    """
    listed, profiles = _profiles_of_subsets(process, alternatives)
    dominance = {
        (a, b)
        for a, b in permutations(listed, 2)
        if all(swap_dominates(each, a, b) for subset, each in profiles.items() if {a, b} <= subset)
    }
    for a, b in combinations(listed, 2):
        if (a, b) not in dominance and (b, a) not in dominance:
            return a, b
    for a, b, c in permutations(listed, 3):
        if {(a, b), (b, c)} <= dominance and (a, c) not in dominance:
            return a, b, c
    return None


def stability_violation(
    rule: Correspondence,
    process: PermutationProcess | Profile,
    alternatives: Iterable[Alternative] | None = None,
) -> Instability | None:
    """Definition 4.11, checked for every subset of `alternatives` and every subset of that.

    A Profile stands for the consistent process of its restrictions.
    """
    _, profiles = _profiles_of_subsets(process, alternatives)
    winners = {subset: frozenset(rule(profile)) for subset, profile in profiles.items()}
    for whole, part in combinations(winners, 2):
        if not part < whole:
            continue
        winners_left = winners[whole] & part
        if winners_left and winners_left != winners[part]:
            return Instability(whole, winners[whole], part, winners[part])
    return None


def neutrality_violation(rule: Correspondence, profile: Profile) -> Pair | None:
    """Finds (a, b) such that swapping their names does not swap them among the winners."""
    winners = tuple(rule(profile))
    for a, b in combinations(profile.alternatives, 2):
        renamed = {_swapped(ranking, a, b): share for ranking, share in profile.shares.items()}
        if set(rule(Profile(renamed))) != set(_swapped(winners, a, b)):
            return a, b
    return None


def monotonicity_violation(rule: Correspondence, profile: Profile) -> Profile | None:
    """Finds a profile where a winner, pushed upwards, loses or is joined by a loser.

    It tries every push by all the voters who hold one ranking.
    """
    winners = set(rule(profile))
    for winner in filter(winners.__contains__, profile.alternatives):
        for pushed in _pushed_upwards(profile, winner):
            if not {winner} <= set(rule(pushed)) <= winners:
                return pushed
    return None


def _pushed_upwards(profile: Profile, alternative: Alternative) -> Iterator[Profile]:
    for ranking, share in profile.shares.items():
        others = [each for each in ranking if each != alternative]
        for position in range(ranking.index(alternative)):
            raised = (*others[:position], alternative, *others[position:])
            moved = {ranking: 0, raised: profile.shares.get(raised, 0) + share}
            yield Profile({**profile.shares, **moved})


def _swapped(ranking: Ranking, a: Alternative, b: Alternative) -> Ranking:
    other = {a: b, b: a}
    return tuple(other.get(each, each) for each in ranking)


def _profiles_of_subsets(
    process: PermutationProcess | Profile, alternatives: Iterable[Alternative] | None
) -> tuple[Ranking, dict[frozenset[Alternative], Profile]]:
    """The alternatives, and the profile of each nonempty subset, largest first."""
    if alternatives is None:
        if not isinstance(process, Profile):
            raise TheoryError("name the alternatives on which to check the process")
        alternatives = process.alternatives
    listed = distinct(alternatives)
    profile_of = process.restrict if isinstance(process, Profile) else process.profile
    return listed, {
        frozenset(subset): profile_of(subset)
        for size in range(len(listed), 0, -1)
        for subset in combinations(listed, size)
    }
