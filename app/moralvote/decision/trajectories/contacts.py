"""When, how fast and how probably our car first touches each future.

A future lies at path(t) + error(t) z, for one standard normal pair z that persists through it.
Over a short piece of time, the z that bring a contact form a polygon: two rectangles touch if their
shadows overlap on the axes of both, and on the one across their relative motion. The motion is
swept exactly. Headings and the error are held at their values in the middle of the piece, and a
piece is split where that could matter. `rays` then measures the polygons.

Distances in the plane of z are in standard deviations. Shapes: n pieces, p paths, t samples.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from moralvote.arrays import Booleans, Floats, Indices
from moralvote.decision.trajectories.paths import Paths, Points, turns
from moralvote.decision.trajectories.rays import Polygons, Singles, first_chances, runs
from moralvote.decision.trajectories.scene import Futures, Scene

_OUT_OF_REACH = 5.0  # a chance of 3e-7
_CERTAIN = 4.0  # so deep in contact that nothing later counts
_STANDING_CAR_SPEED = 0.1

# Holding a piece still may move an edge by this much, and by as much again for each standard
# deviation that the edge is away.
_EDGE_TOLERANCE = 0.04
_SPEED_TOLERANCE = 1.0  # m/s within one piece
_MOST_PARTS = 8
_MOST_SPLITS = 3

# Blocks bound the memory, and keep each call to numpy short enough for other threads to run.
_STEPS_AT_ONCE = 1 << 14
_CELLS_AT_ONCE = 1 << 17
_INTERVALS_AT_ONCE = 1 << 18


class Contacts(NamedTuple):
    """First contacts. Those of one alternative and one future exclude each other."""

    alternative: Indices
    future: Indices
    chance: Floats  # given that future
    time: Floats
    speed: Floats  # the closing speed


class _Steps(NamedTuple):
    """The heading in the middle of each step, and the changes over it. All are (p, t - 1)."""

    heading: Singles
    dx: Singles
    dy: Singles
    turn: Singles
    speed_change: Singles  # its size


class _Bodies(NamedTuple):
    """Some paths of a scene, made ready."""

    rows: Indices  # (p,) their places in the scene
    centre: Points  # (p, t - 1) in the middle of each step, from where our car starts
    steps: Singles  # (5, p, t - 1), the fields of `_Steps`
    half_size: Singles  # (2, p)
    direction: Points  # (p, t - 1) of travel
    start_speed: Floats  # (p, t - 1)
    end_speed: Floats


class _Others(NamedTuple):
    """Some futures, made ready."""

    bodies: _Bodies
    error: Singles  # (2, 2, p, t - 1) in the middle of each step: from z to x and y
    error_change: Singles  # likewise, over the step
    avoids_standing_car: Booleans  # (p,)


class _Pieces(NamedTuple):
    """Parts of steps. Those of one pair, an alternative and a future, are together and in order."""

    pair: Indices
    ours: Indices  # the step, in the flattened arrays of our car
    theirs: Indices
    middle: Singles  # from the middle of the step, in steps
    span: Singles  # in steps

    def at(self, chosen: Indices | slice) -> "_Pieces":
        fields: list[Any] = [values[chosen] for values in self]
        return _Pieces(*fields)


class _Shadows(NamedTuple):
    """Each piece on its five axes, (5, n), in standard deviations along that axis."""

    normal_x: Singles
    normal_y: Singles
    offset: Singles  # between the two centres, in the middle of the piece
    motion: Singles  # the change of `offset` over the piece
    reach: Singles  # the rectangles touch within this offset
    slack: Singles  # how far their turning may move an edge
    growth: Singles  # how far the error's change may move it, for each standard deviation
    speed_change: Singles  # (n,)


def first_contacts(scene: Scene, alternatives: range) -> Iterator[Contacts]:
    """Yield, block by block, every way in which these alternatives may first touch a future.

    Within a block, they are in the order of the futures.
    """
    steps = scene.alternatives.samples - 1
    origin = scene.alternatives.position[0, 0]
    futures_at_once = max(1, _STEPS_AT_ONCE // steps)
    for first_future in range(0, len(scene.futures), futures_at_once):
        rows = np.arange(len(scene.futures))[first_future : first_future + futures_at_once]
        others = _others(scene, rows, origin)
        lines = _lines_needed(scene, others)
        at_once = max(1, min(_STEPS_AT_ONCE, _CELLS_AT_ONCE // len(rows)) // steps)
        for first in range(0, len(alternatives), at_once):
            chosen = np.array(alternatives[first : first + at_once])
            paths = scene.alternatives[chosen]
            size = np.tile([[scene.length], [scene.width]], len(chosen))
            car = _bodies(paths, chosen, scene.headings(paths), size, origin)
            is_near = _is_near(car, others)
            for count in sorted(set(lines.tolist())):
                pieces = _whole_steps(is_near & (lines == count)[:, None, None])
                yield from _measure(car, others, pieces, count, paths.step)


def _bodies(
    paths: Paths, rows: Indices, headings: Floats, size: Floats, origin: complex
) -> _Bodies:
    move, turn = np.diff(paths.position), turns(headings)
    centre = (paths.position[:, :-1] - origin) + move / 2
    heading = headings[:, :-1] + turn / 2
    heading -= np.pi * np.rint(heading / np.pi)
    start_speed, end_speed = paths.end_speeds()
    speed_change = np.abs(end_speed - start_speed)
    # Single precision is twice as fast, and enough for all but a map's large coordinates.
    steps = np.array([heading, move.real, move.imag, turn, speed_change], np.float32)
    distance = np.abs(move)
    stands = distance == 0
    move[stands], distance[stands] = np.exp(1j * headings[:, :-1][stands]), 1
    half_size = (size / 2).astype(np.float32)
    direction = move * (1 / distance)
    return _Bodies(rows, centre, steps, half_size, direction, start_speed, end_speed)


def _others(scene: Scene, rows: Indices, origin: complex) -> _Others:
    futures: Futures = scene.futures[rows]
    headings = scene.headings(futures.paths)
    size = np.array([futures.length, futures.width])
    xx, xy, yy = futures.errors(headings)
    # z is measured from the future's first heading, so that the rays turn with the scene.
    cos, sin = np.cos(headings[:, :1]), np.sin(headings[:, :1])
    error = np.array(
        [[xx * cos + xy * sin, xy * cos - xx * sin], [xy * cos + yy * sin, yy * cos - xy * sin]]
    )
    change = np.diff(error)
    return _Others(
        _bodies(futures.paths, rows, headings, size, origin),
        (error[..., :-1] + change / 2).astype(np.float32),
        change.astype(np.float32),
        futures.avoids_standing_car,
    )


def _lines_needed(scene: Scene, others: _Others) -> Indices:
    """For each future. Rays must be close where an error dwarfs the rectangles."""
    error = np.sqrt(np.square(others.error).sum(axis=(0, 1)).max(axis=1))
    our_half = min(scene.length, scene.width) / 2
    narrowest = 2 * (our_half + others.bodies.half_size.min(axis=0))
    lines: Indices = 16 << np.searchsorted([1.0, 2.0, 4.0], error / narrowest)
    return lines


def _is_near(car: _Bodies, others: _Others) -> Booleans:
    """(futures, alternatives, steps): false where a whole step is plainly out of reach."""
    # Alternatives go last, since numpy is quickest along a long last axis.
    ours = _Steps(*np.ascontiguousarray(car.steps.transpose(0, 2, 1)))
    theirs = _Steps(*others.bodies.steps[..., None])
    our_x, our_y = np.array([car.centre.real.T, car.centre.imag.T], np.float32)
    their_centre = others.bodies.centre[..., None]
    their_x, their_y = np.array([their_centre.real, their_centre.imag], np.float32)
    rounding = 1e-6 * (np.abs(their_x) + np.abs(their_y))
    our_cos, our_sin = np.cos(ours.heading), np.sin(ours.heading)
    our_swing = np.abs(ours.turn) * (np.hypot(*car.half_size) / 2)
    our_length = car.half_size[0] + our_swing + np.abs(our_cos * ours.dx + our_sin * ours.dy) / 2
    our_width = car.half_size[1] + our_swing + np.abs(our_cos * ours.dy - our_sin * ours.dx) / 2

    cos, sin = np.cos(theirs.heading), np.sin(theirs.heading)
    half_size = others.bodies.half_size[..., None, None]
    swing = np.abs(theirs.turn) * (np.hypot(*half_size) / 2)
    error, change = others.error[..., None], others.error_change[..., None]
    angle = theirs.heading - ours.heading
    aligned, crossed = np.abs(np.cos(angle)), np.abs(np.sin(angle))
    is_near = np.ones(angle.shape, bool)
    for x, y, half, of_length, of_width in (
        (cos, sin, half_size[0], aligned, crossed),
        (-sin, cos, half_size[1], crossed, aligned),
    ):
        deviation = np.hypot(*(x * error[0] + y * error[1]))
        deviation += np.hypot(*(x * change[0] + y * change[1])) / 2
        travel = np.abs(x * theirs.dx + y * theirs.dy) / 2
        reach = of_length * our_length
        reach += of_width * our_width
        reach += half + swing + travel + rounding + _OUT_OF_REACH * deviation
        offset = x * our_x
        offset += y * our_y
        offset -= x * their_x + y * their_y
        is_near &= np.abs(offset, out=offset) <= reach
    if others.avoids_standing_car.any():
        moves = np.maximum(car.start_speed, car.end_speed) > _STANDING_CAR_SPEED
        is_near[others.avoids_standing_car] &= moves.T
    return is_near.transpose(0, 2, 1)


def _whole_steps(is_near: Booleans) -> _Pieces:
    _, alternatives, steps = is_near.shape
    cell = np.flatnonzero(is_near)
    pair = cell // steps
    future = pair // alternatives
    ours = cell - future * (alternatives * steps)
    theirs = cell + (future - pair) * steps
    middle, span = np.zeros(len(cell), np.float32), np.ones(len(cell), np.float32)
    return _Pieces(pair, ours, theirs, middle, span)


def _measure(
    car: _Bodies, others: _Others, pieces: _Pieces, lines: int, step: float, splits: int = 0
) -> Iterator[Contacts]:
    """Drop the pieces that cannot matter, split those that are too coarse, and measure the rest."""
    for batch in _batches(pieces.pair, _INTERVALS_AT_ONCE // lines):
        some = pieces.at(batch)
        shadows = _shadows(car, others, some)
        half_width: Singles = np.add(shadows.reach, np.abs(shadows.motion) / 2)
        outside: Singles = np.subtract(np.abs(shadows.offset), half_width)
        slack = shadows.slack + shadows.growth * np.minimum(np.abs(outside), _OUT_OF_REACH)
        least_distance = (outside - slack).max(axis=0)
        is_certain = (outside + slack).max(axis=0) < -_CERTAIN
        kept = np.flatnonzero(_may_matter(some.pair, least_distance, is_certain))
        if not len(kept):
            continue
        if splits < _MOST_SPLITS:
            parts = _parts_needed(outside, slack, least_distance, shadows.speed_change)[kept]
            if parts.max() > 1 + splits:
                finer = _split(some.at(kept), parts, car.steps.shape[-1])
                yield from _measure(car, others, finer, lines, step, splits + 1)
                continue
        low, high = -half_width - shadows.offset, half_width - shadows.offset
        polygons = Polygons(shadows.normal_x, shadows.normal_y, low, high)
        chances = first_chances(polygons, kept, some.pair[kept], lines)
        touches = chances > 0
        kept = kept[touches]
        yield _contacts(car, others, some.at(kept), _entry(shadows, kept), chances[touches], step)


def _batches(pair: Indices, size: int) -> Iterator[slice]:
    """Slices of about this size, which keep each pair whole."""
    start = 0
    while start < len(pair):
        last = pair[min(start + size, len(pair)) - 1]
        end = int(np.searchsorted(pair, last, side="right"))
        yield slice(start, end)
        start = end


def _shadows(car: _Bodies, others: _Others, pieces: _Pieces) -> _Shadows:
    steps = car.steps.shape[-1]
    ours = _Steps(*car.steps.reshape(5, -1).take(pieces.ours, axis=1))
    theirs = _Steps(*others.bodies.steps.reshape(5, -1).take(pieces.theirs, axis=1))
    our_length, our_width = car.half_size[:, 0]
    their_length, their_width = others.bodies.half_size.take(pieces.theirs // steps, axis=1)
    change = others.error_change.reshape(2, 2, -1).take(pieces.theirs, axis=2)
    error = others.error.reshape(2, 2, -1).take(pieces.theirs, axis=2) + change * pieces.middle

    dx, dy = theirs.dx - ours.dx, theirs.dy - ours.dy
    apart = others.bodies.centre.take(pieces.theirs) - car.centre.take(pieces.ours)
    x = apart.real.astype(np.float32) + dx * pieces.middle
    y = apart.imag.astype(np.float32) + dy * pieces.middle
    our_heading = ours.heading + ours.turn * pieces.middle
    their_heading = theirs.heading + theirs.turn * pieces.middle
    course = np.arctan2(dy, dx)
    angles = np.array([our_heading, their_heading, course])
    cos, sin = np.cos(angles), np.sin(angles)
    axis_x, axis_y = np.concatenate([cos[:2], -sin]), np.concatenate([sin[:2], cos])

    between = np.array([their_heading - our_heading, course - our_heading, course - their_heading])
    aligned, crossed = np.abs(np.cos(between)), np.abs(np.sin(between))
    reach = np.array(
        [
            our_length + their_length * aligned[0] + their_width * crossed[0],
            their_length + our_length * aligned[0] + our_width * crossed[0],
            our_width + their_length * crossed[0] + their_width * aligned[0],
            their_width + our_length * crossed[0] + our_width * aligned[0],
            our_length * crossed[1]
            + our_width * aligned[1]
            + their_length * crossed[2]
            + their_width * aligned[2],
        ]
    )
    normal_x, normal_y = (axis_x * error[0, z] + axis_y * error[1, z] for z in range(2))
    change_x, change_y = (axis_x * change[0, z] + axis_y * change[1, z] for z in range(2))
    per_metre = 1 / np.sqrt(normal_x * normal_x + normal_y * normal_y + np.float32(1e-14))
    per_step = per_metre * pieces.span
    swing = np.abs(ours.turn) * np.hypot(our_length, our_width)
    swing += np.abs(theirs.turn) * np.sqrt(their_length**2 + their_width**2)
    return _Shadows(
        normal_x * per_metre,
        normal_y * per_metre,
        offset=(axis_x * x + axis_y * y) * per_metre,
        motion=(axis_x * dx + axis_y * dy) * per_step,
        reach=reach * per_metre,
        slack=swing / 2 * per_step,
        growth=np.sqrt(change_x * change_x + change_y * change_y) / 2 * per_step,
        speed_change=(ours.speed_change + theirs.speed_change) * pieces.span,
    )


def _may_matter(pair: Indices, least_distance: Singles, is_certain: Booleans) -> Booleans:
    """False for a piece out of reach, far behind its pair's nearest, or after a certain contact."""
    starts, lengths = runs(pair)
    certain_before: Indices = np.cumsum(is_certain) - is_certain
    is_open: Booleans = certain_before == np.repeat(certain_before[starts], lengths)
    nearest = np.maximum(np.minimum.reduceat(least_distance, starts), 0)
    # `least_distance` falls short at a corner, by a factor of root 2 at a right angle.
    furthest = np.minimum(np.sqrt(2 * nearest**2 + 3.5**2), _OUT_OF_REACH)
    matters: Booleans = is_open & (least_distance < np.repeat(furthest, lengths))
    return matters


