"""Conjoint experiments as Qualtrics exports them: one row a voter, and several tasks a row.

`F-2-3` names the third attribute of task 2, and `F-2-1-3` holds its level in profile 1. The
attributes' order may differ from voter to voter.
"""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from itertools import takewhile

import polars as pl

from moralvote.features.words import counted
from moralvote.reading.cells import NO_NUMBER, as_codes, as_labels, flag_codes
from moralvote.reading.choices.patterns import FlagError
from moralvote.reading.choices.side_names import side_named
from moralvote.reading.choices.stored import StoredCells
from moralvote.reading.layout import Layout, as_flag_value
from moralvote.reading.tables.frames import FrameTable
from moralvote.reading.tables.table import ROW, Table, name_key
from moralvote.reading.tally import quoted

SKIP_TASK = "-"
# R turns the hyphens into dots, and Stata and SPSS into underscores.
_DESIGN_COLUMN = re.compile(r"([A-Za-z])[-._ ](\d{1,3})[-._ ](\d{1,3})(?:[-._ ](\d{1,3}))?")
_TASK, _ANSWER, _ROW_ID = "(task)", "(the task's answer)", "(row)"
_MOST_ATTRIBUTES = 100


@dataclass(frozen=True)
class Conjoint:
    """Where the design's columns are."""

    names: dict[tuple[int, int], int]  # by task and attribute
    levels: dict[tuple[int, int, int], int]  # by task, profile and attribute

    @property
    def tasks(self) -> list[int]:
        """The tasks' numbers, in order."""
        return sorted({task for task, _, _ in self.levels})

    @property
    def profiles(self) -> list[int]:
        """The numbers of the profiles that a task shows, in order."""
        return sorted({profile for _, profile, _ in self.levels})

    @property
    def places(self) -> set[int]:
        """The positions of all the design's columns."""
        return {*self.names.values(), *self.levels.values()}


def find_conjoints(table: Table) -> dict[str, Conjoint]:
    """Find the table's conjoint designs, by the letter that begins their columns' names."""
    found: defaultdict[str, Conjoint] = defaultdict(lambda: Conjoint({}, {}))
    for place, column in enumerate(table.columns):
        if match := _DESIGN_COLUMN.fullmatch(column):
            design, task, second = found[match[1].upper()], int(match[2]), int(match[3])
            if match[4]:
                design.levels[task, second, int(match[4])] = place
            else:
                design.names[task, second] = place
    return {letter: each for letter, each in found.items() if each.names and each.profiles[1:]}


def is_conjoint_export(table: Table, layout: Layout) -> bool:
    """Whether the table holds a design, and no flag says to read it in another way."""
    says_otherwise = layout.wide or layout.winner or layout.question or layout.per_question
    return not says_otherwise and bool(find_conjoints(table))


def header_rows(stored: StoredCells, design: Conjoint) -> int:
    """How many of the first rows are the questions' texts and their import ids."""
    place = min(design.places)
    cells = stored.column(place).head(2).fill_null("")
    is_header = [
        bool(_DESIGN_COLUMN.fullmatch(cell.strip())) or "importid" in cell.lower() for cell in cells
    ]
    return len(list(takewhile(bool, is_header)))


def profile_numbers(answers: pl.Series, design: Conjoint) -> dict[str, str]:
    """The profile that each of a task's answers names, as `Candidate B` names 2."""
    labels, spellings = list(map(str, design.profiles)), as_codes(answers).drop_nulls().unique()
    sides = {answer: side_named(answer, labels) for answer in spellings}
    uses = Counter(sides.values())
    return {a: labels[side] for a, side in sides.items() if side is not None and uses[side] == 1}


def conjoint_tasks(stored: StoredCells, layout: Layout) -> tuple[StoredCells, Layout]:
    """The export as a wide table with one row a task, and the flags for that."""
    table = stored.table
    design = _only_design(table)
    skipped = header_rows(stored, design)
    _check_flags(layout, design)
    answers = {
        task: _find(stored, skipped, "--chosen", name)
        for task, name in zip(design.tasks, layout.answer_columns, strict=True)
        if name != SKIP_TASK
    }
    if not answers or len(set(answers.values())) < len(answers):
        raise FlagError("--chosen must name a different column for each task.")
    numbers = stored.row_numbers[skipped:]
    if numbers.is_empty():
        raise table.error("it has a header, but no rows")
    others = [place for place in range(len(table.columns)) if place not in design.places]
    about = {str(place): stored.column(place)[skipped:] for place in others}
    voter = _voter(stored, skipped, layout)
    about[ROW] = numbers
    if voter == _ROW_ID:
        about[_ROW_ID] = numbers.cast(pl.String)
    attributes = _attributes(stored, skipped, design, list(answers), layout)
    tasks = []
    for task, place in answers.items():
        cells = _levels(stored, skipped, design, task, attributes)
        answer = _answers(about[str(place)], design, layout)
        tasks.append(pl.DataFrame(about | cells | {_ANSWER: answer, _TASK: str(task)}))
    frame = pl.concat(tasks).select(ROW, pl.exclude(ROW))
    names = [table.columns[int(name)] if name.isdecimal() else name for name in frame.columns[1:]]
    table.tally.rows -= len(stored)  # the tasks will be counted in their place
    table.tally.note(
        f"a Qualtrics conjoint export of {counted(len(numbers), 'row')} under "
        f"{counted(skipped + 1, 'header row')}; each task counts as a row here"
    )
    _note_previews(stored)
    wide = FrameTable(frame.lazy(), names, table.tally)
    wide.delimiter, wide.why_empty = table.delimiter, table.why_empty
    wide.answer_columns = {str(task): table.columns[place] for task, place in answers.items()}
    return StoredCells(wide), replace(
        layout,
        voter=voter,
        question=_TASK,
        chosen=_ANSWER,
        wide=tuple(f"{{}} (profile {profile})" for profile in design.profiles),
        sides=layout.sides or tuple(map(str, design.profiles)),
    )


