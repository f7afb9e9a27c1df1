"""The formulas of `--terms`, such as `log(price)`, `age*drinks` and `age^2`.

They are parsed, never evaluated. A formula is a product of factors, each a column of the study's
vector, perhaps inside a function and perhaps raised to a power.
"""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from moralvote.faults import unknown
from moralvote.features.validation import MAX_MAGNITUDE

FUNCTIONS: dict[str, Callable[[float], float]] = {
    "log": math.log,
    "log1p": math.log1p,
    "sqrt": math.sqrt,
    "abs": abs,
}
_POWER = re.compile(r"(.+?)\s*\^\s*(-?\d{1,2}(?:\.\d+)?)", re.DOTALL)
_CALL = re.compile(r"(\w+)\s*\((.+)\)", re.DOTALL)


class FormulaError(ValueError):
    """A formula cannot be read, or has no value for an alternative."""


class Factor(NamedTuple):
    """One factor of a formula: function(column) ^ power."""

    column: str
    function: str | None = None  # a key of FUNCTIONS
    power: float = 1.0

    def value(self, number: float) -> float:
        """Return the factor where its column is `number`. Raises as the `math` module does."""
        if self.function:
            number = FUNCTIONS[self.function](number)
        return math.pow(number, self.power)


class Formula(NamedTuple):
    """A product of factors, and the text that it was parsed from."""

    text: str
    factors: tuple[Factor, ...]

    def value(self, point: Mapping[str, float]) -> float:
        """Return its value at a point. Raises FormulaError where it has none, as log(0)."""
        try:
            value = math.prod(one.value(point.get(one.column, 0.0)) for one in self.factors)
        except (ValueError, OverflowError):
            value = math.nan
        if not abs(value) <= MAX_MAGNITUDE**2:  # too large, or NaN
            given = (f"{one.column} = {point.get(one.column, 0):g}" for one in self.factors)
            raise FormulaError(f"the term {self.text} has no value at {', '.join(given)}")
        return value


def parse_formula(text: str, columns: Sequence[str]) -> Formula:
    """Parse a formula of these columns. Raises FormulaError, which names the part at fault."""
    parts = text.replace("**", "^").split("*")
    return Formula(text, tuple(_factor(part.strip(), columns) for part in parts))


def _factor(text: str, columns: Sequence[str]) -> Factor:
    function, power = None, 1.0
    # A column's own name may look like a power or a call, and is then taken as it is.
    raised = _POWER.fullmatch(text)
    if raised and text not in columns:
        text, power = raised[1], float(raised[2])
    call = _CALL.fullmatch(text)
    if call and text not in columns:
        function, text = call[1], call[2].strip()
        if function not in FUNCTIONS:
            raise FormulaError(unknown("function", function, list(FUNCTIONS)))
    if text not in columns:
        raise FormulaError(unknown("feature", text, columns))
    return Factor(text, function, power)
