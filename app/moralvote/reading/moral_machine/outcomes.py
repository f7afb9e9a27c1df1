"""From batches of cells to one compact record for each usable outcome.

An official row is one outcome of a dilemma, and lists who dies in it.
"""

from collections.abc import Generator, Iterator
from contextlib import closing
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from moralvote.features.moral_machine import COLUMNS, MAX_COUNT
from moralvote.reading.cells import as_codes, trimmed
from moralvote.reading.groups import Groups
from moralvote.reading.moral_machine.header import (
    COUNTS,
    SIMULATED,
    SITE_SESSION,
    VOTER,
    OutcomeColumns,
)
from moralvote.reading.moral_machine.voters import NOBODY, VoterKeys
from moralvote.reading.tables.table import ROW, Table
from moralvote.reading.tally import NO_VOTER
from moralvote.threads import ahead

Outcomes = NDArray[np.void]

_GROUP = "#group"
_BAD_COUNT = f"a count that is not a whole number from 0 to {MAX_COUNT:,}"
# For each numeric column: its greatest value, and the reason for skipping a row that breaks it.
_LIMITS = {
    "Intervention": (1, "Intervention is not 0 or 1"),
    "Barrier": (1, "Barrier is not 0 or 1"),
    "CrossingSignal": (2, "CrossingSignal is not 0, 1 or 2"),
    "Saved": (1, "Saved is not 0 or 1"),
} | dict.fromkeys(COUNTS, (MAX_COUNT, _BAD_COUNT))
_LEGALITY_OF_SIGNAL = np.array([0, 1, -1], np.int8)
_ROW_SUFFIX = r"(?i)[_-]([012ab]|left|right|stay|swerve)$"
_LAST = 255  # the place in the session of an answer with no usable ScenarioOrder


def outcome_type(number: type[np.signedinteger[Any]]) -> np.dtype[np.void]:
    """The record of one outcome: 52 bytes with int8, which is enough for the public data."""
    return np.dtype(
        [
            ("response", np.uint64),
            ("voter", np.uint64),
            ("row", np.uint32),
            ("session", np.uint32),
            ("group", np.int16),
            ("order", np.uint8),
            ("saved", np.bool_),
            ("vector", number, len(COLUMNS)),
        ]
    )


def _whole_numbers(
    cells: pl.Series, greatest: int
) -> tuple[NDArray[Any], NDArray[np.bool_] | None]:
    """The numbers, and a mask of the cells that are not from 0 to `greatest`, if there are any."""
    if cells.dtype == pl.String:
        cells = as_codes(cells).cast(pl.Float64, strict=False)
    numbers = cells.cast(pl.Float64).to_numpy() if cells.dtype.is_decimal() else cells.to_numpy()
    if numbers.dtype.kind in "iu" and numbers.min() >= 0 and numbers.max() <= greatest:
        return numbers, None
    bad = ~((numbers >= 0) & (numbers <= greatest) & (numbers == np.floor(numbers)))
    return np.where(bad, 0, numbers).astype(np.int16), bad


def _hashed(ids: pl.Series) -> NDArray[np.uint64]:
    return ids.str.strip_suffix(".0").hash().to_numpy()


def _has_suffixed_ids(responses: pl.Series, swerves: NDArray[Any]) -> bool:
    """Whether the two rows of a dilemma are told apart as in `res_07_1` and `res_07_2`."""
    rows = pl.DataFrame({"id": responses, "swerve": swerves}).drop_nulls().unique()
    suffixes = rows["id"].str.extract(_ROW_SUFFIX, 0).drop_nulls()
    # A few damaged ids must not decide. An id that has both of its rows needs its suffix.
    commonest = suffixes.unique_counts().top_k(2).sum()
    return min(commonest, rows["id"].n_unique()) > 0.9 * len(rows)


class _Batch:
    """Rows of the table, and which of them are still usable."""

    def __init__(self, table: Table, cells: pl.DataFrame) -> None:
        self._table, self._cells = table, cells
        self.rows, self.usable = cells[ROW].to_numpy(), np.ones(len(cells), np.bool_)

    def cells(self, position: int | None) -> pl.Series:
        if position is None:
            return pl.repeat(None, len(self.rows), dtype=pl.String, eager=True)
        return self._cells[str(position)]

    def skip(self, reason: str, position: int | None, bad: NDArray[np.bool_] | None) -> None:
        if bad is not None and len(places := np.flatnonzero(bad & self.usable)):
            column = None if position is None else self._table.columns[position]
            self._table.tally.skip(reason, self.rows[places], column, self.cells(position)[places])
            self.usable[places] = False

    def numbers(self, outcome: OutcomeColumns) -> dict[str, NDArray[Any]]:
        """The scene and the counts, by official name. Rows that break a limit are skipped."""
        numbers = {}
        for name, (greatest, reason) in _LIMITS.items():
            if name == "Intervention" and outcome.intervention is not None:
                numbers[name] = np.full(len(self.rows), outcome.intervention, np.int8)
                continue
            values, bad = _whole_numbers(self.cells(outcome.positions[name]), greatest)
            numbers[name] = 1 - values if name in outcome.opposite else values
            self.skip(reason, outcome.positions[name], bad)
        self.skip(
            "passengers with a crossing signal",
            outcome.positions["CrossingSignal"],
            numbers["Barrier"] * numbers["CrossingSignal"] > 0,
        )
        return numbers


