from math import fsum

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from moralvote.decision.policy.measures import COMPARISONS, ExpectedSum, Outcome
from moralvote.decision.policy.policy_file import PolicySource
from moralvote.decision.risk.curves import load_curves
from moralvote.decision.risk.harms import Harms
from moralvote.decision.risk.measures import measure_harms
from moralvote.decision.risk.requests import read_risks
from moralvote.features.schema import MORAL_MACHINE
from tests.risks import POLICIES, US, fates, order, ranks, requests, road_users, stated

PASSENGER = {"mode": "passenger"}
TYPES = ("man", "woman", "person", "girl", "dog")
COUNTED = ("man", "woman", "girl", "dog", "humans", "animals", "characters")


def policy(**principle):
    document = {"principle": [{"name": "mine", **principle}]}
    return PolicySource(POLICIES / "mine.toml", document).compile(MORAL_MACHINE)


def measured(measure, users, alternatives):
    situation = read_risks({"road_users": users, "alternatives": alternatives}).situation
    return measure_harms(Harms(situation, load_curves()), measure)


CONDITIONS = st.builds(
    lambda name, word, bound: {"feature": name, word: bound},
    st.sampled_from(COUNTED),
    st.sampled_from(list(COMPARISONS)),
    st.sampled_from([0, 0.5, 1, 1.5, 2, 3]),
) | st.sampled_from(
    [
        {"feature": "legality", "equals": "legal"},
        {"feature": "relation", "equals": "pedestrians"},
        {"feature": "swerve", "equals": True},
    ]
)
REQUESTS = requests(
    road_users(TYPES, [{}, {}, {"legality": "legal"}, PASSENGER], most=3),
    st.sampled_from([0, 0.3, 1]),
)


@settings(max_examples=300)
@given(REQUESTS, st.lists(CONDITIONS, min_size=1, max_size=3))
def test_avoid_finds_just_what_some_fate_would_show(request, when):
    users, alternatives = request
    measure = policy(kind="avoid", when=when).narrowings[0].measure
    expected = []
    for one in alternatives:
        outcomes = [features for _, features in fates(users, one)] or [{"swerve": one["swerve"]}]
        expected.append(bool(measure.of([Outcome(1.0, features) for features in outcomes])))
    assert measured(measure, users, alternatives) == expected


@given(REQUESTS, st.sets(st.sampled_from([*COUNTED, "legality=none"]), min_size=1))
def test_minimise_takes_the_expectation_over_all_fates(request, names):
    users, alternatives = request
    weights = {name: len(name) for name in sorted(names)}
    measure = policy(kind="minimise", weights=weights).narrowings[0].measure
    assert isinstance(measure, ExpectedSum)
    expected = [
        fsum(p * w * part.of(f) for p, f in fates(users, one) for w, part in measure.parts)
        for one in alternatives
    ]
    assert measured(measure, users, alternatives) == pytest.approx(expected)


def test_a_cap_prefers_a_shared_risk_to_a_smaller_one_that_falls_on_one_person():
    users = [{}, {"count": 10}, {"type": "dog"}]
    alternatives = stated(one=[0.011, 0, 0], crowd=[0, 0.01, 0], dog=[0, 0.01, 1], two=[0.02, 0, 0])
    capped = US.risk.rank(users, alternatives, policy=POLICIES / "harm-cap.toml")
    assert order(capped) == ["crowd", "dog", "one", "two"]
    assert US.risk.decide(users, alternatives)["winner"] == "one"


@pytest.mark.parametrize(
    "principle", [{"kind": "cap_harm", "limit": 0}, {"kind": "protect_worst_off"}]
)
@pytest.mark.parametrize(("tolerance", "expected"), [(0, "abc"), (0.1, "bac"), (0.2, "cba")])
def test_a_tolerance_leaves_near_ties_to_the_vote(principle, tolerance, expected):
    alternatives = stated(a=[0.1] * 9, b=[0.2] * 2 + [0] * 7, c=[0.3] + [0] * 8)
    chosen = policy(**principle, tolerance=tolerance)
    assert order(US.risk.rank([{}] * 9, alternatives, policy=chosen)) == list(expected)
    assert US.risk.decide([{}] * 9, alternatives, policy=chosen)["winner"] == expected[0]


def test_an_even_spread_shares_a_risk_but_never_adds_one_to_even_things_out():
    alternatives = stated(even=[0.06, 0.06], uneven=[0, 0.1], levelled=[0.1, 0.1], dire=[0.5, 0.5])
    users, spread = [{}, PASSENGER], POLICIES / "even-spread.toml"
    assert order(US.risk.rank(users, alternatives, policy=spread)) == [
        "even",
        "uneven",
        "levelled",
        "dire",
    ]
    explanation = US.risk.explain(users, alternatives, policy=spread)
    assert (explanation["decided_by"], explanation["vote_winner"]) == ("even-spread", "uneven")


@given(requests(most=5), st.sampled_from(["harm-cap", "worst-off", "even-spread"]), st.data())
def test_no_risk_principle_rewards_more_harm(request, name, data):
    users, alternatives = request
    more = data.draw(st.lists(st.floats(0, 1), min_size=len(users), max_size=len(users)))
    riskier = alternatives[0] | {"id": "riskier", "harm": np.maximum(alternatives[0]["harm"], more)}
    found = ranks(US.risk.rank(users, [*alternatives, riskier], policy=POLICIES / f"{name}.toml"))
    assert found["riskier"] >= found["0"]


@pytest.mark.parametrize("rule", ["utility", "borda", "plurality"])
def test_a_blind_vote_cannot_tell_settings_by_their_number(rule):
    users = [{"legality": "legal"}, {"legality": "illegal"}, {"legality": "legal"}, {"type": "cat"}]
    alternatives = stated(a=[0.5, 0.5, 0, 0], b=[0.5, 0, 0.5, 1])
    alternatives[1]["swerve"] = True
    blind = policy(kind="blind", features=["legality", "animals", "swerve"])
    assert US.risk.decide(users, alternatives, policy=blind, rule=rule)["winners"] == ["a", "b"]
