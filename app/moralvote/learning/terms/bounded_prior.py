"""Learning the voters' shared prior with its mean within bounds, by an active set.

The order of the victims depends on the weights, and the terms' values on that order, so each
round also ranks the victims anew.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from moralvote.arrays import Floats
from moralvote.learning.answers import Answers, Gaussian
from moralvote.learning.methods.fit import FitInput
from moralvote.learning.newton import find_mode
from moralvote.learning.shared_prior import USUAL_VARIANCE, ExpectationStep, learn_prior
from moralvote.learning.terms.bounds import Bounds
from moralvote.learning.terms.values import TermDifferences

_POOLED_ROUNDS = 2
_MOST_ROUNDS = 5  # types of nearly one weight can change places for ever, to no effect
_SETTLED = 0.5  # a round that would gain less log-probability than this is not made


def ranked_by(answers: Answers, weights: Floats) -> Answers:
    """The answers, with their victims ranked by these weights. Only terms depend on that."""
    if isinstance(answers.differences, TermDifferences):
        return replace(answers, differences=answers.differences.following(weights))
    return answers


def bounded_prior(
    fit_input: FitInput,
    bounds: Bounds,
    sampled: Callable[[Answers], Answers],
    report: Callable[[float], None],
) -> Gaussian:
    """Learn the shared prior with its mean within `bounds`, in the coordinates of the basis.

    `sampled` picks the answers to learn from, and `report` is told the share that is done.
    """
    basis, options = fit_input.space.basis, fit_input.options
    rank, variance = fit_input.space.rank, options.variance
    some = sampled(fit_input.answers)
    for _ in range(_POOLED_ROUNDS):
        at_zero = fit_input.space.prior(variance)
        mode = find_mode(some, at_zero, options.process)
        mean = bounds.newton_step(at_zero, mode.precision, mode.precision @ mode.u)
        mean = mean * np.sqrt(variance)
        some = sampled(ranked_by(fit_input.answers, basis @ mean))

    prior = Gaussian(mean, np.eye(rank) * np.sqrt(USUAL_VARIANCE))
    expectation = ExpectationStep(some, options.process)
    for _ in range(_MOST_ROUNDS):
        held = bounds.rows[bounds.binding(basis @ prior.mean)] @ basis
        mean, root = learn_prior(expectation, basis, prior, variance, held, report)
        current = Gaussian(basis @ mean, basis @ root)
        expectation = ExpectationStep(
            sampled(ranked_by(fit_input.answers, current.mean)), options.process
        )
        totals = expectation(current)
        curvature = totals.information + root.T @ root / variance
        step = bounds.newton_step(current, curvature, totals.score - root.T @ mean / variance)
        prior = Gaussian(mean + root @ step, root)
        if step @ curvature @ step / 2 < _SETTLED:
            break
    return prior
