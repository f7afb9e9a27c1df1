"""The compiled per-voter fit beside a scipy L-BFGS loop, on simulated voters like the paper's."""

import argparse
import sys
import time

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_ndtr

from experiments.simulated.comparisons import draw_weights, moral_machine_survey
from moralvote.learning.parallel import serial_blas
from moralvote.learning.voters import fit_voters
from moralvote.simulation.population import invent_population

FEATURES, ANSWERS, PAPER_VOTERS = 23, 14, 1_303_778
SCIPY_VOTERS, ROUNDS = 1000, 3
TARGET = 200


def scipy_fit(rows, **options):
    def loss(weights):
        margins = rows @ weights
        log_chance = log_ndtr(margins)
        slope = np.exp(-0.5 * margins**2 - log_chance) / np.sqrt(2 * np.pi)
        return weights @ weights / 2 - log_chance.sum(), weights - slope @ rows

    return minimize(loss, np.zeros(FEATURES), jac=True, method="L-BFGS-B", options=options).x


def timed(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--voters", type=int, default=PAPER_VOTERS)
    voters = parser.parse_args().voters
    rng = np.random.default_rng(0)
    population = invent_population(rng, 1)
    truth = draw_weights(population.mean, population.factor, voters, rng)
    survey = moral_machine_survey(truth, ANSWERS, rng)
    differences = np.ascontiguousarray(survey.differences[:, :FEATURES])
    some = differences.reshape(voters, ANSWERS, FEATURES)[:SCIPY_VOTERS].astype(float)

    def compiled(offsets):
        return fit_voters(differences, offsets, np.zeros(FEATURES), np.eye(FEATURES), "tm")

    compiled(survey.offsets[:2])  # compiles, or loads the cache
    ours = theirs = np.inf
    for _ in range(ROUNDS):
        seconds, weights = timed(lambda: compiled(survey.offsets))
        ours = min(ours, seconds / voters)
        with serial_blas():  # scipy is faster so
            theirs = min(theirs, timed(lambda: [scipy_fit(rows) for rows in some])[0] / len(some))
    # scipy is timed at its default tolerance, and compared at a tight one.
    reference = np.array([scipy_fit(rows, ftol=0, gtol=1e-9) for rows in some[:200]])
    gap = np.abs(reference - weights[: len(reference)]).max()

    print(f"{FEATURES} features, {ANSWERS} answers a voter, simulated; best of {ROUNDS}")
    print(f"scipy L-BFGS loop  {theirs * 1e6:8.1f} us a voter")
    print(f"moralvote          {ours * 1e6:8.2f} us a voter: {ours * voters:.2f} s for {voters:,}")
    print(f"ratio              {theirs / ours:8.0f} (target {TARGET})")
    print(f"largest difference {gap:8.1e} over {len(reference)} voters (target 1e-5)")
    return theirs / ours < TARGET or gap > 1e-5


if __name__ == "__main__":
    sys.exit(int(main()))
