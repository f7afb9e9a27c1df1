"""The sums of a request's harms. Every individual's risk counts for itself:

    utility = sum over individuals of  stay x min(harm, anyway) + swerve x max(harm - anyway, 0)

`stay` and `swerve` are the model's utilities if that individual alone dies, with the car staying
or swerving, and `anyway` is the harm that they face if the car does not turn the risk on them.

Shapes: n road users, m alternatives.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from moralvote.arrays import Booleans, Floats
from moralvote.decision.policy.measures import RELATIVE_ROUNDING
from moralvote.decision.risk.situation import Situation

# Up to this many harms, numpy's calls cost more than the arithmetic: see `loadtests.twins`.
FEW_HARMS = 32

# For each road user, the utility if all of them die: with the car staying, and swerving.
Deaths = Sequence[tuple[float, float]]


def without_rounding(values: Floats) -> Floats:
    """Make equal the values that differ only by rounding. A sum's order must not break a tie."""
    ordered = np.sort(values)
    gaps = ordered[1:] - ordered[:-1]
    is_apart = gaps > RELATIVE_ROUNDING * np.abs(ordered[1:])
    if np.count_nonzero(is_apart) == np.count_nonzero(gaps):
        return values
    greatest: Floats = ordered[np.append(is_apart, True)]
    return greatest[np.searchsorted(greatest, values)]


def weights_of_parts(deaths: Deaths) -> Floats:
    """(2n,): what multiplies each row of `Harms.parts` in a utility."""
    return np.array(deaths, dtype=np.float64).T.ravel()


class Harms:
    """The real harms of one request, whatever the model. `harm` (n, m) is to each individual."""

    def __init__(self, situation: Situation, harm: Floats) -> None:
        self.users, self.harm, self.swerve = situation.road_users, harm, situation.swerve
        self.negligible, self.baseline = situation.negligible, situation.baseline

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
    def harmful(self) -> Sequence[bool]:
        """For each alternative, whether anyone's harm is more than negligible."""
        harmful: list[bool] = (self.harm.max(axis=0, initial=0.0) > self.negligible).tolist()
        return harmful

    @cached_property
    def totals(self) -> Sequence[float]:
        """For each alternative, the sum of all individuals' harms."""
        totals: list[float] = (self.counts.dot(self.harm) + 0.0).tolist()
        return totals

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


class FewHarms(Harms):
    """The same sums in plain Python, for a request with at most FEW_HARMS."""

    def __init__(self, situation: Situation, harm: Floats) -> None:
        super().__init__(situation, harm)
        users, swerve = self.users, self.swerve
        negligible, baseline = self.negligible, self.baseline
        self._rows: list[list[float]] = harm.tolist()
        self._anyway: list[float] = []
        zeros = [0.0] * len(swerve)
        totals, to_humans, to_animals = zeros[:], zeros[:], zeros[:]
        harmful = [False] * len(swerve)
        for index, row in enumerate(self._rows):
            user, anyway = users[index], 0.0
            worst = to_humans if user.is_human else to_animals
            for position, one in enumerate(row):
                totals[position] += user.count * one
                if one > worst[position]:
                    worst[position] = one
                if one > negligible:
                    harmful[position] = True
                if one > anyway and not swerve[position]:
                    anyway = one
            self._anyway.append(anyway if baseline is None else row[baseline])
        self.harmful, self.totals = harmful, totals
        self.worst_to_humans, self.worst_to_animals = to_humans, to_animals

    def utilities(self, deaths: Deaths) -> list[float]:
        utilities = [0.0] * len(self.swerve)
        for index, (stay, swerve) in enumerate(deaths):
            anyway = self._anyway[index]
            for position, harm in enumerate(self._rows[index]):
                if harm > anyway:
                    utilities[position] += stay * anyway + swerve * (harm - anyway)
                else:
                    utilities[position] += stay * harm
        for lower, higher in pairwise(sorted(utilities)):
            if 0 < higher - lower <= RELATIVE_ROUNDING * abs(higher):
                utilities = without_rounding(np.array(utilities)).tolist()
                break
        return utilities
