"""Pieces of time, each for one pair: one future with one alternative."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from moralvote.arrays import Booleans, Indices
from moralvote.decision.trajectories.paths import Singles

_SPARE = 1.2  # parts are not all alike, so a few more are made than an even share would need
_MOST_PARTS = 8  # that one split makes of a step or a part
_MOST_PARTS_IN_A_STRIDE = 3  # of each of its steps
_MOST_PARTS_OF_A_PAIR = 256  # that one split adds to its steps
_LABELS_OF_A_FUTURE = 1 << 16  # more than there are alternatives


class Pieces(NamedTuple):
    """Strides, steps or parts of steps. Those of one pair are together, and in order of time."""

    future: Indices  # in its `Tracks`
    alternative: Indices
    sample: Indices  # at which the stride or step starts
    steps: Indices  # its length
    start: Singles  # of a part, as a fraction of its step; else 0
    span: Singles  # likewise; else 1

    @classmethod
    def of_strides(cls, is_chosen: Booleans, knots: Indices) -> "Pieces":
        """Return the strides that are chosen in (futures, alternatives, strides)."""
        _, alternatives, strides = is_chosen.shape
        cell = np.flatnonzero(is_chosen)
        pair = cell // strides
        future = pair // alternatives
        stride = cell - pair * strides
        start, span = np.zeros(len(cell), np.float32), np.ones(len(cell), np.float32)
        steps = knots[1:] - knots[:-1]
        return cls(future, pair - future * alternatives, knots[stride], steps[stride], start, span)

    @property
    def size(self) -> int:
        return len(self.future)

    def at(self, chosen: Indices | slice) -> "Pieces":
        fields: list[Any] = [values[chosen] for values in self]
        return Pieces(*fields)

    def pairs(self) -> Indices:
        """Return a label for each piece's pair. The labels never fall."""
        return self.future * _LABELS_OF_A_FUTURE + self.alternative

    def batches(self, size: int) -> Iterator["Pieces"]:
        """Yield about this many pieces at a time, and keep each pair whole."""
        pair, first = self.pairs(), 0
        while first < len(pair):
            last_pair = pair[min(first + size, len(pair)) - 1]
            end = int(np.searchsorted(pair, last_pair, side="right"))
            yield self.at(slice(first, end))
            first = end

    def split(self, parts_needed: Singles) -> "Pieces":
        """Split each stride into its steps, and each step or part evenly, as far as needed."""
        most = np.where(self.steps > 1, _MOST_PARTS_IN_A_STRIDE, _MOST_PARTS)
        more = np.minimum(np.ceil(_SPARE * parts_needed / self.steps), most) - 1
        starts, lengths = runs(self.pairs())
        wanted = np.maximum(np.add.reduceat(more * self.steps, starts), _MOST_PARTS_OF_A_PAIR)
        more *= np.repeat(_MOST_PARTS_OF_A_PAIR / wanted, lengths)
        parts_of_a_step = 1 + more.astype(np.int64)

        whole, place = members(self.steps * parts_of_a_step)
        future, alternative, sample, _, start, span = self.at(whole)
        step, part = np.divmod(place, parts_of_a_step[whole])
        span /= parts_of_a_step[whole]
        start += part * span
        return Pieces(future, alternative, sample + step, np.ones_like(step), start, span)


def runs(labels: Indices) -> tuple[Indices, Indices]:
    """Return the start and the length of each run of equal labels. There must be some."""
    is_edge = np.ones(len(labels) + 1, bool)
    np.not_equal(labels[1:], labels[:-1], out=is_edge[1:-1])
    (edges,) = is_edge.nonzero()
    return edges[:-1], edges[1:] - edges[:-1]


def members(lengths: Indices) -> tuple[Indices, Indices]:
    """Return, for each member of runs of these lengths, its run and its place in that."""
    run = np.arange(len(lengths)).repeat(lengths)
    return run, np.arange(len(run)) - (lengths.cumsum() - lengths)[run]
