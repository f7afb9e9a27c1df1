"""How well predictions match answers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from moralvote.learning.answers import Floats, Indices

_BINS = 10
_LEAST_PROBABILITY = 1e-12


class Predictions(NamedTuple):
    """For each pair, what a model said of the alternative that was in fact chosen."""

    counts: Indices  # each voter's number of pairs
    margins: Floats  # its utility minus the other's
    support: Floats  # the probability of choosing it
    later_margins: Floats  # by the voter's own model, for the pairs that this did not see


class Bin(NamedTuple):
    """Pairs with a similar support for the favourite, and how often that was chosen."""

    predicted: float
    observed: float
    pairs: int


@dataclass(frozen=True)
class Scores:
    voters: int
    pairs: int
    accuracy: float
    accuracy_error: float  # one standard error, with voters as the units
    log_loss: float
    calibration_error: float  # the mean gap between predicted and observed
    calibration: tuple[Bin, ...]
    later_pairs: int
    later_accuracy: float | None


def hits(margins: Floats) -> Floats:
    """1 where the chosen alternative wins, 0 where it loses, and a half for a tie."""
    return np.asarray((np.sign(margins) + 1) / 2)


def calibration(support: Floats) -> tuple[Bin, ...]:
    favourite, chosen = np.maximum(support, 1 - support), hits(support - 0.5)
    bins = np.minimum(((favourite - 0.5) * 2 * _BINS).astype(int), _BINS - 1)
    members = (bins == index for index in np.unique(bins))
    return tuple(
        Bin(float(favourite[m].mean()), float(chosen[m].mean()), int(m.sum())) for m in members
    )


def score(folds: Sequence[Predictions]) -> Scores:
    counts, margins, support, later = (np.concatenate(part) for part in zip(*folds, strict=True))
    right = hits(margins)
    surplus = np.add.reduceat(right - right.mean(), np.cumsum(counts) - counts)
    bins = calibration(support)
    return Scores(
        voters=len(counts),
        pairs=len(right),
        accuracy=float(right.mean()),
        accuracy_error=float(np.linalg.norm(surplus) / len(right)),
        log_loss=float(-np.log(np.maximum(support, _LEAST_PROBABILITY)).mean()),
        calibration_error=sum(abs(b.predicted - b.observed) * b.pairs for b in bins) / len(right),
        calibration=bins,
        later_pairs=len(later),
        later_accuracy=float(hits(later).mean()) if len(later) else None,
    )
