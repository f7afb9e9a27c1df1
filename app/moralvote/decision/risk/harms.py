"""The sums of a request's harms. Every individual's risk counts for itself:

    utility = sum over individuals of  stay x min(harm, anyway) + swerve x max(harm - anyway, 0)

`stay` and `swerve` are the model's utilities if that individual alone dies, with the car staying
or swerving, and `anyway` is the harm that they face if the car does not turn the risk on them.

Shapes: n road users, m alternatives.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from moralvote.arrays import Booleans, Floats
from moralvote.decision.policy.measures import RELATIVE_ROUNDING
from moralvote.decision.risk.curves import InjuryCurves
from moralvote.decision.risk.situation import Collisions, Situation

# For each road user, the utility if all of them die: with the car staying, and swerving.
Deaths = Sequence[tuple[float, float]]

_WIDEST_TIE = 4  # as a multiple of the rounding


def without_rounding(values: Floats, relative: float = RELATIVE_ROUNDING) -> Floats:
    """Make equal the values that differ only by rounding, which must not break a tie."""
    ordered = np.sort(values, axis=None)
    gaps = ordered[1:] - ordered[:-1]
    is_apart = gaps > relative * np.abs(ordered[1:])
    if np.count_nonzero(is_apart) == np.count_nonzero(gaps):
        return values
    least, greatest = ordered[np.append(True, is_apart)], ordered[np.append(is_apart, True)]
    # Many values that each lie near the next are a real slope.
    is_tie = (least < greatest) & (greatest - least <= _WIDEST_TIE * relative * np.abs(greatest))
    least, greatest = np.append(least[is_tie], np.inf), np.append(greatest[is_tie], np.inf)
    tie = greatest.searchsorted(values)
    return np.where(least[tie] <= values, greatest[tie], values)


def weights_of_parts(deaths: Deaths) -> Floats:
    """(2n,): what multiplies each row of `Harms.parts` in a utility."""
    return np.array(deaths, dtype=np.float64).T.ravel()


class Harms:
    """The real harms of one request, whatever the model."""

    def __init__(self, situation: Situation, curves: InjuryCurves) -> None:
        self.users, self.swerve, self.curves = situation.road_users, situation.swerve, curves
        self.negligible, self.baseline = situation.negligible, situation.baseline
        self._add_up(situation.collisions)

    def _add_up(self, collisions: Collisions) -> None:
        self.harm = collisions.harms(self.curves)  # (n, m): to each individual
        # For each alternative: whether anyone's harm is more than negligible, and the sum of all.
        self.harmful: list[bool] = (self.harm.max(axis=0, initial=0.0) > self.negligible).tolist()
        self.totals: list[float] = (self.counts.dot(self.harm) + 0.0).tolist()

    @cached_property
    def counts(self) -> Floats:
        """(n,): the individuals that each road user stands for."""
        return np.array([user.count for user in self.users], dtype=np.float64)

    @cached_property
    def is_human(self) -> Booleans:
        """(n,)"""
        return np.array([user.is_human for user in self.users], dtype=bool)

    @cached_property
    def parts(self) -> Floats:
        """(2n, m): the harm that each road user faces anyway, then what is moved onto them."""
        if self.baseline is None:
            staying = [position for position, swerves in enumerate(self.swerve) if not swerves]
            anyway = self.harm.take(staying, axis=1).max(axis=1, initial=0.0)
        else:
            anyway = self.harm[:, self.baseline]
        faced = np.minimum(self.harm, anyway[:, None])
        return np.concatenate((faced, self.harm - faced))

    @cached_property
    def worst_to_humans(self) -> Sequence[float]:
        """For each alternative, the greatest harm to any one human."""
        worst: list[float] = self.harm[self.is_human].max(axis=0, initial=0.0).tolist()
        return worst

    @cached_property
    def worst_to_animals(self) -> Sequence[float]:
        """For each alternative, the greatest harm to any one animal."""
        worst: list[float] = self.harm[~self.is_human].max(axis=0, initial=0.0).tolist()
        return worst

    def utilities(self, deaths: Deaths) -> list[float]:
        """Return each alternative's utility."""
        sums = weights_of_parts(deaths).dot(self.parts)
        utilities: list[float] = (without_rounding(sums) + 0.0).tolist()  # never -0.0
        return utilities
