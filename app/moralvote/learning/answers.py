"""The arrays that every fit takes. Shapes: n answers, v voters, d features, r <= d directions."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Indices = NDArray[np.int64]

BLOCK_ROWS = 8192  # as floats, a block of answers stays in a core's cache


class Gaussian(NamedTuple):
    """The distribution of mean + root @ u, for standard normal u. It may be flat."""

    mean: Floats  # (d,)
    root: Floats  # (d, r)

    @classmethod
    def from_covariance(cls, mean: Floats, covariance: Floats) -> "Gaussian":
        # Factor the correlations, so that features in very different units all keep their digits.
        scales = np.sqrt(np.maximum(np.diag(covariance), 0))
        divisors = np.where(scales > 0, scales, 1)
        variances, axes = np.linalg.eigh(covariance / divisors / divisors[:, None])
        return cls(mean, scales[:, None] * axes * np.sqrt(np.maximum(variances, 0)))

    def spread(self, covariance_of_u: Floats) -> Floats:
        """A covariance of u, in the features' units."""
        return self.root @ covariance_of_u @ self.root.T


@dataclass(frozen=True)
class Answers:
    """Voter i owns `differences[offsets[i]:offsets[i + 1]]`: chosen minus rejected."""

    differences: NDArray[Any]  # (n, d)
    offsets: Indices  # (v + 1,)

    @property
    def voters(self) -> int:
        return len(self.offsets) - 1

    @property
    def counts(self) -> Indices:
        return np.diff(self.offsets)

    def spans(self, starts: Indices, counts: Indices) -> "Answers":
        """One voter for each run of `counts` rows from `starts`."""
        offsets = np.concatenate([[0], np.cumsum(counts)])
        rows = np.repeat(starts - offsets[:-1], counts) + np.arange(offsets[-1])
        return Answers(self.differences.take(rows, axis=0), offsets)

    def of(self, voters: Indices, most_answers: int | None = None) -> "Answers":
        starts = self.offsets[voters]
        return self.spans(starts, np.clip(self.offsets[voters + 1] - starts, 0, most_answers))

    def blocks(self) -> list[slice]:
        return row_blocks(len(self.differences))


def row_blocks(rows: int) -> list[slice]:
    return [slice(start, start + BLOCK_ROWS) for start in range(0, rows, BLOCK_ROWS)]


def voter_blocks(counts: Indices) -> list[slice]:
    """Runs of whole voters, of about `BLOCK_ROWS` answers each."""
    ends = np.cumsum(np.maximum(counts, 1))
    cuts = np.searchsorted(ends, np.arange(BLOCK_ROWS, ends[-1] if len(ends) else 0, BLOCK_ROWS))
    return [slice(*pair) for pair in pairwise(np.unique([0, *cuts, len(counts)]).tolist())]


def sample(population: int, size: int, seed: int) -> Indices:
    """Sorted indices: all of them, or `size` at random."""
    if population <= size:
        return np.arange(population)
    return np.sort(np.random.default_rng(seed).choice(population, size, replace=False))
