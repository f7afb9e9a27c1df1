"""Paths made ready for the search for contacts, as tables to look poses up in.

Single precision is twice as fast, and enough for all but a map's large coordinates. So tracks are
in the frame of our car as it is now, which also makes them the same however the scene is turned.

A stride is a run of steps that is first tried as one. Shapes: p paths, t samples.
"""

from dataclasses import dataclass

import numpy as np

from moralvote.arrays import Booleans, Floats, Indices
from moralvote.decision.trajectories.paths import Paths, Points, Singles, turns
from moralvote.decision.trajectories.scene import Scene

_STRIDE_SECONDS = 0.21
_MOST_STEPS_IN_A_STRIDE = 8
_STANDING_CAR_SPEED = 0.1
_LARGE_ERROR = 2  # standard deviations

# The rows of `Tracks.poses`. The error is a 2 x 2 matrix, from standard normal z to x and y.
X, Y, HEADING, SPEED_CHANGES = range(4)
ERROR = slice(4, 8)  # x from z1, y from z1, x from z2, y from z2


@dataclass(frozen=True)
class Tracks:
    """Some of a scene's alternatives, or some of its futures."""

    rows: range  # their places in the scene
    poses: Singles  # (4, t, p), or (8, t, p) with an error. SPEED_CHANGES is a running total
    half_size: Singles  # (2, p) along and across the heading, as all pairs here
    wobble: Singles  # (2, t, p) how far the stride from here strays from an even motion
    motion: Singles  # (4, t - 1, p) each step's direction, x and y, and its first and last speed
    knots: Indices  # the samples at which strides start and end

    def velocity(self, cell: Indices, fraction: Singles) -> Singles:
        """Return (2, n) velocities after this fraction of the way through these steps."""
        motion = self.motion.reshape(4, -1).take(cell, axis=1)
        # Under a constant acceleration, the square of the speed is linear in the distance covered.
        start, end = np.square(motion[2:])
        velocity: Singles = motion[:2] * np.sqrt(start + (end - start) * fraction)
        return velocity

    def moves(self) -> Booleans:
        """Return (strides, p): whether it moves at all in each."""
        in_step = self.motion[2:].max(axis=0) > _STANDING_CAR_SPEED
        return np.logical_or.reduceat(in_step, self.knots[:-1])


def car_tracks(scene: Scene, rows: range) -> Tracks:
    """Our car on these alternatives."""
    chosen = slice(rows.start, rows.stop)
    size = np.full((len(rows), 2), [scene.length, scene.width]).T
    return _tracks(scene, rows, scene.alternatives[chosen], scene.car_headings[chosen], size, [])


def future_tracks(scene: Scene, rows: range) -> Tracks:
    """These futures."""
    futures = scene.futures[rows.start : rows.stop]
    headings = futures.paths.headings(standing=scene.frame_heading)
    xx, xy, yy = futures.errors(headings)
    # z is measured from the future's first heading, so that the rays turn with the scene.
    cos, sin = np.cos(headings[:, :1]), np.sin(headings[:, :1])
    from_x, from_y = xx + 1j * xy, xy + 1j * yy
    errors = [from_x * cos + from_y * sin, from_y * cos - from_x * sin]
    size = np.array([futures.length, futures.width])
    return _tracks(scene, rows, futures.paths, headings, size, errors)


def _tracks(
    scene: Scene, rows: range, paths: Paths, headings: Floats, size: Floats, errors: list[Points]
) -> Tracks:
    into_frame = np.exp(-1j * scene.frame_heading)
    position = (paths.position - scene.alternatives.position[0, 0]) * into_frame
    start_speed, end_speed = paths.end_speeds()

    poses = np.zeros((4 + 2 * len(errors), paths.samples, len(paths)), np.float32)
    poses[X], poses[Y] = position.real.T, position.imag.T
    poses[HEADING, 0] = (headings[:, 0] - scene.frame_heading + np.pi / 2) % np.pi - np.pi / 2
    poses[HEADING, 1:] = turns(headings).T
    poses[SPEED_CHANGES, 1:] = np.abs(end_speed - start_speed).T
    running = poses[HEADING : SPEED_CHANGES + 1]
    np.cumsum(running, axis=1, out=running)
    for row, error in zip(range(ERROR.start, ERROR.stop, 2), errors, strict=False):
        turned = (error * into_frame).T
        poses[row], poses[row + 1] = turned.real, turned.imag

    move = np.diff(position).T
    motion = np.array([move.real, move.imag, start_speed.T, end_speed.T], np.float32)
    distance = np.sqrt(motion[0] ** 2 + motion[1] ** 2)
    stands = distance == 0
    if stands.any():  # a stated speed is then along the heading
        heading = headings[:, :-1].T[stands] - scene.frame_heading
        motion[0, stands], motion[1, stands], distance[stands] = np.cos(heading), np.sin(heading), 1
    motion[:2] /= distance

    half_size = (size / 2).astype(np.float32)
    stride = min(max(int(_STRIDE_SECONDS / paths.step), 1), _MOST_STEPS_IN_A_STRIDE)
    knots = np.append(np.arange(0, paths.samples - 1, stride), paths.samples - 1)
    return Tracks(rows, poses, half_size, _wobble(poses, half_size, knots), motion, knots)


def _wobble(poses: Singles, half_size: Singles, knots: Indices) -> Singles:
    wobble = np.zeros((2, *poses.shape[1:]), np.float32)
    starts, ends = knots[:-1], knots[1:]
    first, last = poses[:, starts], poses[:, ends]
    for offset in range(1, ends[0]):
        within = np.minimum(starts + offset, ends)
        fraction = ((within - starts) / (ends - starts)).astype(np.float32)[:, None]
        pose = poses[:, within]
        off = pose - first - (last - first) * fraction
        cos, sin = np.cos(pose[HEADING]), np.sin(pose[HEADING])
        metres = np.abs(off[HEADING]) * half_size[::-1, None]
        for row in (X, *range(ERROR.start, len(poses), 2)):
            x, y = off[row : row + 2] * (1 if row == X else _LARGE_ERROR)
            metres[0] += np.abs(x * cos + y * sin)
            metres[1] += np.abs(y * cos - x * sin)
        wobble[:, starts] = np.maximum(wobble[:, starts], metres)
    return wobble
