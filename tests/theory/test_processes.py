import math
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

from moralvote.theory import PlackettLuce, Profile, TheoryError, ThurstoneMosteller
from tests.theory.strategies import PROCESSES, mode_utilities

MODES = {"a": 0.9, "b": 0.0, "c": -0.4, "d": 0.3}


@pytest.mark.parametrize("gap", [-30, -3, 0, 0.7, 30])
def test_pairwise_probabilities_are_probit_and_logit_far_into_the_tail(gap):
    modes = {"a": gap, "b": 0}
    tm, pl = ThurstoneMosteller(modes), PlackettLuce(modes, scale=2)
    assert tm.pairwise("a", "b") == pytest.approx(special.ndtr(gap), rel=1e-12, abs=0)
    assert pl.pairwise("a", "b") == pytest.approx(special.expit(gap / 2), rel=1e-12, abs=0)


def test_a_pl_profile_is_the_product_of_luce_choices():
    profile = PlackettLuce({"a": math.log(3), "b": math.log(2), "c": 0}).profile("abc")
    assert profile.shares["a", "b", "c"] == pytest.approx(3 / 6 * 2 / 3)
    assert profile.shares["c", "a", "b"] == pytest.approx(1 / 6 * 3 / 5)


def test_a_tm_profile_matches_adaptive_quadrature():
    def in_order(middle, first, second, third):
        density = math.exp(-((middle - second) ** 2)) / math.sqrt(math.pi)
        return density * math.erfc(middle - first) * math.erfc(third - middle) / 4

    shares = ThurstoneMosteller(MODES).profile("abc").shares
    for ranking in permutations("abc"):
        expected, _ = integrate.quad(in_order, -9, 9, tuple(map(MODES.get, ranking)), epsabs=1e-14)
        assert shares[ranking] == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize(
    "process", [ThurstoneMosteller(MODES), PlackettLuce(MODES), PlackettLuce(MODES, scale=0.6)]
)
def test_sampled_rankings_follow_the_profile(process):
    count = 20_000
    rankings = process.sample("abcd", count, seed=1)
    exact, sampled = process.profile("abcd").shares, Profile.from_rankings(rankings).shares
    observed = [sampled.get(ranking, 0) * count for ranking in exact]
    assert stats.chisquare(observed, np.array(list(exact.values())) * count).pvalue > 0.001
    assert process.sample("abcd", 50, seed=1) == rankings[:50] != process.sample("abcd", 50, seed=2)


@given(st.sampled_from(PROCESSES), mode_utilities, st.sampled_from([1, 5, 1e6]), st.data())
def test_both_processes_are_consistent(kind, modes, stretch, data):
    process = kind({name: stretch * mode for name, mode in modes.items()})
    subset = data.draw(st.lists(st.sampled_from(list(modes)), min_size=1, unique=True))
    profile = process.profile(modes)
    assert profile.restrict(subset) == process.profile(subset)
    for a, b in permutations(subset, 2):
        assert profile.pairwise(a, b) == pytest.approx(process.pairwise(a, b), abs=1e-13)


def test_seven_equal_alternatives_have_equally_likely_rankings():
    shares = ThurstoneMosteller(lambda alternative: 1e15).profile(range(7)).shares
    assert list(shares.values()) == pytest.approx([1 / 5040] * 5040, abs=1e-15)


@pytest.mark.parametrize("kind", PROCESSES)
def test_a_function_gives_a_process_over_all_feature_vectors(kind):
    process = kind(lambda x: np.dot([100, -100], x))
    line = [(step, 0) for step in range(30)]
    assert process.sample(line, 2, seed=0) == [tuple(reversed(line))] * 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PlackettLuce(MODES, scale=0), "above 0"),
        (lambda: PlackettLuce([1, 2]), "mapping or a function"),
        (lambda: PlackettLuce(MODES).profile("az"), "'z' is not given"),
        (lambda: PlackettLuce(MODES).sample("ab", 1.5), "whole number"),
        (lambda: ThurstoneMosteller({"a": math.inf}).profile("a"), "'a' must be a finite"),
        (lambda: ThurstoneMosteller(float).profile(range(9)), "process.sample"),
    ],
)
def test_nonsense_is_refused_with_its_cause(call, message):
    with pytest.raises(TheoryError, match=message):
        call()
