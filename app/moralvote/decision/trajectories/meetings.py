"""What our car and a future do in each piece of time, looked up in their tracks.

Shapes: n pieces. Where there are two rectangles, ours is the first. Vectors are x and y.
"""

from typing import NamedTuple

import numpy as np

from moralvote.decision.trajectories.paths import Singles
from moralvote.decision.trajectories.pieces import Pieces
from moralvote.decision.trajectories.tracks import HEADING, POSITION, Tracks, take_cells

# The rows of `Pose.vectors`: from the future's centre to ours, and its moves by z1 and by z2.
OFFSET, BY_ERROR = 0, slice(1, 3)


class Pose(NamedTuple):
    """How the two rectangles lie, or how that changes."""

    heading: Singles  # (2, ...) of each
    vectors: Singles  # (3, 2, ...)

    @classmethod
    def of(cls, rows: Singles) -> "Pose":
        return cls(rows[:2], rows[2:].reshape(3, 2, *rows.shape[1:]))


class Meetings(NamedTuple):
    ends: Pose  # (..., 2, n) at each piece's start and end
    middle: Pose  # (..., n)
    change: Pose  # (..., n) from the start to the end
    half_size: Singles  # (2, 2, n) along and across, of each rectangle
    stray: Singles  # (2, 2, n) likewise: how far its outline strays from an even, straight motion
    speed_change: Singles  # (n,) of both together


def look_up(car: Tracks, others: Tracks, pieces: Pieces) -> Meetings:
    """Return what our car and the future do in each piece."""
    samples = np.array([pieces.sample, pieces.sample + pieces.steps])
    ends = np.empty((1 + len(others.poses), 2, pieces.size), np.float32)
    ours = take_cells(car.poses, samples, pieces.alternative)
    theirs = take_cells(others.poses, samples, pieces.future, out=ends[1:])
    ends[0] = ours[HEADING]
    np.subtract(ours[POSITION], theirs[POSITION], out=theirs[POSITION])
    change = ends[:, 1] - ends[:, 0]

    steps, stride = car.knots[-1], car.knots[1]
    row = np.where(pieces.steps > 1, steps + pieces.sample // stride, pieces.sample)
    roughness = np.empty((2, 3, pieces.size), np.float32)
    take_cells(car.roughness, row, pieces.alternative, out=roughness[0])
    take_cells(others.roughness, row, pieces.future, out=roughness[1])
    if pieces.span.min() < 1:
        ends[:, 0] += change * pieces.start
        ends[:, 1] -= change * (1 - pieces.start - pieces.span)
        change *= pieces.span
        roughness *= pieces.span

    half_size = np.empty((2, 2, pieces.size), np.float32)
    half_size[:, 0] = car.half_size
    half_size[:, 1] = others.half_size.take(pieces.future, axis=1)
    middle = change / 2
    middle += ends[:, 0]
    return Meetings(
        Pose.of(ends),
        Pose.of(middle),
        Pose.of(change),
        half_size,
        stray=roughness[:, :2].swapaxes(0, 1),
        speed_change=roughness[0, 2] + roughness[1, 2],
    )
