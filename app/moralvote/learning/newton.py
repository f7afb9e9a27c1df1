"""One set of weights for any number of answers, by Newton's method with a line search."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from moralvote.arrays import Floats
from moralvote.artifact.contents import Process
from moralvote.errors import FitError
from moralvote.learning.answers import Answers, Gaussian
from moralvote.learning.kernels.lanes import WIDTH, lane_memory
from moralvote.learning.kernels.likelihood import fill_likelihoods
from moralvote.learning.kernels.stages import fill_stage_likelihoods
from moralvote.learning.parallel import in_parallel

_MAX_STEPS = 500


class Mode(NamedTuple):
    """The peak of a posterior, in the standard normal coordinates u of its prior."""

    u: Floats
    log_posterior: float
    precision: Floats  # minus the Hessian there


def answer_terms(margins: Floats, process: Process) -> Floats:
    """Each pair's log-likelihood at its margin, the slope and minus the curvature, as (3, n)."""
    memory = lane_memory(4, math.ceil(len(margins) / WIDTH))
    table = memory.reshape(4, -1)[:, : len(margins)]
    table[0] = margins
    fill_likelihoods(memory, process == "pl")
    return table[1:]


class RowTerms(NamedTuple):
    """The log-likelihood of n rows, and its derivatives, row by row.

    The log-likelihood is the sum of `log_likelihood`. Its gradient is slope @ rows, and minus its
    Hessian is the sum of curvature * centred centred'.
    """

    rows: Floats  # (n, d)
    centred: Floats  # (n, d) the rows themselves, unless stages have several
    log_likelihood: Floats
    slope: Floats
    curvature: Floats


def row_terms(answers: Answers, weights: Floats, process: Process) -> Callable[[slice], RowTerms]:
    """Make the function that gives the `RowTerms` of a block of whole answers under `weights`.

    Each row's figures are multiplied by its survey weight.
    """
    stage_ends = answers.stage_ends(process)

    def of_block(block: slice) -> RowTerms:
        centred = rows = np.array(answers.differences[block], np.float64, order="C")
        if stage_ends is None:
            terms = answer_terms(rows @ weights, process)
        else:
            centred, terms = rows.copy(), np.empty((3, len(rows)))
            fill_stage_likelihoods(rows @ weights, stage_ends[block], centred, terms)
        survey_weights = answers.row_weights(block)
        if survey_weights is not None:
            terms *= survey_weights
        return RowTerms(rows, centred, *terms)

    return of_block


def log_likelihood(answers: Answers, weights: Floats, process: Process) -> float:
    """The log-likelihood of all answers under one set of weights. Survey weights count."""
    terms_of = row_terms(answers.normalised(), weights, process)
    parts = in_parallel(lambda block: terms_of(block).log_likelihood.sum(), answers.blocks())
    return float(sum(parts))


def likelihood_terms(
    answers: Answers, prior: Gaussian, u: Floats, process: Process
) -> tuple[float, Floats, Floats]:
    """The log-likelihood of all answers at u, its gradient, and minus its Hessian."""
    terms_of = row_terms(answers.normalised(), prior.mean + prior.root @ u, process)

    def of_block(block: slice) -> tuple[float, Floats, Floats]:
        rows, centred, each_row, slope, curvature = terms_of(block)
        gradient = slope @ rows @ prior.root
        centred *= np.sqrt(curvature)[:, None]
        return each_row.sum(), gradient, prior.root.T @ (centred.T @ centred) @ prior.root

    total, gradient, hessian = 0.0, np.zeros(len(u)), np.zeros((len(u), len(u)))
    for part in in_parallel(of_block, answers.blocks()):
        total, gradient, hessian = total + part[0], gradient + part[1], hessian + part[2]
    return total, gradient, hessian


def find_mode(
    answers: Answers, prior: Gaussian, process: Process, start: Floats | None = None
) -> Mode:
    """Find the posterior's peak, where the log-likelihood minus |u|^2 / 2 is greatest.

    All answers share the weights `prior.mean + prior.root @ u`. The search begins at the u of
    `start`, or at 0. Raises FitError if it does not converge.
    """

    def evaluate(u: Floats) -> tuple[Mode, Floats]:
        total, gradient, hessian = likelihood_terms(answers, prior, u, process)
        return Mode(u, total - float(u @ u) / 2, hessian + np.eye(len(u))), gradient - u

    point, gradient = evaluate(np.zeros(prior.root.shape[1]) if start is None else start)
    for _ in range(_MAX_STEPS):
        if not (np.isfinite(point.log_posterior) and np.isfinite(point.precision).all()):
            break
        curvatures, axes = np.linalg.eigh(point.precision)
        step = axes @ (gradient @ axes / np.maximum(curvatures, 1))
        gain = gradient @ step
        if gain <= 1e-13 * max(abs(point.log_posterior), 1e-6):
            return point._replace(u=point.u + step)
        # Halve the step until it gains enough, by Armijo's rule.
        for length in 0.5 ** np.arange(50):
            trial, trial_gradient = evaluate(point.u + length * step)
            rounding = 1e-13 * max(abs(point.log_posterior), 1)
            if trial.log_posterior >= point.log_posterior + 1e-4 * length * gain - rounding:
                point, gradient = trial, trial_gradient
                break
        else:
            break
    raise FitError("a fit did not converge; try a smaller prior variance")
