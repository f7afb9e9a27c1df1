"""Reading a study's table as comparisons of the chosen alternative with each other one."""

from moralvote.reading.choices.choice_table import ChoiceTable
from moralvote.reading.choices.patterns import FlagError
from moralvote.reading.choices.qualtrics import conjoint_tasks, is_conjoint_export
from moralvote.reading.choices.stored import StoredCells
from moralvote.reading.choices.study import read_study
from moralvote.reading.choices.suggestions import suggest_flags
from moralvote.reading.comparisons import Comparisons
from moralvote.reading.layout import Layout
from moralvote.reading.tables.table import Table


def read_choices(table: Table, layout: Layout) -> Comparisons:
    """Read a study's table. Raises DataError, with a guess at the flags if they do not fit."""
    stored = StoredCells(table)
    try:
        if is_conjoint_export(table, layout):
            return read_study(ChoiceTable(*conjoint_tasks(stored, layout)))
        return read_study(ChoiceTable(stored, layout))
    except FlagError as error:
        advice = suggest_flags(stored, layout)
        raise table.error(f"{error}\n{table.listing()}\n{advice}") from None
