"""Options of the two servers: each is a flag and an environment variable."""

from enum import StrEnum
from typing import Any

import typer


class LogLevel(StrEnum):
    INFO = "info"
    WARNING = "warning"
    ERROR = "error"


def setting(name: str, meaning: str, **options: Any) -> Any:
    variable = "MORALVOTE_" + name.upper().replace("-", "_")
    return typer.Option(f"--{name}", envvar=variable, help=meaning, **options)
