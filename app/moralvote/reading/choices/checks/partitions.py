"""The ways to divide a table's answers into parts that should agree with each other."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from moralvote.features.words import listed
from moralvote.reading.cells import as_ids, spelling_numbers
from moralvote.reading.choices.checks.question_sample import QuestionSample
from moralvote.reading.choices.choice_table import ChoiceTable
from moralvote.reading.tally import quoted

MOST_PARTS = 50
_MOST_STRETCHES = 12
_VOTERS_A_STRETCH = 8


@dataclass(frozen=True)
class Partition:
    """Each alternative of a sample, assigned to a part."""

    lead: str  # what comes before the parts' names in a message, as in "in task"
    names: Sequence[str]
    parts: NDArray[np.intp]  # (n,) index in `names`
    advice: str = "Check how those answers are coded, and that they belong to these alternatives"

    def describe(self, parts: Sequence[int]) -> str:
        """These parts in words, to follow "the answers"."""
        return f"{self.lead} {listed(self.names[part] for part in sorted(parts))}"


def by_task(source: ChoiceTable, sample: QuestionSample) -> Partition:
    """Divide by the question's id if voters share a few, else by its turn among a voter's."""
    firsts = sample.rows[sample.starts]
    if source.columns.question is not None and firsts["question"].n_unique() <= MOST_PARTS:
        _, examples, parts = np.unique(firsts["question"], return_index=True, return_inverse=True)
        ids = as_ids(source.cells(source.columns.question, firsts[examples]))
        columns = source.table.answer_columns
        names = [f"{task} ({columns[task]})" if columns else task for task in ids]
        return Partition("in task", names, sample.for_each_row(parts))
    turns = firsts.select(pl.int_range(pl.len()).over("voter")).to_series().to_numpy()
    names = [*map(str, range(1, MOST_PARTS)), f"{MOST_PARTS} or later"]
    parts = sample.for_each_row(np.minimum(turns, MOST_PARTS - 1))
    return Partition("in each voter's question", names, parts)


def by_position(source: ChoiceTable, sample: QuestionSample) -> Partition:
    """Divide by a wide table's sides, or by the order of a question's rows."""
    advice = "Check the columns of those alternatives, and which answer picks them"
    if source.is_wide:
        names = [*map(quoted, source.side_names), '"none of these"']
        return Partition("for side", names, sample.rows["side"].to_numpy().astype(np.intp), advice)
    names = [str(position + 1) for position in range(sample.sizes.max())]
    return Partition("for each question's row", names, sample.positions, advice)


def by_unused_columns(source: ChoiceTable, sample: QuestionSample) -> Iterator[Partition]:
    """Divide by each column that may tell a wave or a file: it changes with the voter, or seldom.

    Other columns may follow from the answer, and would then divide any study.
    """
    firsts = sample.rows[sample.starts]
    voters, file_order = firsts["voter"].to_numpy(), firsts["index"].arg_sort().to_numpy()
    for place in source.unused_places():
        cells = source.cells(place, firsts)
        _, examples, parts = np.unique(
            spelling_numbers(cells), return_index=True, return_inverse=True
        )
        if not 1 < len(examples) <= MOST_PARTS:
            continue
        names = [cells[row] for row in examples.tolist()]
        changes_within_voter = ((np.diff(parts) != 0) & (np.diff(voters) == 0)).any()
        if not changes_within_voter or np.count_nonzero(np.diff(parts[file_order])) < len(names):
            name = source.table.columns[place]
            advice = "Check how those are coded. If the voters do differ so, --by fits each group"
            spelled = list(map(quoted, names))
            yield Partition(f"where {name} is", spelled, sample.for_each_row(parts), advice)


def by_stretch(source: ChoiceTable, sample: QuestionSample) -> Partition:
    """Divide into equal stretches of rows, for files that were joined with no column to say so."""
    firsts = sample.rows[sample.starts]
    count = min(max(firsts["voter"].n_unique() // _VOTERS_A_STRETCH, 1), _MOST_STRETCHES)
    parts = firsts["index"].to_numpy().astype(np.intp) * count // len(source.stored)
    edges = -(-np.arange(count + 1) * len(source.stored) // count)
    numbers = source.stored.row_numbers
    ends = zip(numbers.gather(edges[:-1]), numbers.gather(edges[1:] - 1), strict=True)
    names = [f"{first}-{last}" for first, last in ends]
    advice = "If several files were joined, check that they code the answers alike"
    return Partition("around rows", names, sample.for_each_row(parts), advice)
