"""Each twin against the general code, and dilemmas against the same deaths stated as risks."""

import random
from functools import cache
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import moralvote
from loadtests.throughput import study_request
from loadtests.twins import only_on_arrays
from loadtests.workloads import random_request, risk_request
from moralvote.decision.calls import CALLS
from moralvote.decision.dilemmas.shortcut import sort_plain_dilemma
from moralvote.decision.policy.policy_file import PolicySource
from moralvote.decision.requests import RULES
from moralvote.errors import RequestError
from moralvote.service.replay import first_difference
from tests.models import (
    TERMS,
    dilemmas,
    made_up_model,
    model_with_terms,
    named,
    scenes,
    study_model,
    without_id,
)
from tests.risks import (
    MADE_UP,
    MODELS,
    SHIPPED_POLICIES,
    US,
    lone_victim,
    order,
    requests,
    road_users,
    utilities,
)

ALL_MODELS = [US, MADE_UP, moralvote.load("us"), moralvote.load("us-paper"), made_up_model()]
POLICIES = [None, *SHIPPED_POLICIES]


@cache
def summary_of(model, policy=None, country=None):
    return model.summary.adjusted(country, policy and model.load_policy(policy))


def under_principle(model, principle):
    source = PolicySource(Path("mine.toml"), {"principle": [principle]})
    return model.summary.adjusted(None, source.compile(model.artifact.feature_schema))


def takes_the_shortcut(summary, document, name):
    """Whether it does. If so, its response must be the election's, down to the order of fields."""
    call = CALLS[f"/{name}"]
    quick = sort_plain_dilemma(document, summary, name == "rank")
    try:
        slow = call.respond(call.kind.read(document), summary)
    except RequestError:
        assert quick is None
        return False
    if quick is not None:
        assert repr(without_id(quick)) == repr(without_id(slow))
    return quick is not None


@pytest.mark.parametrize("policy", POLICIES, ids=str)
@pytest.mark.parametrize("name", ["decide", "rank"])
def test_the_shortcut_takes_most_ordinary_dilemmas_and_responds_as_the_election(policy, name):
    taken = []
    for seed in range(400):
        model = ALL_MODELS[seed % len(ALL_MODELS)]
        country = "JPN" if model.artifact.countries and seed % 3 == 0 else None
        document = random_request(2 + seed % 4 * (policy is None), seed)
        taken.append(takes_the_shortcut(summary_of(model, policy, country), document, name))
    assert sum(taken) > len(taken) / 2


@settings(max_examples=600)
@given(
    st.sampled_from(ALL_MODELS),
    st.sampled_from(POLICIES),
    dilemmas(scenes(("man", "woman", "person", "dog", "cat")), most=3),
    st.sampled_from(["decide", "rank"]),
    st.sampled_from([{}, {}, {"id": "a1"}, {"id": None}, {"id": 1}, {"vector": [0] * 23}]),
    st.sampled_from([{}, {}, {"relation": "passengers", "legality": "legal"}]),
)
def test_the_shortcut_responds_as_the_election_to_ties_and_leaves_it_the_faults(
    model, policy, alternatives, name, fields, features
):
    alternatives[0] |= fields
    alternatives[-1]["features"] |= features
    takes_the_shortcut(summary_of(model, policy), {"alternatives": alternatives}, name)


@pytest.mark.parametrize("name", ["decide", "rank"])
@pytest.mark.parametrize("tolerance", [0, 1, 2])
def test_the_shortcut_leaves_a_pair_within_a_principles_tolerance_to_the_vote(name, tolerance):
    fewest = {"name": "few", "kind": "minimise", "weights": {"humans": 1}, "tolerance": tolerance}
    summary = under_principle(US, fewest)
    for seed in range(100):
        assert takes_the_shortcut(summary, random_request(2, seed), name)


@pytest.mark.parametrize("order", [1, -1])
def test_the_shortcut_puts_humans_first_where_the_vote_ties(order):
    all_alike = [(term, -1.0) for term, _ in TERMS if term["measure"] == "ranked"]
    model = model_with_terms(all_alike)
    humans_first = {"name": "first", "kind": "avoid", "when": [{"feature": "humans", "above": 0}]}
    document = {"alternatives": named(two={"man": 2}, one={"man": 1, "dog": 1})[::order]}
    assert model.decide(**document)["winners"] == ["one", "two"]
    summary = under_principle(model, humans_first)
    assert takes_the_shortcut(summary, document, "decide")
    assert sort_plain_dilemma(document, summary, False)["winners"] == ["one"]


@pytest.mark.parametrize("name", ["decide", "rank"])
def test_the_shortcut_serves_a_study(name):
    summary = study_model().summary
    assert sum(takes_the_shortcut(summary, study_request(seed), name) for seed in range(200)) > 190


def assert_few_risks_are_valued_as_on_arrays(model, **request):
    def respond():
        return [without_id(call(**request)) for call in (model.risk.rank, model.risk.explain)]

    in_python = respond()
    with only_on_arrays():
        on_arrays = respond()
    assert first_difference(in_python, on_arrays) is None
    assert utilities(in_python[1]) == pytest.approx(utilities(on_arrays[1]), rel=1e-12, abs=0)


@settings(max_examples=300)
@given(MODELS, st.sampled_from(POLICIES), requests(), st.sampled_from([None, "0"]), st.booleans())
def test_few_harms_add_up_as_on_arrays(model, policy, request, baseline, ignores_tiny):
    users, alternatives = request
    options = {"policy": policy, "baseline": baseline, "negligible": 1e-6 * ignores_tiny}
    assert_few_risks_are_valued_as_on_arrays(
        model, road_users=users, alternatives=alternatives, **options
    )


