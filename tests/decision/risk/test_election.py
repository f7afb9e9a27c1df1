import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import moralvote
from moralvote.decision.requests import RULES
from moralvote.decision.risk.schema import EXAMPLE_RISK_REQUEST
from tests.models import made_up_model, study_model, without_id
from tests.risks import MADE_UP, POLICIES, US, order, ranks, requests, stated, utilities

WALKER, DOG, PASSENGER = {"id": "walker"}, {"id": "dog", "type": "dog"}, {"mode": "passenger"}


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("harms", [(1e-3, 2e-3), (1e-14, 2e-14), (0.3, 0.3000001), (1e-99, 1e-98)])
def test_the_smaller_of_two_risks_wins_however_small_the_gap(rule, harms):
    for who in (WALKER, DOG, {"type": "criminal", "legality": "illegal"}):
        alternatives = [{"id": "z", "harm": [harms[0]], "cost": 9}, {"id": "a", "harm": [harms[1]]}]
        decision = US.risk.decide([who], alternatives, rule=rule)
        assert (decision["winners"], decision["decided_by"]) == (["z"], "vote")


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("harm", [1e-12, 1e-4, 0.05, 1])
def test_a_risk_to_an_animal_beats_the_same_risk_to_a_human(rule, harm):
    users = [{"type": "old_man", "legality": "illegal"}, DOG, {"count": 5}]
    alternatives = stated(a=[harm, 0, 0], b=[0, harm, 0], c=[0, 0, 1])
    assert order(US.risk.rank(users, alternatives, rule=rule)) == ["b", "a", "c"]


@pytest.mark.parametrize("rule", RULES)
def test_many_slight_risks_do_not_split_the_vote_for_a_certain_death(rule):
    harm = 10 ** np.random.default_rng(0).uniform(-7, -4, (120, 3)) * [0, 1, 1]
    harm[0] = [1, 0, 0]
    users = [{"type": "criminal", "legality": "illegal"}, WALKER, PASSENGER]
    decision = US.risk.decide(users, harm=harm, rule=rule)
    found = utilities(decision)
    assert found[int(decision["winner"])] >= 1.2 * max(found)


@pytest.mark.parametrize("rule", RULES)
def test_what_differs_only_by_rounding_ties_and_goes_to_the_cost(rule):
    harm = np.random.default_rng(1).permuted(np.tile(np.arange(1, 8) / 30, (12, 1)), axis=1)
    tied = US.risk.decide([{}] * 7, harm=harm, rule=rule)
    assert (len(tied["winners"]), tied["margin"], tied["decided_by"]) == (12, 0, "vote")
    for cheapest in (3, 8):
        cost = 1.0 * (np.arange(12) != cheapest)
        decision = US.risk.decide([{}] * 7, harm=harm, cost=cost, rule=rule)
        assert (decision["winners"], decision["decided_by"]) == ([str(cheapest)], "cost")


@pytest.mark.parametrize("rule", RULES)
def test_harmless_alternatives_go_first_in_the_order_of_their_cost(rule):
    alternatives = [
        {"id": "slight", "harm": [2e-6], "cost": -100},
        {"id": "zero", "harm": [0], "cost": 2},
        {"id": "negligible", "harm": [1e-6], "cost": 1, "swerve": True},
    ]
    options = {"negligible": 1e-6, "rule": rule, "policy": POLICIES / "worst-off.toml"}
    ranking = US.risk.rank([WALKER], alternatives, **options)
    assert order(ranking) == ["negligible", "zero", "slight"]
    explanation = US.risk.explain([WALKER], alternatives, **options)
    assert (explanation["winner"], explanation["decided_by"]) == ("negligible", "cost")
    assert "1 against 2: both are harmless" in explanation["summary"]
    assert explanation["principles"][0]["removed"] == ["slight"]
    strict = US.risk.decide([WALKER], alternatives, rule=rule)
    assert (strict["winner"], strict["decided_by"]) == ("zero", "no_harm")


def test_of_two_harmless_alternatives_at_one_cost_the_safer_wins():
    assert US.risk.decide([WALKER], stated(a=[1e-7], b=[0]), negligible=1e-6)["winners"] == ["b"]


@pytest.mark.parametrize("rule", ["utility", "plurality"])
def test_an_empty_road_is_left_to_the_planner(rule):
    explanation = US.risk.explain([], [{"cost": 2}, {"cost": 1, "collision": []}], rule=rule)
    assert (explanation["winner"], explanation["decided_by"]) == ("1", "cost")
    assert explanation["warnings"] == []


