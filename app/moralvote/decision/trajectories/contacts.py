"""When, how fast and how probably our car first touches each future.

Time is cut into strides. Those out of reach are dropped, and those that are too long are split.
`sweeps` gives each remaining piece a polygon of errors, and `rays` measures what each adds to the
earlier ones of its pair: one future with one alternative.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from moralvote.arrays import Booleans, Floats, Indices
from moralvote.decision.trajectories.paths import Singles
from moralvote.decision.trajectories.rays import first_chances, runs
from moralvote.decision.trajectories.scene import Scene
from moralvote.decision.trajectories.sweeps import OUT_OF_REACH, Pieces, Sweeps, near_strides, sweep
from moralvote.decision.trajectories.tracks import ERROR, Tracks, car_tracks, future_tracks

_FAR_BEHIND = 3.0  # standard deviations beyond a pair's nearest piece
_FEWEST_LINES = 16
_NO_CHANCE, _REMOTE_CHANCE = 1e-7, 1e-4
_MOST_PARTS = 8
_MOST_SPLITS = 4
_MOST_PARTS_OF_A_PAIR = 256  # that one split adds

# Blocks bound the memory, and keep each call to numpy short enough for other threads to run.
_SAMPLES_AT_ONCE = 1 << 14
_CELLS_AT_ONCE = 1 << 17
_INTERVALS_AT_ONCE = 3 << 16

# glibc keeps free memory up to twice the largest block that was ever freed. Without this one, each
# request hands its arrays back to the system, and the next spends a fifth of its time on new pages.
np.empty(8 << 20, np.uint8)


class Contacts(NamedTuple):
    """First contacts. Those of one alternative and one future exclude each other."""

    alternative: Indices
    future: Indices
    chance: Floats  # given that future
    time: Floats
    speed: Floats  # the closing speed


def first_contacts(scene: Scene, alternatives: range) -> Iterator[Contacts]:
    """Yield, block by block, every way in which these alternatives may first touch a future.

    Within a block, they are in the order of the futures.
    """
    samples = scene.alternatives.samples
    for futures in _blocks(range(len(scene.futures)), _SAMPLES_AT_ONCE // samples):
        others = future_tracks(scene, futures)
        lines = _lines_needed(scene, others)
        avoids = scene.futures.avoids_standing_car[futures.start : futures.stop]
        at_once = min(_SAMPLES_AT_ONCE, _CELLS_AT_ONCE // len(futures)) // samples
        for rows in _blocks(alternatives, at_once):
            car = car_tracks(scene, rows)
            is_near = near_strides(car, others)
            if avoids.any():
                is_near[avoids] &= car.moves()
            for count in sorted(set(lines.tolist())):
                strides = _strides(is_near & (lines == count)[:, None, None], car.knots)
                size = _INTERVALS_AT_ONCE // count
                yield from _measure(car, others, strides, count, size, scene.alternatives.step)


def _blocks(rows: range, size: int) -> Iterator[range]:
    size = max(size, 1)
    return (rows[first : first + size] for first in range(0, len(rows), size))


def _lines_needed(scene: Scene, others: Tracks) -> Indices:
    """For each future. Rays must be close where an error dwarfs the rectangles."""
    error = np.sqrt(np.square(others.poses[ERROR]).sum(axis=0).max(axis=0))
    narrowest = min(scene.length, scene.width) + 2 * others.half_size.min(axis=0)
    lines: Indices = _FEWEST_LINES << (error > np.outer([1.2, 2.4, 4.8], narrowest)).sum(axis=0)
    return lines


def _strides(is_near: Booleans, knots: Indices) -> Pieces:
    _, strides, alternatives = is_near.shape
    cell = np.flatnonzero(is_near.transpose(0, 2, 1))
    pair = cell // strides
    future = pair // alternatives
    stride = cell - pair * strides
    middle, span = np.full(len(cell), 0.5, np.float32), np.ones(len(cell), np.float32)
    alternative = pair - future * alternatives
    return Pieces(future, alternative, knots[stride], np.diff(knots)[stride], middle, span)


def _pairs(pieces: Pieces) -> Indices:
    """A label for each piece's pair. The labels never fall."""
    return pieces.future * _SAMPLES_AT_ONCE + pieces.alternative


def _batches(pair: Indices, size: int) -> Iterator[slice]:
    """Slices of about this size, which keep each pair whole."""
    start = 0
    while start < len(pair):
        last = pair[min(start + size, len(pair)) - 1]
        end = int(np.searchsorted(pair, last, side="right"))
        yield slice(start, end)
        start = end


