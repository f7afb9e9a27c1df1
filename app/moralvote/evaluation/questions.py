"""What a model says of whole questions: which of all the alternatives a voter puts first.

Shapes: n rows, q questions, d weights, s simulated voters.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from moralvote.arrays import Booleans, Floats, Indices
from moralvote.artifact.contents import Artifact
from moralvote.learning.answers import Answers, Gaussian, weights_or_ones
from moralvote.learning.parallel import in_parallel

_DRAWS = 256  # in all, but...
_LEAST_DRAWS = 32  # ...at least this many for each of the model's groups


class QuestionPredictions(NamedTuple):
    """For each question, what a model said of the alternative that was in fact put first."""

    hits: Floats  # 1 if it has the highest utility; 1 / k if it shares that with k - 1 others
    chances: Floats  # the probability that a voter puts it first
    survey_weights: Floats


def _first_places(answers: Answers, block: slice) -> tuple[Booleans, Indices]:
    """Which of the block's rows decide a first place, and where among them each question begins."""
    assert answers.continues_answer is not None
    begins = ~answers.continues_answer[block]
    kept = np.ones(len(begins), np.bool_)
    if answers.starts_stage is not None:
        stage = np.cumsum(begins | answers.starts_stage[block])
        kept = stage == np.maximum.accumulate(stage * begins)
    return kept, np.flatnonzero(begins[kept])


def _simulated_voters(artifact: Artifact) -> tuple[Floats, Floats, Floats]:
    """Draw voters from the mixture that `support` uses.

    Returns their weights (s, d), their shares, and a standard normal number each, for the noise in
    the chosen alternative's utility. Draws come in opposite pairs, and each coordinate covers its
    quantiles evenly.
    """
    groups, rng = artifact.population.groups, np.random.default_rng(0)
    half = max(_LEAST_DRAWS, _DRAWS // len(groups)) // 2
    quantiles = ndtri((np.arange(half) + 0.5) / half)
    quantiles /= quantiles.std()
    weights, noises = [], []
    for group in groups:
        spread = np.array(group.covariance) + np.array(group.uncertainty)
        mean, root = Gaussian.from_covariance(np.array(group.mean), spread)
        normals = rng.permuted(np.tile(quantiles, (len(mean) + 1, 1)), axis=1).T
        normals = np.vstack([normals, -normals])
        weights.append(mean + normals[:, 1:] @ root.T)
        noises.append(normals[:, 0])
    shares = np.repeat([group.share for group in groups], 2 * half)
    return np.vstack(weights), shares / shares.sum(), np.concatenate(noises)


def predict_questions(artifact: Artifact, answers: Answers) -> QuestionPredictions | None:
    """Predict the first place in each question, or return None if every question is one pair.

    The answers' columns are those of `artifact.deciding_weights`.
    """
    if answers.continues_answer is None:
        return None
    deciding = np.array(list(artifact.deciding_weights.values()))
    voters, shares, chosen_noise = _simulated_voters(artifact)

    def of_block(block: slice) -> tuple[Floats, Floats, Floats]:
        kept, starts = _first_places(answers, block)
        rows = answers.differences[block][kept].astype(np.float64)
        decided, margins = rows @ deciding, rows @ voters.T
        is_best = np.minimum.reduceat(decided, starts) >= 0
        hits = is_best / (1 + np.add.reduceat(1.0 * (decided == 0), starts))
        if artifact.process == "pl":
            chances = 1 / (1 + np.add.reduceat(np.exp(np.minimum(-margins, 500)), starts))
        else:
            # Each noise has the variance 1/2. Given the chosen one's, the pairs are independent.
            chances = np.multiply.reduceat(ndtr(np.sqrt(2) * margins + chosen_noise), starts)
        weights = weights_or_ones(answers.row_weights(block), len(kept))
        return hits, chances @ shares, weights[kept][starts]

    parts = zip(*in_parallel(of_block, answers.blocks()), strict=True)
    return QuestionPredictions(*map(np.concatenate, parts))
