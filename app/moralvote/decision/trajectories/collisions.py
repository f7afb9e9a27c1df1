"""From the contacts in a scene to each individual's harm.

A party is a road user outside our car, or an obstacle. Its futures exclude each other, and parties
are independent. The curves are applied to each contact at its own speed, and only then combined.

Shapes: n road users and then passengers, p parties, m alternatives, c contacts, k figures.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from moralvote.arrays import Booleans, Floats, Indices
from moralvote.decision.risk.curves import InjuryCurves
from moralvote.decision.risk.harms import without_rounding
from moralvote.decision.risk.injuries import beyond_curves, harm_of_collision, injury_chances
from moralvote.decision.risk.schema import RoadUser
from moralvote.decision.trajectories.contacts import first_contacts
from moralvote.decision.trajectories.responses import Encounter, EncounterInjuries
from moralvote.decision.trajectories.scene_reader import ReadScene
from moralvote.decision.trajectories.slips import likely_slips
from moralvote.decision.trajectories.standstill import ever_stands

# From road users and their speeds (n, c) to figures that grow with the speed (k, n, c).
Figures = Callable[[Sequence[RoadUser], Floats], Floats]

_CELLS_AT_ONCE = 1 << 18  # of parties x alternatives x passengers
_MICROSECONDS = 500  # whatever the size
_MICROSECONDS_A_CELL = 0.1  # of alternatives x samples x futures
_ROUNDING = 1e-5  # of a harm, whose chances are worked out in single precision
# The curves give some harm even at speed 0, which would make a traffic cone worth a swerve. So a
# blow to our car counts only in part if it is lighter than this, which is about a person's.
_LIGHTEST_CRASH = 0.1
_WORTH_A_WARNING = 1e-3  # the chance of a collision beyond the curves' speeds


class Blows(NamedTuple):
    """What a closing speed with each party counts for on the injury curves."""

    on_them: Floats  # (road users,)
    on_us: Floats  # (p,) 0 if it cannot harm our passengers
    is_immovable: Booleans  # (p,)


class _Crashes(NamedTuple):
    """Contacts, (c,). Those of one alternative and one party exclude each other."""

    alternative: Indices
    party: Indices
    chance: Floats
    speed: Floats
    time: Floats

    def at(self, chosen: Booleans | Indices) -> "_Crashes":
        fields: list[Any] = [values[chosen] for values in self]
        return _Crashes(*fields)


@dataclass
class PredictedCollisions:
    """The `Collisions` of a request to /trajectories/*."""

    read: ReadScene
    others: Sequence[RoadUser]
    passengers: Sequence[RoadUser]
    blows: Blows

    def __post_init__(self) -> None:
        # Each party's highest closing speed that is worth a warning, or -1. `harms` fills it.
        self._top_speeds = np.full(len(self.blows.on_us), -1.0)

    @property
    def microseconds(self) -> float:
        scene = self.read.scene
        cells = scene.alternatives.position.size * (len(scene.futures) + 1)
        return _MICROSECONDS + _MICROSECONDS_A_CELL * cells

    def harms(self, curves: InjuryCurves) -> Floats:
        def harm(users: Sequence[RoadUser], speed: Floats) -> Floats:
            return harm_of_collision(curves, users, speed)[None]

        count = len(self.read.scene.alternatives)
        at_once = _CELLS_AT_ONCE // (1 + len(self.blows.on_us) * (1 + len(self.passengers)))
        blocks = []
        for first in range(0, count, at_once):
            rows = range(first, min(first + at_once, count))
            totals = _Totals(self, harm, kinds=1, alternatives=rows)
            for crashes in self._crashes(rows, harmful_only=True):
                totals.add(crashes)
                likely_speed = np.where(crashes.chance >= _WORTH_A_WARNING, crashes.speed, -1)
                np.maximum.at(self._top_speeds, crashes.party, likely_speed)
            blocks.append(totals.expected()[0])
        return without_rounding(np.hstack(blocks), _ROUNDING)

    def injuries(self, curves: InjuryCurves, alternative: int) -> list[EncounterInjuries]:
        rows = range(alternative, alternative + 1)
        totals = _Totals(self, partial(injury_chances, curves), kinds=3, alternatives=rows)
        blocks = list(self._crashes(rows, harmful_only=True))
        for block in blocks:
            totals.add(block)
        if ever_stands(self.read.scene, rows):  # the encounters include the harmless touches
            blocks = list(self._crashes(rows, harmful_only=False))
        none = _Crashes(*np.empty((2, 0), np.int64), *np.empty((3, 0)))
        crashes = _Crashes(*map(np.concatenate, zip(none, *blocks, strict=True)))
        encounters = [
            self._encounter(crashes.at(crashes.party == party)) for party in range(len(self.others))
        ]
        ours = self._encounter(crashes.at(self.blows.on_us[crashes.party] > 0))
        encounters += [ours] * len(self.passengers)
        chances = totals.expected()[..., 0].T.tolist()
        return [
            {**encounter, "death": death, "serious_injury": serious, "moderate_injury": moderate}
            for encounter, (death, serious, moderate) in zip(encounters, chances, strict=True)
        ]

    def warnings(self, curves: InjuryCurves) -> Iterator[str]:
        yield from likely_slips(self.read, self.others)
        for party, user in enumerate(self.others):
            if self._top_speeds[party] >= 0:
                speed = self._top_speeds[party] * self.blows.on_them[party]
                yield from beyond_curves(curves, user, speed)
        may_harm_us = (self._top_speeds >= 0) & (self.blows.on_us > 0)
        if may_harm_us.any():
            speed = (self._top_speeds * self.blows.on_us).max()
            for passenger in self.passengers:
                yield from beyond_curves(curves, passenger, speed)

    def _crashes(self, alternatives: range, *, harmful_only: bool) -> Iterator[_Crashes]:
        for contacts in first_contacts(self.read.scene, alternatives, harmful_only=harmful_only):
            chance = contacts.chance * self.read.probabilities[contacts.future]
            party = self.read.owners[contacts.future]
            yield _Crashes(contacts.alternative, party, chance, contacts.speed, contacts.time)

    def _encounter(self, crashes: _Crashes) -> Encounter:
        if not crashes.chance.any():
            return {"collision": 0.0, "speed": None, "time": None}
        by_party = np.bincount(crashes.party, crashes.chance).astype(float)
        steps = (crashes.time / self.read.scene.alternatives.step).astype(np.int64)
        likeliest = crashes.at(steps == np.bincount(steps, crashes.chance).argmax())
        return {
            "collision": float(_any_of(by_party, axis=0)),
            "speed": float(np.average(crashes.speed, weights=crashes.chance)),
            "time": float(np.average(likeliest.time, weights=likeliest.chance)),
        }


class _Totals:
    """Sums some figures over crashes, for each party and each of some alternatives."""

    def __init__(
        self, collisions: PredictedCollisions, figures: Figures, kinds: int, alternatives: range
    ) -> None:
        self._collisions, self._figures, self._first = collisions, figures, alternatives.start
        parties, count = len(collisions.blows.on_us), len(alternatives)
        self._chance = np.zeros((parties, count))
        self._theirs = np.zeros((kinds, len(collisions.others), count))
        self._ours = np.zeros((kinds, len(collisions.passengers), parties, count))

    def add(self, crashes: _Crashes) -> None:
        """Count these crashes, which come in the order of their parties."""
        others, passengers = self._collisions.others, self._collisions.passengers
        blows, count = self._collisions.blows, self._chance.shape[1]
        cell = crashes.party * count + (crashes.alternative - self._first)
        if blows.is_immovable.any():
            _add_to(self._chance, cell, crashes.chance)

        bounds = crashes.party.searchsorted(np.arange(len(others) + 1)).tolist()
        theirs = np.empty((len(self._theirs), 1, bounds[-1]))
        for user, factor, (first, end) in zip(others, blows.on_them, pairwise(bounds), strict=True):
            if first < end:
                speed = factor * crashes.speed[None, first:end]
                theirs[..., first:end] = self._figures([user], speed)
        theirs *= crashes.chance[: bounds[-1]]
        for total, values in zip(self._theirs, theirs[:, 0], strict=True):
            _add_to(total, cell[: bounds[-1]], values)

        on_us = blows.on_us[crashes.party]
        harmful = np.flatnonzero(on_us)
        share_of_a_crash = np.minimum(on_us / _LIGHTEST_CRASH, 1)
        cell, chance = cell[harmful], (crashes.chance * share_of_a_crash)[harmful]
        speed = (on_us * crashes.speed)[None, harmful]
        for index, passenger in enumerate(passengers):
            ours = self._figures([passenger], speed)[:, 0] * chance
            for total, values in zip(self._ours[:, index], ours, strict=True):
                _add_to(total, cell, values)

    def expected(self) -> Floats:
        """Return (k, n, m): each individual's expected figures.

        Each of our passengers' crashes counts, except that the car is stopped dead only once: a
        wall does the same harm in however many pieces it is given.
        """
        is_immovable = self._collisions.blows.is_immovable
        of_each = self._ours[:, :, ~is_immovable]
        if is_immovable.any():
            worst = _worst_of(self._chance[is_immovable], self._ours[:, :, is_immovable])
            of_each = np.concatenate([of_each, worst[:, :, None]], axis=2)
        return np.concatenate([np.minimum(self._theirs, 1), _any_of(of_each, axis=2)], axis=1)


def _add_to(total: Floats, cell: Indices, values: Floats) -> None:
    """Add each value to its cell of (p, m)."""
    np.add.at(total.reshape(-1), cell, values)


def _any_of(chances: Floats, axis: int) -> Floats:
    """The chance that at least one of some independent events happens."""
    with np.errstate(divide="ignore"):
        log_of_none = np.log1p(-np.minimum(chances, 1)).sum(axis=axis)
    chance: Floats = 0.0 - np.expm1(log_of_none)
    return chance


def _worst_of(chance: Floats, expected: Floats) -> Floats:
    """The expected greatest of independent figures (..., p, m), each there with `chance` (p, m)."""
    if_hit = expected / np.where(chance > 0, chance, 1)
    worst_first = np.argsort(-if_hit, axis=-2, kind="stable")
    misses = np.broadcast_to(np.maximum(1 - chance, 0), expected.shape)
    none_so_far = np.take_along_axis(misses, worst_first, axis=-2).cumprod(axis=-2)
    counted = np.take_along_axis(expected, worst_first, axis=-2)
    counted[..., 1:, :] *= none_so_far[..., :-1, :]
    worst: Floats = counted.sum(axis=-2)
    return worst
