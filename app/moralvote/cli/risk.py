"""moralvote risk decide|rank|explain"""

from collections.abc import Callable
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

_FIGURES = ("death", "serious_injury", "moderate_injury", "harm", "contribution")

risk = typer.Typer(
    no_args_is_help=True, help="Decide from collision probabilities and speeds, as a planner does."
)


def _row(user: Any) -> list[str]:
    figures = ["-" if user[name] is None else figure(user[name]) for name in _FIGURES]
    return [user["id"], str(user["count"]), *figures]


def _show_explanation(response: Any) -> None:
    show_explanation(response)
    for alternative in response["alternatives"]:
        if users := alternative["road_users"]:
            say()
            print_table(
                (alternative["id"], "count", *(name.replace("_", " ") for name in _FIGURES)),
                map(_row, users),
            )


def _add_command(call: str, about: str, show: Callable[[Any], None]) -> None:
    @risk.command(call, help=about)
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
        ask(f"/risk/{call}", request, model, policy, country, as_json, show, injury_curves)


_add_command("decide", "Choose among a request's alternatives.", show_decision)
_add_command("rank", "Order a request's alternatives.", lambda got: print_scores(got["ranking"]))
_add_command("explain", "Choose, and show the risk to each road user.", _show_explanation)
