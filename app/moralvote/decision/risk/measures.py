"""The measures of `policy/measures.py`, for risks and on arrays.

Shapes: n road users, m alternatives.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from moralvote.arrays import Booleans, Floats
from moralvote.decision.policy.measures import (
    RELATIVE_ROUNDING,
    WITHIN_CAP,
    CanHappen,
    CanHarmHuman,
    ColumnTotal,
    Condition,
    ExpectedSum,
    HasLevel,
    HeavierSide,
    Measure,
    Quantity,
    WorstHarm,
    column_total,
)
from moralvote.decision.risk.harms import Harms
from moralvote.features.encoding import Features
from moralvote.features.moral_machine import ANIMALS, CHARACTERS, HUMANS
from moralvote.features.terms import SETTING_FEATURES
from moralvote.features.victims import BLENDS

_SWERVE = column_total(["swerve"])
# For each alternative, the fewest and the most victims that there can be.
_Span = tuple[Floats, Floats]


def measure_harms(harms: Harms, measure: Measure) -> Sequence[float]:
    """Return each alternative's value of what a principle keeps low."""
    match measure:
        case CanHarmHuman():
            return [worst > harms.negligible for worst in harms.worst_to_humans]
        case WorstHarm(cap):
            if cap is None:
                return harms.worst_to_humans
            limit = cap * (1 + RELATIVE_ROUNDING)
            return [WITHIN_CAP if worst <= limit else worst for worst in harms.worst_to_humans]
        case ExpectedSum(parts):
            values = np.sum([weight * _expected(harms, one) for weight, one in parts], axis=0)
        case CanHappen(conditions):
            values = _can_happen(harms, conditions)
        case HeavierSide():
            inside = np.array([user.mode == "passenger" for user in harms.users], dtype=bool)
            sides = np.array([inside, ~inside]) * harms.is_human * harms.counts
            values = (sides @ harms.harm).max(axis=0)
    measured: list[float] = values.tolist()
    return measured


def _by_setting(harms: Harms) -> Iterator[tuple[Features, list[int]]]:
    for setting, features in SETTING_FEATURES.items():
        if rows := [row for row, user in enumerate(harms.users) if user.setting == setting]:
            yield features, rows


def _expected(harms: Harms, quantity: Quantity) -> Floats:
    """A setting counts by the chance that someone in it is harmed, as an outcome would."""
    if quantity == _SWERVE:
        return np.array(harms.swerve, dtype=np.float64)
    if isinstance(quantity, ColumnTotal):
        shares = [quantity.of({user.type: 1}) for user in harms.users]
        return (harms.counts * shares) @ harms.harm
    total = np.zeros(len(harms.swerve))
    for features, rows in _by_setting(harms):
        if quantity.of(features):
            with np.errstate(divide="ignore"):
                spared = harms.counts[rows, None] * np.log1p(-harms.harm[rows])
            total -= np.expm1(spared.sum(axis=0))
    return total


def _can_happen(harms: Harms, conditions: Sequence[Condition]) -> Booleans:
    """An outcome is one or more victims in one setting. A negligible harm does not happen."""
    on_swerve = [one for one in conditions if one.quantity == _SWERVE]
    on_setting = [one for one in conditions if isinstance(one.quantity, HasLevel)]
    on_victims = [one for one in conditions if one not in on_swerve + on_setting]
    possible = harms.harm > harms.negligible
    found = ~possible.any(axis=0) & all(one.holds_in({}) for one in on_setting + on_victims)
    for features, rows in _by_setting(harms):
        if all(one.holds_in(features) for one in on_setting):
            most = possible[rows] * harms.counts[rows, None]
            types = [harms.users[row].type for row in rows]
            found |= _can_be_victims(on_victims, types, (most * (harms.harm[rows] == 1), most))
    stays, swerves = (all(one.holds_in({"swerve": code}) for one in on_swerve) for code in (0, 1))
    return found & np.where(harms.swerve, swerves, stays)


def _whole_range(
    conditions: Sequence[Condition], columns: Sequence[str], offset: float = 0
) -> tuple[float, float]:
    """The least and the most whole number which, plus `offset`, meets the conditions on a total."""
    least, most, total = -math.inf, math.inf, column_total(columns)
    for one in conditions:
        if one.quantity == total:
            floor, ceiling = math.floor(one.bound - offset), math.ceil(one.bound - offset)
            lower = {"above": floor + 1, "at_least": ceiling, "equals": ceiling}
            upper = {"below": ceiling - 1, "at_most": floor, "equals": floor}
            least = max(least, float(lower.get(one.comparison, least)))
            most = min(most, float(upper.get(one.comparison, most)))
    return least, most


def _can_be_victims(conditions: Sequence[Condition], types: Sequence[str], rows: _Span) -> Booleans:
    """Whether some victims among the road users of `types` meet the conditions on their numbers.

    Types lie within species, and those within `characters`, so spans can be narrowed and added
    from the inside out. A `person` is half a man and half a woman, so for those two types each
    number of persons is tried.
    """
    named = {q.columns for one in conditions if isinstance(q := one.quantity, ColumnTotal)}

    def span_of(names: Sequence[str]) -> _Span:
        chosen = [name in names for name in types]
        return rows[0][chosen].sum(axis=0), rows[1][chosen].sum(axis=0)

    def meets(persons: _Span, half: float) -> Booleans:
        can = persons[0] <= persons[1]

        def narrowed(spans: Sequence[_Span], columns: Sequence[str], offset: float = 0) -> _Span:
            least, most = _whole_range(conditions, columns, offset)
            fewest = np.maximum(sum(span[0] for span in spans), max(least, columns == CHARACTERS))
            greatest = np.minimum(sum(span[1] for span in spans), most)
            np.logical_and(can, fewest <= greatest, out=can)
            return fewest, greatest

        def of_species(names: Sequence[str]) -> list[_Span]:
            apart = [name for name in names if frozenset({name}) in named]
            return [span_of([name for name in names if name not in apart])] + [
                narrowed([span_of([name])], [name], half * (name in BLENDS["person"]))
                for name in apart
            ]

        humans = narrowed([persons, *of_species(HUMANS)], HUMANS)
        narrowed([humans, narrowed(of_species(ANIMALS), ANIMALS)], CHARACTERS)
        return can

    fewest, most = span_of(["person"])
    if named.isdisjoint(frozenset({name}) for name in BLENDS["person"]):
        return meets((fewest, most), 0)
    # No condition tells apart numbers beyond twice its bound.
    last = int(min(most.max(), 2 * max(0, *(one.bound for one in conditions)) + 1))
    found = meets((np.maximum(fewest, last + 1), most), (last + 1) / 2)
    for number in range(last + 1):
        found |= meets((np.maximum(fewest, number), np.minimum(most, number)), number / 2)
    return found
