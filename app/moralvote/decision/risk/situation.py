"""Who is on the road, and what each alternative may do to them.

Shapes: n road users, m alternatives.
"""

from collections.abc import Iterable, Sequence
from typing import Protocol

from msgspec import Struct

from moralvote.arrays import Floats
from moralvote.decision.risk.curves import InjuryCurves
from moralvote.decision.risk.responses import Injuries
from moralvote.decision.risk.schema import RoadUser


class Collisions(Protocol):
    """The collisions that may happen: as a request states them, or as trajectories imply."""

    @property
    def microseconds(self) -> float:
        """Roughly how long `harms` takes."""

    def harms(self, curves: InjuryCurves) -> Floats:
        """(n, m): the harm to each individual, from 0 to 1."""

    def injuries(self, curves: InjuryCurves, alternative: int) -> Sequence[Injuries]:
        """What one alternative risks for each road user. An explanation shows every field."""

    def warnings(self, curves: InjuryCurves) -> Iterable[str]:
        """Likely slips in the request, and where it lies beyond the curves."""


class Situation(Struct):
    road_users: Sequence[RoadUser]
    ids: Sequence[str]
    swerve: Sequence[bool]
    costs: Sequence[float]
    collisions: Collisions
    negligible: float
    baseline: int | None  # the alternative whose harms everyone faces anyway
    tolerance: float  # in deaths of a person on foot with no signal
