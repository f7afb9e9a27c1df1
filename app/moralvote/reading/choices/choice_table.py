"""A table and the flags that describe it: what every step of the reading works on.

The steps pass on a frame of numbers, first with one row for each of the table's, and then with one
for each alternative. Text is fetched when it is needed, one column at a time.

    index     the row's index in `StoredCells`
    voter     an index in the sorted voters' ids
    question  a number that orders a voter's questions
    answer    a number that one answer's alternatives share
    group     a code of `Groups`
    side      which of a wide row's sides; 0 in a long table
    rank      1 for the chosen, 2 for the next in a ranking, and UNRANKED for the rest
    opt_out   whether it is "none of these"
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from moralvote.reading.cells import NO_NUMBER, as_codes, trimmed
from moralvote.reading.choices.columns import locate_columns
from moralvote.reading.choices.missing import MissingCodes
from moralvote.reading.choices.patterns import FlagError, side_patterns
from moralvote.reading.choices.side_names import side_labels
from moralvote.reading.choices.stored import StoredCells
from moralvote.reading.groups import Groups
from moralvote.reading.layout import Layout
from moralvote.reading.tally import WITH_ITS_QUESTION, quoted

UNRANKED = 0
# More odd cells in a column than this share are no slips: 1, 2, 3+ are categories.
STRAY_SHARE = 0.05
NO_PREFERENCE = "no preference"
NO_ANSWER = "no answer"
NO_MARK = "an answer that is not 1 or 0"
NONE_CHOSEN = "no alternative of a question is chosen"
SEVERAL_CHOSEN = "more than one alternative of a question is chosen"

Flags = dict[str, Any]  # command-line flags, as the keywords of `Layout.from_options`
Positions = Sequence[int | None]  # a column for each side


class Spoilt(NamedTuple):
    """Alternatives with an unusable cell."""

    which: pl.Series
    reason: str
    positions: Positions


def answer_sums(rows: pl.DataFrame, values: pl.Series | None = None) -> pl.Series:
    """For each row, the number of rows of its answer, or the sum of their whole `values`."""
    answers = rows["answer"].to_numpy()
    weights = None if values is None else values.fill_null(0).to_numpy()
    return pl.Series(np.bincount(answers, weights).astype(np.uint32)[answers])


def answer_has(rows: pl.DataFrame, which: pl.Series) -> pl.Series:
    """For each row, whether `which` holds in any row of its answer."""
    answers = rows["answer"].to_numpy()
    found = np.zeros(int(answers.max(initial=0)) + 1, np.bool_)
    found[answers[which.fill_null(False).to_numpy()]] = True
    return pl.Series(found[answers])


class ChoiceTable:
    """A table's cells, the flags, the columns that they name, and the warnings so far.

    Raises FlagError if the flags do not fit the header.
    """

    def __init__(self, stored: StoredCells, layout: Layout) -> None:
        self.stored, self.layout = stored, layout
        self.table, self.tally = stored.table, stored.table.tally
        self.groups = Groups(self.table, layout) if layout.by else None
        self.columns = locate_columns(self.table, layout)
        names = [*self.table.columns, *(feature.name for feature in self.columns.features)]
        names += filter(None, (layout.chosen, layout.available))
        self.missing = MissingCodes(layout.missing, names)
        self.is_wide = bool(side_patterns(layout))
        self.side_names = layout.sides or tuple(side_labels(layout.wide))
        self.mends: list[Flags] = []  # what the warnings so far advise; None drops a flag
        self.answer_like: list[str] = []  # the features that behave like answers

    def warn(self, text: str, mend: Flags | None = None) -> None:
        """Add a warning. `mend` has the flags that it advises, which a guess then takes on."""
        self.tally.warn(text)
        if mend:
            self.mends.append(mend)

    def unused_places(self) -> list[int]:
        """The named columns that no flag gives a use, and that belong to no side."""
        columns = self.columns
        taken = {columns.voter, columns.question, columns.weight, *columns.chosen}
        of_sides = columns.features + columns.others if self.is_wide else columns.features
        taken.update(place for each in of_sides for place in each.positions)
        if self.groups:
            taken.add(self.groups.position)
        return [p for p, name in enumerate(self.table.columns) if name and p not in taken]

    def cells(self, place: int, rows: pl.DataFrame) -> pl.Series:
        """The text of the column at `place`, for each of `rows`."""
        return self.stored.column(place, rows["index"])

    def side_cells(self, positions: Positions, alternatives: pl.DataFrame) -> pl.Series:
        """Each alternative's cell in its own side's column; null where there is no such column."""
        if not self.is_wide and positions[0] is not None:
            return self.cells(positions[0], alternatives)
        sides = alternatives["side"].to_numpy()
        # Where each alternative's cell will be among those of all sides. The first one is null.
        places, parts = np.zeros(len(sides), np.uint32), [pl.Series([None], dtype=pl.String)]
        for side, place in enumerate(positions):
            if place is not None:
                is_side, start = sides == side, sum(map(len, parts))
                parts.append(self.stored.column(place, alternatives["index"].filter(is_side)))
                places[is_side] = np.arange(start, start + len(parts[-1]), dtype=np.uint32)
        return pl.concat(parts).gather(places)

    def answers(self, cells: pl.Series, meaningful: Iterable[str]) -> pl.Series:
        """Cells of `--chosen` as codes. `NA` and `--missing` are null, unless `meaningful`."""
        codes = as_codes(cells)
        spellings = codes.drop_nulls().unique()
        spellings = spellings.filter(~spellings.is_in(list(meaningful)))
        name = self.layout.chosen or "chosen"
        blanks = spellings.str.contains(NO_NUMBER) | self.missing.found_in(name, spellings)
        return codes.set(codes.is_in(spellings.filter(blanks).implode()).fill_null(False), None)

    def example(self, rows: pl.DataFrame, which: pl.Series, positions: Positions) -> str:
        """The first of these cells, and where it is."""
        first = rows[which.arg_true()[:1]]
        place = positions[first["side"][0] if len(positions) > 1 else 0] or 0
        cell = trimmed(self.cells(place, first))[0]
        number = self.stored.row_numbers[first["index"][0]]
        return f"row {number}, column {self.table.columns[place] or '(unnamed)'} is {quoted(cell)}"

    def refuse_strays(
        self, rows: pl.DataFrame, unknown: pl.Series, positions: Positions, complaint: str
    ) -> None:
        """Refuse a column in which the unknown values are too many to be slips."""
        if unknown.sum() > STRAY_SHARE * len(rows):
            raise FlagError(
                f"{self.example(rows, unknown, positions)}, and {unknown.sum():,} rows in all are "
                f"not {complaint}"
            )

    def drop(
        self, rows: pl.DataFrame, bad: pl.Series, reason: str, place: int | None = None
    ) -> pl.DataFrame:
        """`rows` without the bad ones, which are counted. `place` is the column at fault."""
        if not bad.any():
            return rows
        self._count(rows["index"].filter(bad), reason, place)
        return rows.filter(~bad)

    def drop_spoilt(self, alternatives: pl.DataFrame, faults: Iterable[Spoilt]) -> pl.DataFrame:
        """Without the answers that have such an alternative. A row counts for its first fault."""
        indexes = alternatives["index"]
        counted = pl.repeat(False, len(alternatives), eager=True)
        for which, reason, positions in faults:
            if not which.any():
                continue
            for side, place in enumerate(positions):
                is_side = alternatives["side"] == side if len(positions) > 1 else True
                found = indexes.filter(which & is_side & ~counted)
                self._count(found, reason, place)
                counted |= indexes.is_in(found.implode())
        if not counted.any():
            return alternatives
        rest = answer_has(alternatives, counted) & ~counted
        self._count(indexes.filter(rest), WITH_ITS_QUESTION, None)
        return alternatives.filter(~(counted | rest))

    def _count(self, indexes: pl.Series, reason: str, place: int | None) -> None:
        indexes = indexes.unique().sort()
        numbers = self.stored.row_numbers.gather(indexes)
        if place is None or indexes.is_empty():
            self.tally.skip(reason, numbers)
        else:
            cells = trimmed(self.stored.column(place, indexes))
            self.tally.skip(reason, numbers, self.table.columns[place] or "(unnamed)", cells)