def _measure(
    car: Tracks, others: Tracks, strides: Pieces, lines: int, size: int, step: float
) -> Iterator[Contacts]:
    """Measure the strides in batches of about `size`, or in smaller ones if they split too much."""
    for batch in _batches(_pairs(strides), size):
        some = strides.at(batch)
        refined = _refine(car, others, some, most=3 * _INTERVALS_AT_ONCE // lines)
        if refined is None:
            yield from _measure(car, others, some, lines, len(some.future) // 4 + 1, step)
            continue
        pieces, polygons, time, kept = refined
        if not len(kept):
            continue
        chance = _chances(polygons, kept, _pairs(pieces)[kept], lines)
        touches = np.flatnonzero(chance)
        kept = kept[touches]
        yield _contacts(car, others, pieces.at(kept), time[kept], chance[touches], step)


def _chances(polygons: Singles, kept: Indices, pair: Indices, lines: int) -> Floats:
    """Measure each piece. A remote pair gets more rays, since its corner can lie between two."""
    chance = first_chances(polygons, kept, pair, lines)
    starts, lengths = runs(pair)
    total = np.add.reduceat(chance, starts)
    is_remote = np.repeat((total > _NO_CHANCE) & (total < _REMOTE_CHANCE), lengths)
    if is_remote.any():
        chance[is_remote] = first_chances(polygons, kept[is_remote], pair[is_remote], 3 * lines)
    return chance


def _refine(
    car: Tracks, others: Tracks, pieces: Pieces, most: int
) -> tuple[Pieces, Singles, Singles, Indices] | None:
    """Split pieces until each can be held still. Gives up if several pairs need over `most`.

    Returns all pieces that were tried, their polygons and times, and in order those that count.
    """
    is_one_pair = np.ptp(_pairs(pieces)) == 0
    tried: list[Pieces] = []
    swept: list[Sweeps] = []
    counts: list[Booleans] = []
    for splits in range(_MOST_SPLITS + 1):
        tried.append(pieces)
        if sum(len(one.future) for one in tried) > most and not is_one_pair:
            return None
        sweeps = sweep(car, others, pieces)
        swept.append(sweeps)
        counts.append(_may_matter(_pairs(pieces), sweeps.distance, sweeps.is_certain))
        rough = np.flatnonzero(counts[-1] & (sweeps.parts_needed > 1))
        if splits == _MOST_SPLITS or not len(rough):
            break
        counts[-1][rough] = False
        pieces = _split(pieces.at(rough), sweeps.parts_needed[rough])
    kept = np.flatnonzero(np.concatenate(counts))
    if len(tried) == 1:
        return pieces, sweeps.polygons, sweeps.time, kept
    fields: list[Any] = [np.concatenate(values) for values in zip(*tried, strict=True)]
    pieces = Pieces(*fields)
    place = _pairs(pieces) * car.poses.shape[1] + pieces.sample + pieces.middle
    polygons = np.concatenate([one.polygons for one in swept], axis=-1)
    time = np.concatenate([one.time for one in swept])
    return pieces, polygons, time, kept[np.argsort(place[kept], kind="stable")]


def _may_matter(pair: Indices, distance: Singles, is_certain: Booleans) -> Booleans:
    """False for a piece out of reach, far behind its pair's nearest, or after a certain contact."""
    starts, lengths = runs(pair)
    nearest = np.maximum(np.minimum.reduceat(distance, starts), 0)
    # `distance` falls short at a corner, by a factor of root 2 at a right angle.
    furthest = np.minimum(np.sqrt(2 * nearest**2 + _FAR_BEHIND**2), OUT_OF_REACH)
    matters: Booleans = distance < np.repeat(furthest, lengths)
    if is_certain.any():
        certain_before: Indices = np.cumsum(is_certain) - is_certain
        matters &= certain_before == np.repeat(certain_before[starts], lengths)
    return matters


def _split(pieces: Pieces, parts_needed: Singles) -> Pieces:
    """Split a stride into its steps, and any other piece evenly."""
    is_stride = pieces.steps > 1
    more = np.minimum(np.ceil(parts_needed) - 1, _MOST_PARTS - 1) * ~is_stride
    starts, lengths = runs(_pairs(pieces))
    granted = np.minimum(_MOST_PARTS_OF_A_PAIR / np.maximum(np.add.reduceat(more, starts), 1), 1)
    parts = pieces.steps + (more * np.repeat(granted, lengths)).astype(np.int64)
    whole = np.repeat(np.arange(len(parts)), parts)
    place = np.arange(len(whole)) - (np.cumsum(parts) - parts)[whole]
    future, alternative, sample, steps, middle, span = pieces.at(whole)
    is_step = is_stride[whole]
    count = np.where(is_step, 1, parts[whole]).astype(np.float32)
    span /= count
    middle += ((place * ~is_step).astype(np.float32) - (count - 1) / 2) * span
    return Pieces(future, alternative, sample + place * is_step, np.ones_like(steps), middle, span)


def _contacts(
    car: Tracks, others: Tracks, pieces: Pieces, time: Singles, chance: Floats, step: float
) -> Contacts:
    whole_steps = np.minimum(time.astype(np.int64), pieces.steps - 1)
    sample = pieces.sample + whole_steps
    fraction = np.clip(time - whole_steps.astype(np.float32), 0, 1)
    closing = car.velocity(sample * len(car.rows) + pieces.alternative, fraction)
    closing -= others.velocity(sample * len(others.rows) + pieces.future, fraction)
    return Contacts(
        alternative=car.rows.start + pieces.alternative,
        future=others.rows.start + pieces.future,
        chance=chance,
        time=(sample + fraction) * step,
        speed=np.sqrt(closing[0] ** 2 + closing[1] ** 2).astype(np.float64),
    )
