"""How long jobs report progress without knowing who listens."""

from collections.abc import Callable

# Called with the stage's name and the fraction done, or None where that is unknown.
Progress = Callable[[str, float | None], None]


def silent(stage: str, fraction: float | None) -> None:
    """Report to nobody."""
