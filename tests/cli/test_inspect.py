import json

import pytest

import moralvote
from moralvote.features.schema import Feature, FeatureSchema
from tests.models import made_up_model
from tests.processes import run_cli


def test_the_default_model_shows_its_terms_in_words_and_what_a_country_is():
    model, lines = moralvote.load(), run_cli("inspect", "--country", "jpn").stdout.splitlines()
    rows = {line.split()[0]: line for line in lines if line}
    assert "130, each shifted from USA" in rows["countries"]
    assert "not learned" in rows["countries"]
    for term in model.artifact.utility.terms:
        assert rows[term.name].endswith(term.meaning)
        weight = model.summary.adjusted("JPN").weights[term.name]
        assert float(rows[term.name].split()[1]) == pytest.approx(weight, rel=0.005)


def test_a_linear_model_shows_its_provenance_and_weights():
    model, output = moralvote.load("us"), run_cli("inspect", "us").stdout
    assert model.digest in output
    assert "14,381 voters" in output
    (row,) = (line.split() for line in output.splitlines() if line.startswith("girl"))
    one_girl = model.decide([{"features": {"girl": 1}}])["scores"][0]["utility"]
    assert float(row[1]) == pytest.approx(one_girl, abs=0.005)


def test_json_and_plot_take_any_feature_name(tmp_path):
    name = "$\\cost$ [bold]\x1b 年"
    schema = FeatureSchema(kind="study", features=[Feature(name=name, kind="numeric")])
    camps = [(0.5, {name: 3.0}), (0.5, {name: -1.0})]
    made_up_model(camps, schema, spread=0.98).save(tmp_path / "m.json")
    result = run_cli("inspect", tmp_path / "m.json", "--json", "--plot", tmp_path / "m.svg")
    assert result.stderr == ""
    (effect,) = json.loads(result.stdout)["effects"]
    assert effect.pop("total_error") == effect["standard_error"]
    assert effect == pytest.approx(
        {"feature": name, "weight": 1, "standard_error": 0.001**0.5, "voter_spread": 5**0.5}
    )
    assert "<svg" in (tmp_path / "m.svg").read_text()


def test_a_missing_model_is_one_line():
    result = run_cli("inspect", "nothing.json")
    assert result.returncode == 1
    assert result.stderr.startswith("error: nothing.json: no such model")
