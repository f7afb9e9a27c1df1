import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

import moralvote
from moralvote.features.moral_machine import HUMANS
from tests.models import (
    PAIR,
    WEIGHTS,
    dilemmas,
    made_up_model,
    model_with_terms,
    named,
    study_model,
)

MADE_UP = made_up_model()
US = moralvote.load("us")
WITH_TERMS = model_with_terms()


@given(dilemmas(fewest=2), st.sampled_from([None, "equal-lives"]), st.sampled_from([1, 0.4]))
@pytest.mark.parametrize("model", [US, WITH_TERMS], ids=repr)
def test_contributions_add_up_to_utilities_and_reasons_to_the_margin(
    model, alternatives, policy, chance
):
    alternatives[0]["outcomes"] = [
        {"probability": chance, "features": alternatives[0].pop("features")}
    ]
    explanation = model.explain(alternatives, policy=policy)
    for one in explanation["alternatives"]:
        assert sum(p["contribution"] for p in one["contributions"]) == pytest.approx(one["utility"])
        assert all(p["contribution"] == p["value"] * p["weight"] for p in one["contributions"])
    for field in ("reasons", "grouped_reasons"):
        sizes = [reason["contribution"] for reason in explanation[field]]
        assert sum(sizes) == pytest.approx(explanation["margin"], abs=1e-9)
        assert sizes == sorted(sizes, key=abs, reverse=True)
    assert "_" not in explanation["summary"]
    assert 0 <= explanation["support"] <= 1


def test_the_total_is_folded_into_each_types_weight():
    explanation = MADE_UP.explain(PAIR)
    weights = {p["feature"]: p["weight"] for p in explanation["alternatives"][0]["contributions"]}
    assert weights == pytest.approx({"relation": 0.1, "man": -0.5, "woman": -0.55, "girl": -0.8})
    assert explanation["summary"] == (
        "'swerve' is chosen over 'stay' by the vote, most of all for the number of victims: "
        "it harms a human and an animal, while 'stay' harms 3 humans."
    )


def test_reasons_name_the_principle_that_spread_a_total_over_them():
    explanation = MADE_UP.explain(PAIR, policy="equal-lives")
    spread = {one["feature"] for one in explanation["reasons"] if "principle" in one}
    assert spread == set(HUMANS)
    grouped = [one["name"] for one in explanation["grouped_reasons"]]
    assert grouped == ["number", "setting", "manoeuvre"]


def test_support_and_confidence_follow_their_formulas():
    explanation = MADE_UP.explain(named(a={"man": 1}, b={"woman": 1}))
    assert explanation["support"] == pytest.approx(norm.cdf(0.05 / math.sqrt(1 + 2 * 0.03)))
    assert explanation["confidence"] == pytest.approx(norm.cdf(0.05 / math.sqrt(2 * 0.001)))


def test_support_shows_a_split_that_the_mean_hides():
    camps = made_up_model([(0.7, WEIGHTS | {"man": 6}), (0.3, WEIGHTS | {"man": -6})])
    explanation = camps.explain(named(a={"man": 1}, b={"woman": 1}))
    assert norm.cdf(explanation["margin"]) > 0.99
    assert explanation["support"] == pytest.approx(0.7, abs=0.001)
    assert explanation["borda_agrees"]


def test_it_says_when_a_fervent_minority_sways_the_mean():
    camps = made_up_model([(0.7, WEIGHTS | {"man": 2}), (0.3, WEIGHTS | {"man": -9})])
    explanation = camps.explain(named(a={"man": 1}, b={"woman": 1}))
    assert (explanation["winner"], explanation["borda_winner"]) == ("b", "a")
    assert not explanation["borda_agrees"]
    assert explanation["support"] < 0.35
    assert any("Borda" in warning for warning in explanation["warnings"])


def test_support_for_an_empty_road_is_a_majority():
    explanation = MADE_UP.explain(named(hit={"old_man": 1, "legality": "illegal"}, road={}))
    assert explanation["support"] > 0.5
    assert "harms nobody" in explanation["summary"]


def test_warnings_mark_what_voters_never_saw():
    assert US.explain(PAIR)["warnings"] == []
    warnings = " ".join(US.explain(named(bus={"man": 40}, road={}))["warnings"])
    assert "Voters saw at most 5 victims in an outcome, but 'bus' has man = 40." in warnings
    assert "'road' harms nobody" in warnings
    assert len(US.explain([{"features": {"man": 9}}] * 100)["warnings"]) == 1
    assert len(US.explain([{"features": {}}] * 100)["warnings"]) == 21
    assert "simulated" in MADE_UP.explain(PAIR)["warnings"][-1]


@pytest.mark.parametrize(
    ("winner", "loser", "words"),
    [
        (
            {"dog": 1, "legality": "legal"},
            {"girl": 1, "legality": "illegal"},
            "whether a human is harmed: it harms an animal, while 'b' harms a human",
        ),
        (
            {"old_man": 1},
            {"old_man": 3},
            "the number of victims: it harms a human, while 'b' harms 3 humans",
        ),
        (
            {"old_man": 2},
            {"woman": 2},
            "who the victims are: it harms 2 old men, while 'b' harms 2 women",
        ),
        (
            {"man": 2},
            {"man": 2, "swerve": True},
            "the manoeuvre: staying in lane rather than swerving",
        ),
        (
            {"boy": 1, "legality": "illegal"},
            {"boy": 1},
            "where the victims are: it harms pedestrians crossing on red, "
            "while 'b' harms pedestrians with no signal",
        ),
    ],
)
def test_the_sentence_names_the_one_thing_that_differs(winner, loser, words):
    explanation = WITH_TERMS.explain(named(a=winner, b=loser))
    assert explanation["summary"] == f"'a' is chosen over 'b' by the vote, most of all for {words}."
    favouring = [one for one in explanation["grouped_reasons"] if one["contribution"] > 0]
    assert len(favouring) == 1


def test_a_category_is_one_reason_and_can_outweigh_a_larger_single_column():
    # Each level alone counts 0.2, less than the 0.3 of fifteen years.
    young, nurse = {"age": 25, "job": "nurse"}, {"age": 40, "job": "None"}
    explanation = study_model().explain(named(a=young | {"smoker": 0}, b=nurse | {"smoker": 0}))
    assert explanation["reasons"][0]["feature"] == "age"
    assert [one["name"] for one in explanation["grouped_reasons"]] == ["job", "age"]
    assert explanation["summary"].endswith("most of all for job: nurse rather than None.")


def test_it_warns_when_a_human_is_harmed_to_spare_an_animal():
    on_red = named(stay={"man": 1, "legality": "illegal"}, swerve={"dog": 1, "legality": "legal"})
    assert "'stay' can harm a human, though 'swerve'" in US.explain(on_red)["warnings"][0]
    assert not any("human" in one for one in WITH_TERMS.explain(on_red)["warnings"])
