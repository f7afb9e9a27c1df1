"""moralvote reproduce"""

from pathlib import Path
from typing import Annotated

import typer

from moralvote.cli.console import print_table, say, showing_progress
from moralvote.cli.data_options import with_layout
from moralvote.reading.layout import Layout


@with_layout
def reproduce(
    layout: Layout,
    data: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also run step III on these Moral Machine answers."),
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="FOLDER", help="Where to write the tables and plots.")
    ] = Path("reproduction"),
    quick: Annotated[
        bool, typer.Option("--quick", help="Fewer runs and dilemmas, so wider errors.")
    ] = False,
    seed: Annotated[int, typer.Option(min=0, max=2**32, help="Seeds every draw.")] = 0,
) -> None:
    """Rerun the paper's experiments, and show its figures beside ours."""
    from moralvote.evaluation.paper.reproduction import Plan, check_folder, run_experiments, save
    from moralvote.evaluation.paper.tables import tables

    check_folder(out, data)
    with showing_progress() as progress:
        plan = Plan.quick(seed) if quick else Plan(seed)
        reproduction = run_experiments(plan, data, layout, progress)
    say(reproduction.preface)
    for table in tables(reproduction.experiments):
        for line in ("", table.title, table.caption):
            say(line)
        print_table(table.headers, table.rows)
    save(reproduction, out)
    say()
    say(f"Wrote the tables and plots to {out}")
