"""The geometry of a request: our car on each alternative, and every future that it may meet.

Shapes: f futures, t samples.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from moralvote.arrays import Booleans, Floats, Indices
from moralvote.decision.trajectories.paths import Paths, least_turn, turns

# A standard deviation is never below this many metres, so that no error needs no case of its own.
_LEAST_ERROR = 1e-6
_SAME_BEND = 1e-4  # radians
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
    is_on_foot: Booleans  # (f,)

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
    def _known_headings(self) -> Floats:
        """(alternatives, t), NaN for one that stands and gives none."""
        paths, rows = self.alternatives, _SAMPLES_AT_ONCE // self.alternatives.samples
        return np.vstack([paths[one : one + rows].headings() for one in range(0, len(paths), rows)])

    @cached_property
    def present_heading(self) -> float | None:
        """The way our car points now, or None if no alternative tells.

        A bend skews the first heading that follows from positions, so unless some are given, only
        the straightest alternatives count. It is their median, which no order changes.
        """
        headings = self.alternatives.heading[:, 0]
        if np.isnan(headings).all():
            bend = np.abs(turns(self._known_headings)).sum(axis=1)
            if np.isnan(bend).all():
                return None
            headings = self._known_headings[bend <= np.nanmin(bend) + _SAME_BEND, 0]
        headings = headings[~np.isnan(headings)]
        return float(headings[0] + np.median(least_turn(headings - headings[0])))

    @property
    def frame_heading(self) -> float:
        """The heading of whatever stands and gives none: our car's, or else the x axis."""
        return self.present_heading or 0.0

    @cached_property
    def car_headings(self) -> Floats:
        """(alternatives, t), with none left unknown."""
        headings = self._known_headings
        stands = np.isnan(headings[:, :1])
        return np.where(stands, self.frame_heading, headings) if stands.any() else headings
