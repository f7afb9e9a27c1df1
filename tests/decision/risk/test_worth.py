"""The worth of a risk: its definition, the properties that follow, and cases anyone can judge."""

from math import fsum

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import moralvote
from moralvote.decision.requests import RULES
from moralvote.features.moral_machine import HUMANS
from moralvote.features.victims import BLENDS
from tests.risks import (
    MODELS,
    PLACES,
    SHIPPED_POLICIES,
    US,
    brute_force,
    lone_victim,
    ranks,
    requests,
    road_users,
    stated,
    utilities,
)

rules = st.sampled_from(RULES)
MAN, PASSENGER = {"type": "man"}, {"mode": "passenger"}


def close(values):
    return pytest.approx(values, rel=1e-11, abs=0)


@st.composite
def askings(draw):
    """A model, and the options of a call to it."""
    model = draw(MODELS)
    country = draw(st.sampled_from([None, *model.artifact.countries]))
    policy = draw(st.sampled_from([None, *SHIPPED_POLICIES]))
    return model, {"country": country, "policy": policy, "rule": draw(rules)}


@given(askings(), requests(), st.sampled_from([None, 0, 1]))
def test_the_utility_is_the_sum_over_individuals(asking, request, baseline):
    model, options = asking
    decision = model.risk.decide(*request, baseline=baseline, **options)
    expected = brute_force(model, *request, baseline, options["country"], options["policy"])
    assert utilities(decision) == close(expected)


@settings(max_examples=300)
@given(askings(), requests(most=5), st.data())
def test_what_is_worse_for_someone_and_better_for_nobody_never_wins(asking, request, data):
    (model, options), (users, alternatives) = asking, request
    safer = data.draw(st.sampled_from(alternatives))
    row = data.draw(st.integers(0, len(users) - 1))
    safer["harm"][row] = min(safer["harm"][row], 0.9)
    harm = list(safer["harm"])
    harm[row] += data.draw(st.sampled_from([1e-6, 0.005, 0.1]))
    worse = {"id": "!", "harm": harm, "swerve": data.draw(st.booleans()), "cost": -1}
    baseline = data.draw(st.sampled_from([None, "!", 1]))
    decision = model.risk.decide(users, [worse, *alternatives], baseline=baseline, **options)
    assert "!" not in decision["winners"]


@given(askings(), requests(), requests(fewest=4))
def test_what_happens_to_others_never_changes_the_worth_of_a_risk(asking, ours, theirs):
    model, options = asking
    both = [
        one | {"harm": one["harm"] + other["harm"]}
        for one, other in zip(ours[1], theirs[1], strict=False)
    ]
    others = [one | {"harm": one["harm"][len(ours[0]) :]} for one in both]
    apart = [model.risk.decide(*one, **options) for one in (ours, (theirs[0], others))]
    together = model.risk.decide(ours[0] + theirs[0], both, **options)
    assert utilities(together) == close(np.add(*map(utilities, apart)))


@given(askings(), road_users(most=1, most_count=1), road_users(most=1, most_count=1))
def test_one_certain_victim_on_each_side_is_worth_what_it_is_in_a_dilemma(asking, ahead, aside):
    model, options = asking
    dilemma = [
        {"features": lone_victim(ahead[0], False)},
        {"features": lone_victim(aside[0], True)},
    ]
    found = model.risk.explain(ahead + aside, harm=np.eye(2), swerve=[False, True], **options)
    expected = model.explain(dilemma, **options)
    assert utilities(found) == close(utilities(expected))
    assert found["winner"] in expected["winners"]


@given(askings(), requests(fewest=3, most=6), st.data())
def test_with_a_baseline_removing_a_loser_keeps_the_winner(asking, request, data):
    (model, options), (users, given) = asking, request
    alternatives = [one | {"id": str(position)} for position, one in enumerate(given)]
    options |= {"rule": "utility", "baseline": "0"}
    winners = model.risk.decide(users, alternatives, **options)["winners"]
    loser = data.draw(st.sampled_from(alternatives))["id"]
    if loser not in ("0", *winners):
        rest = [one for one in alternatives if one["id"] != loser]
        assert model.risk.decide(users, rest, **options)["winners"] == winners


@settings(max_examples=200)
@given(askings(), requests(most=6), st.sampled_from([1e-9, 0.05, 0.5, 100]), st.randoms())
def test_a_tolerance_stays_within_itself_and_within_the_principles(
    asking, request, tolerance, random
):
    (model, options), (users, given) = asking, request
    alternatives = [one | {"cost": random.randrange(4)} for one in given]
    strict = model.risk.explain(users, alternatives, **options)
    lenient = model.risk.explain(users, alternatives, tolerance=tolerance, **options)
    best, chosen = int(strict["winner"]), int(lenient["winner"])
    assert not any(lenient["winner"] in one["removed"] for one in strict["principles"])
    assert alternatives[chosen]["cost"] <= alternatives[best]["cost"]
    [death] = utilities(model.decide([{"features": {"person": 1}}], **options))
    accepted = (utilities(strict)[chosen] - utilities(strict)[best]) / death
    assert abs(accepted) <= tolerance + 1e-9
    assert lenient["accepted_risk"] == pytest.approx(max(accepted, 0))
    assert lenient["decided_by"] == "cost" or chosen == best
    ranking = model.risk.rank(users, alternatives, tolerance=tolerance, **options)["ranking"]
    assert [one["id"] for one in ranking[:2]] == [lenient["winner"], lenient["runner_up"]]


