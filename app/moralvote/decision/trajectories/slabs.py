"""The errors that bring a future into contact with our car, over one piece of time.

A future lies at path(t) + error(t) z, for one standard normal pair z that persists through it.
Two rectangles that move in a line touch if their shadows overlap on five axes: along and across
each, and across their relative motion. On each axis, the z that bring an overlap form a slab,
low <= normal . z <= high. Four slabs are thus set by the rectangles' sides, and the fifth by the
trail that one leaves as seen from the other. Together they cut out a polygon.

Distances in the plane of z are in standard deviations. Shapes: n pieces.
"""

from typing import Any, NamedTuple

import numpy as np

from moralvote.decision.trajectories.meetings import BY_ERROR, OFFSET, Meetings, Pose
from moralvote.decision.trajectories.paths import Singles
from moralvote.decision.trajectories.tracks import OUT_OF_REACH

# The rows of a table of slabs. Turns and bends may shift an edge by up to STRAY within the piece,
# and the changing error by DRIFT for each unit of the edge's distance.
LOW, HIGH, NORMAL, STRAY, DRIFT = 0, 1, slice(2, 4), 4, 5
POLYGON = slice(0, 4)

_LEAST_LENGTH = np.float32(1e-7)  # in metres, so that any length can be divided by
_NEARER_END_WEIGHT = 0.7  # for each standard deviation by which it is nearer
_UNIFORM_SPREAD = 1.7  # half the width of a uniform error with a variance of 1
_SLOW_ADVANCE = 0.01  # of an edge in one piece


def fill_sides(slabs: Singles, meetings: Meetings) -> Singles:
    """Fill in the sides' slabs, (6, 4, n). Returns when a contact begins, from 0 to 1.

    Each slab is worked out exactly at the piece's start and at its end, and stretched over both.
    The four axes run along our car, along the future, and then across each.
    """
    cos, sin = np.cos(meetings.ends.heading), np.sin(meetings.ends.heading)
    aligned = np.abs(cos[0] * cos[1] + sin[0] * sin[1])
    crossed = np.abs(sin[0] * cos[1] - cos[0] * sin[1])
    reach = _reach_on_sides(meetings.half_size[:, :, None], aligned, crossed)
    at_ends, deviation = _sides_at_ends(meetings.ends.vectors, cos, sin, reach)
    first, last = at_ends[:, :, 0], at_ends[:, :, 1]
    np.minimum(first[LOW], last[LOW], out=slabs[LOW])
    np.maximum(first[HIGH], last[HIGH], out=slabs[HIGH])

    # The normal is that of the end whose edge is nearer to z = 0, where most of the chance lies.
    outside = np.maximum(at_ends[LOW], -at_ends[HIGH], out=reach)
    lateness = (0.5 + _NEARER_END_WEIGHT * (outside[:, 0] - outside[:, 1])).clip(0, 1)
    twist = np.subtract(last[NORMAL], first[NORMAL], out=slabs[NORMAL])
    np.multiply(_length(twist), 0.5, out=slabs[DRIFT])
    twist *= lateness
    np.add(first[NORMAL], twist, out=slabs[NORMAL])

    stray = _reach_on_sides(meetings.stray, np.maximum(*aligned), np.maximum(*crossed))
    # Seen from a rectangle that turns, a straight motion is bowed.
    bow = np.abs(meetings.change.heading) * (_length(meetings.change.vectors[OFFSET]) / 4)
    stray[:2] += bow
    stray[2:] += bow
    mean_deviation = (deviation[:, :1] + deviation[:, 1:]) / 2
    np.divide(stray, mean_deviation[:, 0], out=slabs[STRAY])
    slabs[STRAY] += slabs[DRIFT]  # a normal that twists loses a wedge even where its edge meets 0
    # An edge moves evenly in metres, but not in deviations that grow, so both ends share one unit.
    edges: Any = at_ends[: HIGH + 1] * (deviation / mean_deviation)
    return _entry(edges[:, :, 0], edges[:, :, 1])


def _sides_at_ends(
    vectors: Singles, cos: Singles, sin: Singles, reach: Singles
) -> tuple[Singles, Singles]:
    """Return the rows POLYGON of the slabs (4, 2, n), and the standard deviation on each axis."""
    slabs = np.empty((4, *reach.shape), np.float32)
    # The offset's shadow lands in the row HIGH, and the error's two in NORMAL.
    x, y = vectors[:, :1], vectors[:, 1:]
    along = np.multiply(cos, x, out=slabs[HIGH:, :2])
    along += sin * y
    across = np.multiply(cos, y, out=slabs[HIGH:, 2:])
    across -= sin * x
    np.subtract(slabs[HIGH], reach, out=slabs[LOW])
    slabs[HIGH] += reach
    deviation = _length(slabs[NORMAL])
    slabs /= deviation
    return slabs, deviation


def _reach_on_sides(half_size: Singles, aligned: Singles, crossed: Singles) -> Singles:
    """Add up the shadows of both rectangles' halves on the four axes of their sides."""
    of_the_other = half_size[:, ::-1]
    reach = of_the_other * aligned
    reach += of_the_other[::-1] * crossed
    reach += half_size
    return reach.reshape(4, *aligned.shape)