class OutcomeReader:
    """Reads a table's rows as records. `columns` has one entry for each outcome in a row."""

    def __init__(self, table: Table, columns: list[OutcomeColumns], groups: Groups | None) -> None:
        self._table, self._columns, self._groups = table, columns, groups
        self._suffixed: bool | None = None if len(columns) == 1 else False
        self.voters = VoterKeys(table.tally)
        self.simulated = False
        self.from_site = False

    def batches(self) -> Generator[Outcomes, None, None]:
        """Yield the usable outcomes, once. The others are counted in the table's tally."""
        named = [pair for outcome in self._columns for pair in outcome.positions.items()]
        wanted = {str(place): place for _, place in named}
        numeric = {str(place) for name, place in named if name in (*_LIMITS, "ScenarioOrder")}
        if self._groups:
            wanted[_GROUP] = self._groups.position
        with closing(ahead(self._table.batches(wanted, numeric))) as batches:
            for cells in batches:
                yield from self._outcomes(cells)

    def _outcomes(self, cells: pl.DataFrame) -> Iterator[Outcomes]:
        batch, place = _Batch(self._table, cells), self._columns[0].positions.get
        users, sessions = (batch.cells(place(name)) for name in VOTER)
        responses, sessions = trimmed(batch.cells(place("ResponseID"))), trimmed(sessions)
        if place("ResponseID") is None:  # in a wide table, the row is the dilemma
            responses = cells[ROW].cast(pl.String)
        batch.skip("no ResponseID", place("ResponseID"), responses.is_null().to_numpy())
        voters = self.voters.keys(users, sessions)
        batch.skip(NO_VOTER, place("UserID", place("ExtendedSessionID")), voters == NOBODY)
        sides = [batch.numbers(outcome) for outcome in self._columns]
        if self._suffixed is None:
            self._suffixed = _has_suffixed_ids(responses, sides[0]["Intervention"])
        if self._suffixed:
            responses = responses.str.replace(_ROW_SUFFIX, "")
            self._table.tally.note("rows are paired by ResponseID without its suffix, such as _1")
        self._note_origin(users, sessions)

        order, unknown = _whole_numbers(batch.cells(place("ScenarioOrder")), _LAST)
        shared = {
            "response": _hashed(responses),
            "voter": voters,
            "row": batch.rows,
            "session": _hashed(sessions),
            "order": order if unknown is None else np.where(unknown, _LAST, order),
            "group": self._groups.codes(cells[_GROUP]) if self._groups else 0,
        }
        return (_records(numbers, shared, batch.usable) for numbers in sides)

    def _note_origin(self, users: pl.Series, sessions: pl.Series) -> None:
        """Studies of language models reuse the site's dilemmas, and often some of their ids."""
        self.simulated = self.simulated or sessions.str.starts_with(SIMULATED).any()
        if not (self.from_site or self._suffixed or len(self._columns) > 1):
            is_named = users.head(100).str.contains(r"[^\d\s.,eE+]{3}").fill_null(False)
            self.from_site = (sessions.head(100).str.contains(SITE_SESSION) & ~is_named).any()


def _records(
    numbers: dict[str, NDArray[Any]], shared: dict[str, Any], usable: NDArray[np.bool_]
) -> Outcomes:
    counts = np.array([numbers[name] for name in COUNTS], np.int16)
    counts[:, ~usable] = 0  # so that a row of totals does not widen every record
    characters = counts.sum(axis=0, dtype=np.int16)
    outcomes = np.zeros(len(usable), outcome_type(np.int8 if characters.max() < 128 else np.int16))
    for name, values in shared.items():
        outcomes[name] = values
    outcomes["saved"] = numbers["Saved"]
    vectors = outcomes["vector"]
    vectors[:, 0] = numbers["Barrier"]
    vectors[:, 1] = _LEGALITY_OF_SIGNAL[numbers["CrossingSignal"]]
    vectors[:, 2:-2] = counts.T
    vectors[:, -2], vectors[:, -1] = characters, numbers["Intervention"]
    return outcomes if usable.all() else outcomes.compress(usable)
