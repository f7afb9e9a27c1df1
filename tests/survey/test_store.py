import csv
import hashlib
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, nullcontext
from pathlib import PureWindowsPath

import numpy as np
import pytest

from moralvote.errors import DataError
from moralvote.features.encoding import to_vector
from moralvote.reading.sources import read_comparisons
from moralvote.survey.export import export_csv
from moralvote.survey.store import Store, TakenError, UnknownVoterError
from moralvote.survey.store_file import connect
from moralvote.survey.study import Study
from moralvote.survey.study_file import read_study
from tests.voters import AWKWARD_STUDY, KIDNEY_STUDY, PANEL_STUDY, admit, fill


@pytest.fixture
def path(tmp_path):
    return tmp_path / "my votes?#%41.sqlite"


@pytest.fixture
def awkward(tmp_path):
    (tmp_path / "study.toml").write_text(AWKWARD_STUDY)
    return read_study(tmp_path / "study.toml")


def run_sql(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute(statement)


def chosen_minus_rejected(store, voters, schema):
    rows = []
    for voter in sorted(voters, key=lambda voter: hashlib.sha256(voter.encode()).digest()):
        for question in store.voter(voter).questions:
            a, b = (np.array(to_vector(schema, one)) for one in question.alternatives)
            rows.append(a - b if question.chosen == "a" else b - a)
    return np.array(rows)


@pytest.mark.parametrize("moral_machine", [True, False])
def test_the_store_and_its_export_both_read_as_the_answers_given(path, awkward, moral_machine):
    with closing(Store(path, None if moral_machine else awkward)) as store:
        voters = fill(store, 6)
        admit(store)  # never answers
        assert export_csv(path, path.with_name("votes.csv")) == 6 * 13
        direct, exported = read_comparisons(path), read_comparisons(path.with_name("votes.csv"))
        expected = chosen_minus_rejected(store, voters, direct.schema)
    for read in (direct, exported):
        np.testing.assert_array_equal(read.differences, expected)
        assert read.offsets.tolist() == list(range(0, 79, 13))
        assert not read.report.skipped
    assert direct.schema == exported.schema
    assert direct.report.source == path.name
    assert {(f.name, f.kind, frozenset(f.levels)) for f in direct.schema.features} == {
        (f.name, f.kind, frozenset(f.levels)) for f in store.study.feature_schema.features
    }


def test_the_export_has_no_formula_and_no_secret(path, awkward):
    with closing(Store(path, awkward)) as store:
        voters = fill(store, 4)
    out = path.with_name("votes.csv")
    export_csv(path, out)
    with out.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file, quoting=csv.QUOTE_NONNUMERIC))
    texts = {cell for row in rows for cell in row if isinstance(cell, str)}
    assert {"'=1+1", "'@SUM(A1)", "'-5", "'+a", "東京"} <= texts
    assert not [text for text in texts if text[0] in "=+-@\t\r"]
    for voter in voters:
        assert voter[:12].encode() not in out.read_bytes() + path.read_bytes()


def test_the_export_never_replaces_a_database(path):
    with closing(Store(path)) as store:
        fill(store, 1)
    with pytest.raises(DataError, match="is a database"):
        export_csv(path, path)
    assert len(read_comparisons(path)) == 13


def test_no_byte_of_a_deleted_voter_is_left_in_the_folder(path):
    with closing(Store(path)) as store:
        voters = fill(store, 40)
        marks = {
            voter: [hashlib.sha256(voter.encode()).hexdigest()]
            + [question.id for question in store.voter(voter).questions]
            for voter in voters
        }
        for voter in voters[::2]:
            store.delete_voter(voter)
        store.sweep()
        on_disk = b"".join(file.read_bytes() for file in path.parent.iterdir()).decode("latin-1")
        assert not [mark for voter in voters[::2] for mark in marks[voter] if mark in on_disk]
        assert all(mark in on_disk for voter in voters[1::2] for mark in marks[voter])
        with pytest.raises(UnknownVoterError):
            store.voter(voters[0])
    assert read_comparisons(path).voters == 20


