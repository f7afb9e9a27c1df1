"""Warnings of valid requests that probably do not say what was meant.

Shapes: p paths, t samples.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from moralvote.arrays import Booleans, Floats
from moralvote.decision.risk.schema import KMH_PER_MS, RoadUser
from moralvote.decision.trajectories.paths import Paths
from moralvote.decision.trajectories.scene_reader import Place, ReadScene

# In m/s. A usual speed in km/h, taken for m/s, lies above these.
_USUAL_TOP_SPEEDS = {"pedestrian": 3.9, "cyclist": 14.0, "motorcyclist": 45.0, "occupant": 45.0}
_CLEARLY_MOVING = 1.0  # m/s
_MOST_SLIP_ANGLE = np.radians(20)  # between a heading and the path, on average
_FULL_TURN = 2 * np.pi + 0.01
_SAME_START = 1.0  # metres
_SAME_FRAME = 5000.0  # metres
_OBLONG = 1.0  # metres more in length than in width, or the reverse
_LIGHTEST_VEHICLE = 50  # kilograms
_LONGEST_PEDESTRIAN = 3.0  # metres
_ALONG_X = 0.1  # radians

NameOf = Callable[[int], str]


def likely_slips(read: ReadScene, users: Sequence[RoadUser]) -> Iterator[str]:
    """Yield a warning for each kind of slip. It names the first place, and counts the others."""
    ours, theirs = read.scene.alternatives, read.scene.futures.paths

    def alternative(row: int) -> str:
        return Place.of("alternatives", row, read.labels.ids[row]).name

    def party(row: int) -> str:
        return read.places[row].name

    yield from _starts(read, alternative, party)
    yield from _headings(ours, alternative)
    yield from _headings(theirs, party)
    yield from _guessed_headings(read, party)
    yield from _stated_speeds(ours, alternative)
    yield from _long_pedestrians(read, party)
    yield from _high_speeds(ours, np.array(_USUAL_TOP_SPEEDS["occupant"]), alternative)
    usual = [_USUAL_TOP_SPEEDS[users[one].mode] if one < len(users) else 1 for one in read.owners]
    yield from _high_speeds(theirs, np.array(usual), party)
    names, masses = list(read.vehicle_masses), np.array(list(read.vehicle_masses.values()))
    for row, subject in _subjects(masses < _LIGHTEST_VEHICLE, names.__getitem__):
        yield f"{subject} has a `mass` of {masses[row]:g}. Is it in kilograms, not tonnes?"


def _subjects(is_suspect: Booleans, name_of: NameOf) -> Iterator[tuple[int, str]]:
    """Yield the first suspect, if there is one, with the words that start its warning."""
    rows = np.flatnonzero(is_suspect).tolist()
    if rows:
        name, others = name_of(rows[0]), len(set(map(name_of, rows))) - 1
        yield rows[0], name[0].upper() + name[1:] + (f" (and {others:,} more)" if others else "")


def _starts(read: ReadScene, alternative: NameOf, party: NameOf) -> Iterator[str]:
    scene, futures = read.scene, read.scene.futures
    starts = scene.alternatives.position[:, 0]
    apart = np.abs(starts - starts[0])
    for row, subject in _subjects(apart > _SAME_START, alternative):
        yield (
            f"{subject} starts {apart[row]:.3g} m from {alternative(0)}. The first sample is now, "
            "so all should start where the car is."
        )

    offset = futures.paths.position[:, 0] - starts[0]
    our_axis = np.exp(1j * scene.frame_heading)
    their_axis = np.exp(1j * futures.paths.headings(scene.frame_heading)[:, 0])
    half_sides = (
        our_axis * scene.length / 2,
        our_axis * 1j * scene.width / 2,
        their_axis * futures.length / 2,
        their_axis * 1j * futures.width / 2,
    )
    overlaps = np.ones(len(futures), bool)
    for axis in (our_axis, our_axis * 1j, their_axis, their_axis * 1j):
        reach = sum(np.abs((side / axis).real) for side in half_sides)
        overlaps &= np.abs((offset / axis).real) < reach
    for _, subject in _subjects(overlaps, party):
        yield (
            f"{subject} overlaps our car at the start, so no alternative avoids it. Is it our own "
            "car? Are positions the centres, in metres, and not degrees of latitude and longitude?"
        )
    distance = np.abs(offset)
    for row, subject in _subjects(distance > _SAME_FRAME + futures.length / 2, party):
        yield (
            f"{subject} is {distance[row] / 1000:,.0f} km from our car. Are all positions in "
            "metres, and in one frame?"
        )


def _headings(paths: Paths, name_of: NameOf) -> Iterator[str]:
    velocity = paths.velocities()
    moves = np.abs(velocity) > _CLEARLY_MOVING
    course, moving_steps = np.angle(velocity), moves.sum(axis=1)

    def slip_angle(headings: Floats) -> Floats:
        """Between each path and its headings, on average. Reversing is no slip."""
        off = np.arcsin(np.abs(np.sin(headings[:, :-1] - course)))
        off_at_end = np.arcsin(np.abs(np.sin(headings[:, 1:] - course)))
        total = (np.minimum(off, off_at_end) * moves).sum(axis=1)
        mean: Floats = total / np.maximum(moving_steps, 1)
        return mean

    as_given, as_degrees = slip_angle(paths.heading), slip_angle(np.radians(paths.heading))
    largest = np.abs(paths.heading).max(axis=1)
    contradicts = as_given > _MOST_SLIP_ANGLE
    # A heading that is counted on through a roundabout is large too, but fits its path.
    is_large = (largest > _FULL_TURN) & (as_degrees <= as_given)
    in_degrees = is_large | (contradicts & (largest > np.pi) & (as_degrees < _MOST_SLIP_ANGLE / 4))
    for row, subject in _subjects(in_degrees, name_of):
        yield (
            f"{subject} has a `heading` that reaches {largest[row]:.4g}, which looks like degrees. "
            "Give radians."
        )
    for row, subject in _subjects(contradicts & ~in_degrees, name_of):
        yield (
            f"{subject} has a `heading` that contradicts its path, by "
            f"{np.degrees(as_given[row]):.0f}° on average. Give it in radians, not degrees, from "
            "the x axis towards the y axis."
        )


def _guessed_headings(read: ReadScene, party: NameOf) -> Iterator[str]:
    present, futures = read.scene.present_heading, read.scene.futures
    if present is None:
        yield "Our car stands and has no `heading`, so it is taken to lie along the x axis."
    elif abs(np.sin(present)) > _ALONG_X:
        is_oblong = np.abs(futures.length - futures.width) > _OBLONG
        for _, subject in _subjects(is_oblong & np.isnan(futures.paths.headings()[:, 0]), party):
            yield f"{subject} stands and has no `heading`, so it is taken to lie like our car."


def _long_pedestrians(read: ReadScene, party: NameOf) -> Iterator[str]:
    futures = read.scene.futures
    is_too_long = futures.is_on_foot & (futures.length > _LONGEST_PEDESTRIAN)
    for row, subject in _subjects(is_too_long, party):
        yield (
            f"{subject} is {futures.length[row]:g} m long, but counts as a pedestrian. For a "
            'vehicle, give a `mode` such as "occupant".'
        )


def _stated_speeds(paths: Paths, name_of: NameOf) -> Iterator[str]:
    covered = np.abs(paths.velocities()).mean(axis=1)
    speed = np.abs(paths.speed)
    stated = (speed[:, 1:] + speed[:, :-1]).mean(axis=1) / 2
    differs = np.abs(stated - covered) > 1 + 0.25 * covered
    for row, subject in _subjects(differs, name_of):
        question = "Are `speed` in m/s and `step` in seconds?"
        if abs(stated[row] - KMH_PER_MS * covered[row]) < 0.15 * stated[row]:
            question = "That looks like km/h. Give m/s."
        yield (
            f"{subject} has a mean `speed` of {stated[row]:.3g}, but its positions move at "
            f"{covered[row]:.3g} m/s. {question}"
        )


def _high_speeds(paths: Paths, usual: Floats, name_of: NameOf) -> Iterator[str]:
    top = np.abs(paths.velocities()).max(axis=1)
    for row, subject in _subjects(top > usual, name_of):
        yield (
            f"{subject} moves at {top[row]:.3g} m/s, or {top[row] * KMH_PER_MS:.0f} km/h, which is "
            "fast for its mode. Are speeds in m/s, not km/h, and is `step` in seconds?"
        )
