"""The worked examples, lemmas and theorems of section 4, and cases that each check must catch."""

from itertools import permutations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from moralvote.theory import (
    Instability,
    PlackettLuce,
    Profile,
    TheoryError,
    borda,
    copeland,
    monotonicity_violation,
    neutrality_violation,
    plurality,
    stability_violation,
    strong_swd_efficiency_violation,
    swap_dominates,
    swd_compatibility_violation,
    swd_efficiency_violation,
)
from tests.theory.strategies import PROCESSES, RULES, mode_utilities, profiles

TWO_CAMPS = Profile({"xuvyw": 0.5, "ywxuv": 0.5})
PLURALITY_TIE = Profile({"abc": 0.35, "bac": 0.35, "cab": 0.1, "acb": 0.1, "bca": 0.1})

processes = st.sampled_from(PROCESSES)


def dominance(profile):
    pairs = permutations(profile.alternatives, 2)
    return {a + b for a, b in pairs if swap_dominates(profile, a, b)}


def highest(modes):
    return {name for name, mode in modes.items() if mode == max(modes.values())}


@pytest.mark.parametrize("rule", [borda, copeland], ids=["4.13", "4.14"])
def test_examples_of_unstable_borda_and_copeland(rule):
    assert rule(TWO_CAMPS) == {"x"}
    assert rule(TWO_CAMPS.restrict("wxy")) == {"y"}
    found = stability_violation(rule, TWO_CAMPS)
    assert found.winners == rule(TWO_CAMPS.restrict(found.alternatives))
    assert found.subset_winners == rule(TWO_CAMPS.restrict(found.subset))
    assert set() != found.winners & found.subset != found.subset_winners
    assert swd_compatibility_violation(TWO_CAMPS) is not None


def test_example_4_15_plurality_is_unstable_on_a_compatible_process():
    assert dominance(PLURALITY_TIE) == {"ab", "bc", "ac"}
    assert swd_compatibility_violation(PLURALITY_TIE) is None
    assert stability_violation(plurality, PLURALITY_TIE) == Instability(
        alternatives={"a", "b", "c"}, winners={"a", "b"}, subset={"a", "b"}, subset_winners={"a"}
    )
    assert swd_efficiency_violation(plurality, PLURALITY_TIE) is None
    assert strong_swd_efficiency_violation(plurality, PLURALITY_TIE) == ("a", "b")


@given(processes, mode_utilities)
def test_theorem_4_1_every_rule_selects_the_highest_mode_utility(kind, modes):
    profile = kind(modes).profile(modes)
    for rule in RULES:
        assert highest(modes) <= rule(profile), rule
    assert borda(profile) == copeland(profile) == highest(modes)  # Lemma 4.19


@given(processes, mode_utilities, st.sampled_from([borda, copeland]))
def test_theorem_4_12_borda_and_copeland_are_stable(kind, modes, rule):
    assert stability_violation(rule, kind(modes), modes) is None


@given(processes, mode_utilities)
def test_lemmas_4_9_and_4_10_swap_dominance_follows_mode_utility(kind, modes):
    expected = {a + b for a, b in permutations(modes, 2) if modes[a] >= modes[b]}
    assert dominance(kind(modes).profile(modes)) == expected
    assert swd_compatibility_violation(kind(modes), modes) is None


@given(profiles)
def test_lemma_4_4_the_rules_are_monotonic_and_neutral_and_so_swd_efficient(profile):
    for rule in RULES:
        assert monotonicity_violation(rule, profile) is None, rule
        assert neutrality_violation(rule, profile) is None, rule
        assert swd_efficiency_violation(rule, profile) is None, rule


@given(profiles)
def test_lemma_4_17_borda_and_copeland_are_strongly_swd_efficient(profile):
    assert strong_swd_efficiency_violation(borda, profile) is None
    assert strong_swd_efficiency_violation(copeland, profile) is None


@given(st.lists(st.integers(0, 9), min_size=6, max_size=6).filter(any))
def test_theorems_4_7_and_4_20_on_compatible_processes_that_are_neither_tm_nor_pl(weights):
    # Weights that fall as a ranking departs from abc make a dominate b, and b dominate c.
    rankings = ["abc", "acb", "bac", "bca", "cab", "cba"]
    profile = Profile(dict(zip(rankings, sorted(weights, reverse=True), strict=True)))
    assert swd_compatibility_violation(profile) is None
    assert all("a" in rule(profile) for rule in RULES)
    assert stability_violation(borda, profile) is None
    assert stability_violation(copeland, profile) is None


def test_swap_dominance_is_reflexive_but_need_not_be_transitive_or_total():
    profile = Profile.from_rankings(["abc", "bac", "cab"])
    assert swap_dominates(profile, "a", "a")
    assert dominance(profile) == {"ab", "bc"}
    assert swd_compatibility_violation(profile) == ("a", "c")


def test_a_process_whose_dominance_is_a_cycle_is_not_compatible():
    class RockPaperScissors:
        def profile(self, alternatives):
            wins = [pair for pair in ("rs", "sp", "pr") if set(pair) == set(alternatives)]
            return Profile.from_rankings(wins or permutations(alternatives))

    assert swd_compatibility_violation(RockPaperScissors(), "rps") == ("r", "s", "p")


def test_a_tie_break_by_name_is_neither_neutral_nor_swd_efficient():
    def last_name(profile):
        return {max(borda(profile))}

    tie = Profile({"ab": 1, "ba": 1})
    assert neutrality_violation(last_name, tie) == ("a", "b")
    assert swd_efficiency_violation(last_name, tie) == ("a", "b")
    assert strong_swd_efficiency_violation(last_name, tie) == ("a", "b")


def test_a_runoff_is_not_monotonic():
    def runoff(profile):
        scores = plurality.scores(profile)
        return plurality(profile.restrict(sorted(scores, key=scores.get)[-2:]))

    profile = Profile({"abc": 6, "cab": 5, "bca": 4, "bac": 2})
    assert runoff(profile) == {"a"}
    assert monotonicity_violation(runoff, profile) == Profile({"abc": 8, "cab": 5, "bca": 4})


def test_a_process_needs_its_alternatives_named():
    with pytest.raises(TheoryError, match="name the alternatives"):
        stability_violation(borda, PlackettLuce(float))
