"""Is a fit better than chance? Cross-validation that is cheap enough for every training.

A pooled Plackett-Luce fit of the model's own weights stands in for the model, on a sample.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from moralvote.arrays import Floats, Indices
from moralvote.features.words import counted
from moralvote.learning.answers import Answers, Gaussian, sample
from moralvote.learning.newton import find_mode, log_likelihood
from moralvote.learning.space import feature_scales
from moralvote.learning.terms.design import Design
from moralvote.reading.comparisons import Comparisons

_FOLDS = 5
_MOST_ROWS = 8_000
_MOST_CELLS = 250_000
_FEWEST_VOTERS = 20  # with fewer, single answers are held out in place of whole voters
_CHANCE = 0.01
_SURE_DEVIATIONS = 3.0
_TELLING_CHOICES = 100  # with fewer, a sound study often cannot be told from guessing either


@dataclass(frozen=True)
class Prediction:
    """How well choices are predicted by fits that did not see them."""

    choices: int
    accuracy: float  # the share in which the predicted alternative was chosen
    guessing: float  # the share that picking at random would reach
    beats_guessing: bool

    def summary(self) -> str:
        """One line for the report."""
        line = (
            f"a pooled fit predicts {self.accuracy:.0%} of {counted(self.choices, 'choice')} "
            f"that it was not fitted to; guessing gets {self.guessing:.0%}"
        )
        if self.beats_guessing or self.choices >= _TELLING_CHOICES:
            return line
        return f"{line}. These are too few to tell the two apart"

    def warning(self) -> str | None:
        """What to say if the choices are enough to beat guessing, and do not."""
        if self.beats_guessing or self.choices < _TELLING_CHOICES:
            return None
        return (
            f"the model is no better than chance: {self.summary()}. Its weights may be noise. "
            "Check that each answer belongs to its alternatives, that the features are what the "
            "voters saw, and whether groups of voters cancel each other out"
        )


def cross_validate(comparisons: Comparisons, design: Design, seed: int) -> Prediction:
    """Predict each fifth of a sample of the voters from the rest. Raises FitError if a fit does."""
    answers = _sampled(comparisons, design, seed)
    scales = design.scales
    if scales is None:
        scales = feature_scales(answers.differences, design.schema)
    columns = answers.differences / scales
    answers = replace(answers, differences=columns)
    prior = Gaussian(np.zeros(len(scales)), np.eye(len(scales)))
    weights = find_mode(answers, prior, "pl").u
    margins = _held_out_margins(answers, prior, weights)

    ends = answers.stage_ends("pl")
    starts = np.arange(len(margins)) if ends is None else np.flatnonzero(np.append(True, ends[:-1]))
    is_beaten = np.logical_or.reduceat(margins < 0, starts)
    hits = ~is_beaten / (1 + np.add.reduceat(margins == 0, starts, dtype=int))
    chances = 1 / (1 + np.diff(starts, append=len(margins)))
    row_weights = answers.row_weights(slice(None))
    shares = np.ones(len(starts)) if row_weights is None else row_weights[starts]
    shares = shares / shares.sum()

    # The likelihood ratio notices a weak preference sooner than the share of hits does.
    gain = log_likelihood(answers, weights, "pl") - log_likelihood(answers, 0 * weights, "pl")
    freedom = np.linalg.matrix_rank(columns.T @ columns, hermitian=True)
    error = np.sqrt(shares**2 @ (chances * (1 - chances)))
    has_more_hits = shares @ (hits - chances) > _SURE_DEVIATIONS * error
    beats_guessing = has_more_hits or chdtrc(freedom, 2 * gain) < _CHANCE
    return Prediction(
        len(starts), float(shares @ hits), float(shares @ chances), bool(beats_guessing)
    )


def _sampled(comparisons: Comparisons, design: Design, seed: int) -> Answers:
    most_rows = min(_MOST_ROWS, max(_MOST_CELLS // len(design.schema.columns), _MOST_ROWS // 4))
    voters = max(_FEWEST_VOTERS, comparisons.voters * most_rows // len(comparisons))
    drawn = sample(comparisons.voters, voters, seed)
    rows_each = most_rows // len(drawn) if voters == _FEWEST_VOTERS else most_rows
    is_small = len(comparisons) <= most_rows
    everyone = Answers.from_comparisons(comparisons, design.differences)
    return everyone.of(drawn, None if is_small else rows_each)


def _held_out_margins(answers: Answers, prior: Gaussian, start: Floats) -> Floats:
    """Each row's margin, by the weights of the folds that it is not in."""
    bounds: Indices = answers.offsets
    if answers.voters < _FEWEST_VOTERS:
        continues = answers.continues_answer
        bounds = np.arange(len(answers.differences) + 1)
        if continues is not None:
            bounds = bounds[np.append(~continues, True)]
    starts, sizes = bounds[:-1], np.diff(bounds)
    folds = np.arange(len(starts)) % _FOLDS
    margins = np.zeros(len(answers.differences))
    for fold in np.unique(folds) if len(starts) > 1 else ():
        others = answers.spans(starts[folds != fold], sizes[folds != fold])
        weights = find_mode(others, prior, "pl", start).u
        held = np.repeat(folds == fold, sizes)
        # What is left of `start` after a fit, as rounding, must not break a tie.
        margins[held] = (answers.differences[held] @ weights).round(6)
    return margins
