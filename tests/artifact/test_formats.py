"""A small model file of each version, as that version's code wrote it."""

from pathlib import Path

import pytest
from scipy.special import ndtr

import moralvote
from tests.models import named

FORMATS = Path(__file__).parents[1] / "formats"


@pytest.mark.parametrize(
    "name", ["model-v1.json", "model-v2.json", "study-model-v2.json", "model-v3.json"]
)
def test_a_stored_model_is_saved_again_byte_for_byte(name, tmp_path):
    moralvote.load(FORMATS / name).save(tmp_path / name)
    assert (tmp_path / name).read_bytes() == (FORMATS / name).read_bytes()


@pytest.mark.parametrize(("country", "any_human"), [(None, -2), ("XXA", -3)])
def test_version_2_holds_terms_and_countries(country, any_human):
    request = named(a={"man": 2, "dog": 3, "legality": "illegal"})
    (score,) = moralvote.load(FORMATS / "model-v2.json").decide(request, country=country)["scores"]
    by_rank = -1 * (1 + 1 / 2) - 0.1 * (1 / 3 + 1 / 4 + 1 / 5)
    assert score["utility"] == pytest.approx(by_rank - 3 * 0.5 + any_human + 0.7)


def test_version_2_holds_a_studys_formulas():
    request = named(a={"age": 10, "smoker": True, "job": "nurse"})
    (score,) = moralvote.load(FORMATS / "study-model-v2.json").decide(request)["scores"]
    assert score["utility"] == pytest.approx(0.5 * 10 - 0.01 * 10**2)


def test_version_3_holds_a_committee_and_its_stakeholder_groups():
    request = named(
        no={"age": 0, "smoker": False, "job": "3"}, yes={"age": 0, "smoker": True, "job": "3"}
    )
    explained = moralvote.load(FORMATS / "model-v3.json").explain(request, rule="borda")
    chose_yes = (3 * ndtr(-1) + ndtr(-1) + 2 * ndtr(0.5) + 2 * ndtr(0)) / 8
    assert explained["scores"][1]["score"] == pytest.approx(chose_yes)
    stands = [(one["name"], one["first_choice"]) for one in explained["stakeholders"]]
    assert stands == [("donor", "no"), ("staff", "yes")]
