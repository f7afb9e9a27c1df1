"""The command line. Each module defines the function of its name, which parses and prints."""

import io
import sys
from importlib import import_module

import typer

from moralvote.errors import MoralVoteError
from moralvote.extras import explaining_missing_extra
from moralvote.version import __version__

COMMANDS = (
    "serve",
    "decide",
    "rank",
    "explain",
    "risk",
    "trajectories",
    "train",
    "calibrate",
    "evaluate",
    "inspect",
    "simulate",
    "reproduce",
    "replay",
    "collect",
)


def _root(version: bool = typer.Option(False, "--version", help="Print the version.")) -> None:
    """Learn what a surveyed population would choose, and serve it."""
    if version:
        print(__version__)
        raise typer.Exit


def main() -> None:
    """Run the command in `sys.argv`. A MoralVoteError ends it with one message and status 1."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A terminal that cannot show a name in the data gets an escape, not a crash.
        sys.stdout.reconfigure(errors="backslashreplace")
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback(invoke_without_command=True)(_root)
    # Only the command asked for is imported, which keeps start-up short.
    asked = [name for name in sys.argv[1:2] if name in COMMANDS]
    for name in asked or COMMANDS:
        command = getattr(import_module(f"moralvote.cli.{name}"), name)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    try:
        with explaining_missing_extra():
            app(prog_name="moralvote")
    except MoralVoteError as error:
        sys.exit(f"error: {error}")
