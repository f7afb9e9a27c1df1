"""Options of the two servers: each is a flag and an environment variable."""

from enum import StrEnum
from typing import Any

import typer

from moralvote.http.variables import is_service_link, variable_of


class LogLevel(StrEnum):
    """The values of `--log-level`."""

    INFO = "info"
    WARNING = "warning"
    ERROR = "error"


def setting(name: str, meaning: str, **options: Any) -> Any:
    """Make the option `--name`, which its environment variable can also set."""
    variable = None if is_service_link(variable_of(name)) else variable_of(name)
    return typer.Option(f"--{name}", envvar=variable, help=meaning, **options)
