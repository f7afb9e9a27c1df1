"""The arrays that every fit takes. Shapes: n rows, v voters, d features, r <= d directions."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from moralvote.arrays import Booleans, Floats, Indices
from moralvote.artifact.contents import Process
from moralvote.reading.comparisons import Comparisons

BLOCK_ROWS = 8192  # as floats, a block of answers stays in a core's cache


class Gaussian(NamedTuple):
    """The distribution of mean + root @ u, for standard normal u. It may be flat."""

    mean: Floats  # (d,)
    root: Floats  # (d, r)

    @classmethod
    def from_covariance(cls, mean: Floats, covariance: Floats) -> "Gaussian":
        """Make the Gaussian of a mean (d,) and a covariance (d, d), which may be singular."""
        # Factor the correlations, so that features in very different units all keep their digits.
        scales = np.sqrt(np.maximum(np.diag(covariance), 0))
        divisors = np.where(scales > 0, scales, 1)
        variances, axes = np.linalg.eigh(covariance / divisors / divisors[:, None])
        return cls(mean, scales[:, None] * axes * np.sqrt(np.maximum(variances, 0)))

    def spread(self, covariance_of_u: Floats) -> Floats:
        """Convert a covariance of u (r, r) into one of the weights (d, d)."""
        return self.root @ covariance_of_u @ self.root.T


class Rows(Protocol):
    """An (n, d) array, or something that computes its rows when they are asked for."""

    @property
    def shape(self) -> tuple[int, ...]:
        """(n, d)"""

    def __len__(self) -> int: ...

    def __getitem__(self, rows: slice, /) -> NDArray[Any]: ...

    def take(self, rows: Indices, /, axis: int) -> NDArray[Any]:
        """Select rows, as `numpy.take` does."""


@dataclass(frozen=True)
class Answers:
    """Voter i owns `differences[offsets[i]:offsets[i + 1]]`: chosen minus rejected.

    The optional arrays mean what they do in `Comparisons`.
    """

    differences: Any  # (n, d) `Rows`
    offsets: Indices  # (v + 1,)
    continues_answer: Booleans | None = None  # (n,)
    starts_stage: Booleans | None = None  # (n,)
    survey_weights: Floats | None = None  # (v,) only their ratios matter

    @classmethod
    def from_comparisons(
        cls, comparisons: Comparisons, differences: Rows | None = None
    ) -> "Answers":
        """Take the arrays that a fit needs. `differences` replace the comparisons' own."""
        return cls(
            comparisons.differences if differences is None else differences,
            comparisons.offsets,
            comparisons.continues_answer,
            comparisons.starts_stage,
            comparisons.survey_weights,
        )

    @property
    def voters(self) -> int:
        """The number of voters."""
        return len(self.offsets) - 1

    @property
    def counts(self) -> Indices:
        """Each voter's number of rows."""
        return np.diff(self.offsets)

    @property
    def effective_voters(self) -> float:
        """The `effective_size` of all voters."""
        return self.effective_among(slice(None))

    def effective_among(self, voters: Indices | slice) -> float:
        """The `effective_size` of some voters: with no survey weights, their number."""
        if self.survey_weights is None:
            return len(self.offsets[1:][voters])
        return effective_size(self.survey_weights[voters])

    def normalised(self) -> "Answers":
        """The same answers, with survey weights that add up to the effective number of voters.

        A likelihood weighted so is about as sharp as the answers warrant, and a prior pulls on it
        as much as it should.
        """
        weights = self.survey_weights
        if weights is None:
            return self
        return replace(self, survey_weights=weights * (self.effective_voters / weights.sum()))

    def stage_ends(self, process: Process) -> Booleans | None:
        """Mark (n,) the last row of each stage: one choice from a set of alternatives.

        Returns None if the rows are fitted as independent pairs, as they always are under `tm`.
        """
        if process != "pl" or self.continues_answer is None:
            return None
        starts = ~self.continues_answer
        if self.starts_stage is not None:
            starts |= self.starts_stage
        if starts.all():
            return None
        return np.append(starts[1:], True)

    def row_weights(self, rows: slice) -> Floats | None:
        """The survey weight of each of these rows' voters, or None if the study has none."""
        if self.survey_weights is None:
            return None
        numbers = np.arange(*rows.indices(len(self.differences)))
        return self.survey_weights[np.searchsorted(self.offsets, numbers, side="right") - 1]

    def spans(self, starts: Indices, counts: Indices) -> "Answers":
        """Make a voter of each run of `counts` rows from `starts`. A run lies within one voter."""
        rows, offsets = run_rows(starts, counts)
        weights = self.survey_weights
        if weights is not None:
            weights = weights[np.searchsorted(self.offsets[:-1], starts, side="right") - 1]
        return Answers(
            self.differences.take(rows, axis=0),
            offsets,
            None if self.continues_answer is None else self.continues_answer[rows],
            None if self.starts_stage is None else self.starts_stage[rows],
            weights,
        )

    def of(self, voters: Indices, most_rows: int | None = None) -> "Answers":
        """Copy these voters' answers; with `most_rows`, those that begin within so many rows."""
        starts, ends = self.offsets[voters], self.offsets[voters + 1]
        if most_rows is not None:
            ends = np.minimum(ends, starts + most_rows)
            if self.continues_answer is not None:
                boundaries = np.flatnonzero(np.append(~self.continues_answer, True))
                ends = boundaries[np.searchsorted(boundaries, ends)]
        return self.spans(starts, ends - starts)

    def voter(self, index: int) -> "Answers":
        """One voter's answers, with no survey weight."""
        return replace(self.of(np.array([index])), survey_weights=None)

    def blocks(self) -> list[slice]:
        """Split the rows into runs of whole answers, of about `BLOCK_ROWS` rows each."""
        rows = len(self.differences)
        if self.continues_answer is None:
            return row_blocks(rows)
        starts = np.flatnonzero(np.append(~self.continues_answer, True))
        cuts = starts[np.searchsorted(starts, np.arange(0, rows, BLOCK_ROWS))]
        return [slice(*pair) for pair in pairwise(np.unique([*cuts, rows]).tolist())]


