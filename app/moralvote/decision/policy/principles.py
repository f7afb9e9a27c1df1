"""Principles that come ahead of the vote (paper, section 7.2)."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import fsum

from moralvote.decision.policy.measures import RELATIVE_ROUNDING, CanHarmHuman, Measure
from moralvote.decision.responses import Version
from moralvote.features.encoding import Point


@dataclass(frozen=True)
class Narrowing:
    """Keeps the alternatives whose measure is within `tolerance` of the least, so never none."""

    name: str
    kind: str
    measure: Measure
    tolerance: float = 0.0

    def most_kept(self, least: float) -> float:
        """Return the greatest measure that is kept beside the `least`."""
        limit = least + self.tolerance
        return limit + abs(limit) * RELATIVE_ROUNDING


@dataclass(frozen=True)
class FeatureMask:
    """Hides columns from the vote (`blind`), or shows it only their total (`alike`)."""

    name: str
    kind: str
    columns: frozenset[str]

    def apply(self, point: Point) -> Point:
        """Return the point as the vote sees it."""
        seen = {name: value for name, value in point.items() if name not in self.columns}
        if self.kind == "alike" and (total := fsum(point[name] for name in point.keys() - seen)):
            seen |= dict.fromkeys(self.columns, total / len(self.columns))
        return seen


class Policy:
    """An ordered list of principles."""

    def __init__(
        self,
        name: str,
        digest: str,
        description: str,
        principles: Sequence[Narrowing | FeatureMask],
    ) -> None:
        self.name = name
        self.digest = digest
        self.version: Version = {"name": name, "digest": digest}
        self.description = description
        self.principles = tuple(principles)
        self.narrowings = tuple(one for one in principles if isinstance(one, Narrowing))
        self.masks = tuple(one for one in principles if isinstance(one, FeatureMask))
        for_humans = [one for one in self.narrowings if isinstance(one.measure, CanHarmHuman)]
        self.humans_first = for_humans[0] if for_humans else None
