"""How well predictions match answers. Every mean is weighted by the voters' survey weights."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from moralvote.arrays import Floats, Indices
from moralvote.evaluation.questions import QuestionPredictions

_BINS = 10
_LEAST_PROBABILITY = 1e-12


class Predictions(NamedTuple):
    """For each pair, what a model said of the alternative that was in fact chosen."""

    counts: Indices  # each voter's number of pairs
    margins: Floats  # its utility minus the other's
    support: Floats  # the probability of choosing it
    later_margins: Floats  # by the voter's own model, for the pairs that this did not see
    survey_weights: Floats  # of each pair's voter
    later_survey_weights: Floats
    questions: QuestionPredictions | None = None


class Bin(NamedTuple):
    """Pairs with a similar support for the favourite, and how often that was chosen."""

    predicted: float
    observed: float
    pairs: int


@dataclass(frozen=True)
class Scores:
    """How well a model predicted held-out answers."""

    voters: int
    pairs: int
    accuracy: float
    accuracy_error: float  # one standard error, with voters as the units
    log_loss: float
    calibration_error: float  # the mean gap between predicted and observed
    calibration: tuple[Bin, ...]
    later_pairs: int
    later_accuracy: float | None
    # Of the first place in whole questions; None where every question is one pair.
    questions: int | None = None
    question_accuracy: float | None = None
    question_log_loss: float | None = None


def hits(margins: Floats) -> Floats:
    """Score each margin: 1 where the chosen alternative wins, 0 where it loses, 1/2 for a tie."""
    return np.asarray((np.sign(margins) + 1) / 2)


def _mean(values: Floats, weights: Floats) -> float:
    return float(np.average(values, weights=weights))


def _log_loss(chances: Floats, weights: Floats) -> float:
    return _mean(-np.log(np.maximum(chances, _LEAST_PROBABILITY)), weights)


def _calibration(support: Floats, weights: Floats) -> tuple[tuple[Bin, ...], float]:
    favourite, chosen = np.maximum(support, 1 - support), hits(support - 0.5)
    labels = np.minimum(((favourite - 0.5) * 2 * _BINS).astype(int), _BINS - 1)
    bins, error = [], 0.0
    for label in np.unique(labels):
        members = labels == label
        predicted, observed = (_mean(x[members], weights[members]) for x in (favourite, chosen))
        bins.append(Bin(predicted, observed, int(members.sum())))
        error += abs(predicted - observed) * float(weights[members].sum() / weights.sum())
    return tuple(bins), error


def score(folds: Sequence[Predictions]) -> Scores:
    """Score the predictions of all folds together."""
    *of_pairs, of_questions = zip(*folds, strict=True)
    counts, margins, support, later, weights, later_weights = map(np.concatenate, of_pairs)
    right = hits(margins)
    accuracy = _mean(right, weights)
    surplus = np.add.reduceat(weights * (right - accuracy), np.cumsum(counts) - counts)
    bins, calibration_error = _calibration(support, weights)
    scores = Scores(
        voters=len(counts),
        pairs=len(right),
        accuracy=accuracy,
        accuracy_error=float(np.linalg.norm(surplus) / weights.sum()),
        log_loss=_log_loss(support, weights),
        calibration_error=calibration_error,
        calibration=bins,
        later_pairs=len(later),
        later_accuracy=_mean(hits(later), later_weights) if len(later) else None,
    )
    if of_questions[0] is None:
        return scores
    whole = QuestionPredictions(*map(np.concatenate, zip(*of_questions, strict=True)))
    return replace(
        scores,
        questions=len(whole.hits),
        question_accuracy=_mean(whole.hits, whole.survey_weights),
        question_log_loss=_log_loss(whole.chances, whole.survey_weights),
    )
