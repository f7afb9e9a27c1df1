"""What a principle keeps low. Each is data, so that `decision/risk` can also work it out on arrays.

A measure's `of` takes the outcomes of one alternative of a dilemma.
"""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import fsum

from moralvote.features.encoding import Point
from moralvote.features.moral_machine import HUMANS

Outcomes = Sequence[tuple[float, Point]]  # each with its probability

COMPARISONS: dict[str, Callable[[float, float], bool]] = {
    "equals": operator.eq,
    "above": operator.gt,
    "below": operator.lt,
    "at_least": operator.ge,
    "at_most": operator.le,
}
# Sums such as 0.1 + 0.2 and 0.3 must count as equal.
RELATIVE_ROUNDING = 1e-12
# So far below any harm that no tolerance joins those within a cap to those beyond it.
WITHIN_CAP = -2.0


@dataclass(frozen=True)
class ColumnTotal:
    columns: frozenset[str]

    def of(self, point: Point) -> float:
        values = []
        for name in point:
            if name in self.columns:
                values.append(point[name])
        return fsum(values)


@dataclass(frozen=True)
class HasLevel:
    column: str
    code: float

    def of(self, point: Point) -> float:
        return point.get(self.column, 0) == self.code


Quantity = ColumnTotal | HasLevel
HUMANS_HARMED = ColumnTotal(frozenset(HUMANS))
_harms_no_human = HUMANS_HARMED.columns.isdisjoint


@dataclass(frozen=True)
class Condition:
    quantity: Quantity
    comparison: str
    bound: float

    def holds_in(self, point: Point) -> bool:
        return COMPARISONS[self.comparison](self.quantity.of(point), self.bound)


@dataclass(frozen=True)
class ExpectedSum:
    """The expected value of a weighted sum."""

    parts: tuple[tuple[float, Quantity], ...]

    def of(self, outcomes: Outcomes) -> float:
        expected = []
        for probability, point in outcomes:
            terms = []
            for weight, quantity in self.parts:
                terms.append(weight * quantity.of(point))
            expected.append(probability * fsum(terms))
        return fsum(expected)


@dataclass(frozen=True)
class CanHappen:
    """Whether all conditions hold in some outcome that can happen."""

    conditions: tuple[Condition, ...]

    def of(self, outcomes: Outcomes) -> float:
        for probability, point in outcomes:
            if probability and self._hold_in(point):
                return True
        return False

    def _hold_in(self, point: Point) -> bool:
        for condition in self.conditions:
            if not condition.holds_in(point):
                return False
        return True


@dataclass(frozen=True)
class CanHarmHuman:
    """Whether a human is harmed in some outcome that can happen."""

    def of(self, outcomes: Outcomes) -> float:
        for probability, point in outcomes:
            if probability and not _harms_no_human(point):
                return True
        return False


@dataclass(frozen=True)
class WorstHarm:
    """The greatest harm to any one human. With a `cap`, all harms within it are as good."""

    cap: float | None = None

    def of(self, outcomes: Outcomes) -> float:
        # Outcomes do not name individuals, so one person may be in all those of a setting.
        chances: dict[tuple[float, float], float] = {}
        worst = 0.0
        for probability, point in outcomes:
            if not _harms_no_human(point):
                setting = point.get("relation", 0), point.get("legality", 0)
                chance = chances[setting] = chances.get(setting, 0.0) + probability
                if chance > worst:
                    worst = chance
        if self.cap is not None and worst <= self.cap * (1 + RELATIVE_ROUNDING):
            return WITHIN_CAP
        return worst


@dataclass(frozen=True)
class HeavierSide:
    """The total harm to the passengers or to all other humans, whichever is greater.

    It is half the sum plus half the gap. The gap alone would reward harming the safer side.
    """

    def of(self, outcomes: Outcomes) -> float:
        passengers = others = 0.0
        for probability, point in outcomes:
            if "relation" in point:
                passengers += probability * HUMANS_HARMED.of(point)
            else:
                others += probability * HUMANS_HARMED.of(point)
        return max(passengers, others)


Measure = ExpectedSum | CanHappen | CanHarmHuman | WorstHarm | HeavierSide

_ANY_HUMAN = {Condition(HUMANS_HARMED, "above", 0), Condition(HUMANS_HARMED, "at_least", 1)}


def avoiding(conditions: Sequence[Condition]) -> CanHappen | CanHarmHuman:
    """The measure of an `avoid` principle. One that avoids any harm to a human is told apart,
    since it also keeps animals from outweighing humans in the vote.
    """
    return CanHarmHuman() if set(conditions) <= _ANY_HUMAN else CanHappen(tuple(conditions))
