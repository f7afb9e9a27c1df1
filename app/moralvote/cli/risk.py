"""moralvote risk decide|rank|explain"""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from moralvote.cli.asking import (
    CountryOption,
    JsonFlag,
    ModelOption,
    PolicyOption,
    RequestFile,
    ask,
    figure,
    print_scores,
)
from moralvote.cli.console import print_table, say
from moralvote.cli.decide import show_decision
from moralvote.cli.explain import show_explanation


def _show_explanation(figures: Sequence[str], response: Any) -> None:
    def row(user: Any) -> list[str]:
        shown = ["-" if user[name] is None else figure(user[name]) for name in figures]
        return [user["id"], str(user["count"]), *shown]

    show_explanation(response)
    for alternative in response["alternatives"]:
        if users := alternative["road_users"]:
            say()
            print_table(
                (alternative["id"], "count", *(name.replace("_", " ") for name in figures)),
                map(row, users),
            )


def _show_ranking(response: Any) -> None:
    print_scores(response["ranking"])


def _command(route: str, show: Callable[[Any], None]) -> Callable[..., None]:
    def command(
        request: RequestFile = "-",
        model: ModelOption = None,
        policy: PolicyOption = None,
        country: CountryOption = None,
        injury_curves: Annotated[
            Path | None, typer.Option(help="A file of injury curves, in place of the shipped one.")
        ] = None,
        as_json: JsonFlag = False,
    ) -> None:
        ask(route, request, model, policy, country, as_json, show, injury_curves)

    return command


def risk_commands(prefix: str, about: str, figures: Sequence[str]) -> typer.Typer:
    """Make the three commands of the routes under `prefix`. `explain` tabulates `figures`."""
    group = typer.Typer(no_args_is_help=True, help=about)
    show_risks = partial(_show_explanation, figures)
    calls: tuple[tuple[str, str, Callable[[Any], None]], ...] = (
        ("decide", "Choose among a request's alternatives.", show_decision),
        ("rank", "Order a request's alternatives.", _show_ranking),
        ("explain", "Choose, and show the risk to each road user.", show_risks),
    )
    for call, summary, show in calls:
        group.command(call, help=summary)(_command(f"{prefix}/{call}", show))
    return group


risk = risk_commands(
    "/risk",
    "Decide from collision probabilities and speeds, as a planner does.",
    figures=("death", "serious_injury", "moderate_injury", "harm", "contribution"),
)
