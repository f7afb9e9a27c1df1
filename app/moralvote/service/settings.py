"""The service's own settings. Those of the socket are in `runner.Listener`."""

from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Settings:
    decision_log: Path | None = None
    token: str | None = field(default=None, repr=False)
    cors_origins: tuple[str, ...] = ()
    reload_seconds: float = 0.25
    metrics_folder: Path | None = None  # shared by the workers, where there are several
