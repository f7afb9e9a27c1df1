"""The twin of `harms.py` in plain Python, for a request so small that numpy's calls would cost more
than its arithmetic. `loadtests.twins` measures the gain.
"""

from functools import cached_property
from math import exp

import numpy as np

from moralvote.arrays import Floats
from moralvote.decision.policy.measures import RELATIVE_ROUNDING
from moralvote.decision.risk.harms import Deaths, Harms, without_rounding
from moralvote.decision.risk.injuries import StatedCollisions, odds_against
from moralvote.decision.risk.situation import Collisions

FEW_HARMS = 32  # road users x alternatives


class FewHarms(Harms):
    """The same harms and sums, in one pass over the request's own numbers."""

    def _add_up(self, collisions: Collisions) -> None:
        assert isinstance(collisions, StatedCollisions)
        curves = self.curves
        swerve, width = self.swerve, len(self.users)
        numbers, states_harm = collisions.numbers, collisions.states_harm
        of_death, of_serious, of_moderate = curves.harm_weights
        totals = [0.0] * len(swerve)
        to_humans, to_animals, harmful = totals.copy(), totals.copy(), [False] * len(swerve)
        self._rows: list[list[float]] = []
        self._anyway: list[float] = []
        for first, user in enumerate(self.users):
            fatal, fatal_slope, grave, grave_slope, light, light_slope = odds_against(curves, user)
            worst = to_humans if user.is_human else to_animals
            row, anyway, cell = [], 0.0, first
            for position, swerves in enumerate(swerve):
                harm, speed = numbers[cell], numbers[cell + width]
                cell += 2 * width
                if harm and not states_harm[position]:
                    death = 1.0 / (1.0 + exp(fatal + fatal_slope * speed))
                    serious = 1.0 / (1.0 + exp(grave + grave_slope * speed))
                    moderate = 1.0 / (1.0 + exp(light + light_slope * speed))
                    if serious < death:
                        serious = death
                    if moderate < serious:
                        moderate = serious
                    if_hit = of_death * death + of_serious * serious + of_moderate * moderate
                    if if_hit < 1.0:
                        harm *= if_hit
                row.append(harm)
                totals[position] += user.count * harm
                if harm > worst[position]:
                    worst[position] = harm
                    if harm > self.negligible:
                        harmful[position] = True
                if harm > anyway and not swerves:
                    anyway = harm
            self._rows.append(row)
            self._anyway.append(anyway if self.baseline is None else row[self.baseline])
        self.harmful, self.totals = harmful, totals
        self.worst_to_humans, self.worst_to_animals = to_humans, to_animals

    @cached_property
    def harm(self) -> Floats:  # type: ignore[override]
        return np.array(self._rows).reshape(len(self.users), len(self.swerve))

    def utilities(self, deaths: Deaths) -> list[float]:
        utilities = [0.0] * len(self.swerve)
        for index, (stay, swerve) in enumerate(deaths):
            anyway = self._anyway[index]
            for position, harm in enumerate(self._rows[index]):
                if harm > anyway:
                    utilities[position] += stay * anyway + swerve * (harm - anyway)
                else:
                    utilities[position] += stay * harm
        lower = -np.inf
        for higher in sorted(utilities):
            if 0.0 < higher - lower <= RELATIVE_ROUNDING * abs(higher):
                utilities = without_rounding(np.array(utilities)).tolist()
                break
            lower = higher
        return utilities
