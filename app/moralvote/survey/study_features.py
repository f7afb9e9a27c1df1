"""What a study varies in its alternatives, and what it asks about the voter."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Literal, Self

from pydantic import Field, StrictBool, field_validator, model_validator

from moralvote.faults import unknown
from moralvote.features.moral_machine import CHARACTERS
from moralvote.survey.study_values import (
    LARGEST,
    Level,
    Number,
    StudyPart,
    Text,
    Value,
    as_number,
    as_written,
    check_column_name,
)

# The export's own columns, which no feature or question may be named after.
STUDY_COLUMNS = ("voter", "question", "alternative", "chosen")
MORAL_MACHINE_COLUMNS = (
    *("ResponseID", "UserID", "ScenarioOrder", "LeftHand"),
    *("Intervention", "Barrier", "CrossingSignal", "Saved"),
    *(name.title().replace("_", "") for name in CHARACTERS),
)
_QUALITY_COLUMNS = ("failed_checks", "one_sided", "seconds")


def _kind_of(value: Value) -> Literal["numeric", "boolean", "categorical"]:
    if isinstance(value, bool):
        return "boolean"
    return "categorical" if isinstance(value, str) else "numeric"


def _check_distinct(levels: Sequence[Value]) -> None:
    if len(levels) < 2:
        raise ValueError("`levels` needs at least two values")
    if repeated := [one for index, one in enumerate(levels) if one in levels[:index]]:
        raise ValueError(f"the level {repeated[0]!r} appears twice")


def _check_labels(labels: Mapping[str, str], levels: Sequence[Value]) -> None:
    written = list(map(as_written, levels))
    for level, label in labels.items():
        if level not in written:
            raise ValueError(f"level_labels: {unknown('level', level, written)}")
        if not label:
            raise ValueError(f"level_labels: the label of {level!r} is empty")
    shown = [labels.get(level, level) for level in written]
    if repeated := [one for index, one in enumerate(shown) if one in shown[:index]]:
        raise ValueError(f"level_labels: two levels would be shown as {repeated[0]!r}")


class StudyFeature(StudyPart):
    """A feature takes one of its `levels`, or any `step` of its `range`."""

    name: Text
    label: Text = ""
    unit: Text = ""
    levels: tuple[Level, ...] = ()
    range: tuple[Number, ...] = ()
    step: Number | None = None
    level_labels: dict[Text, Text] = Field(default={})  # what voters see in place of a level

    @field_validator("name")
    @classmethod
    def _check_name(cls, name: str) -> str:
        return check_column_name(name, STUDY_COLUMNS)

    @model_validator(mode="after")
    def _check_values(self) -> Self:
        if bool(self.levels) == bool(self.range):
            raise ValueError("give either `levels`, such as [1, 2, 5], or `range`, such as [0, 10]")
        if self.levels:
            self._check_levels()
        else:
            self._check_range()
        _check_labels(self.level_labels, self.levels)
        return self

    def _check_levels(self) -> None:
        if len(set(map(_kind_of, self.levels))) > 1:
            raise ValueError("`levels` must be all text, all numbers, or true and false")
        _check_distinct(self.levels)
        if self.step is not None:
            raise ValueError("`step` goes with `range`, not with `levels`")

    def _check_range(self) -> None:
        if len(self.range) != 2 or self.range[0] >= self.range[1]:
            raise ValueError("`range` is two numbers: the least, then the greatest")
        if self.step is None and not all(isinstance(end, int) for end in self.range):
            raise ValueError("a `range` with decimals needs a `step`, such as 0.1")
        low, high, step = self._grid()
        if self.step is not None and (self.step <= 0 or not 1 <= (high - low) / step < LARGEST):
            raise ValueError("`step` must be above 0, and no larger than the range")
        if (high - low) % step:
            raise ValueError(f"steps of {step} from {low} do not reach {high}")

    def _grid(self) -> tuple[Decimal, Decimal, Decimal]:
        low, high = self.range
        return Decimal(str(low)), Decimal(str(high)), Decimal(str(self.step or 1))

    @property
    def kind(self) -> Literal["numeric", "boolean", "categorical"]:
        """The kind of feature that its values make."""
        return _kind_of(self.value(0))

    @property
    def size(self) -> int:
        """How many values it can take."""
        if self.levels:
            return len(self.levels)
        low, high, step = self._grid()
        return int((high - low) / step) + 1

    def value(self, index: int) -> Value:
        """Its value at this index, which runs from 0 to below `size`."""
        if self.levels:
            return self.levels[index]
        low, _, step = self._grid()
        return as_number(float(low + index * step))

    def takes(self, value: Value) -> bool:
        """Whether this is one of its values. `true` is not taken for 1."""
        if _kind_of(value) != self.kind:
            return False
        if self.levels:
            return value in self.levels
        low, high, step = self._grid()
        exact = Decimal(str(value))
        return low <= exact <= high and not (exact - low) % step

    def has_values_of(self, other: "StudyFeature") -> bool:
        """Whether only their wording and the order of their levels differ."""
        if self.range and other.range:
            return self._grid() == other._grid()
        return self.kind == other.kind and set(self.levels) == set(other.levels)


class AboutQuestion(StudyPart):
    """A question about the voter, asked once. Its answer is one of `levels`."""

    name: Text
    question: Text
    levels: tuple[Level, ...] = Field(max_length=300)
    level_labels: dict[Text, Text] = Field(default={})
    required: StrictBool = False

    @field_validator("name")
    @classmethod
    def _check_name(cls, name: str) -> str:
        return check_column_name(name, (*STUDY_COLUMNS, *_QUALITY_COLUMNS))

    @model_validator(mode="after")
    def _check_levels(self) -> Self:
        if not self.question:
            raise ValueError("the question is empty")
        if not all(isinstance(level, str) for level in self.levels):
            raise ValueError('its `levels` are text in quotes, such as ["1", "2", "3 or more"]')
        _check_distinct(self.levels)
        _check_labels(self.level_labels, self.levels)
        return self
