"""Training on a survey's store, and on its export."""

import shutil
from contextlib import closing
from pathlib import Path

import pytest

import moralvote
from moralvote.survey.export import export_csv
from moralvote.survey.store import Store
from moralvote.survey.study_file import read_study
from tests.voters import KIDNEY_STUDY, fill

FORMATS = Path(__file__).parent.parent / "formats"
PANEL = 'participant_parameter = "PID"\nattention_checks = 1\nrecord_times = true\n'
REGION = '[[about]]\nname = "region"\nquestion = "Where?"\nlevels = ["north", "NA"]\n'


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The north favours the young, and the other region the old. Five voters fail."""
    folder = tmp_path_factory.mktemp("survey")
    (folder / "study.toml").write_text(PANEL + KIDNEY_STUDY.read_text() + REGION)
    with closing(Store(folder / "votes.sqlite", read_study(folder / "study.toml"))) as store:
        fill(store, 12, 9, lambda one: -one["age"], 1, lambda index: {"region": "north"})
        fill(store, 10, 9, lambda one: one["age"], 2, lambda index: {"region": "NA"})
        fill(store, 1, 9, seed=3)
        fill(store, 3, 9, seed=4, attentive=False)
        fill(store, 2, 9, seed=5, side="a")
    export_csv(folder / "votes.sqlite", folder / "votes.csv")
    return folder


def test_voters_who_fail_are_trained_on_or_left_out_but_never_in_silence(folder, caplog):
    kept = moralvote.train(folder / "votes.sqlite").artifact.provenance
    assert (kept.voters, kept.comparisons) == (28, 28 * 9)
    assert "3 failed an attention check, 2 always chose one side" in kept.warnings[0]
    assert kept.warnings[0] in caplog.messages

    dropped = moralvote.train(folder / "votes.sqlite", drop_failed=True).artifact.provenance
    assert (dropped.voters, dropped.options["drop_failed"]) == (23, True)
    assert not any("attention" in warning for warning in dropped.warnings)
    assert sum(dropped.skipped.values()) == 5 * 9 * 2
    assert "--drop-failed left out 5 voters" in caplog.text


def test_the_store_and_its_export_give_one_model_and_the_store_labels_it(folder):
    stored, exported = (moralvote.train(folder / f"votes.{end}") for end in ("sqlite", "csv"))
    assert stored.weights == exported.weights
    assert {feature.name for feature in stored.artifact.feature_schema.features} == {
        feature.name for feature in read_study(KIDNEY_STUDY).features
    }
    fewer = moralvote.train(folder / "votes.sqlite", features="age,drinking").artifact.provenance
    assert fewer.of_features("label") == {"age": "Age", "drinking": "Drinking before the illness"}
    assert fewer.of_features("unit") == {"age": "years"}


@pytest.mark.parametrize("name", ["votes.sqlite", "votes.csv"])
def test_a_model_for_each_region_holds_no_participant_id(folder, tmp_path, name):
    out, voters = tmp_path / "regions", tmp_path / "voters.csv"
    moralvote.train(folder / name, by="region", drop_failed=True, out=out, voters_out=voters)
    north, other, whole = (moralvote.load(out / f"{n}.json") for n in ("north", "NA", "all"))
    assert north.weights["age"] < 0 < other.weights["age"]
    assert [model.describe()["voters"] for model in (north, other, whole)] == [12, 10, 23]
    assert b"P1-0" in (folder / "votes.sqlite").read_bytes()
    assert not any("P1-" in path.read_text() for path in (voters, *out.iterdir()))


@pytest.mark.parametrize("name", ["votes-v1", "study-votes-v1", "votes-v2", "study-votes-v2"])
def test_every_version_trains(tmp_path, name):
    store = shutil.copy(FORMATS / f"{name}.sqlite", tmp_path)
    stored, exported = (moralvote.train(path) for path in (store, FORMATS / f"{name}.csv"))
    assert stored.weights == exported.weights


def test_a_store_takes_no_flags_for_its_layout(folder):
    with pytest.raises(moralvote.DataError, match="whose layout is known: drop --voter"):
        moralvote.train(folder / "votes.sqlite", voter="id")