def _parts_needed(
    outside: Singles, slack: Singles, least_distance: Singles, speed_change: Singles
) -> Singles:
    edge_distance = np.maximum(np.abs(outside) - slack, np.maximum(least_distance, 0))
    for_edges = slack / (_EDGE_TOLERANCE * (1 + edge_distance)) * (edge_distance < _OUT_OF_REACH)
    parts: Singles = np.maximum(for_edges.max(axis=0), speed_change / _SPEED_TOLERANCE)
    return parts


def _split(pieces: _Pieces, parts_needed: Singles, steps: int) -> _Pieces:
    """Split each piece evenly. A pair's pieces stay few enough to bound its time and memory."""
    more = np.clip(np.ceil(parts_needed - 1.001), 0, _MOST_PARTS - 1)
    starts, lengths = runs(pieces.pair)
    room = 256 + 4 * steps - lengths
    granted = np.minimum(room / np.maximum(np.add.reduceat(more, starts), 1), 1)
    parts = 1 + (more * np.repeat(granted, lengths)).astype(np.int64)
    whole = np.repeat(np.arange(len(parts)), parts)
    pair, ours, theirs, middle, span = pieces.at(whole)
    count = parts[whole].astype(np.float32)
    place = (np.arange(len(whole)) - (np.cumsum(parts) - parts)[whole]).astype(np.float32)
    span /= count
    return _Pieces(pair, ours, theirs, middle + (place - (count - 1) / 2) * span, span)


