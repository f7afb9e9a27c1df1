"""A survey's columns that are no features, such as `region [voter]`, and the voters who fail."""

import re
from collections.abc import Collection, Generator, Mapping
from dataclasses import replace

import polars as pl

from moralvote.features.words import counted
from moralvote.reading.cells import as_codes, as_ids
from moralvote.reading.comparisons import ReadReport
from moralvote.reading.layout import Layout
from moralvote.reading.moral_machine.header import VOTER
from moralvote.reading.tables.table import ROW, Table, name_key
from moralvote.reading.tally import quoted

_NO_FEATURE = re.compile(r"(.+?)[\s_]*\[(?:voter|answer)\]", re.IGNORECASE | re.DOTALL)
# By the column that is above 0 for a voter who did so.
_FAILINGS = {"failed_checks": "failed an attention check", "one_sided": "always chose one side"}
_NOBODY_MARKED = "no column 'failed_checks [voter]' or 'one_sided [voter]' marks any"
_VOTER = "#voter"


def has_survey_columns(table: Table) -> bool:
    """Whether any column is marked as being about the voter or the answer."""
    return any(map(_NO_FEATURE.fullmatch, table.columns))


class ScreenedTable(Table):
    """A table that hides such columns unless a flag names them, so that none becomes a feature.

    Under `--drop-failed` it also hides the rows of the voters who failed.
    """

    def __init__(self, table: Table, layout: Layout) -> None:
        about = {
            place: match[1]
            for place, column in enumerate(table.columns)
            if (match := _NO_FEATURE.fullmatch(column))
        }
        flagged = (layout.by, layout.weight, layout.voter, layout.question, layout.chosen)
        named = {name_key(name) for name in (*flagged, *layout.features) if name}
        ordinary = {name_key(c) for place, c in enumerate(table.columns) if place not in about}
        shown = {}
        for place, column in enumerate(table.columns):
            if place not in about or name_key(column) in named:
                shown[place] = column
            elif name_key(about[place]) in named - ordinary:
                shown[place] = about[place]
        super().__init__(list(shown.values()), table.tally)
        self.delimiter, self.why_empty = table.delimiter, table.why_empty
        self.labels, self.units, self.remarks = table.labels, table.units, table.remarks
        if about and layout.by and self.find(layout.by) is None:
            raise self.error(
                f"{layout.by_flag} names {quoted(layout.by)}, but there is no such column. Those "
                f"about the voter or the answer: {', '.join(about.values())}\n{self.listing()}"
            )
        self._table, self._places, self._drops = table, list(shown), layout.drop_failed
        voters = (table.find(name) for name in (layout.voter or "voter", *VOTER))
        self._voter = next((place for place in voters if place is not None), None)
        self._failings = {
            failing: place
            for place, name in about.items()
            for column, failing in _FAILINGS.items()
            if name_key(name) == name_key(column) and self._voter is not None
        }
        self._failed: dict[str, set[str]] = {failing: set() for failing in self._failings}

    def batches(
        self, columns: Mapping[str, int], numeric: Collection[str] = ()
    ) -> Generator[pl.DataFrame, None, None]:
        """Yield the rows that are kept, as `Table.batches` does."""
        wanted = {name: self._places[index] for name, index in columns.items()}
        if self._voter is None or not self._failings:
            yield from self._table.batches(wanted, numeric)
            return
        is_anyone_left = False
        for batch in self._table.batches(wanted | self._failings | {_VOTER: self._voter}, numeric):
            if len(kept := self._screened(batch)):
                is_anyone_left = True
                yield kept.select(ROW, *columns)
        if not is_anyone_left and any(self._failed.values()):
            raise self.error(f"--drop-failed leaves no voter.\n{self.tally.account()}")

    def _screened(self, batch: pl.DataFrame) -> pl.DataFrame:
        is_kept = pl.repeat(True, len(batch), eager=True)
        for failing, voters in self._failed.items():
            fails = (as_codes(batch[failing]).cast(pl.Float64, strict=False) > 0).fill_null(False)
            voters.update(as_ids(batch[_VOTER].filter(fails)).drop_nulls().unique())
            if self._drops:
                self.tally.skip(f"the voter {failing}", batch[ROW].filter(fails & is_kept))
                is_kept &= ~fails
        return batch.filter(is_kept)

    def with_failures(self, report: ReadReport) -> ReadReport:
        """The report, once all rows are read, with the number of voters who failed."""
        counts = ", ".join(
            f"{len(voters):,} {failing}" for failing, voters in self._failed.items() if voters
        )
        total = counted(len(set().union(*self._failed.values())), "voter")
        if self._drops:
            note = f"--drop-failed left out {total}: {counts or _NOBODY_MARKED}"
            options = report.options | {"drop_failed": True}
            return replace(report, notes=(*report.notes, note), options=options)
        if not counts:
            return report
        warning = (
            f"trained on {total} who may not have paid attention: {counts}. "
            "--drop-failed leaves them out"
        )
        return replace(report, warnings=(*report.warnings, warning))