@pytest.mark.parametrize("child", [{"type": "girl", "age": 8}, {"type": "stroller", "age": 0}])
@pytest.mark.parametrize("rule", RULES)
def test_a_childs_true_age_does_not_turn_the_car_on_the_child(child, rule):
    hits = {"collision": np.eye(2), "speed": 14 * np.eye(2), "ids": ["child", "adult"]}
    assert US.risk.decide([child, {}], **hits, rule=rule)["winners"] == ["adult"]
    equal = US.risk.decide([child, {}], **hits, rule=rule, policy="equal-lives")
    assert equal["winners"] == ["adult", "child"]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    ("users", "first", "second", "swerves", "winner"),
    [
        ([MAN | {"legality": "illegal"}], [0.10], [0.08], True, "1"),
        ([PASSENGER], [0.100], [0.105], True, "0"),
        ([MAN, {"type": "dog"}], [0.12, 0], [0.10, 1], False, "1"),
        ([{}, {}, PASSENGER], [1, 0.10, 0], [1, 0, 0.05], False, "1"),
        ([{}, PASSENGER], [0.10, 0], [0, 0.05], False, "1"),
    ],
)
def test_plain_cases(rule, users, first, second, swerves, winner):
    decision = US.risk.decide(users, harm=[first, second], swerve=[False, swerves], rule=rule)
    assert decision["winners"] == [winner]


def test_a_tolerance_lets_a_far_lower_cost_win_and_says_at_what_risk():
    request = {"harm": [[2e-6], [1.9e-6]], "cost": [0, 1e6], "negligible": 1e-6}
    assert US.risk.decide([{}], **request)["winner"] == "1"
    explanation = US.risk.explain([{}], **request, tolerance=1e-6)
    assert (explanation["winner"], explanation["decided_by"]) == ("0", "cost")
    assert explanation["accepted_risk"] == pytest.approx(1e-7)
    assert "1 in 10,000,000" in explanation["summary"]


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ({"baseline": "brak"}, "^baseline: it must name an alternative.*did you mean 'brake'"),
        ({"tolerance": -1e-9}, "^tolerance: .*never negative"),
    ],
)
def test_a_wrong_option_is_refused(option, words):
    with pytest.raises(moralvote.RequestError, match=words):
        US.risk.decide([{}], stated(brake=[0.1]), **option)


@given(MODELS, road_users(), st.data(), st.sampled_from(["collision", "speed"]), rules)
def test_more_probability_or_speed_never_helps(model, users, data, field, rule):
    def row(most):
        return data.draw(st.lists(st.floats(0, most), min_size=len(users), max_size=len(users)))

    swerve = data.draw(st.booleans())
    safer, other = ({"collision": row(1), "speed": row(200), "swerve": swerve} for _ in "ab")
    riskier = safer | {field: np.maximum(safer[field], row(1 if field == "collision" else 200))}
    ranking = model.risk.rank(users, [riskier, safer, other], rule=rule)["ranking"]
    first, second, _ = sorted(ranking, key=lambda place: place["id"])
    assert first["utility"] <= second["utility"]
    assert first["rank"] >= second["rank"]


def test_in_every_country_one_more_risk_costs_something():
    # Each alternative adds one victim's risk to a background, in each setting and manoeuvre.
    for place in PLACES[:3] + PLACES[4:]:
        users = [{"type": name, **place} for name in BLENDS]
        is_animal = np.array([name in ("dog", "cat") for name in BLENDS])
        backgrounds = [np.zeros(len(users)), 0.9 * is_animal, np.full(len(users), 0.9)]
        steps = np.vstack([np.zeros(len(users)), 0.1 * np.eye(len(users))])
        harm = np.tile(np.vstack([one + steps for one in backgrounds]), (2, 1))
        swerve = np.repeat([False, True], len(harm) // 2)
        for country in US.artifact.countries:
            decision = US.risk.decide(users, harm=harm, swerve=swerve, country=country)
            found = np.reshape(utilities(decision), (6, -1))
            assert (found[:, 1:] < found[:, :1]).all(), (country, place)


@given(askings(), requests(), st.randoms())
def test_order_and_splitting_of_road_users_change_nothing(asking, request, random):
    (model, options), (users, alternatives) = asking, request
    singles = [index for index, user in enumerate(users) for _ in range(user["count"])]
    random.shuffle(singles)
    respelt = (
        [users[index] | {"count": 1} for index in singles],
        [one | {"harm": [one["harm"][index] for index in singles]} for one in alternatives],
    )
    first, second = (model.risk.rank(*one, **options) for one in (request, respelt))
    assert ranks(first) == ranks(second)
    for field in ("utility", "harm"):
        assert [p[field] for p in first["ranking"]] == close([p[field] for p in second["ranking"]])


@given(requests(), st.randoms(), rules)
def test_under_equal_lives_no_humans_type_matters(request, random, rule):
    users, alternatives = request
    humans = (*HUMANS, "person")
    recast = [
        one | {"type": random.choice(humans)} if one["type"] in humans else one for one in users
    ]
    first, second = (
        US.risk.rank(cast, alternatives, rule=rule, policy="equal-lives")["ranking"]
        for cast in (users, recast)
    )
    assert first == second


@given(MODELS, requests(), st.sampled_from([None, "equal-lives"]))
def test_an_explanations_parts_add_up(model, request, policy):
    explanation = model.risk.explain(*request, policy=policy)
    shown = explanation["alternatives"]
    assert [one["id"] for one in shown] == [explanation["winner"], explanation["runner_up"]]
    for one in shown:
        for parts in (one["contributions"], one["road_users"]):
            assert fsum(part["contribution"] for part in parts) == close(one["utility"])
    for reasons in (explanation["reasons"], explanation["grouped_reasons"]):
        total = fsum(reason["contribution"] for reason in reasons)
        assert total == pytest.approx(explanation["margin"], abs=1e-10)
