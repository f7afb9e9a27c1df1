"""Scores that the panel cannot tell apart, settled by a count that has no sampling error.

Left alone, the panel's noise would choose between a risk of 0.1% and a risk of 0.2%.
"""

import math
from collections.abc import Callable

import numpy as np

from moralvote.arrays import Floats, Indices

_STEP = 1e-9  # parts scores that the panel left equal


def settle_near_ties(
    scores: Floats, reached: Floats, depths: Indices, borda: Callable[[Indices], Floats]
) -> Floats:
    """Each group of near ties keeps its scores, but hands them out in the order of `borda`.

    `reached` (m, depth) counts the voters who put an alternative at that position or above, and
    `depths` (m,) is the position at which each one's score was read.
    """
    # The luckiest of m equals leads by about sqrt(2 ln m) standard errors.
    errors = 2 + math.sqrt(2 * math.log(len(scores)))
    settled = scores.copy()
    left = np.argsort(-scores, kind="stable")
    while len(left) > 1:
        votes = reached[left, depths[left[0]]]
        is_near = votes[0] - votes <= errors * np.sqrt(votes[0] + votes)
        members, left = left[is_near], left[~is_near]
        if len(members) > 1:
            _, place, sizes = np.unique(borda(members), return_inverse=True, return_counts=True)
            totals = np.add.reduceat(np.sort(scores[members]), np.cumsum(sizes) - sizes)
            settled[members] = (totals / sizes)[place] + _STEP * place
    return settled
