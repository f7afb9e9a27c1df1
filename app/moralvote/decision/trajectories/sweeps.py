"""Each piece's polygon of errors, and whether the piece is short enough for it to be trusted.

Distances in the plane of z are in standard deviations. Shapes: n pieces.
"""

from typing import NamedTuple

import numpy as np

from moralvote.arrays import Booleans
from moralvote.decision.trajectories.meetings import look_up
from moralvote.decision.trajectories.paths import Singles
from moralvote.decision.trajectories.pieces import Pieces
from moralvote.decision.trajectories.slabs import (
    DRIFT,
    HIGH,
    LOW,
    POLYGON,
    STRAY,
    fill_sides,
    fill_trail,
)
from moralvote.decision.trajectories.tracks import OUT_OF_REACH, Tracks

_CERTAIN = 4.0  # so deep in contact that nothing later counts

# How far an edge within 1 of z = 0 may shift in one piece. Further out, this grows with the
# distance squared. The slabs follow most of a shift, so the error that is left is far smaller.
_EDGE_TOLERANCE = 0.1
_TAIL = 2.5  # beyond this distance it grows no more, since a small shift multiplies a small chance
_STRIDE_TOLERANCE = 2.0  # for a stride's edges however far, so that times stay exact
_SPEED_TOLERANCE = 2.0  # m/s within one piece

_SIDES, _TRAIL = slice(0, 4), 4  # among a polygon's slabs


class Sweeps(NamedTuple):
    polygons: Singles  # (4, 5, n), as `rays` takes them
    time: Singles  # at which a contact begins, in steps after `Pieces.sample`
    distance: Singles  # a contact is at least this far from z = 0
    is_certain: Booleans
    parts_needed: Singles  # above 1 if the piece is too long


def sweep(car: Tracks, others: Tracks, pieces: Pieces) -> Sweeps:
    """Return each piece's polygon, and whether it can be trusted."""
    meetings = look_up(car, others, pieces)
    slabs = np.empty((6, 5, pieces.size), np.float32)
    entry = fill_sides(slabs[:, _SIDES], meetings)
    sideways = fill_trail(slabs[:, _TRAIL], meetings)

    # The sides hold at both ends of a piece, but the trail only in its middle.
    outside = np.maximum(slabs[LOW], -slabs[HIGH])
    edge = np.abs(outside)
    margin = slabs[STRAY].copy()
    margin[_TRAIL] += sideways + slabs[DRIFT, _TRAIL] * edge[_TRAIL].clip(0, OUT_OF_REACH)
    distance = (outside - margin).max(axis=0)
    is_certain = (outside + margin).max(axis=0) < -_CERTAIN

    steps = pieces.steps.astype(np.float32)
    edge -= margin
    for_edges = _parts_for_edges(slabs, np.maximum(edge, distance, out=edge))
    for_time = np.minimum(slabs[STRAY].max(axis=0) / _STRIDE_TOLERANCE, steps)
    for_speed = meetings.speed_change / _SPEED_TOLERANCE
    parts_needed = np.maximum(for_edges, np.maximum(for_time, for_speed))

    time = (pieces.start + entry * pieces.span) * steps
    return Sweeps(slabs[POLYGON], time, distance, is_certain, parts_needed)


def _parts_for_edges(slabs: Singles, edge_distance: Singles) -> Singles:
    """The parts in which no edge within reach would shift by more than the tolerance."""
    shift = slabs[DRIFT] * edge_distance.clip(1, OUT_OF_REACH)
    shift += slabs[STRAY]
    shift *= edge_distance < OUT_OF_REACH
    shift /= _EDGE_TOLERANCE * edge_distance.clip(1, _TAIL) ** 2
    parts: Singles = shift.max(axis=0)
    return parts