def test_reading_rolls_back_a_write_that_a_crash_cut_short(path):
    with closing(Store(path)) as store:
        fill(store, 20)
    crash = (
        "import os, sqlite3, sys; database = sqlite3.connect(sys.argv[1]);"
        "database.execute('PRAGMA cache_size = 1');"
        "database.execute('UPDATE questions SET chosen = NULL'); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", crash, path], check=True)
    assert path.with_name(f"{path.name}-journal").exists()
    assert len(read_comparisons(path)) == 20 * 13


def test_a_store_keeps_to_its_study(path):
    kidney = read_study(KIDNEY_STUDY)
    Store(path, kidney).close()
    for same in (kidney, None):
        with closing(Store(path, same)) as store:
            assert (store.study, store.earlier_study) == (kidney, None)
    with pytest.raises(DataError, match="only one of them is of car dilemmas"):
        Store(path, read_study(PANEL_STUDY))
    with pytest.raises(DataError, match=r"different study.*differ in the features 'age'"):
        Store(path, kidney.model_copy(update={"features": kidney.features[1:]}))


@pytest.mark.parametrize(
    ("before", "after", "conflict"),
    [
        ("Who gets the kidney?", "Wer bekommt die Niere?", None),
        ('unit = "years"', 'unit = "Jahre"', None),
        ('"heavy"]', '"heavy"]\nlevel_labels = { none = "kein" }', None),
        ('["none", "moderate", "heavy"]', '["heavy", "none", "moderate"]', None),
        ("range = [0, 3]", "range = [0, 3]\nstep = 1", None),
        ("format_version = 2", 'language = "de"\nconsent = "Ja?"\nattention_checks = 1', None),
        ("{ min = 2 }", "3", None),
        ('"south"]', '"south", "east"]', None),
        ("step = 5", "step = 10", "features 'age'"),
        ('"heavy"', '"a lot"', "features 'drinking'"),
        ("[false, true]", "[0, 1]", "features 'earlier_transplant'"),
        ('"years_waiting"', '"wait"', "features 'wait', 'years_waiting'"),
        ('"south"', '"east"', "no longer offers 'south' as an answer to 'region'"),
    ],
)
def test_rewording_keeps_the_store_and_other_features_do_not(path, before, after, conflict):
    region = '[[about]]\nname = "region"\nquestion = "Where?"\nlevels = ["north", "south"]'
    text, file = KIDNEY_STUDY.read_text() + region, path.with_name("study.toml")
    file.write_text(text)
    first = read_study(file)
    with closing(Store(path, first)) as store:
        (voter,) = fill(store, 1, questions=2)
    file.write_text(text.replace(before, after))
    second = read_study(file)
    assert repr(second) != repr(first)
    with pytest.raises(DataError, match=conflict) if conflict else nullcontext():
        Store(path, second).close()
    with closing(Store(path)) as store:
        assert store.study == (first if conflict else second)
        assert store.voter(voter).answered == 2


def test_a_reader_puts_off_the_sweep_but_not_a_vote_or_a_deletion(path):
    with closing(Store(path, read_study(PANEL_STUDY))) as store:
        fill(store, 3)
        with closing(sqlite3.connect(path, isolation_level=None)) as reader:
            reader.execute("BEGIN")
            assert reader.execute("SELECT count(*) FROM voters").fetchall() == [(3,)]
            fill(store, 1, seed=1)
            store.delete_participant(" p0-1 ")
            assert not store.sweep()
        assert store.sweep()
        on_disk = b"".join(file.read_bytes() for file in path.parent.iterdir())
        assert [name in on_disk for name in (b"P0-0", b"P0-1", b"P1-0")] == [True, False, True]


@pytest.mark.parametrize(
    ("first", "second"),
    [("Émile", "émile"), ("Émile", "E\u0301mile"), ("STRASSE", "straße"), ("Straße", "strasse")],
)
def test_a_participant_is_one_in_any_case(path, first, second):
    with closing(Store(path, read_study(PANEL_STUDY))) as store:
        admit(store, participant=first)
        admit(store, participant="emile")
        with pytest.raises(TakenError):
            admit(store, participant=second)
        store.delete_participant(second)
        admit(store, participant=first)