def _entry(first: Singles, last: Singles) -> Singles:
    """When the last slab reaches z = 0, give or take a usual error. Exact if there is none."""
    fall, rise = first[LOW] - last[LOW], last[HIGH] - first[HIGH]
    gap = np.where(fall > rise, first[LOW], -first[HIGH])
    advance = np.maximum(fall, rise, out=fall)
    # 1 / advance, but 0 for an edge that retreats or barely moves: it says nothing of the time.
    pace = advance.clip(0, np.inf, out=rise)
    advance *= advance
    advance += _SLOW_ADVANCE**2
    pace /= advance
    gap *= pace
    pace *= _UNIFORM_SPREAD
    earliest, latest = (gap - pace).max(axis=0), (gap + pace).max(axis=0)
    middle: Singles = (earliest.clip(0, 1) + latest.clip(0, 1)) / 2
    return middle


class _Trail(NamedTuple):
    """The axis across a motion, and shadows on it, in standard deviations."""

    axis: Singles  # (2, n)
    centre: Singles  # of the slab
    normal: Singles  # (2, n)
    shadows: Singles  # (2, 2, n) of a metre along and across each rectangle

    @classmethod
    def across(cls, motion: Singles, vectors: Singles, sides: Singles) -> "_Trail":
        axis = np.array([-motion[1], motion[0] + _LEAST_LENGTH])  # any will do for no motion
        axis /= _length(axis)
        on_axis = _dot(vectors, axis)
        deviation = _length(on_axis[BY_ERROR])
        axis /= deviation
        on_axis /= deviation
        return cls(axis, on_axis[OFFSET], on_axis[BY_ERROR], np.abs(_dot(sides, axis)))

    def reach(self, half_size: Singles) -> Singles:
        reach: Singles = np.einsum("srn,srn->n", self.shadows, half_size)
        return reach


def fill_trail(slab: Singles, meetings: Meetings) -> Singles:
    """Fill in the trail's slab, (6, n), as it is in the middle of each piece.

    The motion that counts is that of the point of contact. A first slab, across the motion of the
    centres, serves to find that point. Returns how far the centres then stray across the trail.
    """
    middle, change = meetings.middle, meetings.change
    cos, sin = np.cos(middle.heading), np.sin(middle.heading)
    sides = np.array([[cos, sin], [-sin, cos]]).swapaxes(1, 2)

    trail = _Trail.across(change.vectors[OFFSET], middle.vectors, sides)
    reach = trail.reach(meetings.half_size)
    # From z = 0 to the nearer edge, but less where both are about as near, so that nothing jumps.
    side = (trail.centre / (reach + _LEAST_LENGTH)).clip(-1, 1)
    to_edge = (side * (np.abs(trail.centre) - reach)).clip(-OUT_OF_REACH, OUT_OF_REACH)
    z = trail.normal * to_edge

    trail = _Trail.across(_motion_at_contact(meetings, z, sides[:, 0]), middle.vectors, sides)
    reach = trail.reach(meetings.half_size)
    slab[LOW], slab[HIGH] = trail.centre - reach, trail.centre + reach
    slab[NORMAL], slab[STRAY] = trail.normal, trail.reach(meetings.stray)
    shifts = _dot(change.vectors, trail.axis)
    shifts /= 2
    growth = shifts[BY_ERROR]
    slab[DRIFT] = _length(growth)

    # The axis follows the error's growth only at `z`. Elsewhere an edge shifts, and if the motion
    # is slow no other piece makes up for it. The slab is then widened, and the sides set the edge.
    edges = slab[: HIGH + 1].clip(-OUT_OF_REACH, OUT_OF_REACH)
    widening = np.abs(edges * _dot(growth, trail.normal) - _dot(growth, z)) * _slowness(change)
    slab[LOW] -= widening[LOW]
    slab[HIGH] += widening[HIGH]
    sideways: Singles = np.abs(shifts[OFFSET])
    return sideways


def _slowness(change: Pose) -> Singles:
    """From 0 where the motion dwarfs the growth of the error, to 1 where there is no motion."""
    motion, by_z1, by_z2 = np.einsum("vin,vin->vn", change.vectors, change.vectors)
    growth = 2 * (by_z1 + by_z2)
    slowness: Singles = growth / (growth + motion + _LEAST_LENGTH**2)
    return slowness


def _motion_at_contact(meetings: Meetings, z: Singles, our_sides: Singles) -> Singles:
    """How our point nearest to the future moves against it, with its error `z` and both turns."""
    middle, change = meetings.middle, meetings.change
    their_centre = _combine(middle.vectors[BY_ERROR], z) - middle.vectors[OFFSET]
    our_size = meetings.half_size[:, 0]
    nearest = np.maximum(np.minimum(_dot(our_sides, their_centre), our_size), -our_size)
    point = _combine(our_sides, nearest)
    swing = change.heading[0] * point - change.heading[1] * (point - their_centre)
    motion: Singles = change.vectors[OFFSET] - _combine(change.vectors[BY_ERROR], z)
    motion[0] -= swing[1]
    motion[1] += swing[0]
    return motion


def _dot(vectors: Singles, axis: Singles) -> Singles:
    """Cast vectors (..., 2, n) on an axis (2, n)."""
    shadows: Singles = np.einsum("...in,in->...n", vectors, axis)
    return shadows


def _combine(vectors: Singles, weights: Singles) -> Singles:
    """Add up two vectors (2, 2, n) by their weights (2, n)."""
    return _dot(vectors.swapaxes(0, 1), weights)


def _length(vector: Singles) -> Singles:
    """Of vectors whose two parts are on the first axis. It is never quite 0."""
    squared: Singles = vector[0] * vector[0]
    squared += vector[1] * vector[1]
    squared += _LEAST_LENGTH**2
    np.sqrt(squared, out=squared)
    return squared
