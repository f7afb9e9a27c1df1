"""Step III on Moral Machine answers (paper, section 6.2), and the mixture of section 7.2.

Shapes: n dilemmas, m alternatives in each, d features.
"""

import numpy as np

from moralvote.arrays import Booleans, Floats
from moralvote.artifact.contents import Method
from moralvote.decision.population.mixture import Mixture
from moralvote.errors import DataError
from moralvote.evaluation.paper.borda import borda_scores, pairwise_shares, same_winner
from moralvote.evaluation.paper.results import METHODS, Curve, Experiment, curve
from moralvote.features.dilemmas import draw_batch, draw_kinds
from moralvote.learning.trainer import Training, TrainingOptions, fit_model
from moralvote.progress import Progress
from moralvote.reading.comparisons import Comparisons

SIZES = tuple(range(2, 11))
PUBLISHED = {2: 98.2, 10: 95.1}


def draw_dilemmas(rng: np.random.Generator, count: int) -> Floats:
    """(n, 10, d) the outcomes of five of the site's dilemmas. The first two are one dilemma."""
    pairs = max(SIZES) // 2
    kinds = rng.permutation(draw_kinds(rng, 1, count * pairs)[0])
    return draw_batch(rng, kinds).vectors().reshape(count, max(SIZES), -1).astype(np.float64)


def borda_agreement(training: Training, dilemmas: int = 3000, seed: int = 0) -> dict[str, Booleans]:
    """(n, 9) for each summary of a linear TM model: whether it finds all voters' Borda winner.

    The columns are for the first 2, 3 and up to 10 alternatives of each dilemma.
    """
    instances = draw_dilemmas(np.random.default_rng(seed), dilemmas)
    artifact = training.artifact
    exact = pairwise_shares(training.voter_weights, instances)
    utilities = instances @ np.array([artifact.weights[name] for name in artifact.features])
    mixture = Mixture(artifact.population, artifact.process)
    served = np.array([mixture.pairwise(alternatives) for alternatives in instances])

    def borda(shares: Floats, size: int) -> Floats:
        return borda_scores(shares[:, :size, :size])

    return {
        "mean": np.column_stack(
            [same_winner(utilities[:, :size], borda(exact, size)) for size in SIZES]
        ),
        "mixture": np.column_stack(
            [same_winner(borda(served, size), borda(exact, size)) for size in SIZES]
        ),
    }


def step_3(comparisons: Comparisons, dilemmas: int, seed: int, progress: Progress) -> Experiment:
    """Measure, for each method, how often the summary finds all voters' Borda winner.

    Raises DataError unless the answers are the Moral Machine's.
    """
    source = comparisons.report.source
    if not comparisons.schema.is_moral_machine:
        raise DataError(f"{source}: the paper's experiment needs Moral Machine answers")

    def curves_of(method: Method) -> dict[str, Curve]:
        def report(stage: str, fraction: float | None) -> None:
            progress(f"{stage} ({method})", fraction)

        options = TrainingOptions(method, seed=seed, utility="linear")  # as the paper's is
        training = fit_model(comparisons, options, report)
        report("Counting all voters' ballots", None)
        matches = borda_agreement(training, dilemmas, seed)
        return {f"{method} {summary}": curve(SIZES, hits) for summary, hits in matches.items()}

    curves = {name: each for method in METHODS for name, each in curves_of(method).items()}
    kind = "simulated answers" if comparisons.report.simulated else "answers"
    setting = f"{len(comparisons):,} {kind} by {comparisons.voters:,} voters"
    return Experiment("moral-machine", setting, "alternatives", PUBLISHED, curves)
