"""The chance that a standard normal pair lies in each of a series of polygons, and in none before.

The plane is cut into equal sectors, each represented by the line through its middle. On such a
line a polygon is an interval, whose chance is exact: a standard normal pair lies further than r
from the origin with the chance exp(-r^2 / 2). So chances far out in the tails keep their digits.

Shapes: n polygons, s slabs of each, k lines.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from moralvote.arrays import Booleans, Floats, Indices

Singles = NDArray[np.float32]

_FAR = np.float32(6)  # in single precision, nothing lies beyond
_CACHED_VALUES = 1 << 15


class Polygons(NamedTuple):
    """Each holds the points z for which low <= normal . z <= high in all of its slabs."""

    normal_x: Singles  # (s, n)
    normal_y: Singles
    low: Singles
    high: Singles


def first_chances(polygons: Polygons, chosen: Indices, series: Indices, lines: int) -> Floats:
    """Return each chosen polygon's chance, less what earlier ones of its series cover.

    `series` labels each of the `chosen`. Those of one series are together, and in order.
    """
    starts, lengths = runs(series)
    # Laid out by their place in the series, longest series first, so that one step is one slice.
    starts = starts[np.argsort(-lengths, kind="stable")]
    still_going = len(starts) - np.cumsum(np.bincount(lengths))[:-1]
    order = np.concatenate([starts[:count] + place for place, count in enumerate(still_going)])
    start, end = _intervals(polygons, chosen[order], lines)

    # What earlier polygons covered of a line is nearly always one interval.
    covered_start, covered_end = np.full_like(start, 1), np.full_like(end, -1)
    previous = 0
    for first, count in zip(
        np.cumsum(still_going).tolist(), still_going[1:].tolist(), strict=False
    ):
        before, now = slice(previous, previous + count), slice(first, first + count)
        np.minimum(covered_start[:, before], start[:, before], out=covered_start[:, now])
        np.maximum(covered_end[:, before], end[:, before], out=covered_end[:, now])
        previous = first
    length = end - start
    shared = np.minimum(end, covered_end)
    shared -= np.maximum(start, covered_start)
    leaves_gap = (shared < 0) & (length > 0) & (covered_start < covered_end)
    length -= np.maximum(shared, 0, out=shared)
    new = np.maximum(length, 0, out=length)
    if leaves_gap.any():
        rank = np.concatenate([np.arange(count) for count in still_going])
        _mend_gaps(new, start, end, rank, leaves_gap)

    chances = np.empty(len(order))
    chances[order] = new.sum(axis=0) / (2 * lines)
    return chances


def runs(labels: Indices) -> tuple[Indices, Indices]:
    """Return the start and the length of each run of equal labels. There must be some."""
    edges = np.concatenate([[0], np.flatnonzero(labels[1:] != labels[:-1]) + 1, [len(labels)]])
    return edges[:-1], edges[1:] - edges[:-1]


def _intervals(polygons: Polygons, chosen: Indices, lines: int) -> tuple[Singles, Singles]:
    """Where each line enters and leaves each polygon, (k, n), as a signed share of its chance.

    A line that misses enters at 1 and leaves at -1.
    """
    angles = (np.arange(lines)[:, None] + 0.5) * np.pi / lines
    cos, sin = np.cos(angles).astype(np.float32), np.sin(angles).astype(np.float32)
    shares = np.empty((2, lines, len(chosen)), np.float32)
    width = _CACHED_VALUES // lines
    for first in range(0, len(chosen), width):
        part = chosen[first : first + width]
        ends = np.empty((2, lines, len(part)), np.float32)
        enter, leave = ends
        enter[:], leave[:] = -_FAR, _FAR
        slabs = zip(*(values.take(part, axis=1) for values in polygons), strict=True)
        for normal_x, normal_y, low, high in slabs:
            slope = cos * normal_x
            slope += sin * normal_y
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                at_low, at_high = low / slope, high / slope
            np.fmax(enter, np.minimum(at_low, at_high, out=slope), out=enter)
            np.fmin(leave, np.maximum(at_low, at_high, out=slope), out=leave)
        misses = (enter >= leave) * (2 * _FAR)
        enter += misses
        leave -= misses
        np.clip(ends, -_FAR, _FAR, out=ends)
        within = ends * ends
        within *= -0.5
        np.exp(within, out=within)
        np.subtract(1, within, out=within)
        np.copysign(within, ends, out=shares[:, :, first : first + width])
    return shares[0], shares[1]


def _mend_gaps(new: Singles, start: Singles, end: Singles, series: Indices, gaps: Booleans) -> None:
    """Scale `new` to the exact length of the union, on each line of a series that left a gap."""
    lines = len(new)
    has_gap = np.zeros((lines, series.max() + 1), bool)
    line, polygon = np.nonzero(gaps)
    has_gap[line, series[polygon]] = True
    line, polygon = np.nonzero(has_gap.take(series, axis=1) & (start < end))
    _, group = np.unique(series[polygon] * lines + line, return_inverse=True)
    # Shifted apart, all groups sort at once. Sorting starts and ends separately keeps a union.
    starts = np.sort(start[line, polygon] + 4.0 * group)
    ends = np.sort(end[line, polygon] + 4.0 * group)
    starts[1:] = np.maximum(starts[1:], ends[:-1])
    union = np.bincount(np.sort(group), ends - starts)
    counted = np.bincount(group, new[line, polygon])
    new[line, polygon] *= (union / counted)[group]
