"""The running account of what a reader left out, and why."""

import threading
from collections import Counter, defaultdict
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from moralvote.features.words import counted
from moralvote.reading.comparisons import ReadReport
from moralvote.reading.remedies import remedy

_EXAMPLES = 3
_LONGEST_QUOTE = 40
_LARGE_LOSS = 0.1

DUPLICATE = "a duplicate of another row"
REPEATED_HEADER = "a repeat of the header"
NO_VOTER = "no voter"
WITH_ITS_QUESTION = "another row of its question was skipped"


def quoted(value: object) -> str:
    """A cell as messages show it: short, and with control characters escaped."""
    if value is None or value == "":
        return "empty"
    text = str(value)
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


class Tally:
    """The rows read and skipped so far, with notes and warnings. Several threads may count.

    Reasons go into the model's provenance, so they never quote the data. Examples do.
    """

    def __init__(self, source: str) -> None:
        self.source = source
        self.rows = 0
        self.skipped: Counter[str] = Counter()
        self.options: dict[str, str | int | float | bool | None] = {}  # as in `ReadReport`
        self._warnings: list[str] = []
        self._examples: defaultdict[str, list[tuple[int, str]]] = defaultdict(list)
        self._columns_at_fault: defaultdict[str, Counter[str]] = defaultdict(Counter)  # by reason
        self._notes: dict[str, str] = {}
        self._events: Counter[str] = Counter()
        self._lock = threading.Lock()

    def note(self, text: str) -> None:
        """Add a line to the report, unless it is there already."""
        self.note_once(text, text)

    def note_once(self, topic: str, text: str) -> None:
        """Add a line to the report, unless there is one on this topic."""
        self._notes.setdefault(topic, text)

    def warn(self, text: str) -> None:
        """Add a warning. Unlike a note, it stays with the model."""
        if text not in self._warnings:
            self._warnings.append(text)

    def count(self, event: str, times: int = 1) -> None:
        """Add to a note that ends in a number."""
        with self._lock:
            self._events[event] += times

    def skip(
        self,
        reason: str,
        rows: NDArray[Any] | pl.Series | list[int],
        column: str | None = None,
        cells: pl.Series | None = None,
    ) -> None:
        """Leave out the rows of these numbers, for the `cells` that they hold in `column`."""
        numbers = np.asarray(rows)
        if not len(numbers):
            return
        examples = []
        for index in map(int, np.argsort(numbers)[:_EXAMPLES]):
            place = f"row {numbers[index]}" + (f", column {column}" if column else "")
            found = "" if cells is None else f" is {quoted(cells[index])}"
            examples.append((int(numbers[index]), place + found))
        with self._lock:
            self.skipped[reason] += len(numbers)
            if column:
                self._columns_at_fault[reason][column] += len(numbers)
            self._examples[reason] = sorted(self._examples[reason] + examples)[:_EXAMPLES]

    def skipped_share(self) -> float:
        """The share of the rows that were skipped. A repeated row or header loses nothing."""
        repeats = self.skipped[DUPLICATE] + self.skipped[REPEATED_HEADER]
        return (self.skipped.total() - repeats) / max(self.rows - repeats, 1)

    def main_loss(self) -> str | None:
        """If over a tenth of the rows were skipped, a sentence on the main cause and its remedy."""
        share = self.skipped_share()
        if share <= _LARGE_LOSS:
            return None
        no_causes = (DUPLICATE, REPEATED_HEADER, WITH_ITS_QUESTION)
        reason = next(reason for reason, _ in self._by_count() if reason not in no_causes)
        columns = self._columns_at_fault[reason].most_common(1)
        place = f", in the column {columns[0][0]}" if columns else ""
        cause = f"The main cause: {reason}{place}"
        return f"{share:.0%} of the rows are skipped. {cause}. {remedy(reason)}"

    def reasons(self) -> list[str]:
        """One line a reason, the commonest first."""
        return [
            f"skipped {counted(count, 'row')}: {reason} "
            f"({'; '.join(place for _, place in self._examples[reason])}"
            f"{'; ...' if count > _EXAMPLES else ''})"
            for reason, count in self._by_count()
        ]

    def account(self) -> str:
        """For the end of an error message: where the rows went."""
        return "\n  ".join([f"Read {counted(self.rows, 'row')}.", *self.reasons()])

    def report(self, credit: str = "", simulated: bool = False) -> ReadReport:
        """The account so far, led by the main cause if much was skipped."""
        events = [f"{event}: {times:,}" for event, times in sorted(self._events.items()) if times]
        notes = (*self.reasons(), *self._notes.values(), *events)
        if main_loss := self.main_loss():
            notes = (main_loss, *notes)
        return ReadReport(
            source=self.source,
            rows=self.rows,
            skipped=dict(self._by_count()),
            notes=notes,
            credit=credit,
            simulated=simulated,
            warnings=tuple(self._warnings),
            options=dict(self.options),
        )

    def _by_count(self) -> list[tuple[str, int]]:
        return sorted(self.skipped.items(), key=lambda item: (-item[1], item[0]))