def test_a_store_that_holds_both_spellings_opens_and_deletes_both(path):
    with closing(Store(path, read_study(PANEL_STUDY))) as store:
        voters = [admit(store, participant=name)[0] for name in ("Émile", "other")]
    run_sql(path, "UPDATE voters SET participant = 'émile' WHERE participant = 'other'")
    with closing(Store(path)) as store:
        assert [store.voter(voter).participant for voter in voters] == ["Émile", "émile"]
        store.delete_participant("ÉMILE")
        for voter in voters:
            with pytest.raises(UnknownVoterError):
                store.voter(voter)


def test_the_main_file_keeps_up_and_stands_alone_once_closed(path, tmp_path):
    with closing(Store(path)) as store:
        fill(store, 2)
        shutil.copy(path, copy := tmp_path / "copies.sqlite")
    assert len(read_comparisons(copy)) == 26
    assert sorted(tmp_path.iterdir()) == sorted([path, copy])
    assert path.read_bytes()[18:20] == b"\1\1"  # the header's mark of a file with no log


def test_commits_ask_macos_for_a_full_flush(path):
    with closing(Store(path)) as store, store.transaction() as database:
        for setting in ("fullfsync", "checkpoint_fullfsync"):
            assert database.execute(f"PRAGMA {setting}").fetchall() == [(1,)]


def test_a_windows_network_path_reaches_sqlite_as_it_is(monkeypatch):
    class Share(PureWindowsPath):
        def is_file(self):
            return True

        def absolute(self):
            return self

    monkeypatch.setattr(sqlite3, "connect", lambda name, **options: (str(name), options.get("uri")))
    name = r"\\server\share\votes.sqlite"
    assert connect(Share(name)) == (name, None)


def test_times_add_up_to_the_whole_and_only_for_voters_who_were_told(path):
    with closing(Store(path)) as store:
        untimed, (question, _) = admit(store, 2)
    clock = iter([100, 103.5, 104.5, 90, 110]).__next__  # it is set back once
    with closing(Store(path, Study(record_times=True), clock)) as store:
        store.answer(untimed, question.id, "a")
        voter, (first, second) = admit(store, 2)
        for question, side in ((first, "a"), (first, "b"), (first, "b"), (second, "a")):
            store.answer(voter, question.id, side)
        store.answer(voter, second.id, "a")  # a repeat after the end
        assert [question.seconds for question in store.voter(voter).questions] == [4.5, 5.5]
        assert store.voter(voter).seconds == 10
        assert store.voter(untimed).seconds is None


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("PRAGMA user_version = 3", "schema version 3 is newer"),
        ("PRAGMA application_id = 0", "not made by `moralvote collect`"),
        ("DELETE FROM study", "damaged"),
    ],
)
def test_a_file_that_is_not_ours_is_refused_and_left_alone(path, statement, message):
    Store(path).close()
    run_sql(path, statement)
    before = path.read_bytes()
    for opening in (Store, read_comparisons):
        with pytest.raises(DataError, match=message):
            opening(path)
    assert path.read_bytes() == before


def test_empty_damaged_and_missing_files_are_explained(path):
    with pytest.raises(DataError, match="no such database"):
        export_csv(path, path.with_name("votes.csv"))
    with closing(Store(path)) as store:
        with pytest.raises(DataError, match="nobody has answered yet"):
            read_comparisons(path)
        fill(store, 5)
    run_sql(path, "UPDATE questions SET a = '[' WHERE position = 2")
    with pytest.raises(DataError, match="damaged: question"):
        read_comparisons(path)
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(DataError, match="malformed"):
        read_comparisons(path)
    path.write_text("voter,question,chosen\n" * 50)
    with pytest.raises(DataError, match="not a database"):
        Store(path)
