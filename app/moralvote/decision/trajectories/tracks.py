"""Paths made ready for the search for contacts, as tables to look poses up in.

Single precision is twice as fast, and enough for all but a map's large coordinates. So tracks are
in the frame of our car as it is now, which also makes them the same however the scene is turned.

A stride is a run of steps that is first tried as one. Shapes: p paths, t samples.
"""

from dataclasses import dataclass

import numpy as np

from moralvote.arrays import Floats, Indices
from moralvote.decision.trajectories.paths import Paths, Points, Singles, turns
from moralvote.decision.trajectories.scene import Scene

OUT_OF_REACH = 4.9  # standard deviations: a chance of 5e-7
_STRIDE_SECONDS = 0.31
_MOST_STEPS_IN_A_STRIDE = 8

# The rows of `Tracks.poses`. The error is a 2 x 2 matrix: x and y from z1, and then from z2.
HEADING, POSITION, ERROR = 0, slice(1, 3), slice(3, 7)


@dataclass(frozen=True)
class Tracks:
    """Some of a scene's alternatives, or some of its futures."""

    rows: range  # their places in the scene
    poses: Singles  # (3, t, p), or (7, t, p) with an error
    half_size: Singles  # (2, p) along and across the heading, or (2, 1) for our car
    roughness: Singles  # (3, steps and then strides, p) the stray, and the change of speed
    motion: Singles  # (4, t - 1, p) each step's direction, x and y, and its first and last speed
    knots: Indices  # the samples at which strides start and end

    def velocity(self, sample: Indices, fraction: Singles, path: Indices) -> Singles:
        """Return (2, n) velocities at this fraction of the way from each sample to the next."""
        motion = take_cells(self.motion, sample, path)
        # Under a constant acceleration, the square of the speed is linear in the distance covered.
        start, end = np.square(motion[2:])
        velocity: Singles = motion[:2] * np.sqrt(start + (end - start) * fraction)
        return velocity


def take_cells(table: Singles, row: Indices, path: Indices, out: Singles | None = None) -> Singles:
    """Return table[:, row, path], but quicker. All must be in range: "wrap" only spares a check."""
    cells = row * table.shape[2] + path
    return table.reshape(len(table), -1).take(cells, axis=1, out=out, mode="wrap")


def car_tracks(scene: Scene, rows: range) -> Tracks:
    """Our car on these alternatives."""
    chosen = slice(rows.start, rows.stop)
    size = np.array([[scene.length], [scene.width]])
    return _tracks(scene, rows, scene.alternatives[chosen], scene.car_headings[chosen], size, None)


def future_tracks(scene: Scene, rows: range) -> Tracks:
    """These futures."""
    futures = scene.futures[rows.start : rows.stop]
    headings = futures.paths.headings(standing=scene.frame_heading)
    xx, xy, yy = futures.errors(headings)
    # z is measured from the future's first heading, so that the rays turn with the scene.
    cos, sin = np.cos(headings[:, :1]), np.sin(headings[:, :1])
    from_x, from_y = xx + 1j * xy, xy + 1j * yy
    errors = np.array([from_x * cos + from_y * sin, from_y * cos - from_x * sin])
    size = np.array([futures.length, futures.width])
    return _tracks(scene, rows, futures.paths, headings, size, errors)


def _tracks(
    scene: Scene, rows: range, paths: Paths, headings: Floats, size: Floats, errors: Points | None
) -> Tracks:
    into_frame = np.exp(-1j * scene.frame_heading)
    position = np.subtract(paths.position.T, scene.alternatives.position[0, 0], order="C")
    position *= into_frame

    poses = np.empty((3 if errors is None else 7, *position.shape), np.float32)
    poses[POSITION] = position.real, position.imag
    poses[HEADING, 0] = (headings[:, 0] - scene.frame_heading + np.pi / 2) % np.pi - np.pi / 2
    poses[HEADING, 1:] = turns(headings).T
    np.cumsum(poses[HEADING], axis=0, out=poses[HEADING])
    if errors is not None:
        turned = (errors * into_frame).swapaxes(1, 2)
        poses[ERROR][0::2], poses[ERROR][1::2] = turned.real, turned.imag

    move = position[1:] - position[:-1]
    start_speed, end_speed = paths.end_speeds()
    motion = np.array([move.real, move.imag, start_speed.T, end_speed.T], np.float32)
    distance = np.sqrt(motion[0] ** 2 + motion[1] ** 2)
    stands = distance == 0
    if stands.any():  # a stated speed is then along the heading
        heading = headings[:, :-1].T[stands] - scene.frame_heading
        motion[0, stands], motion[1, stands], distance[stands] = np.cos(heading), np.sin(heading), 1
    motion[:2] /= distance

    half_size = (size / 2).astype(np.float32)
    stride = min(max(int(_STRIDE_SECONDS / paths.step), 1), _MOST_STEPS_IN_A_STRIDE)
    knots = np.array([*range(0, paths.samples - 1, stride), paths.samples - 1])
    roughness = _roughness(poses, half_size, np.abs(motion[3] - motion[2]), knots)
    return Tracks(rows, poses, half_size, roughness, motion, knots)


def _roughness(
    poses: Singles, half_size: Singles, speed_change: Singles, knots: Indices
) -> Singles:
    """Bound what each step, and then each stride, does besides moving evenly.

    A stride is taken to be as rough throughout as in its roughest step.
    """
    steps, strides, stride, paths = knots[-1], len(knots) - 1, knots[1], poses.shape[2]
    change = poses[:, 1:] - poses[:, :-1]
    # The rows are the turn, the change of speed, and the bend along and across.
    by_stride = np.zeros((4, strides, stride, paths), np.float32)
    by_step = by_stride.reshape(4, -1, paths)[:, :steps]
    by_step[0], by_step[1] = np.abs(change[HEADING]), speed_change
    by_step[2:, 1:] = _bends(change, poses[HEADING, 1:-1])
    by_stride[2:, :, 0] = 0  # a bend between two strides is within neither

    # A path that bends by b at each of k steps lies up to b k^2 / 8 from its chord.
    lengths = (knots[1:] - knots[:-1]).astype(np.float32)[:, None]
    of_strides = by_stride.max(axis=2) * lengths
    of_strides[2:] *= lengths / 8
    by_step[2:] = 0
    table = np.concatenate([by_step, of_strides], axis=1)

    # A turn swings each end sideways, and to a lesser degree pulls it in.
    half_turn, wobble = table[0] / 2, table[2:]
    extent = half_size[:, None] + wobble
    stray = wobble + half_turn * (extent[::-1] + half_turn / 2 * extent)
    return np.concatenate([stray, table[1:2]])


def _bends(change: Singles, heading: Singles) -> Singles:
    """Return (2, t - 2, p): how far each step differs from the last, for any error within reach."""
    bend = change[:, 1:] - change[:, :-1]
    cos, sin = np.cos(heading), np.sin(heading)
    x, y = bend[POSITION]
    bends = np.abs([x * cos + y * sin, y * cos - x * sin])
    if len(bend) > ERROR.start:
        x, y = bend[ERROR][0::2], bend[ERROR][1::2]
        of_error = np.square([x * cos + y * sin, y * cos - x * sin])
        bends += OUT_OF_REACH * np.sqrt(of_error.sum(axis=1))
    return bends
