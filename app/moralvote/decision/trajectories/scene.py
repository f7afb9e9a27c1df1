"""The geometry of a request: our car on each alternative, and every future that it may meet.

Shapes: f futures, t samples.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from moralvote.arrays import Booleans, Floats, Indices
from moralvote.decision.trajectories.paths import Paths, turns

# A standard deviation is never below this many metres, so that no error needs no case of its own.
_LEAST_ERROR = 1e-6
_SAMPLES_AT_ONCE = 1 << 15


@dataclass(frozen=True)
class Futures:
    """Each future of each road user, and one for each obstacle."""

    paths: Paths
    length: Floats  # (f,)
    width: Floats  # (f,)
    covariance: Floats  # (f, t, 3) xx, xy and yy; NaN where the next two stand in for it
    first_error: Floats  # (f,) the standard deviation now
    drift: Floats  # (f, 2) its growth in a second, along and across the heading
    avoids_standing_car: Booleans  # (f,)

    def __len__(self) -> int:
        return len(self.paths)

    def __getitem__(self, rows: slice | Indices) -> "Futures":
        return Futures(**{name: values[rows] for name, values in vars(self).items()})

    def errors(self, headings: Floats) -> Floats:
        """Return the symmetric square root of each covariance, as (3, f, t): xx, xy and yy.

        A future lies at its path plus this matrix times one standard normal pair. Unlike
        Cholesky's, this root turns with the scene.
        """
        seconds = self.paths.step * np.arange(self.paths.samples)
        along, across = self.first_error[:, None] + self.drift.T[..., None] * seconds
        mean, stretch = (along + across) / 2, (along - across) / 2
        cos, sin = np.cos(2 * headings), np.sin(2 * headings)
        roots = np.array([mean + stretch * cos, stretch * sin, mean - stretch * cos])

        is_given = ~np.isnan(self.covariance[:, 0, 0])
        if is_given.any():
            xx, xy, yy = np.moveaxis(self.covariance[is_given], -1, 0)
            area = np.sqrt(np.maximum(xx * yy - xy * xy, 0))
            trace = np.maximum(np.sqrt(xx + yy + 2 * area), _LEAST_ERROR)
            roots[:, is_given] = np.array([xx + area, xy, yy + area]) / trace
        roots[::2] += _LEAST_ERROR
        return roots


@dataclass(frozen=True)
class Scene:
    """Our car's size and its path on each alternative, among the futures of everything else."""

    length: float
    width: float
    alternatives: Paths
    futures: Futures

    @cached_property
    def present_heading(self) -> float:
        """The way our car points now, or NaN if no alternative tells.

        Whatever stands, and gives no heading, is taken to be parallel to it. A bend skews the
        first heading that follows from positions, so this is the straightest alternative's.
        """
        firsts, bends = [], []
        rows = max(1, _SAMPLES_AT_ONCE // self.alternatives.samples)
        for start in range(0, len(self.alternatives), rows):
            paths = self.alternatives[start : start + rows]
            headings = paths.headings()
            is_given = ~np.isnan(paths.heading[:, 0])
            firsts.append(headings[:, 0].copy())
            bends.append(np.where(is_given, -1, np.abs(turns(headings)).sum(axis=1)))
        bend = np.nan_to_num(np.concatenate(bends), nan=np.inf)
        straightest = np.argmax(bend <= bend.min() + 1e-4)  # the first, whatever the rounding
        return float(np.concatenate(firsts)[straightest])

    def headings(self, paths: Paths) -> Floats:
        """Return the heading of each of these paths at each sample, with none left unknown."""
        headings = paths.headings()
        stands = np.isnan(headings[:, 0])
        if stands.any():
            headings[stands] = np.nan_to_num(self.present_heading)
        return headings
