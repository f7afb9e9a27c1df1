"""A small model file of each version, as that version's code wrote it."""

from pathlib import Path

import pytest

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
