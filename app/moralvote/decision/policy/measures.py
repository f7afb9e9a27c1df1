"""What a principle keeps low. Each is data, so that `decision/risk` can also work it out on arrays.

A measure's `of` takes the outcomes of one alternative of a dilemma.
"""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from math import fsum

from msgspec import Struct

from moralvote.features.encoding import Features
from moralvote.features.moral_machine import HUMANS
from moralvote.features.terms import SCENES, Scene
from moralvote.features.victims import BLENDS


class Outcome(Struct):
    """One way that an alternative may turn out. A study's has only the first two fields."""

    probability: float
    features: Features
    scene: Scene = SCENES[0]
    humans: int = 0  # who are harmed
    animals: int = 0


Outcomes = Sequence[Outcome]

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
    """A numeric feature, or the number of victims of some types."""

    columns: frozenset[str]
    shares: dict[str, float] = field(compare=False)  # what each of a request's features adds

    def of(self, features: Features) -> float:
        total, shares = 0.0, self.shares
        for name in features:
            if name in shares:
                total += shares[name] * features[name]
        return total


def column_total(columns: Sequence[str], *, counts_harm: bool = True) -> ColumnTotal:
    """The total of these columns. Among victims, a `person` adds its share of each type."""
    shares = dict.fromkeys(columns, 1.0)
    if counts_harm:
        shares["person"] = sum(BLENDS["person"].get(name, 0) for name in columns)
    return ColumnTotal(frozenset(columns), shares)


@dataclass(frozen=True)
class HasLevel:
    category: str
    level: str
    default: str | None = None  # the level of an outcome that leaves the category out

    def of(self, features: Features) -> float:
        level: str | None = features.get(self.category, self.default)
        return level == self.level


Quantity = ColumnTotal | HasLevel


@dataclass(frozen=True)
class Condition:
    quantity: Quantity
    comparison: str
    bound: float

    def holds_in(self, features: Features) -> bool:
        return COMPARISONS[self.comparison](self.quantity.of(features), self.bound)


@dataclass(frozen=True)
class ExpectedSum:
    """The expected value of a weighted sum."""

    parts: tuple[tuple[float, Quantity], ...]

    def of(self, outcomes: Outcomes) -> float:
        expected = []
        for outcome in outcomes:
            terms = []
            for weight, quantity in self.parts:
                terms.append(weight * quantity.of(outcome.features))
            expected.append(outcome.probability * fsum(terms))
        return fsum(expected)


@dataclass(frozen=True)
class CanHappen:
    """Whether all conditions hold in some outcome that can happen."""

    conditions: tuple[Condition, ...]

    def of(self, outcomes: Outcomes) -> float:
        for outcome in outcomes:
            if outcome.probability and self._hold_in(outcome.features):
                return True
        return False

    def _hold_in(self, features: Features) -> bool:
        for condition in self.conditions:
            if not condition.holds_in(features):
                return False
        return True


@dataclass(frozen=True)
class CanHarmHuman:
    """Whether a human is harmed in some outcome that can happen."""

    def of(self, outcomes: Outcomes) -> float:
        for outcome in outcomes:
            if outcome.probability and outcome.humans:
                return True
        return False


@dataclass(frozen=True)
class WorstHarm:
    """The greatest harm to any one human. With a `cap`, all harms within it are as good."""

    cap: float | None = None

    def of(self, outcomes: Outcomes) -> float:
        # Outcomes do not name individuals, so one person may be in all those of a setting.
        chances: dict[str, float] = {}
        worst = 0.0
        for outcome in outcomes:
            if outcome.humans:
                setting = outcome.scene.setting
                chance = chances[setting] = chances.get(setting, 0.0) + outcome.probability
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
        for outcome in outcomes:
            if outcome.scene.setting == "passengers":
                passengers += outcome.probability * outcome.humans
            else:
                others += outcome.probability * outcome.humans
        return passengers if passengers > others else others


Measure = ExpectedSum | CanHappen | CanHarmHuman | WorstHarm | HeavierSide

_HUMANS = column_total(HUMANS)
_ANY_HUMAN = {Condition(_HUMANS, "above", 0), Condition(_HUMANS, "at_least", 1)}


def avoiding(conditions: Sequence[Condition]) -> CanHappen | CanHarmHuman:
    """The measure of an `avoid` principle. One that avoids any harm to a human is told apart,
    since it also keeps animals from outweighing humans in the vote.
    """
    return CanHarmHuman() if set(conditions) <= _ANY_HUMAN else CanHappen(tuple(conditions))
