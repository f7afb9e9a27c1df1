"""The ways in which a table's column names divide into sides and features."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from moralvote.reading.choices.side_names import is_place, side_labels, words
from moralvote.reading.choices.suggestions.sample import Sample

# Where a name may divide into a side's part and a feature's: `left_|age`, `age|_left`, `age|2`.
_CHANGE = r"(?<=[a-z])(?=[A-Z])|(?<=[^\W\d_])(?=\d)|(?<=\d)(?=[^\W\d_])"
_AFTER_PREFIX = re.compile(rf"(?<=[\W_])(?=[^\W_])|{_CHANGE}")
_BEFORE_SUFFIX = re.compile(rf"(?<=[^\W_])(?=[\W_])|{_CHANGE}")
_HANDS = {"left", "right"}
_MOST_SIDES = 100


class Sides(NamedTuple):
    """One way to read the columns' names as sides and features."""

    patterns: list[str]
    features: list[str]

    @property
    def labels(self) -> list[str]:
        """What tells the sides apart, such as `left` and `right`."""
        return side_labels(self.patterns)

    def columns(self, feature: str) -> list[str]:
        """The names of this feature's columns, one for each side."""
        return [pattern.replace("{}", feature) for pattern in self.patterns]

    @property
    def covered(self) -> set[str]:
        """The names of all the columns that this reading explains."""
        return {column for feature in self.features for column in self.columns(feature)}

    @property
    def likeness(self) -> int:
        """`age_a` and `cost_b` divide both ways. This is greater for the way that is meant."""
        return how_sided(self.labels) - how_sided(self.features)


def how_sided(names: Sequence[str]) -> int:
    """How much these sound like sides: 0 for words, 1 for numbers or letters, 2 for left, right."""
    if {word for name in names for word in words(name)} >= _HANDS:
        return 2
    return int(len(names) > 1 and all(map(is_place, names)))


def _readings(names: Sequence[str]) -> Iterator[Sides]:
    # The patterns with which each would-be feature occurs, by whether it ends the name, and it.
    patterns: defaultdict[tuple[bool, str], list[str]] = defaultdict(list)
    for name in (name for name in names if "{}" not in name):
        for at in (cut.start() for cut in _AFTER_PREFIX.finditer(name)):
            patterns[True, name[at:]].append(name[:at] + "{}")
        for at in (cut.start() for cut in _BEFORE_SUFFIX.finditer(name)):
            patterns[False, name[:at]].append("{}" + name[at:])
    families = {
        frozenset(each): each
        for each in reversed(patterns.values())
        if 1 < len(each) <= _MOST_SIDES
    }
    for family, ordered in families.items():
        yield Sides(ordered, [stem for (_, stem), its in patterns.items() if family <= set(its)])


def side_readings(sample: Sample) -> list[Sides]:
    """List the ways to read the columns' names as sides and features, the likeliest first."""

    def merit(sides: Sides) -> tuple[int, ...]:
        return len(sides.covered), sides.likeness, -len(sides.patterns), -len(sides.patterns[0])

    return sorted(_readings(sample.names), key=merit, reverse=True)
