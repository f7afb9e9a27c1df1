"""moralvote simulate"""

from pathlib import Path
from typing import Annotated

import typer

from moralvote.artifact.contents import Process
from moralvote.cli.console import say, showing_progress


def simulate(
    out: Annotated[Path, typer.Option(help="The file to write: .csv, .csv.gz or .csv.tar.gz.")],
    voters: Annotated[int, typer.Option(help="How many voters answer.")] = 5000,
    answers: Annotated[int, typer.Option(help="How many dilemmas each one answers.")] = 13,
    countries: Annotated[int, typer.Option(help="How many invented countries they live in.")] = 5,
    process: Annotated[
        Process, typer.Option(help="Their noise: Gaussian (tm) or logistic (pl).")
    ] = "tm",
    seed: Annotated[int, typer.Option(help="The same seed gives the same file.")] = 0,
    messy: Annotated[
        bool, typer.Option("--messy", help="With the order and the dirt of the full public file.")
    ] = False,
    population_out: Annotated[
        Path | None, typer.Option(help="Also write the population's true weights, as JSON.")
    ] = None,
) -> None:
    """Write simulated answers in the Moral Machine's layout, from a known population."""
    from moralvote.features.words import counted
    from moralvote.simulation.survey import SurveyOptions
    from moralvote.simulation.writing import write_survey

    options = SurveyOptions(voters, answers, countries, process, seed, messy)
    with showing_progress() as progress:
        rows = write_survey(options, out, population_out, progress)
    say(f"Wrote {out}: {counted(rows, 'row')} by {counted(voters, 'simulated voter')}")
    if population_out:
        say(f"Wrote {population_out}: the simulated population's true weights")
