"""When, how fast and how probably our car first touches each future.

Time is cut into strides. Those out of reach are dropped, and those that are too long are split.
`sweeps` gives each remaining piece a polygon of errors, and `rays` measures what each adds to the
earlier ones of its pair: one future with one alternative.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from moralvote.arrays import Booleans, Floats, Indices
from moralvote.decision.trajectories.nearness import near_strides
from moralvote.decision.trajectories.paths import Singles
from moralvote.decision.trajectories.pieces import Pieces, runs
from moralvote.decision.trajectories.rays import first_chances
from moralvote.decision.trajectories.scene import Scene
from moralvote.decision.trajectories.standstill import without_standstill
from moralvote.decision.trajectories.sweeps import Sweeps, sweep
from moralvote.decision.trajectories.tracks import (
    ERROR,
    OUT_OF_REACH,
    Tracks,
    car_tracks,
    future_tracks,
)

_FEWEST_LINES = 16
_NO_CHANCE, _REMOTE_CHANCE = 1e-7, 1e-3
_MOST_SPLITS = 4
_LENIENCE = 1.5  # for a part that still proves too long, since each further split costs a pass

# Blocks bound the memory, and keep each call to numpy short enough for other threads to run.
_SAMPLES_AT_ONCE = 1 << 14
_CELLS_AT_ONCE = 1 << 17
_INTERVALS_AT_ONCE = 3 << 16

# For callers in Python, since only the server sets glibc's limits. glibc keeps free memory up to
# twice the largest block ever freed. Without this one, a seventh of each call goes to new pages.
np.empty(8 << 20, np.uint8)


class Contacts(NamedTuple):
    """First contacts. Those of one alternative and one future exclude each other."""

    alternative: Indices
    future: Indices
    chance: Floats  # given that future
    time: Floats
    speed: Floats  # the closing speed


class _Refined(NamedTuple):
    """All pieces that were tried, with their polygons and times as in `Sweeps`."""

    pieces: Pieces
    polygons: Singles
    time: Singles
    kept: Indices  # those that count, by pair and then by time


def first_contacts(scene: Scene, alternatives: range, *, harmful_only: bool) -> Iterator[Contacts]:
    """Yield, block by block, every way in which these alternatives may first touch a future.

    Within a block, they are in the order of the futures. With `harmful_only`, a harmless touch of
    our standing car is passed over, so that it cannot hide a crash when the car moves off.
    """
    samples, step = scene.alternatives.samples, scene.alternatives.step
    for futures in _blocks(range(len(scene.futures)), _SAMPLES_AT_ONCE // samples):
        others = future_tracks(scene, futures)
        lines = _lines_needed(scene, others)
        is_on_foot = scene.futures.is_on_foot[futures.start : futures.stop]
        at_once = min(_SAMPLES_AT_ONCE, _CELLS_AT_ONCE // len(futures)) // samples
        for rows in _blocks(alternatives, at_once):
            car = car_tracks(scene, rows)
            is_near = near_strides(car, others)
            for count in sorted(set(lines.tolist())):
                strides = Pieces.of_strides(is_near & (lines == count)[:, None, None], car.knots)
                if harmful_only:
                    strides = without_standstill(strides, car, others, is_on_foot, step)
                size = _INTERVALS_AT_ONCE // count
                yield from _measure(car, others, strides, count, size, step)


def _blocks(rows: range, size: int) -> Iterator[range]:
    size = max(size, 1)
    return (rows[first : first + size] for first in range(0, len(rows), size))


def _lines_needed(scene: Scene, others: Tracks) -> Indices:
    """For each future. Rays must be close where an error dwarfs the rectangles."""
    error = np.sqrt(np.square(others.poses[ERROR]).sum(axis=0).max(axis=0))
    narrowest = min(scene.length, scene.width) + 2 * others.half_size.min(axis=0)
    lines: Indices = _FEWEST_LINES << (error > np.outer([1.2, 2.4, 4.8], narrowest)).sum(axis=0)
    return lines


def _measure(
    car: Tracks, others: Tracks, strides: Pieces, lines: int, size: int, step: float
) -> Iterator[Contacts]:
    """Measure the strides in batches of about `size`, or in smaller ones if they split too much."""
    for batch in strides.batches(size):
        refined = _refine(car, others, batch, most=3 * _INTERVALS_AT_ONCE // lines)
        if refined is None:
            yield from _measure(car, others, batch, lines, batch.size // 4 + 1, step)
        elif len(refined.kept):
            chance = _chances(refined, lines)
            touches = chance > 0
            kept = refined.kept[touches]
            pieces, time = refined.pieces.at(kept), refined.time[kept]
            yield _contacts(car, others, pieces, time, chance[touches], step)


def _refine(car: Tracks, others: Tracks, pieces: Pieces, most: int) -> _Refined | None:
    """Split pieces until each is short enough. Gives up if several pairs need over `most`."""
    rounds: list[_Refined] = []
    pair, tried = pieces.pairs(), 0
    is_one_pair = pair[0] == pair[-1]
    for splits in range(_MOST_SPLITS + 1):
        if tried + pieces.size > most and not is_one_pair:
            return None
        sweeps = sweep(car, others, pieces)
        matters = _may_matter(pair, sweeps)
        is_rough = matters & (sweeps.parts_needed > (_LENIENCE if splits else 1))
        is_rough &= splits < _MOST_SPLITS
        kept = tried + np.flatnonzero(matters & ~is_rough)
        rounds.append(_Refined(pieces, sweeps.polygons, sweeps.time, kept))
        rough = np.flatnonzero(is_rough)
        if not len(rough):
            break
        tried += pieces.size
        pieces = pieces.at(rough).split(sweeps.parts_needed[rough])
        pair = pieces.pairs()
    return rounds[0] if len(rounds) == 1 else _merged(rounds, car.poses.shape[1])


def _merged(rounds: list[_Refined], samples: int) -> _Refined:
    all_pieces, *others = zip(*rounds, strict=True)
    fields: list[Any] = [np.concatenate(values) for values in zip(*all_pieces, strict=True)]
    pieces = Pieces(*fields)
    polygons, time, kept = (np.concatenate(values, axis=-1) for values in others)
    place = pieces.pairs() * samples + pieces.sample + pieces.start
    return _Refined(pieces, polygons, time, kept[place[kept].argsort(kind="stable")])


def _may_matter(pair: Indices, sweeps: Sweeps) -> Booleans:
    """False for a piece out of reach, or after a certain contact."""
    matters = sweeps.distance < OUT_OF_REACH
    if sweeps.is_certain.any():
        starts, lengths = runs(pair)
        certain_before: Indices = sweeps.is_certain.cumsum() - sweeps.is_certain
        matters &= certain_before == certain_before[starts].repeat(lengths)
    return matters


def _chances(refined: _Refined, lines: int) -> Floats:
    """Measure each piece. A remote pair gets more rays, since its corner can lie between two."""
    polygons, kept = refined.polygons, refined.kept
    pair, sector = refined.pieces.pairs()[kept], np.pi / lines
    borders: Floats = sector * np.arange(lines, dtype=np.float64)
    chance = first_chances(polygons, kept, pair, borders + sector / 2)
    starts, lengths = runs(pair)
    total = np.add.reduceat(chance, starts)
    remote = np.flatnonzero(((total > _NO_CHANCE) & (total < _REMOTE_CHANCE)).repeat(lengths))
    if len(remote):
        on_borders = first_chances(polygons, kept[remote], pair[remote], borders)
        chance[remote] = (chance[remote] + on_borders) / 2
    return chance


def _contacts(
    car: Tracks, others: Tracks, pieces: Pieces, time: Singles, chance: Floats, step: float
) -> Contacts:
    whole_steps = np.minimum(time.astype(np.int64), pieces.steps - 1)
    sample = pieces.sample + whole_steps
    fraction = (time - whole_steps.astype(np.float32)).clip(0, 1)
    closing = car.velocity(sample, fraction, pieces.alternative)
    closing -= others.velocity(sample, fraction, pieces.future)
    return Contacts(
        alternative=car.rows.start + pieces.alternative,
        future=others.rows.start + pieces.future,
        chance=chance,
        time=(sample + fraction) * step,
        speed=np.sqrt(closing[0] ** 2 + closing[1] ** 2).astype(np.float64),
    )
