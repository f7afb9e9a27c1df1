"""The store of collected answers. Once a transaction ends, its changes are on the disk."""

import hashlib
import secrets
import sqlite3
import time
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import orjson

from moralvote.errors import MoralVoteError, RequestError
from moralvote.faults import shorten
from moralvote.survey.consent import consent_version
from moralvote.survey.enrolment import Enrolment
from moralvote.survey.questions import Questionnaire
from moralvote.survey.store_file import (
    APPLICATION_ID,
    StoreError,
    connect,
    explaining_failures,
    is_blank,
    recorded_study,
    without_waiting,
)
from moralvote.survey.store_schema import migrate
from moralvote.survey.study import MORAL_MACHINE_STUDY, Study
from moralvote.survey.voters import SIDES, Question, Voter, read_voters

_SETTINGS = (
    "synchronous = EXTRA",
    # On macOS, a plain fsync leaves the data in the drive's cache.
    "fullfsync = ON",
    "checkpoint_fullfsync = ON",
    # Each commit is copied from the write-ahead log at once, so the main file does not lag.
    "wal_autocheckpoint = 1",
    "secure_delete = ON",
    "foreign_keys = ON",
    "temp_store = MEMORY",
)


class UnknownVoterError(MoralVoteError):
    """The voter was never issued, or has been deleted."""


class FinishedError(MoralVoteError):
    """The voter has answered everything, so no answer can change."""


class FullError(MoralVoteError):
    """The store has as many voters as it may."""


class TakenError(MoralVoteError):
    """Another voter has this participant id."""


# The column's own collation ignores the case of ASCII letters only, so other ids go to Python.
_SAME_PARTICIPANT = """participant = ?1 OR (
    length(participant) < length(CAST(participant AS BLOB)) AND caseless(participant) = ?1
)"""


def _digest(voter: str) -> str:
    """Only this is stored, so that a copy of the file gives nobody a voter's rights."""
    return hashlib.sha256(voter.encode(errors="replace")).hexdigest()


def _caseless(participant: str) -> str:
    """One spelling for ids that differ only in case, or in how their accents are encoded."""
    return unicodedata.normalize("NFC", unicodedata.normalize("NFD", participant).casefold())


def _as_json(value: object) -> str:
    return orjson.dumps(value).decode()


