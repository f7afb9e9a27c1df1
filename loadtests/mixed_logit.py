"""`hierarchical` under Plackett-Luce beside xlogit's mixed logit: time, and held-out likelihood.

Both fit normally distributed weights to the same four fifths of the voters. One function, which
belongs to neither, then scores both populations on the other fifth.

Shapes: v voters, q questions, m alternatives a question, d features, s draws.
"""

import argparse
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
import polars as pl
from scipy.linalg import toeplitz
from scipy.special import logsumexp
from scipy.stats import qmc
from xlogit import MixedLogit

from experiments.simulated.choices import as_stages, rank_alternatives
from experiments.simulated.comparisons import draw_weights
from moralvote.arrays import Floats, Indices
from moralvote.learning.answers import Gaussian
from moralvote.learning.population_prior import population_prior
from moralvote.learning.trainer import TrainingOptions, fit_model

Result = TypeVar("Result")

XLOGIT_DRAWS = 600
SCORING_DRAWS = 2**14
OUR_RUNS = 5
TARGET = 20
SIMULATED_SHAPE = 10, 4, 8  # questions a voter, alternatives a question, features
ELECTRICITY_FEATURES = ["pf", "cl", "loc", "wk", "tod", "seas"]


class Choices(NamedTuple):
    alternatives: Floats  # (q, m, d), the chosen one first; a voter's questions are adjacent
    voters: Indices  # (q,) from 0, rising

    def of(self, kept: Indices) -> "Choices":
        mask = np.isin(self.voters, kept)
        return Choices(
            self.alternatives[mask], np.unique(self.voters[mask], return_inverse=True)[1]
        )


def electricity(path: Path) -> Choices:
    table = pl.read_csv(path).sort("id", "chid", -pl.col("choice"))
    alternatives = table.select(ELECTRICITY_FEATURES).to_numpy().astype(float)
    voters = np.unique(table["id"].to_numpy()[::4], return_inverse=True)[1]
    return Choices(alternatives.reshape(len(voters), 4, -1), voters)


def simulated(voters: int, correlation: float) -> Choices:
    """Weights i and j correlate by `correlation` ** |i - j|. xlogit takes that to be 0."""
    questions, size, width = SIMULATED_SHAPE
    rng = np.random.default_rng(0)
    root = np.linalg.cholesky(toeplitz(correlation ** np.arange(width)))
    spreads = rng.uniform(0.3, 0.9, (width, 1))
    weights = draw_weights(np.linspace(-1, 1, width), spreads * root, voters, rng)
    ranked = rank_alternatives(rng.standard_normal((voters, questions, size, width)), weights, rng)
    return Choices(ranked.reshape(-1, size, width), np.repeat(np.arange(voters), questions))


def timed(work: Callable[[], Result]) -> tuple[float, float, Result]:
    """Seconds on the clock, seconds of CPU, and the result."""
    clock, cpu = time.perf_counter(), time.process_time()
    result = work()
    return time.perf_counter() - clock, time.process_time() - cpu, result


def fit_hierarchical(choices: Choices) -> Gaussian:
    rows = np.bincount(choices.voters) * (choices.alternatives.shape[1] - 1)
    comparisons = replace(
        as_stages(choices.alternatives[:, None]),
        offsets=np.append(0, np.cumsum(rows)),
        voter_ids=pl.int_range(len(rows), eager=True).cast(pl.String),
    )
    return population_prior(fit_model(comparisons, TrainingOptions(process="pl")).artifact)


