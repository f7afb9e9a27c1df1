"""The two exports: the answers, which train with no flags, and the participants, to be paid.

They share no key, so that the answers can be passed on without the participant ids.
"""

import csv
import sqlite3
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from operator import attrgetter
from pathlib import Path

from moralvote.features.moral_machine import CHARACTERS
from moralvote.files import is_sqlite, replacing
from moralvote.survey.store_file import StoreError, side_files, snapshot
from moralvote.survey.study import Study
from moralvote.survey.study_features import MORAL_MACHINE_COLUMNS, STUDY_COLUMNS
from moralvote.survey.study_values import Features, Value
from moralvote.survey.voters import SIDES, Question, Voter, damaged_voter, pseudonym, read_voters

Row = list[Value]
VoterColumns = dict[str, Callable[[Voter], Value | None]]

_SIGNALS = ("none", "legal", "illegal")


def _cell(value: Value | None) -> Value:
    """A spreadsheet runs text that starts like a formula, unless an apostrophe comes first."""
    if isinstance(value, str):
        return f"'{value}" if value.startswith(tuple("=+-@")) else value
    if isinstance(value, bool):
        return int(value)
    return "" if value is None else value


def _choice_header(study: Study) -> list[str]:
    if not study.features:
        return list(MORAL_MACHINE_COLUMNS)
    # Without its kind, levels "1" and "2" would be read as numbers, and a range [0, 1] as a flag.
    features = [f.name if f.kind == "boolean" else f"{f.name} [{f.kind}]" for f in study.features]
    return [*STUDY_COLUMNS, *features]


def _official_row(voter: str, position: int, side: str, chosen: bool, harmed: Features) -> Row:
    return [
        *(f"{voter}-{position}", voter, position, int(side == SIDES[0])),
        *(int(harmed["swerve"]), int(harmed["relation"] == "passengers")),
        *(_SIGNALS.index(str(harmed["legality"])), int(not chosen)),
        *(harmed.get(name, 0) for name in CHARACTERS),
    ]


def _choice_rows(study: Study, voter: str, position: int, question: Question) -> Iterator[Row]:
    for side, features in zip(SIDES, question.alternatives, strict=True):
        chosen = side == question.chosen
        if study.features:
            cells = [_cell(features[feature.name]) for feature in study.features]
            yield [voter, position, side, int(chosen), *cells]
        else:
            yield _official_row(voter, position, side, chosen, features)


def _holds_any(database: sqlite3.Connection, column: str) -> bool:
    query = f"SELECT 1 FROM questions WHERE {column} IS NOT NULL LIMIT 1"
    return database.execute(query).fetchone() is not None


def _voter_columns(database: sqlite3.Connection, study: Study, path: Path) -> VoterColumns:
    """A study that uses none of this, and has no one-sided voter, gets no column."""

    def about(name: str) -> Callable[[Voter], str | None]:
        return lambda voter: voter.about.get(name)

    columns: VoterColumns = {asked.name: about(asked.name) for asked in study.about}
    has_checks = study.attention_checks or _holds_any(database, "instructed")
    if has_checks:
        columns["failed_checks"] = attrgetter("failed_checks")
    if has_checks or any(voter.is_one_sided for voter in read_voters(database, path)):
        columns["one_sided"] = attrgetter("is_one_sided")
    return columns


@contextmanager
def answer_table(path: Path) -> Iterator[tuple[list[str], Iterator[Row]]]:
    """The header and the rows of every answer given so far, but for attention checks."""
    with snapshot(path) as (database, study):
        columns = _voter_columns(database, study, path)
        is_timed = study.record_times or _holds_any(database, "seconds")
        header = _choice_header(study) + [f"{name} [voter]" for name in columns]

        def rows_of(voter: Voter) -> Iterator[Row]:
            of_voter = [_cell(column(voter)) for column in columns.values()]
            for position, question in enumerate(voter.questions, 1):
                if question.chosen and not question.instructed:
                    extras = [*of_voter, _cell(question.seconds)] if is_timed else of_voter
                    for row in _choice_rows(study, pseudonym(voter.digest), position, question):
                        yield row + extras

        def rows() -> Iterator[Row]:
            for voter in read_voters(database, path):
                try:
                    yield from rows_of(voter)
                except (ValueError, LookupError, TypeError, AttributeError):
                    raise damaged_voter(path, voter.digest) from None

        yield [*header, "seconds [answer]"] if is_timed else header, rows()


def export_csv(path: Path, out: Path) -> int:
    """Write the answers to `out`, and return their number."""
    with answer_table(path) as (header, rows):
        return _write(out, header, rows, store=path) // len(SIDES)


def _start_in_utc(voter: Voter) -> str | None:
    if voter.started_at is None:
        return None
    return datetime.fromtimestamp(voter.started_at, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


_PARTICIPANT_COLUMNS: VoterColumns = {
    "participant": attrgetter("participant"),
    "finished": attrgetter("has_finished"),
    "answered": attrgetter("answered"),
    "questions": lambda voter: len(voter.questions),
    "failed_checks": attrgetter("failed_checks"),
    "one_sided": attrgetter("is_one_sided"),
    "started": _start_in_utc,
    # Whole seconds, since the exact sum would single out a voter in the answers' export.
    "seconds": lambda voter: None if voter.seconds is None else round(voter.seconds),
    "consent": lambda voter: voter.consent,
}


def export_participants(path: Path, out: Path) -> int:
    """Write one row for each participant id to `out`, and return their number."""
    with snapshot(path) as (database, study):
        voters = read_voters(database, path, "participant IS NOT NULL")
        rows = [[_cell(of(voter)) for of in _PARTICIPANT_COLUMNS.values()] for voter in voters]
    if not (rows or study.participant_parameter):
        raise StoreError(f"{path}: its study has no participant_parameter, so it keeps no ids")
    # By id: the voters' own order is that of the answers' export, and would link the two.
    rows.sort(key=lambda row: str(row[0]))
    return _write(out, list(_PARTICIPANT_COLUMNS), rows, store=path, mode=0o600)


def _write(
    out: Path, header: list[str], rows: Iterable[Row], store: Path, mode: int = 0o666
) -> int:
    if is_sqlite(out) or out.resolve() in side_files(store):
        raise StoreError(f"{out} is a database; export to another file, such as votes.csv")
    with replacing(out) as scratch:
        scratch.touch(mode)
        # With the byte-order mark, Excel reads UTF-8.
        with scratch.open("w", encoding="utf-8-sig", newline="") as file:
            writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
            writer.writerow(header)
            written = 0
            for row in rows:
                writer.writerow(row)
                written += 1
            return written
