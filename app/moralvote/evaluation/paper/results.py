"""What an experiment measures: how often two ways of choosing pick the same winner."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from moralvote.artifact.contents import Method

METHODS: tuple[Method, ...] = ("paper", "hierarchical")

Part = Literal["step-2", "step-3", "moral-machine"]


class Agreement(NamedTuple):
    """How often two ways of choosing pick the same winner, in percent."""

    percent: float
    standard_error: float

    @classmethod
    def of(cls, samples: NDArray[Any]) -> "Agreement":
        """The mean of independent fractions, or of hits and misses."""
        error = samples.std(ddof=1) / np.sqrt(len(samples))
        return cls(100 * float(samples.mean()), 100 * float(error))

    def __str__(self) -> str:
        digits = 2 if 0 < self.standard_error < 0.1 else 1
        return f"{self.percent:.{digits}f} ± {self.standard_error:.{digits}f}"


Curve = Mapping[int, Agreement]


@dataclass(frozen=True)
class Experiment:
    """One figure of the paper."""

    part: Part
    setting: str
    varied: str  # what the keys of the mappings below count
    published: Mapping[int, float]  # the percentages in the paper's text
    curves: Mapping[str, Curve]


def curve(points: tuple[int, ...], samples: NDArray[Any]) -> Curve:
    """Average `samples`, which has a row for each run or dilemma and a column for each point."""
    return {point: Agreement.of(column) for point, column in zip(points, samples.T, strict=True)}