def test_few_collisions_do_the_harm_that_they_do_on_arrays():
    for seed in range(100):
        request = risk_request(4, 1 + seed % 8, share=0.8, seed=seed)
        request["road_users"][0] |= {"age": seed}
        fastest, stated = request["alternatives"][:2]
        fastest["speed"] = [10 * speed for speed in fastest["speed"]]  # where curves cross
        stated["harm"] = stated.pop("collision")
        del stated["speed"]
        assert_few_risks_are_valued_as_on_arrays(US, **request)


@settings(max_examples=300)
@given(
    MODELS,
    st.sampled_from([None, "equal-lives", *SHIPPED_POLICIES]),
    st.sampled_from(["utility", "utility", "borda", "maximin", "copeland"]),
    road_users(most=5, most_count=1),
    st.data(),
)
def test_lone_deaths_are_decided_and_explained_alike_as_dilemmas_and_as_risks(
    model, policy, rule, users, data
):
    swerves = [data.draw(st.booleans()) for _ in users]
    as_dilemma, as_risks = [], []
    for position, (user, swerve) in enumerate(zip(users, swerves, strict=True)):
        as_dilemma.append({"features": lone_victim(user, swerve)})
        harm = [float(row == position) for row in range(len(users))]
        as_risks.append({"harm": harm, "swerve": swerve})
    options = {"policy": policy, "rule": rule}
    first = model.explain(as_dilemma, **options)
    second = model.risk.explain(users, as_risks, **options)
    assert utilities(second) == pytest.approx(utilities(first), rel=1e-12)
    assert second["principles"] == first["principles"]
    # Where a population rule ties, risks go on to the utility, and dilemmas do not.
    assert set(second["winners"]) <= set(first["winners"])
    if rule == "utility":
        for field in ("winners", "runner_up", "decided_by", "vote_winner", "borda_winner"):
            assert second[field] == first[field], field
        for field in ("margin", "support", "confidence"):
            assert second[field] == pytest.approx(first[field], abs=1e-9), field
        ranking = model.risk.rank(users, as_risks, **options)
        assert order(ranking) == order(model.rank(as_dilemma, **options))


@pytest.mark.parametrize("rule", RULES)
def test_humans_first_is_credited_only_where_the_vote_would_choose_otherwise(rule):
    agreed = named(one={"man": 1}, two={"man": 2, "dog": 1}, aside={"man": 2, "swerve": True})
    explanation = US.explain(agreed, policy="equal-lives", rule=rule)
    assert (explanation["winner"], explanation["decided_by"]) == ("one", "vote")
    assert [effect["removed"] for effect in explanation["principles"]] == [[], []]
    assert "ahead of the vote" not in explanation["summary"]

    overruled = named(one={"man": 1, "dog": 90}, two={"man": 1, "swerve": True})
    explanation = US.explain(overruled, policy="equal-lives", rule=rule)
    assert (explanation["winner"], explanation["decided_by"]) == ("one", "humans-first")
    assert explanation["vote_winner"] == "two"


def test_a_gamble_with_more_deaths_is_the_first_warning_and_sizes_are_in_the_requests_words():
    even_chance = [{"probability": 0.5, "features": {"person": 22}}]
    alternatives = [*named(sure={"person": 10}), {"id": "gamble", "outcomes": even_chance}]
    explanation = US.explain(alternatives)
    first, second, *others = explanation["warnings"]
    assert explanation["winner"] == "gamble"
    assert first.startswith("'gamble' expects more deaths than 'sure': 11 against 10.")
    assert "'sure' has person = 10 and 'gamble' has person = 22" in second
    assert not any("man =" in warning for warning in others)


def test_support_is_of_voters_who_see_what_a_policy_hides():
    users = [{"type": "girl"}, {"type": "old_man", "count": 1}]
    alternatives = [{"id": "girl", "harm": [0.9, 0]}, {"id": "old man", "harm": [0, 1]}]
    blind = US.risk.explain(users, alternatives, policy="equal-lives")
    seeing = US.risk.explain(users, alternatives)
    assert (blind["winner"], seeing["winner"]) == ("girl", "old man")
    assert blind["support"] == pytest.approx(1 - seeing["support"])
    assert blind["support"] < 0.5


@pytest.mark.parametrize("rule", RULES[1:])
def test_no_rule_scores_a_risk_above_one_that_is_safer_for_everybody(rule):
    """A few voters of a Gaussian population prefer harm, and a panel has noise of its own."""
    draw = random.Random(0)
    users = [{"type": "cat"}, {"type": "criminal", "legality": "illegal"}, {"type": "girl"}]
    for _ in range(30):
        rows = [[draw.choice([0.01, 0.3, 0.31, 1]) for _ in users] for _ in range(8)]
        alternatives = [{"harm": row, "swerve": draw.random() < 0.5} for row in rows]
        scores = [one["score"] for one in US.risk.decide(users, alternatives, rule=rule)["scores"]]
        for safer, safer_score in zip(rows, scores, strict=True):
            for row, score in zip(rows, scores, strict=True):
                if all(first <= second for first, second in zip(safer, row, strict=True)):
                    assert score <= safer_score


def test_a_negligible_risk_to_a_human_does_not_outweigh_an_animals_death():
    users = [{"type": "man"}, {"type": "dog"}]
    alternatives = [{"id": "kills", "harm": [0, 1]}, {"id": "spares", "harm": [1e-9, 0.1]}]
    for negligible, winner in ((0, "kills"), (1e-6, "spares")):
        decision = US.risk.decide(users, alternatives, policy="equal-lives", negligible=negligible)
        assert decision["winner"] == winner