def fit_xlogit(choices: Choices) -> Gaussian:
    questions, size, width = choices.alternatives.shape
    # xlogit wants every place to be chosen at times, so the chosen one takes each in turn.
    order = (np.arange(size) + np.arange(questions)[:, None]) % size
    alternatives = np.take_along_axis(choices.alternatives, order[..., None], axis=1)
    names, model = [f"x{index}" for index in range(width)], MixedLogit()
    model.fit(
        X=alternatives.reshape(-1, width),
        y=(order == 0).ravel().astype(int),
        varnames=names,
        alts=np.tile(np.arange(size), questions),
        ids=np.repeat(np.arange(questions), size),
        panels=np.repeat(choices.voters, size),
        randvars=dict.fromkeys(names, "n"),
        n_draws=XLOGIT_DRAWS,
        batch_size=100,  # of draws; faster than its default of all at once
        verbose=0,
    )
    if not model.convergence:
        raise SystemExit(f"xlogit did not converge: {model.estimation_message}")
    return Gaussian(model.coeff_[:width], np.diag(model.coeff_[width:]))


def voters_log_likelihoods(population: Gaussian, choices: Choices) -> Floats:
    """(v,): of all a voter's answers together, with their weights integrated out."""
    normal = qmc.MultivariateNormalQMC(np.zeros(population.root.shape[1]), seed=0)
    draws = population.mean + normal.random(SCORING_DRAWS) @ population.root.T
    scores = []
    for own in np.split(choices.alternatives, np.flatnonzero(np.diff(choices.voters)) + 1):
        odds = np.exp((own[:, 1:] - own[:, :1]) @ draws.T)  # (q, m - 1, s)
        scores.append(logsumexp(-np.log1p(odds.sum(axis=1)).sum(axis=0)))
    return np.array(scores) - np.log(SCORING_DRAWS)


def compare(name: str, training: Choices, held_out: Choices) -> bool:
    """Print one study's figures. Return whether they meet both targets."""
    fit_hierarchical(training.of(np.arange(30)))  # compiles, or loads the cache
    runs = [timed(lambda: fit_hierarchical(training)) for _ in range(OUR_RUNS)]
    fits = {
        "xlogit": timed(lambda: fit_xlogit(training)),
        "hierarchical": sorted(runs, key=lambda run: run[0])[OUR_RUNS // 2],
    }
    questions, size, width = training.alternatives.shape
    print(f"\n{name}: {training.voters[-1] + 1:,} voters, {questions:,} questions, ", end="")
    print(f"{size} alternatives, {width} features; {held_out.voters[-1] + 1:,} voters held out")
    print(f"{'':<14}{'seconds':>9}{'of CPU':>9}   held-out log-likelihood a voter")
    scores = []
    for label, (clock, cpu, population) in fits.items():
        scores.append(voters_log_likelihoods(population, held_out))
        print(f"{label:<14}{clock:9.3f}{cpu:9.3f}{scores[-1].mean():11.4f}")
    by_clock, by_cpu = (fits["xlogit"][i] / fits["hierarchical"][i] for i in (0, 1))
    gains = scores[1] - scores[0]
    error = gains.std(ddof=1) / np.sqrt(len(gains))
    print(f"{'ratio; gain':<14}{by_clock:9.0f}{by_cpu:9.0f}{gains.mean():+11.4f} +/- {error:.4f}")
    return bool(by_clock >= TARGET and gains.mean() >= 0)


def split(choices: Choices) -> tuple[Choices, Choices]:
    order = np.random.default_rng(0).permutation(choices.voters[-1] + 1)
    return choices.of(order[len(order) // 5 :]), choices.of(order[: len(order) // 5])


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("electricity", type=Path, help="xlogit's electricity_long.csv")
    parser.add_argument("--voters", type=int, default=1500, help="of each simulated study")
    arguments = parser.parse_args()
    print(f"xlogit with {XLOGIT_DRAWS} Halton draws, once; hierarchical, the median of {OUR_RUNS}")
    met = [
        compare("electricity", *split(electricity(arguments.electricity))),
        compare("simulated, correlated weights", *split(simulated(arguments.voters, 0.5))),
    ]
    verdict = "met" if all(met) else "missed"
    print(f"\nTargets of {TARGET} times as fast and a gain of 0 or more: {verdict}")
    print("\nWith independent weights xlogit's model is the true one, so expect a small loss:")
    compare("simulated, independent weights", *split(simulated(arguments.voters, 0)))
    return not all(met)


if __name__ == "__main__":
    sys.exit(int(main()))
