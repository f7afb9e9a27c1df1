"""Weights that the answers push toward infinity, so that only the prior bounds them.

That is so if some weights w agree with every answer, differences @ w >= 0, and with some strictly.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog

from moralvote.arrays import Floats
from moralvote.learning.answers import row_blocks, sample

_ROWS_PER_WEIGHT = 10  # in each round of the search
_TOLERANCE = 1e-6


def _spread_rows(differences: NDArray[Any]) -> NDArray[Any]:
    return differences[:: max(1, len(differences) // 10_000)]


def _usual_sizes(rows: NDArray[Any]) -> Floats:
    """Medians, since beside one huge value all others would fall within the tolerance."""
    sizes = (np.abs(column[column != 0], dtype=np.float64) for column in rows.T)
    return np.array([np.median(each) if len(each) else 1.0 for each in sizes])


def one_way_columns(differences: NDArray[Any]) -> dict[int, int]:
    """Find the columns whose differences never change sign, each with its signed count of them."""
    # On a large table, a few rows clear nearly every column.
    some = _spread_rows(differences)
    suspects = np.flatnonzero(~((some > 0).any(axis=0) & (some < 0).any(axis=0)))
    signs = {
        int(place): [np.count_nonzero(differences[:, place] * sign > 0) for sign in (1, -1)]
        for place in suspects
    }
    return {place: int(up - down) for place, (up, down) in signs.items() if bool(up) != bool(down)}


def separating_columns(differences: NDArray[Any]) -> list[int]:
    """A few columns that some such w uses, or none if there is no such w.

    A linear programme finds the least w, in the 1-norm, that suits some of the rows. If none does,
    none suits all. Otherwise the rows that it fails are added, until it fails none.
    """
    scales = _usual_sizes(_spread_rows(differences))
    totals = differences.sum(axis=0, dtype=np.float64) / scales
    if (largest := np.abs(totals).max()) < _TOLERANCE:
        return []
    step = _ROWS_PER_WEIGHT * len(scales)
    rows = sample(len(differences), step, seed=0)
    while (weights := _least_weights(differences[rows] / scales, totals / largest)) is not None:
        failed = np.setdiff1d(_failed_rows(differences, weights / scales, step), rows)
        if not len(failed):
            return np.flatnonzero(np.abs(weights) > _TOLERANCE).tolist()
        rows = np.append(rows, failed)
    return []


def _least_weights(rows: Floats, totals: Floats) -> Floats | None:
    """The w of least 1-norm with rows @ w >= 0 and totals @ w >= 1, as w+ minus w-."""
    limits = np.vstack([rows, totals])
    solution = linprog(
        np.ones(2 * len(totals)),
        A_ub=np.hstack([-limits, limits]),
        b_ub=np.append(np.zeros(len(rows)), -1.0),
    )
    if solution.x is None:
        return None
    return solution.x[: len(totals)] - solution.x[len(totals) :]


def _failed_rows(differences: NDArray[Any], weights: Floats, enough: int) -> list[int]:
    failed: list[int] = []
    for block in row_blocks(len(differences)):
        margins = differences[block] @ weights
        failed += (block.start + np.flatnonzero(margins < -_TOLERANCE)).tolist()
        if len(failed) >= enough:
            break
    return failed[:enough]
