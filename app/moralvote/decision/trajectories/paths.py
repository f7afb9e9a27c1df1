"""Paths as they were sent, and the headings and speeds that follow from their positions.

A point is the complex number x + iy, so multiplying turns it. Shapes: p paths, t samples.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from moralvote.arrays import Floats, Indices

Points = NDArray[np.complex128]
Singles = NDArray[np.float32]

# A threshold lies this much above a round number. People send those, and rounding would put one
# on either side, depending on how the scene is turned.
JUST_OVER = 1.013
# A direction of travel is measured over so many metres: the more, the more a path jitters.
_SHORTEST_CHORD, _LONGEST_CHORD = 0.1 * JUST_OVER, 1.0 * JUST_OVER
_CHORD_IN_JITTERS = 6  # about 17 standard deviations of a sensor's noise


@dataclass(frozen=True)
class Paths:
    """The centres of rectangles, every `step` seconds. Between samples they move in a line."""

    step: float
    position: Points  # (p, t)
    heading: Floats  # (p, t), NaN for a path that gave none
    speed: Floats  # (p, t), likewise

    def __len__(self) -> int:
        return len(self.position)

    def __getitem__(self, rows: slice | Indices) -> "Paths":
        return Paths(self.step, self.position[rows], self.heading[rows], self.speed[rows])

    @property
    def samples(self) -> int:
        return int(self.position.shape[1])

    def velocities(self) -> Points:
        """Return the mean velocity in each step, (p, t - 1)."""
        return (self.position[:, 1:] - self.position[:, :-1]) * (1 / self.step)

    def courses(self) -> Floats:
        """Return the direction of travel at each sample, (p, t), or NaN for a path that stands.

        A path that stops keeps its direction. One that reverses may be off by half a turn, which
        leaves a rectangle as it was.
        """
        least_move = self._least_moves()
        before, after = self._chords(least_move)
        onwards, back = before + after, before - after
        tangent = np.where(np.abs(back) > JUST_OVER * np.abs(onwards), back, onwards)
        moves = np.abs(tangent) > least_move
        if moves.all():
            return np.angle(tangent)
        first_moving = moves.argmax(axis=1)[:, None]
        last_moving = np.where(moves, np.arange(self.samples), first_moving)
        np.maximum.accumulate(last_moving, axis=1, out=last_moving)
        courses: Floats = np.angle(np.take_along_axis(tangent, last_moving, axis=1))
        crept = self.position[:, -1] - self.position[:, 0]
        creeping = np.where(np.abs(crept) > least_move[:, 0], np.angle(crept), np.nan)
        stands = ~moves.any(axis=1)
        courses[stands] = creeping[stands, None]
        return courses

    def _least_moves(self) -> Floats:
        """Return (p, 1): how far each path must move for its direction not to be noise.

        Jitter shows as an acceleration that keeps reversing from one sample to the next.
        """
        bends = np.diff(self.position, 2)
        zigzags = np.maximum(-(bends[:, 1:] * bends[:, :-1].conj()).real, 0)
        jitter = np.sqrt(zigzags.sum(axis=1, keepdims=True) / max(zigzags.shape[1], 1))
        least_moves: Floats = (_CHORD_IN_JITTERS * jitter).clip(_SHORTEST_CHORD, _LONGEST_CHORD)
        return least_moves

    def _chords(self, least_move: Floats) -> tuple[Points, Points]:
        """Return the move to each sample, and the move from it, both (p, t).

        Each spans the fewest steps that travel the `least_move`, or else ends with the path.
        """
        travelled = np.zeros(self.position.shape)
        np.cumsum(np.abs(np.diff(self.position)), axis=1, out=travelled[:, 1:])
        # With the paths laid end to end and well apart, one search serves them all.
        lengths = travelled[:, -1:] + 2 * _LONGEST_CHORD
        travelled += lengths.cumsum(axis=0) - lengths
        first = self.samples * np.arange(len(self))[:, None]
        behind = travelled.ravel().searchsorted(travelled - least_move, side="right") - 1
        ahead = travelled.ravel().searchsorted(travelled + least_move)
        start = self.position.take(np.maximum(behind, first))
        end = self.position.take(np.minimum(ahead, first + self.samples - 1))
        return self.position - start, end - self.position

    def headings(self, standing: float = np.nan) -> Floats:
        """Return the heading at each sample: as given, or else the course, or else `standing`."""
        headings = self.heading.copy()
        unknown = np.flatnonzero(np.isnan(headings[:, 0]))
        if len(unknown):
            headings[unknown] = self[unknown].courses()
            headings[np.isnan(headings[:, 0])] = standing
        return headings

    def end_speeds(self) -> tuple[Floats, Floats]:
        """Return the speed at the start and at the end of each step, both (p, t - 1).

        Those that follow from positions are exact under a constant acceleration. A step takes the
        gentler of the changes on its two sides, so a sudden stop does not spill into it.
        """
        given = np.abs(self.speed)
        is_given = ~np.isnan(given[:, :1])
        if is_given.all():
            return given[:, :-1], given[:, 1:]
        mean = np.abs(self.velocities())
        change = np.zeros_like(mean)
        if self.samples > 2:
            between = np.diff(mean)
            before, after = between[:, :-1], between[:, 1:]
            change[:, 1:-1] = np.clip(before, np.minimum(after, 0), np.maximum(after, 0))
            change[:, 0], change[:, -1] = between[:, 0], between[:, -1]
        if self.samples > 3:
            change[:, 0], change[:, -1] = change[:, 1], change[:, -2]
        half_change = np.clip(change / 2, -mean, mean)
        start = np.where(is_given, given[:, :-1], mean - half_change)
        return start, np.where(is_given, given[:, 1:], mean + half_change)


def least_turn(angle: Floats) -> Floats:
    """Return the least angle that leaves a rectangle as this one would. A right angle stays."""
    turn: Floats = angle - 2 * np.pi * np.rint(angle / (2 * np.pi))
    turn -= np.pi * np.rint(turn / (JUST_OVER * np.pi))
    return turn


def turns(headings: Floats) -> Floats:
    """Return the least angle that takes a rectangle from each heading to the next."""
    return least_turn(headings[:, 1:] - headings[:, :-1])
