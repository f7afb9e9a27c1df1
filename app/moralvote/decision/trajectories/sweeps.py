"""The errors that bring a future into contact with our car, over one piece of time.

A future lies at path(t) + error(t) z, for one standard normal pair z that persists through it.
Two rectangles that move in a line touch if their shadows overlap on five axes: along and across
each, and across their relative motion. So the z that bring a contact form a polygon. Headings and
the error are held at their values in the middle of the piece, and `slack` bounds what that misses.

Distances in the plane of z are in standard deviations. Shapes: n pieces.
"""

from typing import Any, NamedTuple

import numpy as np

from moralvote.arrays import Booleans, Indices
from moralvote.decision.trajectories.paths import Singles
from moralvote.decision.trajectories.tracks import ERROR, HEADING, SPEED_CHANGES, Tracks, X, Y

OUT_OF_REACH = 4.9  # a chance of 5e-7
_CERTAIN = 4.0  # so deep in contact that nothing later counts

# Holding a piece still may move an edge by this much, and by more with its distance squared.
_EDGE_TOLERANCE = 0.04
_EDGE_TOLERANCE_GROWTH = 0.03
_TAIL = 3.0  # beyond this distance it grows no more, since a small shift multiplies a small chance
_SPEED_TOLERANCE = 1.0  # m/s within one piece
_HALF = np.float32(0.5)


class Pieces(NamedTuple):
    """Strides, steps or parts of steps. Those of one future and alternative are in order."""

    future: Indices  # in its `Tracks`
    alternative: Indices
    sample: Indices  # at which the stride or step starts
    steps: Indices  # its length
    middle: Singles  # of the part, as a fraction of that length
    span: Singles  # likewise

    def at(self, chosen: Indices | slice) -> "Pieces":
        fields: list[Any] = [values[chosen] for values in self]
        return Pieces(*fields)


class Sweeps(NamedTuple):
    polygons: Singles  # (4, 5, n), as `rays` takes them
    time: Singles  # at which a contact begins, in steps after `Pieces.sample`
    distance: Singles  # the polygon is at least this far from z = 0
    is_certain: Booleans
    parts_needed: Singles  # above 1 if the piece is too long to be held still


def near_strides(car: Tracks, others: Tracks) -> Booleans:
    """Return (futures, strides, alternatives): false where a contact is plainly out of reach."""
    # Alternatives go last, since numpy is quickest along a long last axis.
    ours, _, our_cos, our_sin, (our_length, our_width) = _stride_boxes(car)
    boxes = (np.swapaxes(values, -1, -2)[..., None] for values in _stride_boxes(others))
    theirs, change, cos, sin, (their_length, their_width) = boxes
    aligned, crossed = np.abs(cos * our_cos + sin * our_sin), np.abs(sin * our_cos - cos * our_sin)
    is_near = np.ones(aligned.shape, bool)
    for x, y, half, of_length, of_width in (
        (cos, sin, their_length, aligned, crossed),
        (-sin, cos, their_width, crossed, aligned),
    ):
        deviation = np.hypot(*_on_axis(theirs[ERROR], x, y))
        deviation += np.hypot(*_on_axis(change[ERROR], x, y)) / 2
        reach = of_length * our_length
        reach += of_width * our_width
        reach += half + OUT_OF_REACH * deviation + 1e-6 * (np.abs(theirs[X]) + np.abs(theirs[Y]))
        offset = x * ours[X]
        offset += y * ours[Y]
        offset -= x * theirs[X] + y * theirs[Y]
        is_near &= np.abs(offset, out=offset) <= reach
    return is_near


def _stride_boxes(tracks: Tracks) -> tuple[Singles, ...]:
    """Each stride's middle pose and change, its axis, and the half size of a box around it all."""
    at_knots = tracks.poses[:, tracks.knots]
    change = at_knots[:, 1:] - at_knots[:, :-1]
    middle = at_knots[:, :-1] + change * _HALF
    cos, sin = np.cos(middle[HEADING]), np.sin(middle[HEADING])
    half_size = tracks.half_size[:, None]
    travel = np.abs([change[X] * cos + change[Y] * sin, change[Y] * cos - change[X] * sin])
    travel += np.abs(change[HEADING]) * half_size[::-1]
    box: Any = half_size + travel * _HALF + tracks.wobble[:, tracks.knots[:-1]]
    return middle, change, cos, sin, box


def _on_axis(error: Singles, x: Singles, y: Singles) -> tuple[Singles, Singles]:
    """How far z1 and z2 each move a shadow on the axis (x, y)."""
    first, second = x * error[0], x * error[2]
    first += y * error[1]
    second += y * error[3]
    return first, second


def _look_up(tracks: Tracks, path: Indices, pieces: Pieces) -> tuple[Singles, Singles, Singles]:
    """The pose in the middle of each piece, its change, and (2, 2, n) sizes.

    The sizes are the half length and width, each with how far that side may stray in the piece.
    """
    paths = len(tracks.rows)
    cell, table = pieces.sample * paths + path, tracks.poses.reshape(len(tracks.poses), -1)
    middle = table.take(cell, axis=1)
    change = table.take(cell + pieces.steps * paths, axis=1)
    change -= middle
    middle += change * pieces.middle
    change *= pieces.span
    sizes = np.empty((2, 2, len(cell)), np.float32)
    sizes[:, 0] = tracks.half_size.take(path, axis=1)
    np.multiply(tracks.wobble.reshape(2, -1).take(cell, axis=1), pieces.steps > 1, out=sizes[:, 1])
    sizes[:, 1] += sizes[::-1, 0] * (np.abs(change[HEADING]) * _HALF)
    return middle, change, sizes