def effective_size(survey_weights: Floats) -> float:
    """Kish's effective sample size: so many voters of equal weight would tell as much."""
    relative = survey_weights / survey_weights.max()  # so that equal weights count exactly
    return float(relative.sum() ** 2 / (relative @ relative))


def weights_or_ones(survey_weights: Floats | None, count: int) -> Floats:
    """The survey weights of `count` voters or rows, or 1 for each if the study has none."""
    if survey_weights is None:
        return np.ones(count)
    return survey_weights


def run_rows(starts: Indices, counts: Indices) -> tuple[Indices, Indices]:
    """The rows in runs of `counts` from `starts`, and the runs' offsets among those rows."""
    offsets = np.concatenate([[0], np.cumsum(counts)])
    return np.repeat(starts - offsets[:-1], counts) + np.arange(offsets[-1]), offsets


def row_blocks(rows: int) -> list[slice]:
    """Split so many rows into runs of `BLOCK_ROWS`."""
    return [slice(start, start + BLOCK_ROWS) for start in range(0, rows, BLOCK_ROWS)]


def voter_blocks(counts: Indices, rows: int = BLOCK_ROWS) -> list[slice]:
    """Split voters, who have `counts` rows, into runs of about `rows` rows each."""
    ends = np.cumsum(np.maximum(counts, 1))
    cuts = np.searchsorted(ends, np.arange(rows, ends.max(initial=0), rows))
    return [slice(*pair) for pair in pairwise(np.unique([0, *cuts, len(counts)]).tolist())]


def sample(population: int, size: int, seed: int) -> Indices:
    """Draw `size` of the indices below `population`, or all if there are no more, in order."""
    if population <= size:
        return np.arange(population)
    return np.sort(np.random.default_rng(seed).choice(population, size, replace=False))
