"""While our car stands, it does no harm to touch a pedestrian, or anything that stands too.

The injury curves give some harm even at speed 0, so a stop near someone would otherwise lose to
speeding past them.
"""

import numpy as np

from moralvote.arrays import Booleans
from moralvote.decision.trajectories.paths import JUST_OVER
from moralvote.decision.trajectories.pieces import Pieces
from moralvote.decision.trajectories.scene import Scene
from moralvote.decision.trajectories.tracks import ERROR, HEADING, POSITION, Tracks, car_tracks

_STANDING_SPEED = 0.1 * JUST_OVER  # m/s


def ever_stands(scene: Scene, alternatives: range) -> bool:
    """Whether our car stands in some step of these. If not, every touch may do harm."""
    return not _moves(car_tracks(scene, alternatives), scene.alternatives.step).all()


def without_standstill(
    strides: Pieces, car: Tracks, others: Tracks, is_on_foot: Booleans, seconds: float
) -> Pieces:
    """Cut each stride down to the steps from the first to the last in which a touch does harm.

    A step takes so many `seconds`.
    """
    car_moves = _moves(car, seconds)
    if car_moves.all():
        return strides
    other_drives = _moves(others, seconds) & ~is_on_foot
    # (the steps of a stride, strides). A shorter stride repeats its last step.
    places = np.arange(strides.steps.max(initial=1))[:, None]
    step = strides.sample + np.minimum(places, strides.steps - 1)
    does_harm = car_moves[step, strides.alternative] | other_drives[step, strides.future]
    first = does_harm.argmax(axis=0)
    end = np.minimum(len(places) - does_harm[::-1].argmax(axis=0), strides.steps)
    cut = strides._replace(sample=strides.sample + first, steps=end - first)
    return cut.at(np.flatnonzero(does_harm.any(axis=0)))


def _moves(tracks: Tracks, seconds: float) -> Booleans:
    """Return (steps, paths): whether its centre or its ends move, whatever speed it states."""
    change = np.abs(np.diff(tracks.poses[: ERROR.start], axis=1))
    metres = np.linalg.norm(change[POSITION], axis=0) + change[HEADING] * tracks.half_size[0]
    moves: Booleans = metres > _STANDING_SPEED * seconds
    return moves