def _only_design(table: Table) -> Conjoint:
    designs = find_conjoints(table)
    if len(designs) > 1:
        raise table.error(
            f"it holds several conjoint experiments, whose columns begin with "
            f"{' and '.join(designs)}. Save a copy with the columns of one"
        )
    return next(iter(designs.values()))


def _check_flags(layout: Layout, design: Conjoint) -> None:
    tasks, profiles = len(design.tasks), len(design.profiles)
    if len(layout.answer_columns) != tasks:
        raise FlagError(
            f"this is a Qualtrics conjoint export of {counted(tasks, 'task')}, so --chosen must "
            f"name each task's answer, in order, with {SKIP_TASK} for a task to leave out."
        )
    if layout.sides and len(layout.sides) != profiles:
        raise FlagError(f"--sides takes the answer that picks each of the {profiles} profiles.")
    if layout.ranked or layout.alternative:
        raise FlagError("a Qualtrics conjoint export takes neither --ranked nor --alternative.")


def _find(stored: StoredCells, skipped: int, flag: str, name: str) -> int:
    """An older export calls a column `V1`, and has its real name in the second row."""
    table = stored.table
    if (place := table.find(name)) is not None:
        return place
    if skipped:
        for place in range(len(table.columns)):
            if name_key(stored.column(place)[0] or "") == name_key(name):
                return place
    raise FlagError(table.no_column(flag, name))


def _voter(stored: StoredCells, skipped: int, layout: Layout) -> str:
    try:
        return stored.table.columns[_find(stored, skipped, "--voter", layout.voter or "ResponseId")]
    except FlagError:
        if layout.voter:
            raise
        return _ROW_ID


def _attributes(
    stored: StoredCells, skipped: int, design: Conjoint, tasks: list[int], layout: Layout
) -> list[str]:
    for task, _, attribute in design.levels:
        if task in tasks and (task, attribute) not in design.names:
            raise stored.table.error(
                f"no column names attribute {attribute} of task {task}. Add its embedded data "
                "field to the survey flow, and export the answers again"
            )
    places = (place for (task, _), place in design.names.items() if task in tasks)
    names = as_labels(pl.concat(stored.column(place)[skipped:] for place in places)).drop_nulls()
    counts = names.filter(~names.str.contains(NO_NUMBER)).alias("name").value_counts()
    commonest: dict[str, str] = {}  # spelling, by `_attribute_key`
    for name in counts.sort("count", "name", descending=[True, False])["name"]:
        commonest.setdefault(_attribute_key(name), name)
    if not 0 < len(commonest) <= _MOST_ATTRIBUTES:
        column = stored.table.columns[min(design.names.values())]
        raise stored.table.error(
            f"columns such as {quoted(column)} should name the attributes, but hold "
            f"{counted(len(commonest), 'different value')}"
        )
    shown = len({attribute for _, attribute in design.names})
    if len(commonest) > shown and not layout.features:
        raise stored.table.error(
            f"a task shows {counted(shown, 'attribute')}, but they have {len(commonest)} names: "
            f"{', '.join(map(quoted, commonest.values()))}. Spell each one way or, if tasks show "
            "different attributes, name them with --features"
        )
    return list(commonest.values())


def _attribute_key(name: str) -> str:
    return name_key(name).rstrip(".:")


def _levels(
    stored: StoredCells, skipped: int, design: Conjoint, task: int, attributes: list[str]
) -> dict[str, pl.Series]:
    """A column for each attribute of each profile, wherever the voter saw it."""
    empty = pl.repeat(None, len(stored) - skipped, dtype=pl.String, eager=True)
    columns = {f"{name} (profile {p})": empty for p in design.profiles for name in attributes}
    by_key = {_attribute_key(name): name for name in attributes}
    for (of_task, profile, position), place in design.levels.items():
        if of_task == task:
            shown = as_labels(stored.column(design.names[task, position])[skipped:])
            levels = stored.column(place)[skipped:]
            for spelling in shown.drop_nulls().unique():
                if attribute := by_key.get(_attribute_key(spelling)):
                    name = f"{attribute} (profile {profile})"
                    columns[name] = levels.zip_with(shown.eq_missing(spelling), columns[name])
    return columns


def _answers(cells: pl.Series, design: Conjoint, layout: Layout) -> pl.Series:
    """As the profiles' numbers, unless `--sides` says which is which."""
    if layout.sides:
        return cells
    codes = as_codes(cells)
    others = flag_codes([*layout.tie, *layout.missing, *filter(None, [layout.none])])
    picks = codes.filter(~codes.is_in(others))
    if (picks == "0").any():
        raise FlagError(
            "the answers count from 0, so --sides must give the answer that picks each profile, "
            f"such as --sides {as_flag_value(range(len(design.profiles)))}."
        )
    return codes.replace(profile_numbers(picks, design))


def _note_previews(stored: StoredCells) -> None:
    if (place := stored.table.find("DistributionChannel")) is not None:
        previews = as_codes(stored.column(place)).is_in(["preview", "test"]).sum()
        stored.table.tally.count("rows that are previews or tests, and are used", int(previews))
