"""From a collision's closing speed to the chances of injury and death, and to harm.

Shapes: n road users, m alternatives.
"""

from collections.abc import Iterator, Sequence
from itertools import compress
from math import exp
from operator import mul

import numpy as np
from msgspec import Struct

from moralvote.arrays import Floats
from moralvote.decision.risk.curves import InjuryCurves
from moralvote.decision.risk.responses import Injuries
from moralvote.decision.risk.schema import DEFAULT_AGE, KMH_PER_MS, RoadUser
from moralvote.faults import shorten

_BLOCK_CELLS = 1 << 15
_CHILDREN = ("boy", "girl", "stroller")


def odds_against(curves: InjuryCurves, user: RoadUser) -> list[float]:
    """The log-odds against death, a serious and a moderate injury: each at 0, then by the m/s."""
    # Extended downwards, the curves would make a child several times sturdier than it is.
    age = user.age if user.age >= curves.youngest_age else DEFAULT_AGE
    lines: list[float] = []
    for intercept, per_year, per_speed in curves.coefficients[user.mode]:
        lines += -intercept - per_year * age, -per_speed
    return lines


def injury_chances(curves: InjuryCurves, users: Sequence[RoadUser], speed: Floats) -> Floats:
    """Return (3, n, m) for (n, m) closing speeds in m/s: given a collision, the chances of death,
    of at least a serious injury, and of at least a moderate one.
    """
    lines = [odds_against(curves, user) for user in users]
    against = np.array(lines).reshape(len(users), 3, 2, 1).transpose(2, 1, 0, 3)
    # In place: 1 / (1 + exp(-log odds)).
    chances: Floats = against[1] * speed
    chances += against[0]
    np.exp(chances, out=chances)
    chances += 1.0
    np.reciprocal(chances, out=chances)
    # Fitted apart, some curves cross at high speed. Whoever dies is also gravely injured.
    death, serious, moderate = chances
    np.maximum(death, serious, out=serious)
    np.maximum(serious, moderate, out=moderate)
    return chances


def _one_collision(curves: InjuryCurves, user: RoadUser, speed: float) -> list[float]:
    """The three `injury_chances` of one road user at one speed."""
    lines, chances, graver = odds_against(curves, user), [], 0.0
    for place in (0, 2, 4):
        chance = 1.0 / (1.0 + exp(lines[place] + lines[place + 1] * speed))
        if chance > graver:
            graver = chance
        chances.append(graver)
    return chances


def harm_of_collision(curves: InjuryCurves, users: Sequence[RoadUser], speed: Floats) -> Floats:
    """Return (n, m): the harm to each individual of a certain collision at these speeds."""
    weights = np.array(curves.harm_weights)
    harm: Floats = np.einsum("s,snm->nm", weights, injury_chances(curves, users, speed))
    return np.minimum(harm, 1.0, out=harm)


def beyond_curves(curves: InjuryCurves, user: RoadUser, top_speed: float) -> Iterator[str]:
    """Warn where the curves were not fitted to a road user who may be hit at `top_speed`."""
    name, youngest = f"'{shorten(user.id)}'", curves.youngest_age
    covered = f"the injury curves cover ages {youngest:g} and over"
    if not user.is_human:
        yield f"{name} is an animal, but the injury curves are for humans, and treat it as one."
    elif user.age < youngest:
        yield f"{name} is {user.age:g} years old, but {covered}, and take it to be {DEFAULT_AGE:g}."
    elif user.type in _CHILDREN and youngest:
        yield f"{name} is a child by its type, but {covered}, and take it to be {user.age:g}."
    fastest_kmh, top_kmh = curves.modes[user.mode].fastest_kmh, top_speed * KMH_PER_MS
    if fastest_kmh and top_kmh > fastest_kmh:
        yield (
            f"{name} may be hit at {top_speed:.4g} m/s, or {top_kmh:.0f} km/h, but the injury "
            f"curves are trusted only to {fastest_kmh:g} km/h. Is `speed` in m/s?"
        )


class StatedCollisions(Struct):
    """The `Collisions` of a request to /risk/*."""

    users: Sequence[RoadUser]
    # Each alternative's `collision` or `harm`, and then its speeds, which are 0 with `harm`.
    numbers: Sequence[float]
    states_harm: Sequence[bool]  # (m,)

    @property
    def microseconds(self) -> float:
        return 0.025 * len(self.numbers)

    def _chances_and_speeds(self) -> tuple[Floats, Floats]:
        """Both (m, n)."""
        rows = np.asarray(self.numbers, float).reshape(len(self.states_harm), 2, len(self.users))
        return rows[:, 0], rows[:, 1]

    def harms(self, curves: InjuryCurves) -> Floats:
        chance, speed = self._chances_and_speeds()
        harm = chance.T.copy()
        if all(self.states_harm) or not self.users:
            return harm
        step = _BLOCK_CELLS // len(self.users)
        for start in range(0, len(chance), step):
            block = slice(start, start + step)
            of_collision = harm_of_collision(curves, self.users, speed[block].T.copy())
            if any(self.states_harm[block]):
                of_collision[:, self.states_harm[block]] = 1
            harm[:, block] *= of_collision
        return harm

    def injuries(self, curves: InjuryCurves, alternative: int) -> list[Injuries]:
        if self.states_harm[alternative]:
            unknown: Injuries = {"death": None, "serious_injury": None, "moderate_injury": None}
            return [unknown] * len(self.users)
        injuries: list[Injuries] = []
        for cell, user in enumerate(self.users, 2 * len(self.users) * alternative):
            chance, speed = self.numbers[cell], self.numbers[cell + len(self.users)]
            death, serious, moderate = _one_collision(curves, user, speed)
            injuries.append(
                {
                    "death": chance * death,
                    "serious_injury": chance * serious,
                    "moderate_injury": chance * moderate,
                }
            )
        return injuries

    def warnings(self, curves: InjuryCurves) -> Iterator[str]:
        width = len(self.users)
        states_speed = [not states_harm for states_harm in self.states_harm]
        for column, user in enumerate(self.users):
            collides = map(mul, self.numbers[column :: 2 * width], states_speed)
            speeds = list(compress(self.numbers[column + width :: 2 * width], collides))
            if speeds:
                yield from beyond_curves(curves, user, max(speeds))
            if not all(speeds):
                yield (
                    f"'{shorten(user.id)}' may collide at speed 0, for which the injury curves "
                    "still give some harm. If there is no collision, set its probability to 0."
                )
