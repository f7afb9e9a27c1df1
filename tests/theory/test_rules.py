import numpy as np
import pytest
from hypothesis import example, given, settings
from pref_voting import (
    c1_methods,
    margin_based_methods,
    other_methods,
    profiles,
    scoring_methods,
    voting_method,
)

from moralvote.theory import (
    Profile,
    TheoryError,
    borda,
    bucklin,
    copeland,
    maximin,
    plurality,
    positional,
)
from tests.theory.strategies import RULES, dowdall, elections, veto


@pytest.fixture(scope="module", autouse=True)
def oracle_without_numba():
    """Compiling the oracle takes far longer than running it as plain Python."""
    with pytest.MonkeyPatch.context() as patch:
        for module in (other_methods, profiles, scoring_methods, voting_method):
            for name, value in vars(module).items():
                if hasattr(value, "py_func"):
                    patch.setattr(module, name, value.py_func)
        yield


def most_pairwise_wins(election):
    scores = election.copeland_scores(scores=(1, 0, 0))
    return [each for each, score in scores.items() if score == max(scores.values())]


def whole_dowdall(election):
    return scoring_methods.scoring_rule(election, score=lambda count, place: 60 // place)


ORACLES = {
    plurality: scoring_methods.plurality,
    borda: scoring_methods.borda,
    veto: scoring_methods.anti_plurality,
    dowdall: whole_dowdall,
    copeland: most_pairwise_wins,
    maximin: margin_based_methods.minimax,
    bucklin: other_methods.bucklin,
}


@settings(max_examples=250)
@given(elections())
@example([[0, 1, 2], [1, 2, 0], [2, 0, 1]])
def test_every_rule_agrees_with_pref_voting(rankings):
    profile, election = Profile.from_rankings(rankings), profiles.Profile(rankings)
    for rule, oracle in ORACLES.items():
        assert rule(profile) == set(oracle(election)), rule
    if len(rankings) % 2:  # no draws, which its Copeland rule counts and the paper's does not
        assert copeland(profile) == set(c1_methods.copeland(election))


def test_scores():
    profile = Profile({"abc": 4, "bca": 3, "cba": 3})
    assert plurality.scores(profile) == pytest.approx({"a": 0.4, "b": 0.3, "c": 0.3})
    assert borda.scores(profile) == pytest.approx({"a": 0.8, "b": 1.3, "c": 0.9})
    assert copeland.scores(profile) == {"a": 0, "b": 2, "c": 1}
    assert maximin.scores(profile) == pytest.approx({"a": 0.4, "b": 0.6, "c": 0.3})
    assert bucklin.scores(profile) == pytest.approx({"a": 1, "b": 2, "c": 1.6})


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule.name)
def test_a_lone_alternative_wins(rule):
    assert rule(Profile({"a": 1})) == {"a"}


def test_rounding_does_not_break_a_tie():
    profile = Profile({"abc": 0.1, "acb": 0.2, "bac": 0.3})
    assert plurality(profile) == {"a", "b"}
    assert copeland.scores(profile) == {"a": 1, "b": 1, "c": 0}


@pytest.mark.parametrize("unit", [1e-20, 1, 1e20])
def test_the_unit_of_points_does_not_matter(unit):
    rule = positional(np.array([2, 1, 0]) * unit)
    assert rule(Profile({"abc": 4, "bca": 3, "cba": 3})) == {"b"}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: positional([0, 1]), "must not rise"),
        (lambda: positional([float("nan")]), "finite"),
        (lambda: positional([1, 0])(Profile({"abc": 1})), "2 positions, not 3"),
        (lambda: borda({"ab": 1}), "takes a Profile"),
    ],
)
def test_nonsense_is_refused_with_its_cause(call, message):
    with pytest.raises(TheoryError, match=message):
        call()