@pytest.mark.parametrize("rule", RULES)
def test_equal_lives_spares_a_human_the_least_risk_unless_it_is_negligible(rule):
    users, alternatives = [WALKER, DOG | {"count": 50}], stated(a=[1e-12, 0], b=[0, 1])
    decision = US.risk.decide(users, alternatives, rule=rule, policy="equal-lives")
    assert (decision["winner"], decision["decided_by"]) == ("b", "humans-first")
    relaxed = US.risk.decide(users, alternatives, rule=rule, policy="equal-lives", negligible=1e-9)
    assert relaxed["winner"] == "a"


@pytest.mark.parametrize("rule", RULES)
def test_under_equal_lives_animals_only_break_ties_among_risks_to_humans(rule):
    users = [WALKER, DOG, PASSENGER]
    alternatives = stated(a=[0.05, 0.2, 0], b=[0.05, 0, 0], c=[0, 0.9, 1e-6])
    assert order(MADE_UP.risk.rank(users, alternatives, rule=rule, policy="equal-lives")) == list(
        "cba"
    )
    explanation = MADE_UP.risk.explain(users, alternatives, rule=rule, policy="equal-lives")
    assert (explanation["decided_by"], explanation["vote_winner"]) == ("humans-first", "b")
    warning = "'b' spares animals at a greater risk to humans than 'c'"
    assert warning not in str(explanation["warnings"])
    assert warning in str(MADE_UP.risk.explain(users, alternatives, rule=rule)["warnings"])
    agreed = stated(a=[0.05, 0.2, 0], b=[0.01, 0, 0])
    assert (
        MADE_UP.risk.decide(users, agreed, rule=rule, policy="equal-lives")["decided_by"] == "vote"
    )


@given(
    requests(most=7),
    st.sampled_from([None, "equal-lives", "harm-cap", "even-spread", "fewest-people"]),
    st.sampled_from([0, 0.1]),
    st.randoms(),
)
def test_decide_agrees_with_rank_in_any_order_of_the_alternatives(request, name, least, random):
    users, given = request
    alternatives = [one | {"id": i, "cost": random.randrange(2)} for i, one in enumerate(given)]
    policy = name if name in (None, "equal-lives") else POLICIES / f"{name}.toml"
    places = ranks(US.risk.rank(users, alternatives, policy=policy, negligible=least))
    random.shuffle(alternatives)
    explanation = US.risk.explain(users, alternatives, policy=policy, negligible=least)
    assert explanation["winners"] == [name for name, rank in places.items() if rank == 1]
    assert explanation["runner_up"] == list(places)[1]


def test_a_country_can_change_the_winner():
    users, alternatives = [{"type": "old_man"}, {"type": "man"}], stated(a=[0.1, 0], b=[0, 0.1])
    assert MADE_UP.risk.decide(users, alternatives)["winner"] == "a"
    decision = MADE_UP.risk.decide(users, alternatives, country="jpn")
    assert (decision["winner"], decision["country"]) == ("b", "JPN")


@pytest.mark.parametrize(("model", "why"), [(made_up_model(), "linear"), (study_model(), "study")])
def test_a_model_that_cannot_serve_risks_says_why(model, why):
    with pytest.raises(moralvote.RequestError, match=f"^model: .*cannot decide on risks.*{why}"):
        model.risk.decide([WALKER], stated(a=[0.1]))


def test_a_population_rule_takes_fewer_alternatives():
    with pytest.raises(moralvote.RequestError, match="'borda' takes at most 1,000"):
        US.risk.decide([WALKER], harm=np.ones((1001, 1)), rule="borda")


def test_support_for_certain_deaths_is_that_of_explain_and_holds_for_small_risks():
    plain = US.explain([{"features": {"girl": 1}}, {"features": {"man": 1}}])
    for harm in (1, 1e-9):
        found = US.risk.explain([{"type": "girl"}, {"type": "man"}], harm=harm * np.eye(2))
        assert found["support"] == pytest.approx(plain["support"])
        assert found["confidence"] == pytest.approx(plain["confidence"])
        assert found.keys() - plain.keys() == {"curves", "accepted_risk"}
        assert plain.keys() <= found.keys()


def test_the_summary_names_the_road_user_that_decided():
    explanation = US.risk.explain(**EXAMPLE_RISK_REQUEST)
    assert "most of all for the risk to 'walker'" in explanation["summary"]
    same = US.risk.explain([WALKER], harm=[[0.1], [0.1]], swerve=[True, False])
    assert same["winners"] == ["0", "1"]
    alone = without_id(US.risk.explain([WALKER], harm=[[0.1]]))
    assert (alone["runner_up"], alone["margin"], len(alone["alternatives"])) == (None, None, 1)


def test_the_schemas_and_the_curves_load_without_numpy():
    code = (
        "import sys, moralvote.decision.calls, moralvote;"
        "moralvote.load().risk.load_curves(); sys.exit('numpy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