class Store:
    """An open store, for one thread at a time. It is made or upgraded if need be.

    `study` defaults to the recorded one, or the Moral Machine's. `earlier_study` is the recorded
    one, if `study` has taken its place. Raises StoreError if the two cannot share a store.
    """

    def __init__(
        self, path: Path, study: Study | None = None, clock: Callable[[], float] = time.time
    ) -> None:
        self.path, self._clock = path, clock
        with explaining_failures(path):
            if not path.exists():
                path.parent.mkdir(parents=True, exist_ok=True)
                path.touch(0o600)
            self._database = connect(path)
            self._database.create_function("caseless", 1, _caseless, deterministic=True)
        try:
            self._prepare(study)
            self.sweep()
        except MoralVoteError:
            self._database.close()
            raise

    def _prepare(self, study: Study | None) -> None:
        with explaining_failures(self.path):
            for setting in _SETTINGS:
                self._database.execute(f"PRAGMA {setting}")
        with self.transaction() as database:
            if is_blank(database):
                migrate(database)
                database.execute(f"PRAGMA application_id = {APPLICATION_ID}")
                first = (study or MORAL_MACHINE_STUDY).model_dump_json()
                database.execute("INSERT INTO study (definition) VALUES (?)", [first])
            recorded = recorded_study(database, self.path)
            self.study = study or recorded
            if conflict := self.study.conflict_with(recorded):
                raise StoreError(
                    f"{self.path} holds answers to a different study, which asks "
                    f"{shorten(recorded.wording('question'))!r} ({conflict}). "
                    "Give this study a new --db, or leave out --study to go on with that one"
                )
            migrate(database)
            self.earlier_study = None if self.study == recorded else recorded
            if self.earlier_study:
                database.execute("UPDATE study SET definition = ?", [self.study.model_dump_json()])
        # With a write-ahead log no reader holds up a voter. It is unsafe on a network share.
        if not self.path.resolve().drive.startswith("\\\\"):
            with explaining_failures(self.path):
                self._database.execute("PRAGMA journal_mode = WAL").fetchall()

    def close(self) -> None:
        """Close the store.

        Unless someone else has it open, this leaves one file that a read-only disk can hold.
        """
        with suppress(sqlite3.Error), without_waiting(self._database):
            self._database.execute("PRAGMA journal_mode = DELETE").fetchall()
        self._database.close()

    @contextmanager
    def transaction(self) -> Iterator[sqlite3.Connection]:
        """Let the calls within a block share one commit.

        Each of them refuses, if it must, before it writes.
        """
        with explaining_failures(self.path):
            if self._database.in_transaction:
                yield self._database
                return
            with self._database:
                self._database.execute("BEGIN IMMEDIATE")
                yield self._database

    def add_voter(
        self, questionnaire: Questionnaire, most_voters: int, enrolment: Enrolment
    ) -> tuple[str, list[Question]]:
        """Issue questions to a new voter, and return the voter's secret id with them."""
        voter = secrets.token_hex(16)
        questions = [
            Question(f"q{secrets.token_hex(6)}", pair, instructed=questionnaire.checks.get(index))
            for index, pair in enumerate(questionnaire.pairs)
        ]
        with self.transaction() as database:
            if enrolment.participant and self._has_participant(enrolment.participant):
                raise TakenError("this participant id has been used; it votes only once")
            if database.execute("SELECT count(*) FROM voters").fetchone()[0] >= most_voters:
                raise FullError("this study has all the voters that it can take")
            row = self._insert_voter(voter, enrolment)
            database.executemany(
                "INSERT INTO questions (voter, position, id, a, b, instructed) "
                "VALUES (?, ?, ?, ?, ?, ?)",
                [
                    (row, position, one.id, *map(_as_json, one.alternatives), one.instructed)
                    for position, one in enumerate(questions, 1)
                ],
            )
        return voter, questions

    def _has_participant(self, participant: str) -> bool:
        query = f"SELECT 1 FROM voters WHERE {_SAME_PARTICIPANT}"
        return self._database.execute(query, [_caseless(participant)]).fetchone() is not None

    def _insert_voter(self, voter: str, enrolment: Enrolment) -> int | None:
        version = None
        if text := self.study.consent:
            version = consent_version(text)
            self._database.execute("INSERT OR IGNORE INTO consents VALUES (?, ?)", [version, text])
        about = _as_json(enrolment.about) if enrolment.about else None
        started_at = self._clock() if self.study.record_times else None
        return self._database.execute(
            "INSERT INTO voters (digest, participant, consent, about, started_at) "
            "VALUES (?, ?, ?, ?, ?)",
            [_digest(voter), enrolment.participant, version, about, started_at],
        ).lastrowid

    def voter(self, voter: str) -> Voter:
        """Look a voter up by their secret id. Raises UnknownVoterError."""
        with self.transaction() as database:
            for found in read_voters(database, self.path, "digest = ?", _digest(voter)):
                return found
        raise UnknownVoterError("there is no such voter; their answers may have been deleted")

    def answer(self, voter: str, question: str, chosen: str) -> tuple[int, int]:
        """Record or replace an answer. Returns how many questions are answered, and remain."""
        with self.transaction():
            found = self.voter(voter)
            asked = next((one for one in found.questions if one.id == question), None)
            if asked is None:
                raise RequestError.at("question", msg="this voter was not issued that question")
            if chosen not in SIDES:
                raise RequestError.at("chosen", msg="the alternatives' ids are 'a' and 'b'")
            answered = found.answered + (asked.chosen is None)
            remaining = len(found.questions) - answered
            if not found.has_finished:
                self._record(found, asked, chosen, is_last=not remaining)
            elif asked.chosen != chosen:
                raise FinishedError("every question is answered, so the answers are final")
        return answered, remaining

    def _record(self, voter: Voter, question: Question, chosen: str, is_last: bool) -> None:
        seconds = question.seconds
        # Only a voter who was told of it at their start is timed.
        if voter.started_at is not None:
            since_last_answer = self._clock() - voter.started_at - (voter.seconds or 0)
            seconds = round((seconds or 0) + max(since_last_answer, 0), 3)
        self._database.execute(
            "UPDATE questions SET chosen = ?, seconds = ? "
            "WHERE id = ? AND voter = (SELECT id FROM voters WHERE digest = ?)",
            [chosen, seconds, question.id, voter.digest],
        )
        if is_last:
            self._database.execute(
                "UPDATE voters SET finish_order = (SELECT finished FROM study) WHERE digest = ?",
                [voter.digest],
            )
            self._database.execute("UPDATE study SET finished = finished + 1")

    def delete_voter(self, voter: str) -> None:
        """Delete a voter by their secret id, or raise UnknownVoterError.

        Their bytes stay in the file until `sweep`, and one sweep serves any number of deletions.
        """
        if not self._delete("digest = ?", _digest(voter)):
            raise UnknownVoterError("there is no such voter; their answers may have been deleted")

    def delete_participant(self, participant: str) -> None:
        """Delete a voter by their participant id, in any case, as `delete_voter` does."""
        given = participant.encode(errors="replace").decode().strip()
        if not self._delete(_SAME_PARTICIPANT, _caseless(given)):
            raise UnknownVoterError(f"{self.path} has no participant {shorten(participant)!r}")

    def _delete(self, condition: str, value: str) -> bool:
        with self.transaction() as database:
            deleted = database.execute(f"DELETE FROM voters WHERE {condition}", [value]).rowcount
            if deleted:
                database.execute("UPDATE study SET unswept = unswept + 1")
        return bool(deleted)

    def sweep(self) -> bool:
        """Rid the files of deleted voters' bytes. False if a reader puts that off: call it again.

        The file is rebuilt, since secure_delete misses the stale copies that page splits leave.
        """
        with explaining_failures(self.path):
            ((unswept,),) = self._database.execute("SELECT unswept FROM study").fetchall()
            if not unswept:
                return True
            if not self._empty_log():
                return False
            self._database.execute("VACUUM")
            if not self._empty_log():
                return False
            self._database.execute("UPDATE study SET unswept = max(unswept - ?, 0)", [unswept])
        return True

    def _empty_log(self) -> bool:
        with without_waiting(self._database):
            ((busy, _, _),) = self._database.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()
        return not busy

    def whole_cohorts(self, size: int, most: int) -> tuple[int, ...]:
        """The latest runs of `size` voters, in the order of finishing, that lost no member."""
        query = """SELECT finish_order / ?1 AS cohort FROM voters WHERE finish_order IS NOT NULL
            GROUP BY cohort HAVING count(*) = ?1 ORDER BY cohort DESC LIMIT ?2"""
        with self.transaction() as database:
            return tuple(cohort for (cohort,) in database.execute(query, [size, most]))

    def voters_in(self, cohorts: Sequence[int], size: int) -> list[Voter]:
        """The voters of these `whole_cohorts`, but for any cohort that has since lost a member."""
        between = "finish_order BETWEEN ? AND ?"
        with self.transaction() as database:
            runs = [
                list(read_voters(database, self.path, between, first, first + size - 1))
                for first in (cohort * size for cohort in cohorts)
            ]
        return [voter for run in runs if len(run) == size for voter in run]
