"""Printing for all commands. Users' text is never read as markup or as a terminal code."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from rich import progress as bars
from rich.console import Console
from rich.table import Table

from moralvote.progress import Progress

_plain_console = partial(Console, markup=False, highlight=False, emoji=False)
_out = _plain_console()
_err = _plain_console(stderr=True)


def printable(text: str) -> str:
    """Escape the characters that a terminal would act on, or could not show."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def say(text: str = "") -> None:
    """Print a line to standard output."""
    _out.print(printable(text), soft_wrap=True)


def warn(text: str) -> None:
    """Print a warning to standard error."""
    _err.print(f"warning: {printable(text)}", soft_wrap=True)


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print the first column flush left and the others flush right."""
    table = Table(box=None, pad_edge=False)
    for index, header in enumerate(headers):
        table.add_column(printable(header), justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*map(printable, row))
    # In a pipe, a row stays on one line.
    (_out if _out.is_terminal else _plain_console(width=1000)).print(table)


@contextmanager
def showing_progress() -> Iterator[Progress]:
    """A live bar on a terminal, and one line a stage elsewhere. Both go to standard error."""
    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
    )
    display = bars.Progress(*columns, console=_err, transient=True)
    tasks: dict[str, bars.TaskID] = {}

    def report(stage: str, fraction: float | None) -> None:
        if stage not in tasks:
            for earlier in tasks.values():
                display.update(earlier, total=1, completed=1)
            tasks[stage] = display.add_task(printable(stage), total=None)
            if not _err.is_terminal:
                print(f"{printable(stage)}...", file=sys.stderr, flush=True)
        if fraction is not None:
            display.update(tasks[stage], total=1, completed=fraction)

    if _err.is_terminal:
        with display:
            yield report
    else:
        yield report
