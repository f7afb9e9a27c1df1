"""Combinations of features that a study never shows."""

import random
from collections.abc import Mapping, Sequence
from typing import Any, Self

from pydantic import model_validator

from moralvote.faults import listing, unknown
from moralvote.survey.study_features import StudyFeature
from moralvote.survey.study_values import Features, Level, Number, StudyPart, Value, as_written

# Alternatives are drawn until one is allowed, so a study must allow a fair share of them.
_LEAST_ALLOWED, _TRIALS = 40, 2000


class FeatureCondition(StudyPart):
    """A feature has one of `values`, or lies from `min` to `max`."""

    values: tuple[Level, ...] = ()
    min: Number | None = None
    max: Number | None = None

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, given: Any) -> Any:
        if isinstance(given, dict | FeatureCondition):
            return given
        return {"values": given if isinstance(given, list | tuple) else [given]}

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        if bool(self.values) == (self.min is not None or self.max is not None):
            raise ValueError("give a value, a list of values, or bounds such as { max = 25 }")
        return self

    def holds(self, value: Value) -> bool:
        """Whether a feature of this value meets the condition."""
        if self.values:
            return value in self.values
        number = float(value)
        return (self.min is None or self.min <= number) and (self.max is None or number <= self.max)


Exclusion = dict[str, FeatureCondition]


def is_excluded(exclusions: Sequence[Exclusion], alternative: Features) -> bool:
    """Whether the alternative meets all the conditions of any one exclusion."""
    return any(
        all(condition.holds(alternative[name]) for name, condition in exclusion.items())
        for exclusion in exclusions
    )


def check_exclusions(exclusions: Sequence[Exclusion], features: Sequence[StudyFeature]) -> None:
    """Raise ValueError for an exclusion that can never apply, or if too little is left to ask."""
    by_name = {feature.name: feature for feature in features}
    for number, exclusion in enumerate(exclusions, 1):
        if fault := _fault_in(exclusion, by_name):
            raise ValueError(f"exclude {number}: {fault}")
    rng = random.Random(0)
    allowed: list[Features] = []
    for _ in range(_TRIALS):
        drawn = {one.name: one.value(rng.randrange(one.size)) for one in features}
        if not is_excluded(exclusions, drawn):
            allowed.append(drawn)
            if len(allowed) >= _LEAST_ALLOWED and drawn != allowed[0]:
                return
    raise ValueError(
        "the [[exclude]] tables must leave two alternatives or more, and about "
        f"{_LEAST_ALLOWED / _TRIALS:.0%} of all combinations. Make one feature of those that "
        "go together"
    )


def _fault_in(exclusion: Exclusion, features: Mapping[str, StudyFeature]) -> str | None:
    if not exclusion:
        return "it names no feature"
    for name, condition in exclusion.items():
        if (feature := features.get(name)) is None:
            return unknown("feature", name, list(features))
        for value in condition.values:
            if not feature.takes(value):
                shown = repr(value) if isinstance(value, str) else as_written(value)
                return f"{name} is never {shown}; {_values_in_words(feature)}"
        if not condition.values:
            if feature.kind != "numeric":
                return f"{name} is not a number, so it has no min or max"
            if not any(map(condition.holds, _nearest_values(feature, condition))):
                return f"{name} never lies within these bounds"
    return None


def _values_in_words(feature: StudyFeature) -> str:
    if feature.levels:
        return f"its levels are {listing(list(map(as_written, feature.levels)))}"
    return f"it goes from {feature.range[0]} to {feature.range[1]} in steps of {feature.step or 1}"


def _nearest_values(feature: StudyFeature, bounds: FeatureCondition) -> Sequence[Value]:
    """Values of which one lies within the bounds if any of the feature's does."""
    if feature.levels:
        return feature.levels
    low = feature.range[0]
    steps = 0 if bounds.min is None else max(0, int((bounds.min - low) / (feature.step or 1)))
    return [feature.value(index) for index in (steps, steps + 1) if index < feature.size]
