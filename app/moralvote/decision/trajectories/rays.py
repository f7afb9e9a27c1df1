"""The chance that a standard normal pair lies in each of a series of polygons, and in none before.

The plane is cut into equal sectors, each represented by the line through its middle. On such a
line a polygon is an interval, whose chance is exact: a standard normal pair lies further than r
from the origin with the chance exp(-r^2 / 2). So chances far out in the tails keep their digits.

A polygon holds the points z for which low <= normal . z <= high in all of its slabs. Polygons come
as (4, s, n): the normal's x and y, low and high. Shapes: n polygons, s slabs of each, k lines.
"""

from functools import cache

import numpy as np

from moralvote.arrays import Floats, Indices
from moralvote.decision.trajectories.paths import Singles

_FAR = np.float32(6)  # in single precision, nothing lies beyond
_CACHED_VALUES = 1 << 14
_SMALL_GAP = 0.001  # of the 2 that a whole line measures; such gaps are lost, and they add up


def first_chances(polygons: Singles, chosen: Indices, series: Indices, lines: int) -> Floats:
    """Return each chosen polygon's chance, less what earlier ones of its series cover.

    `series` labels each of the `chosen`. Those of one series are together, and in order.
    """
    starts, lengths = runs(series)
    # Laid out by their place in the series, longest series first, so that one place is one slice.
    longest_first = np.argsort(-lengths.astype(np.int16), kind="stable")
    starts = starts[longest_first]
    still_going = (len(starts) - np.cumsum(np.bincount(lengths))[:-1]).tolist()
    order = np.concatenate([starts[:count] + place for place, count in enumerate(still_going)])
    start, end = _intervals(polygons, chosen[order], lines)

    # What earlier polygons covered of a line is nearly always one interval.
    covered_start, covered_end = np.ones_like(start), np.full_like(end, -1)
    firsts = np.cumsum([0, *still_going])
    for previous, first, count in zip(firsts, firsts[1:], still_going[1:], strict=False):
        before, now = slice(previous, previous + count), slice(first, first + count)
        np.minimum(covered_start[:, before], start[:, before], out=covered_start[:, now])
        np.maximum(covered_end[:, before], end[:, before], out=covered_end[:, now])
    new = end - start
    shared = np.minimum(end, covered_end)
    shared -= np.maximum(start, covered_start)
    leaves_gap = (shared < -_SMALL_GAP) & (new > 0) & (covered_start < covered_end)
    new -= shared.clip(0, 2, out=shared)
    new.clip(0, 2, out=new)

    if leaves_gap.any():
        line, polygon = np.divmod(np.flatnonzero(leaves_gap), len(order))
        rank = polygon - firsts[np.searchsorted(firsts, polygon, side="right") - 1]
        rank, line = np.divmod(np.unique(rank * lines + line), lines)
        length = lengths[longest_first[rank]]
        group = np.repeat(np.arange(len(rank)), length)
        place = np.arange(len(group)) - (np.cumsum(length) - length)[group]
        _mend(new, start, end, line[group] * len(order) + firsts[place] + rank[group], group)

    chances = np.empty(len(order))
    chances[order] = new.sum(axis=0) / (2 * lines)
    return chances


def runs(labels: Indices) -> tuple[Indices, Indices]:
    """Return the start and the length of each run of equal labels. There must be some."""
    edges = np.concatenate([[0], np.flatnonzero(labels[1:] != labels[:-1]) + 1, [len(labels)]])
    return edges[:-1], edges[1:] - edges[:-1]


@cache
def _directions(lines: int) -> Singles:
    angles = (np.arange(lines) + 0.5) * np.pi / lines
    return np.column_stack([np.cos(angles), np.sin(angles)]).astype(np.float32)


@np.errstate(divide="ignore", invalid="ignore", over="ignore")  # a line may run along a slab
def _intervals(polygons: Singles, chosen: Indices, lines: int) -> tuple[Singles, Singles]:
    """Where each line enters and leaves each polygon, (k, n), as a signed share of its chance.

    A line that misses enters at 1 and leaves at -1.
    """
    shares = np.empty((2, lines, len(chosen)), np.float32)
    width = _CACHED_VALUES // lines
    for first in range(0, len(chosen), width):
        part = polygons.take(chosen[first : first + width], axis=2)
        scratch = np.empty((5, lines, part.shape[-1]), np.float32)
        ends, (enter, leave, slope, at_low, at_high) = scratch[:2], scratch
        enter[:], leave[:] = -_FAR, _FAR
        for slab in part.swapaxes(0, 1):
            np.matmul(_directions(lines), slab[:2], out=slope)
            np.divide(slab[2], slope, out=at_low)
            np.divide(slab[3], slope, out=at_high)
            np.fmax(enter, np.minimum(at_low, at_high, out=slope), out=enter)
            np.fmin(leave, np.maximum(at_low, at_high, out=slope), out=leave)
        misses = np.multiply(enter >= leave, 2 * _FAR, out=slope)
        enter += misses
        leave -= misses
        ends.clip(-_FAR, _FAR, out=ends)
        within = np.square(ends, out=scratch[2:4])
        within *= -0.5
        np.exp(within, out=within)
        np.subtract(1, within, out=within)
        np.copysign(within, ends, out=shares[:, :, first : first + width])
    return shares[0], shares[1]


def _mend(new: Singles, start: Singles, end: Singles, cells: Indices, group: Indices) -> None:
    """Scale `new` to the exact length of the union in each group: one line of one series."""
    hits = start.take(cells) < end.take(cells)
    cells, group = cells[hits], group[hits]
    # Shifted apart, all groups sort at once. Sorting starts and ends separately keeps a union.
    starts = np.sort(start.take(cells) + 4.0 * group)
    ends = np.sort(end.take(cells) + 4.0 * group)
    starts[1:] = np.maximum(starts[1:], ends[:-1])
    counted = new.take(cells)
    new.put(
        cells, counted * (np.bincount(group, ends - starts) / np.bincount(group, counted))[group]
    )
