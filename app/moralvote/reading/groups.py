"""The groups that `--by` or `--stakeholder` makes."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from moralvote.features.words import counted
from moralvote.reading.cells import as_labels, distinct
from moralvote.reading.layout import Layout
from moralvote.reading.tables.table import Table
from moralvote.reading.tally import quoted

NO_GROUP = -1
MOST_GROUPS = 2000


class Groups:
    """Numbers the values of the column `layout.by` as they are met."""

    def __init__(self, table: Table, layout: Layout) -> None:
        name, self._flag = str(layout.by), layout.by_flag
        self.are_stakeholders = layout.stakeholder is not None
        position = table.find(name)
        if position is None:
            raise table.error(f"{table.no_column(self._flag, name)}\n{table.listing()}")
        self.position, self._table, self._name = position, table, table.columns[position]
        self._codes: dict[str, int] = {}

    def codes(self, cells: pl.Series) -> NDArray[np.int16]:
        """Give each cell its group's number, or NO_GROUP. Raises DataError beyond MOST_GROUPS."""
        spellings, places = distinct(cells)
        codes = [
            NO_GROUP if label is None else self._codes.setdefault(label, len(self._codes))
            for label in as_labels(spellings)
        ]
        if len(self._codes) > MOST_GROUPS:
            raise self._table.error(
                f"{self._flag} {quoted(self._name)} makes over {MOST_GROUPS:,} groups. For each "
                "voter's own weights, use --voters-out"
            )
        # The last entry serves the empty cells.
        places = places.cast(pl.Int32).fill_null(len(codes))
        return np.array([*codes, NO_GROUP], np.int16).take(places.to_numpy())

    def check_agreement(self, mixed: int, answers: int) -> None:
        """Refuse a column that does not describe whole answers; else count the exceptions.

        Of `answers` in all, `mixed` have rows in different groups, and so belong to none.
        """
        if mixed and self.are_stakeholders:
            raise self._table.error(
                f"--stakeholder takes one group for each voter, but {quoted(self._name)} differs "
                f"between the rows of {counted(mixed, 'answer')}"
            )
        if 2 * mixed > answers:
            raise self._table.error(
                f"--by {quoted(self._name)} differs between the alternatives of one question. "
                "Name a column that describes the voter or the question"
            )
        self._table.tally.count(f"answers whose rows disagree on {self._name}", mixed)

    def finish(self, codes: NDArray[np.int16]) -> tuple[NDArray[np.int32], tuple[str, ...]]:
        """The codes renumbered in the order of their names, and the names that are used."""
        met = list(self._codes)
        names = sorted(met[code] for code in np.unique(codes) if code != NO_GROUP)
        if not names:
            raise self._table.error(
                f"{self._flag} {quoted(self._name)} is empty in every usable row"
            )
        renumbered = np.full(len(met) + 1, NO_GROUP, np.int32)
        renumbered[[self._codes[name] for name in names]] = np.arange(len(names))
        return renumbered[codes], tuple(names)

    def count_ungrouped(self, group_of_voter: NDArray[np.int32]) -> None:
        """Note in the report how many voters have answers in no group."""
        if self.are_stakeholders:  # such voters form a group of their own
            return
        self._table.tally.count(
            f"voters with answers that have no {self._name}, which count only in the whole",
            int(np.count_nonzero(group_of_voter == NO_GROUP)),
        )
