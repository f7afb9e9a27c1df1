"""Runs of equal neighbours in sorted arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def run_offsets(*keys: NDArray[Any]) -> NDArray[np.int64]:
    """Find the runs in which no key changes. Run i spans `offsets[i]:offsets[i + 1]`."""
    is_start = np.ones(len(keys[0]) + 1, np.bool_)
    is_start[1:-1] = np.logical_or.reduce([key[1:] != key[:-1] for key in keys])
    return np.flatnonzero(is_start)


def spans(starts: NDArray[np.int64], lengths: NDArray[np.int64]) -> NDArray[np.int64]:
    """The indices of the given spans, one span after another."""
    shifts: NDArray[np.int64] = np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
    shifts += np.arange(len(shifts))
    return shifts
