"""What the store holds of one voter, and what that says of their care."""

import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import orjson

from moralvote.survey.store_file import StoreError
from moralvote.survey.study_values import Features

SIDES = ("a", "b")  # left, then right
# Sides are random, so a careful voter keeps to one for 8 answers once in 128 times.
LEAST_ONE_SIDED = 8

Pair = tuple[Features, Features]

_VOTERS = "SELECT id, digest, participant, about, consent, started_at FROM voters"
_QUESTIONS = """SELECT id, a, b, chosen, instructed, seconds FROM questions
    WHERE voter = ? ORDER BY position"""


class Question(NamedTuple):
    """A pair that was issued to a voter, with their answer once they give it."""

    id: str
    alternatives: Pair  # in the order of SIDES
    chosen: str | None = None
    instructed: str | None = None  # of an attention check: the side that it says to choose
    seconds: float | None = None


class Voter(NamedTuple):
    """One voter. `digest` is the hash of their secret id, which is not stored."""

    digest: str
    participant: str | None
    about: dict[str, str]
    consent: str | None  # the version of the text that they accepted
    started_at: float | None
    questions: list[Question]

    @property
    def answers(self) -> list[Question]:
        """The answered questions that are their own opinion, which no attention check is."""
        return [one for one in self.questions if one.chosen and not one.instructed]

    @property
    def answered(self) -> int:
        """How many questions they have answered, attention checks included."""
        return sum(one.chosen is not None for one in self.questions)

    @property
    def has_finished(self) -> bool:
        """Whether they have answered every question."""
        return self.answered == len(self.questions)

    @property
    def failed_checks(self) -> int:
        """In how many attention checks they chose the wrong side."""
        checks = (one for one in self.questions if one.instructed and one.chosen)
        return sum(one.chosen != one.instructed for one in checks)

    @property
    def is_one_sided(self) -> bool:
        """Whether they always chose one side, and too often for that to be chance."""
        sides = [one.chosen for one in self.answers]
        return len(sides) >= LEAST_ONE_SIDED and len(set(sides)) == 1

    @property
    def seconds(self) -> float | None:
        """From their start to their latest answer, if the study records times."""
        if self.started_at is None:
            return None
        return round(sum(one.seconds or 0 for one in self.questions), 3)


def read_voters(
    database: sqlite3.Connection, path: Path, where: str = "1", *parameters: object
) -> Iterator[Voter]:
    """Yield the voters who meet an SQL condition, in an order unrelated to their arrival."""
    found = database.execute(f"{_VOTERS} WHERE {where} ORDER BY digest", parameters).fetchall()
    for row, digest, participant, about, consent, started_at in found:
        try:
            questions = [
                Question(name, (orjson.loads(a), orjson.loads(b)), *rest)
                for name, a, b, *rest in database.execute(_QUESTIONS, [row])
            ]
            answers_about = orjson.loads(about or "{}")
        except ValueError:
            raise damaged_voter(path, digest) from None
        yield Voter(digest, participant, answers_about, consent, started_at, questions)


def pseudonym(digest: str) -> str:
    """The voter's id in the export of answers."""
    return f"v{digest[:16]}"  # the letter keeps a spreadsheet from rounding it


def damaged_voter(path: Path, digest: str) -> StoreError:
    """The error for a voter whose stored questions cannot be read."""
    return StoreError(f"{path}: damaged: questions of the voter {pseudonym(digest)} cannot be read")
