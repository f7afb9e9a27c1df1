"""Steps II and III on simulated voters (paper, section 6.1 and the appendix).

Shapes: v voters, c comparisons by each, d features.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import polars as pl

from moralvote.arrays import Floats
from moralvote.artifact.contents import Method
from moralvote.evaluation.paper.borda import borda_scores, pairwise_shares, same_winner
from moralvote.evaluation.paper.results import METHODS, Curve, Experiment, curve
from moralvote.features.schema import Feature, FeatureSchema
from moralvote.learning.trainer import TrainingOptions, fit_model
from moralvote.learning.voters import fit_voters
from moralvote.progress import Progress
from moralvote.reading.comparisons import Comparisons, ReadReport

INSTANCES = 100
COMPARISONS = (10, 20, 30, 50, 70, 100)
VOTERS = (2, 5, 10, 20, 50, 100, 200, 500)


@dataclass(frozen=True)
class Setup:
    """The sizes of one of the paper's experiments, and the percentages that it published."""

    name: str
    voters: int = 20  # in step II
    alternatives: int = 5
    features: int = 10
    published_step_2: dict[int, float] = field(default_factory=dict)
    published_step_3: float | None = None


SETUPS = (
    Setup("base", published_step_2={30: 84.3, 100: 92.4}, published_step_3=93.9),
    Setup("40 voters", voters=40, published_step_2={30: 89.3, 100: 94.9}),
    Setup(
        "3 alternatives",
        alternatives=3,
        published_step_2={30: 88.8, 100: 93.5},
        published_step_3=96.2,
    ),
    Setup(
        "20 features", features=20, published_step_2={30: 74.6, 100: 88.2}, published_step_3=94.7
    ),
)


def draw_voters(rng: np.random.Generator, voters: int, features: int) -> Floats:
    """Draw true weights (v, d), normal around a mean that is uniform on (-1, 1)."""
    return rng.normal(rng.uniform(-1, 1, features), 1, (voters, features))


def draw_comparisons(rng: np.random.Generator, weights: Floats, count: int) -> Floats:
    """Draw answers (v, c, d): the alternative with the higher sampled utility, minus the other."""
    voters, features = weights.shape
    pairs = rng.standard_normal((2, voters, count, features))
    utilities = rng.normal(np.einsum("svcd,vd->svc", pairs, weights), np.sqrt(0.5))
    first_wins = (utilities[0] > utilities[1])[..., None]
    return np.asarray(np.where(first_wins, pairs[0] - pairs[1], pairs[1] - pairs[0]))


def learn(answers: Floats, method: Method) -> Floats:
    """Learn each voter's weights (v, d) from their answers (v, c, d) alone."""
    voters, count, features = answers.shape
    differences = np.ascontiguousarray(answers).reshape(-1, features)
    offsets = np.arange(voters + 1, dtype=np.int64) * count
    if method == "paper":  # on the raw features; the trainer would rescale a study's
        return fit_voters(differences, offsets, np.zeros(features), np.eye(features), "tm")
    columns = tuple(Feature(name=f"x{index}", kind="numeric") for index in range(features))
    comparisons = Comparisons(
        schema=FeatureSchema(kind="study", features=columns),
        differences=differences,
        offsets=offsets,
        voter_ids=pl.Series(range(voters)).cast(pl.String),
        ranges=np.zeros((features, 2)),
        report=ReadReport("simulated voters", len(differences), simulated=True),
    )
    return fit_model(comparisons, TrainingOptions(method)).voter_weights


def _borda(weights: Floats, instances: Floats) -> Floats:
    return borda_scores(pairwise_shares(weights, instances))


def _step_2_run(setup: Setup, rng: np.random.Generator) -> Floats:
    """(method, comparisons): Borda over learned voters, against Borda over the true ones."""
    truth = draw_voters(rng, setup.voters, setup.features)
    instances = rng.standard_normal((INSTANCES, setup.alternatives, setup.features))
    answers = draw_comparisons(rng, truth, max(COMPARISONS))
    desired = _borda(truth, instances)

    def agreement(method: Method, count: int) -> float:
        learned = learn(answers[:, :count], method)
        return float(same_winner(_borda(learned, instances), desired).mean())

    return np.array([[agreement(method, count) for count in COMPARISONS] for method in METHODS])


def _step_3_run(setup: Setup, rng: np.random.Generator) -> Floats:
    """(voters,): the mean of the true weights, against Borda over all of them."""
    truth = draw_voters(rng, max(VOTERS), setup.features)
    instances = rng.standard_normal((INSTANCES, setup.alternatives, setup.features))
    return np.array(
        [
            same_winner(instances @ some.mean(axis=0), _borda(some, instances)).mean()
            for some in (truth[:count] for count in VOTERS)
        ]
    )


def _repeated(
    run: Callable[[Setup, np.random.Generator], Floats],
    setup: Setup,
    runs: int,
    seed: tuple[int, int],
    report: Callable[[float], None],
) -> Floats:
    """Each run has its own stream, so fewer runs give the first of the same results."""
    results = []
    for index in range(runs):
        report(index / runs)
        results.append(run(setup, np.random.default_rng([*seed, SETUPS.index(setup), index])))
    return np.array(results)


def step_2(setup: Setup, runs: int, seed: int, progress: Progress) -> Experiment:
    """Measure how often Borda over learned voters finds the winner of Borda over the true ones."""
    report = partial(progress, f"Step II, {setup.name}")
    results = _repeated(_step_2_run, setup, runs, (seed, 2), report)
    curves: dict[str, Curve] = {
        method: curve(COMPARISONS, results[:, index]) for index, method in enumerate(METHODS)
    }
    return Experiment("step-2", setup.name, "comparisons", setup.published_step_2, curves)


def step_3(setup: Setup, runs: int, seed: int, progress: Progress) -> Experiment:
    """Measure how often the mean of the true weights finds the winner of Borda over them all."""
    report = partial(progress, f"Step III, {setup.name}")
    results = _repeated(_step_3_run, setup, runs, (seed, 3), report)
    # The paper gives the level that the curve rises to, but no number of voters.
    published = {max(VOTERS): setup.published_step_3} if setup.published_step_3 else {}
    curves = {"either method": curve(VOTERS, results)}
    return Experiment("step-3", setup.name, "voters", published, curves)
