"""Step I: from a file or data frame of answers to pairwise comparisons."""

import os
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from moralvote.errors import DataError
from moralvote.files import is_sqlite
from moralvote.progress import Progress, silent
from moralvote.reading.cells import valid_text
from moralvote.reading.choices.columns import expected_names
from moralvote.reading.choices.reader import read_choices
from moralvote.reading.collected import store_table
from moralvote.reading.comparisons import Comparisons
from moralvote.reading.layout import Layout
from moralvote.reading.moral_machine.header import OFFICIAL
from moralvote.reading.moral_machine.reader import holds_moral_machine_answers, read_moral_machine
from moralvote.reading.screening import ScreenedTable, has_survey_columns
from moralvote.reading.tables.frames import frame_table
from moralvote.reading.tables.labels import feature_key
from moralvote.reading.tables.opening import open_table
from moralvote.reading.tables.table import Table, name_key
from moralvote.reading.tally import Tally

_NO_FLAGS = Layout()


def read_comparisons(
    source: str | os.PathLike[str] | Any, layout: Layout = _NO_FLAGS, progress: Progress = silent
) -> Comparisons:
    """Read a file, or a pandas or polars data frame. Raises DataError with the cause and place."""
    if not isinstance(source, str | os.PathLike):
        return _read_screened(frame_table(source, Tally("a data frame")), layout, progress)
    path = Path(source)
    if is_sqlite(path):
        _check_flags_for_store(path, layout)
        return _read_screened(store_table(path), layout, silent)
    advance: Callable[[float], None] = partial(progress, "Reading answers")
    tally = Tally(valid_text(path.name))
    expected = (*OFFICIAL, *expected_names(layout))
    try:
        with open_table(path, layout, expected, tally, advance) as table:
            return _read_screened(table, layout, progress)
    except MemoryError:
        raise DataError(
            f"{tally.source}: there is not enough memory to read it. CSV and Parquet need the "
            "least, since other formats are loaded whole"
        ) from None


def _check_flags_for_store(path: Path, layout: Layout) -> None:
    needless = "voter question chosen wide sides tie ranked per_question winner loser sheet"
    for name in (*needless.split(), "encoding", "decimal"):
        if getattr(layout, name):
            raise DataError(
                f"{path.name}: this is a store of collected answers, whose layout is known: "
                f"drop --{name.replace('_', '-')}"
            )


def _read_screened(table: Table, layout: Layout, progress: Progress) -> Comparisons:
    if not (has_survey_columns(table) or layout.drop_failed):
        return _read_table(table, layout, progress)
    screened = ScreenedTable(table, layout)
    comparisons = _read_table(screened, layout, progress)
    return replace(comparisons, report=screened.with_failures(comparisons.report))


def _read_table(table: Table, layout: Layout, progress: Progress) -> Comparisons:
    if layout.chosen or layout.winner or not holds_moral_machine_answers(table):
        return _with_labels(read_choices(table, layout), table, layout)
    if layout.describes_study:
        raise table.error(
            "this is a Moral Machine file, whose voters and features are known: drop the flags "
            "for columns, or add --chosen to read it as a study of your own"
        )
    return read_moral_machine(table, layout, progress)


def _with_labels(comparisons: Comparisons, table: Table, layout: Layout) -> Comparisons:
    """With what the source says of the columns that became features."""
    names = {name_key(feature.name): feature.name for feature in comparisons.schema.features}

    def by_feature(texts: Mapping[str, str]) -> dict[str, list[str]]:
        found = defaultdict(list)
        for column, text in texts.items():
            if name := names.get(feature_key(column, layout)):
                found[name].append(valid_text(text))
        return found

    # A label such as "Age of the left patient" does not describe the feature.
    words = {
        f"{kind}:{name}": texts[0]
        for kind, known in (("label", table.labels), ("unit", table.units))
        for name, texts in by_feature(known).items()
        if len(set(texts)) == 1 and len(texts) >= len(layout.wide) and texts[0] not in ("", name)
    }
    report = comparisons.report
    notes = (*report.notes, *(texts[0] for texts in by_feature(table.remarks).values()))
    return replace(comparisons, report=replace(report, notes=notes, options=report.options | words))