def _reaches(cos: Singles, sin: Singles, our_sizes: Singles, their_sizes: Singles) -> Singles:
    """Return (5, 2, n): both rectangles' sizes, as `_look_up` gives them, on each axis.

    `cos` and `sin` are (3, n): of our heading, of theirs, and of the relative motion.
    """

    def shadows(sizes: Singles, first: int, second: int) -> tuple[Singles, Singles, Singles]:
        aligned = np.abs(cos[first] * cos[second] + sin[first] * sin[second])
        crossed = np.abs(sin[first] * cos[second] - cos[first] * sin[second])
        return sizes[0] * crossed + sizes[1] * aligned, aligned, crossed

    reaches = np.empty((5, *our_sizes.shape[1:]), np.float32)
    theirs_across, aligned, crossed = shadows(their_sizes, 0, 1)
    (our_length, our_width), (their_length, their_width) = our_sizes, their_sizes
    np.add(our_length, their_length * aligned + their_width * crossed, out=reaches[0])
    np.add(their_length, our_length * aligned + our_width * crossed, out=reaches[1])
    np.add(our_width, theirs_across, out=reaches[2])
    np.add(their_width, our_length * crossed + our_width * aligned, out=reaches[3])
    np.add(shadows(our_sizes, 0, 2)[0], shadows(their_sizes, 1, 2)[0], out=reaches[4])
    return reaches


def sweep(car: Tracks, others: Tracks, pieces: Pieces) -> Sweeps:
    """Return each piece's polygon, and whether it can be trusted."""
    ours, our_change, our_sizes = _look_up(car, pieces.alternative, pieces)
    theirs, their_change, their_sizes = _look_up(others, pieces.future, pieces)
    x, y = theirs[: Y + 1] - ours[: Y + 1]
    dx, dy = their_change[: Y + 1] - our_change[: Y + 1]
    distance = np.sqrt(dx * dx + dy * dy)
    stands = distance < 1e-9  # any axis will then do
    distance += stands
    cos = np.array([np.cos(ours[HEADING]), np.cos(theirs[HEADING]), (dx + stands) / distance])
    sin = np.array([np.sin(ours[HEADING]), np.sin(theirs[HEADING]), dy / distance])
    axis_x, axis_y = np.concatenate([cos[:2], -sin]), np.concatenate([sin[:2], cos])

    # From here on, arrays are (5, n), in standard deviations along each axis.
    polygons = np.empty((4, *axis_x.shape), np.float32)
    normal_x, normal_y, low, high = polygons
    by_first, by_second = _on_axis(theirs[ERROR], axis_x, axis_y)
    per_metre = 1 / np.sqrt(by_first * by_first + by_second * by_second + np.float32(1e-14))
    np.multiply(by_first, per_metre, out=normal_x)
    np.multiply(by_second, per_metre, out=normal_y)
    axis_x *= per_metre
    axis_y *= per_metre
    offset, motion = axis_x * x + axis_y * y, axis_x * dx + axis_y * dy
    reaches = _reaches(cos, sin, our_sizes, their_sizes)
    reaches *= per_metre[:, None]
    reach, slack = reaches[:, 0], reaches[:, 1]
    half_width = reach + np.abs(motion) * _HALF
    np.subtract(half_width, offset, out=high)
    np.subtract(-half_width, offset, out=low)

    outside = np.abs(offset) - half_width
    edge_distance = np.abs(outside)
    by_first, by_second = _on_axis(their_change[ERROR] * _HALF, axis_x, axis_y)
    growth = np.sqrt(by_first * by_first + by_second * by_second)
    slack += growth * np.minimum(edge_distance, np.float32(OUT_OF_REACH))
    least_distance = (outside - slack).max(axis=0)
    is_certain = (outside + slack).max(axis=0) < -_CERTAIN

    edge_distance -= slack
    np.maximum(edge_distance, np.maximum(least_distance, 0), out=edge_distance)
    # A stride is held to its steps wherever the errors are small, so that times stay exact too.
    matters = (edge_distance < OUT_OF_REACH) | (pieces.steps > 1)
    np.minimum(edge_distance, np.float32(_TAIL), out=edge_distance)
    slack /= edge_distance**2 * np.float32(_EDGE_TOLERANCE_GROWTH) + np.float32(_EDGE_TOLERANCE)
    slack *= matters
    speed_change = our_change[SPEED_CHANGES] + their_change[SPEED_CHANGES]
    parts_needed = np.maximum(slack.max(axis=0), speed_change / _SPEED_TOLERANCE)

    entry = _entry(offset[:4], motion[:4], reach[:4])
    time = (pieces.middle + entry * pieces.span) * pieces.steps.astype(np.float32)
    return Sweeps(polygons, time, least_distance, is_certain, parts_needed)


def _entry(offset: Singles, motion: Singles, reach: Singles) -> Singles:
    """When a contact begins, in pieces from the middle of each: exact if there is no error."""
    per_deviation = 1 / (np.abs(motion) + np.float32(1e-9))
    entry = (-np.sign(motion) * offset - reach) * per_deviation
    entry[per_deviation > 97] = -np.inf  # shadows that barely move say nothing of the time
    spread = 1.7 * per_deviation  # half the width of a uniform error with the same variance
    earliest = np.clip((entry - spread).max(axis=0), -0.5, 0.5)
    latest = np.clip((entry + spread).max(axis=0), -0.5, 0.5)
    middle: Singles = (earliest + latest) / 2
    return middle
