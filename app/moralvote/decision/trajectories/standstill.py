"""While our car stands, it does no harm to touch a pedestrian, or anything that stands too.

The injury curves give some harm even at speed 0, so a stop near someone would otherwise lose to
speeding past them.
"""

import numpy as np

from moralvote.arrays import Booleans
from moralvote.decision.trajectories.pieces import Pieces
from moralvote.decision.trajectories.tracks import Tracks

_STANDING_SPEED = 0.1  # m/s


def without_standstill(
    strides: Pieces, car: Tracks, others: Tracks, is_on_foot: Booleans
) -> Pieces:
    """Cut each stride down to the steps from the first to the last in which a touch does harm."""
    car_moves = _moves(car)
    if car_moves.all():
        return strides
    other_drives = _moves(others) & ~is_on_foot
    # (the steps of a stride, strides). A shorter stride repeats its last step.
    places = np.arange(strides.steps.max(initial=1))[:, None]
    step = strides.sample + np.minimum(places, strides.steps - 1)
    does_harm = car_moves[step, strides.alternative] | other_drives[step, strides.future]
    first = does_harm.argmax(axis=0)
    end = np.minimum(len(places) - does_harm[::-1].argmax(axis=0), strides.steps)
    cut = strides._replace(sample=strides.sample + first, steps=end - first)
    return cut.at(np.flatnonzero(does_harm.any(axis=0)))


def _moves(tracks: Tracks) -> Booleans:
    """Return (steps, paths): whether each moves at all."""
    moves: Booleans = tracks.motion[2:].max(axis=0) > _STANDING_SPEED
    return moves
