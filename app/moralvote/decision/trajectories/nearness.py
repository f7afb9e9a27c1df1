"""A quick first look at every stride of every pair, which drops those that are out of reach.

Shapes: f futures, s strides, p paths.
"""

from typing import NamedTuple

import numpy as np

from moralvote.arrays import Booleans
from moralvote.decision.trajectories.paths import Singles
from moralvote.decision.trajectories.tracks import (
    ERROR,
    HEADING,
    OUT_OF_REACH,
    POSITION,
    Tracks,
)

_ROUNDING = 1e-6  # of a coordinate, in single precision


class _Boxes(NamedTuple):
    """A rectangle around all that a path covers in each stride."""

    centre: Singles  # (2, s, p) x and y
    axes: Singles  # (2, 2, s, p) along and across it, each with x and y
    half_size: Singles  # (2, s, p)


def near_strides(car: Tracks, others: Tracks) -> Booleans:
    """Return (f, alternatives, s): false where our box and theirs lie apart on one of its axes."""
    ours, theirs = _boxes(car), _boxes(others)
    at_knots = others.poses[ERROR, others.knots]
    x, y = theirs.axes[:, :1], theirs.axes[:, 1:]
    variances = [
        np.square(x * error[0::2] + y * error[1::2]).sum(axis=1)
        for error in (at_knots[:, :-1], at_knots[:, 1:])
    ]
    reach = theirs.half_size + OUT_OF_REACH * np.sqrt(np.maximum(*variances))
    reach += _ROUNDING * np.abs(theirs.centre).sum(axis=0)
    their_shadow = (theirs.axes * theirs.centre).sum(axis=1)

    # One product casts our centre and our two half sides on both their axes: (3, 2, s, f, p).
    vectors = np.concatenate([ours.centre[None], ours.axes * ours.half_size[:, None]])
    shadows = theirs.axes.transpose(0, 2, 3, 1).copy() @ vectors.swapaxes(1, 2)[:, None]
    shadows[0] -= their_shadow[..., None]
    gap, of_length, of_width = np.abs(shadows, out=shadows)
    gap -= of_length
    gap -= of_width
    along, across = gap <= reach[..., None]
    is_near: Booleans = (along & across).transpose(1, 2, 0).copy()
    return is_near


def _boxes(tracks: Tracks) -> _Boxes:
    at_knots = tracks.poses[: ERROR.start, tracks.knots]
    half_change = (at_knots[:, 1:] - at_knots[:, :-1]) / 2
    middle = at_knots[:, :-1] + half_change
    cos, sin = np.cos(middle[HEADING]), np.sin(middle[HEADING])
    axes = np.array([[cos, sin], [-sin, cos]])
    half_size = np.abs((axes * half_change[POSITION]).sum(axis=1))
    half_size += tracks.half_size[:, None]
    half_size += tracks.roughness[:2, tracks.knots[-1] :]
    return _Boxes(middle[POSITION], axes, half_size)