def _entry(shadows: _Shadows, chosen: Indices) -> Singles:
    """When a contact begins, in pieces from the middle of each: exact if there is no error."""
    offset, motion, reach = (
        values[:4].take(chosen, axis=1)
        for values in (shadows.offset, shadows.motion, shadows.reach)
    )
    per_deviation = 1 / (np.abs(motion) + np.float32(1e-9))
    entry = (-np.sign(motion) * offset - reach) * per_deviation
    spread = 1.7 * per_deviation  # half the width of a uniform error with the same variance
    earliest = np.clip((entry - spread).max(axis=0), -0.5, 0.5)
    latest = np.clip((entry + spread).max(axis=0), -0.5, 0.5)
    middle: Singles = (earliest + latest) / 2
    return middle


def _contacts(
    car: _Bodies, others: _Others, pieces: _Pieces, entry: Singles, chances: Floats, step: float
) -> Contacts:
    steps = car.steps.shape[-1]
    fraction = np.clip((pieces.middle + entry * pieces.span).astype(float) + 0.5, 0, 1)
    our_velocity = _velocity(car, pieces.ours, fraction)
    their_velocity = _velocity(others.bodies, pieces.theirs, fraction)
    alternative = pieces.ours // steps
    return Contacts(
        alternative=car.rows[alternative],
        future=others.bodies.rows[pieces.theirs // steps],
        chance=chances,
        time=(pieces.ours - alternative * steps + fraction) * step,
        speed=np.abs(our_velocity - their_velocity),
    )


def _velocity(bodies: _Bodies, step: Indices, fraction: Floats) -> Points:
    # Under a constant acceleration, the square of the speed is linear in the distance covered.
    start, end = bodies.start_speed.take(step) ** 2, bodies.end_speed.take(step) ** 2
    velocity: Points = bodies.direction.take(step) * np.sqrt(start + (end - start) * fraction)
    return velocity
