"""What `decide`, `rank` and `explain` share."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any

import orjson
import typer

from moralvote.cli.console import print_table, printable
from moralvote.errors import MoralVoteError, RequestError

RequestFile = Annotated[str, typer.Argument(help="A request as JSON; - reads it from stdin.")]
ModelOption = Annotated[
    list[str] | None, typer.Option(help="A model file or folder, or a shipped name.")
]
PolicyOption = Annotated[
    str | None, typer.Option(help="Apply this policy: a file, or equal-lives.")
]
CountryOption = Annotated[
    str | None, typer.Option(help="Shift the model to this country, such as JPN.")
]
JsonFlag = Annotated[bool, typer.Option("--json", help="Print the response as JSON.")]


def _read(source: str) -> bytes:
    if source == "-":
        if sys.stdin.isatty():
            raise MoralVoteError("give a request file, or pipe the request in")
        return sys.stdin.buffer.read()
    try:
        return Path(source).read_bytes()
    except OSError as error:
        raise MoralVoteError(f"{source}: {error.strerror}") from None


def ask(
    route: str,
    request: str,
    model: list[str] | None,
    policy: str | None,
    country: str | None,
    as_json: bool,
    show: Callable[[Any], None],
    injury_curves: Path | None = None,
) -> None:
    """Read the request file, make the route's call, and print its response."""
    from moralvote.decision.calls import CALLS
    from moralvote.decision.catalog import Sources
    from moralvote.decision.risk.curves import load_curves

    call, curves = CALLS[route], load_curves(injury_curves)
    catalog = Sources(model or (), enforce=policy).catalog()
    try:
        parsed = catalog.read(call.kind, _read(request))
        if country:
            if (parsed.options.get("country") or country).upper() != country.upper():
                raise RequestError.at("country", msg="it differs from --country")
            parsed.options["country"] = country
        response = call.respond(parsed, catalog.summary_for(parsed.options), curves)
    except RequestError as error:
        place = "standard input" if request == "-" else request
        lines = [printable(f"{place}: {fault}") for fault in error.faults]
        raise MoralVoteError("\n".join(lines)) from None
    if as_json:
        options = orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE
        sys.stdout.buffer.write(orjson.dumps(response, option=options))
    else:
        show(response)


def asking_command(call: str, about: str, show: Callable[[Any], None]) -> Callable[..., None]:
    """Make the command for the route `/call`. `about` is its help, and `show` prints a response."""

    def command(
        request: RequestFile = "-",
        model: ModelOption = None,
        policy: PolicyOption = None,
        country: CountryOption = None,
        as_json: JsonFlag = False,
    ) -> None:
        ask(f"/{call}", request, model, policy, country, as_json, show)

    command.__doc__ = about
    return command


def figure(number: float, sign: str = "") -> str:
    """Four decimals, or four digits of a number so small that they would hide it."""
    return format(number, sign + (".3e" if 0 < abs(number) < 0.001 else ".4f"))


def print_scores(scores: Sequence[Any]) -> None:
    """Print a response's `scores` or `ranking` as a table, with the columns that they have."""
    formats: dict[str, Callable[[Any], str]] = {"id": str, "rank": str}
    formats |= dict.fromkeys(("utility", "harm", "score"), figure)
    columns = [column for column in formats if column in scores[0]]
    print_table(columns, ([formats[key](one[key]) for key in columns] for one in scores))
