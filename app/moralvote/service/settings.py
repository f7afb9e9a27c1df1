"""The service's own settings. Those of the socket are in `runner.Listener`."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from os import PathLike, fspath
from pathlib import Path

from moralvote.decision.catalog import Sources
from moralvote.errors import MoralVoteError

Name = str | PathLike[str]
Names = Name | Iterable[Name] | None


@dataclass(frozen=True)
class Settings:
    """What to serve, and how: the flags of `moralvote serve`, checked."""

    sources: Sources
    injury_curves: Path | None = None
    decision_log: Path | None = None
    token: str | None = field(default=None, repr=False)
    cors_origins: tuple[str, ...] = ()
    reload_seconds: float = 0.25
    # Under `serve`, which may tune the interpreter and is told when the process will end.
    owns_process: bool = False


def _names(given: Names) -> list[str]:
    if isinstance(given, str | PathLike):
        return [fspath(given)]
    return [fspath(name) for name in given or ()]


def settings_from_flags(
    *,
    model: Names,
    policy: Names,
    enforce_policy: Name | None,
    injury_curves: Name | None,
    decision_log: Name | None,
    token: str | None,
    cors_origin: Names,
    reload_interval: float,
) -> Settings:
    """Check the flags of `moralvote serve`, and tidy their values. Raises MoralVoteError."""
    # An empty token is most often an unset secret; serving without one would hide that.
    if token is not None and not token.strip():
        raise MoralVoteError("the token is empty; give MORALVOTE_TOKEN a value, or unset it")
    if not 0 <= reload_interval < 1e9:
        raise MoralVoteError(f"the reload interval is a number of seconds, not {reload_interval}")
    origins = " ".join(_names(cors_origin)).replace(",", " ").split()
    return Settings(
        Sources(_names(model), _names(policy), fspath(enforce_policy) if enforce_policy else None),
        Path(injury_curves) if injury_curves else None,
        Path(decision_log).absolute() if decision_log else None,
        token and token.strip(),
        tuple(origin.rstrip("/") for origin in origins),
        reload_interval,
    )
