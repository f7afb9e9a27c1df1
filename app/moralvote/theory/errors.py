"""The error of this package, and the check of numbers that its modules share."""

import math
from typing import Any

from moralvote.errors import MoralVoteError


class TheoryError(MoralVoteError, ValueError):
    """A profile, process or rule is ill-defined, or is asked about an unknown alternative."""


def finite(value: Any, what: str) -> float:
    """Return the value as a float. Raises TheoryError, naming `what`, unless it is finite."""
    try:
        if math.isfinite(value):
            return float(value)
    except (TypeError, OverflowError):
        pass
    raise TheoryError(f"{what} must be a finite number, not {value!r}")
