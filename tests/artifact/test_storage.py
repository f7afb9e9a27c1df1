import json
from pathlib import Path

import pytest

import moralvote
from moralvote.files import replacing
from tests.models import model_with_terms, named, study_model

VERSION_1 = Path(__file__).parents[1] / "formats/model-v1.json"


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "kidney.json"
    study_model().save(path)
    return path


def test_a_saved_model_loads_whole_under_its_files_name(saved):
    model = moralvote.load(saved)
    assert (model.name, model.digest) == ("kidney", study_model().digest)
    assert model.artifact == study_model().artifact


def test_format_version_1_opens():
    decision = moralvote.load(VERSION_1).decide(
        named(a={"age": 50, "smoker": True, "job": "nurse"})
    )
    assert decision["scores"][0]["utility"] == pytest.approx(-1.3)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_reformatting_keeps_the_digest(saved, encoding):
    document = json.loads(saved.read_text(), parse_float=lambda text: _tidy(float(text)))
    saved.write_text(json.dumps(document, indent=2, sort_keys=True), encoding, newline="\r\n")
    assert moralvote.load(saved).digest == study_model().digest


def _tidy(number):
    return int(number) if number.is_integer() else number


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: text[:500], "invalid JSON"),
        (lambda text: "", "invalid JSON"),
        (lambda text: "[]", "not a model"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 4'), "newer"),
        (lambda text: text.replace('"age":-0.02', '"age":-0.03'), "does not match its digest"),
        (lambda text: text.replace('"age":-0.02', '"age":"old"'), "weights.age"),
        (lambda text: text.replace('"age":-0.02,', ""), "one entry for each feature"),
    ],
)
def test_damage_gets_a_one_line_reason(saved, damage, words):
    saved.write_text(damage(saved.read_text()))
    with pytest.raises(moralvote.ArtifactError, match=words) as caught:
        moralvote.load(saved)
    assert str(caught.value).startswith(str(saved))
    assert "\n" not in str(caught.value)


def test_a_missing_model_lists_the_shipped_ones():
    with pytest.raises(moralvote.ArtifactError, match=r"us, .*us-paper"):
        moralvote.load("uk")


def test_only_a_model_with_terms_or_countries_is_written_as_format_2(saved):
    assert json.loads(saved.read_text()).keys().isdisjoint({"utility", "countries"})
    model = model_with_terms(countries={"XAA": {"girl": 0.5}})
    model.save(saved)
    assert json.loads(saved.read_text())["format_version"] == 2
    assert moralvote.load(saved).artifact == model.artifact
    assert moralvote.load(saved).digest == model.digest


def test_a_store_is_told_from_a_model():
    with pytest.raises(moralvote.ArtifactError, match="a store of collected answers"):
        moralvote.load(VERSION_1.with_name("votes-v1.sqlite"))


def test_an_interrupted_write_leaves_the_old_file(saved):
    def write_half():
        with replacing(saved) as scratch:
            scratch.write_text("{")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert list(saved.parent.iterdir()) == [saved]
    assert moralvote.load(saved).digest == study_model().digest
