"""The chance that a standard normal pair lies in each of a series of polygons, and in none before.

The plane is cut into equal sectors, each represented by a line through it. On such a line a
polygon is an interval, whose chance is exact: a standard normal pair lies further than r from the
origin with the chance exp(-r^2 / 2). So chances far out in the tails keep their size.

A polygon holds the points z for which low <= normal . z <= high in all of its slabs. Polygons come
as (4, s, n): low, high, and the normal's two parts. An interval is kept as minus its start, and
its end, so that the hull of two is their maximum. It is NaN where a line misses.

Shapes: n polygons, s slabs of each, k lines.
"""

from itertools import pairwise

import numpy as np

from moralvote.arrays import Booleans, Floats, Indices
from moralvote.decision.trajectories.paths import Singles
from moralvote.decision.trajectories.pieces import members, runs

_INTERVALS_IN_CACHE = 1 << 15


class _Layout:
    """Columns for polygons by their place in their series, so that one place is one slice.

    Within a place, the series are ranked from the longest down.
    """

    def __init__(self, starts: Indices, lengths: Indices) -> None:
        longest_first = (-lengths).astype(np.int16).argsort(kind="stable")
        series_left = len(starts) - np.bincount(lengths).cumsum()[:-1]
        self.lengths = lengths[longest_first]  # by rank
        self.first_columns = np.concatenate([[0], series_left.cumsum()])  # by place
        self.place, self.rank = members(series_left)  # by column
        self.polygon = starts[longest_first][self.rank] + self.place


@np.errstate(divide="ignore", invalid="ignore", over="ignore")  # a line may run along a slab
def first_chances(polygons: Singles, chosen: Indices, series: Indices, angles: Floats) -> Floats:
    """Return each chosen polygon's chance, less what earlier ones of its series cover.

    `series` labels each of the `chosen`. Those of one series are together, and in order.
    The lines' `angles` are evenly spaced over half a turn.
    """
    starts, lengths = runs(series)
    layout = _Layout(starts, lengths)
    intervals = _intervals(polygons, chosen[layout.polygon], angles)

    # What a series has covered of a line is nearly always the whole hull of its intervals.
    hulls_before = np.empty_like(intervals)
    hulls_before[..., : len(starts)] = np.nan
    firsts = layout.first_columns.tolist()
    for previous, (first, end) in zip(firsts, pairwise(firsts[1:]), strict=False):
        earlier = np.s_[..., previous : previous + end - first]
        np.fmax(hulls_before[earlier], intervals[earlier], out=hulls_before[..., first:end])
    covered = np.empty(len(chosen))
    covered[layout.polygon], leaves_gap = _measure(intervals, hulls_before)
    chances = covered.copy()
    chances[1:] -= covered[:-1]
    chances[starts] = covered[starts]

    if leaves_gap.any():
        chances += _gap_corrections(intervals, hulls_before, leaves_gap, layout)
    return np.maximum(chances, 0) / len(angles)


def _intervals(polygons: Singles, chosen: Indices, angles: Floats) -> Singles:
    """Return (2, k, n): what each line has within each polygon, in units of 2."""
    directions = 2 * np.array([np.cos(angles), np.sin(angles)], np.float32).T
    intervals = np.empty((2, len(angles), len(chosen)), np.float32)
    width = _INTERVALS_IN_CACHE // len(angles)
    for first in range(0, len(chosen), width):
        some = polygons.take(chosen[first : first + width], axis=2, mode="wrap")
        slope = directions @ some[2:].swapaxes(0, 1)
        at_low = some[0, :, None] / slope
        at_high = np.divide(some[1, :, None], slope, out=slope)
        start = np.minimum(at_low, at_high).max(axis=0)
        end = np.maximum(at_low, at_high, out=at_low).min(axis=0)
        nan_if_missed = np.float32(0) / (start < end)
        np.subtract(nan_if_missed, start, out=intervals[0, :, first : first + width])
        np.add(nan_if_missed, end, out=intervals[1, :, first : first + width])
    return intervals


def _measure(intervals: Singles, hulls_before: Singles) -> tuple[Singles, Booleans]:
    """Return each new hull's chance, summed over the lines, and (k, n) where it spans a gap."""
    shares = _shares(np.fmax(hulls_before, intervals))
    on_lines = np.add(shares[0], shares[1], out=shares[0])
    shares[1] = 0
    covered = np.fmax(on_lines, shares[1], out=on_lines).sum(axis=0)
    lies_apart = np.add(intervals, hulls_before[::-1], out=shares) < 0
    return covered, lies_apart[0] | lies_apart[1]


def _shares(ends: Singles) -> Singles:
    """Return the signed share of a line's chance from the origin to each end, which is overwritten.

    At r = 2 x, that is (1 - exp(-r^2 / 2)) / 2. The same in terms of tanh(x^2) keeps the sign.
    """
    scratch = np.abs(ends)
    ends *= scratch
    np.tanh(ends, out=ends)
    np.abs(ends, out=scratch)
    scratch += 1
    ends /= scratch
    return ends


def _gap_corrections(
    intervals: Singles, hulls_before: Singles, leaves_gap: Booleans, layout: _Layout
) -> Floats:
    """Return what each polygon adds to the true union of intervals, less what it adds to the hull.

    A group is one line of one series: the hull before its first gap, and all intervals from there.
    """
    lines, count = leaves_gap.shape
    line, column = np.divmod(np.flatnonzero(leaves_gap), count)
    _, earliest = np.unique(layout.rank[column] * lines + line, return_index=True)
    line, column = line[earliest], column[earliest]
    rank, place_before = layout.rank[column], layout.place[column] - 1
    group, later = members(layout.lengths[rank] - place_before)
    column = layout.first_columns[place_before[group] + later] + rank[group]
    cells = line[group] * count + column
    own, before = (one.reshape(2, -1).take(cells, axis=1) for one in (intervals, hulls_before))
    hull, is_first = np.fmax(before, own), later == 0
    shares = _shares(np.array([np.where(is_first, hull, own), hull])).astype(np.float64)
    shares[np.isnan(shares)] = 0
    length, growth = shares.sum(axis=1)
    growth[1:] -= growth[:-1] * ~is_first[1:]
    beyond_hull = np.minimum(growth, length)

    # Shifted apart, all groups sort at once. Sorting starts and ends separately keeps a union.
    starts, ends = np.sort([2 * group - shares[0, 0], 2 * group + shares[0, 1]])
    starts[1:] = np.maximum(starts[1:], ends[:-1])
    # What was filled of the gaps is shared among the intervals that lay within the hull.
    filled, within_hull = np.bincount(group, ends - starts - beyond_hull), length - beyond_hull
    share_filled = filled / (np.bincount(group, within_hull) + 1e-12)
    added = beyond_hull + within_hull * share_filled[group]
    return np.bincount(layout.polygon[column], added - growth, count).astype(np.float64)
