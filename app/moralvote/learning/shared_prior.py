"""Learning the prior that voters share: the population's mean and covariance.

This is EM with quasi-Newton acceleration. The E-step fits every voter, and its sums are the
gradient of the evidence. Plain EM follows that gradient with a step that is far too short when
each voter gives few answers; here L-BFGS chooses the step.

Shapes: r directions. A step is r numbers added to the mean, then r * r for the logarithm of the
covariance, in the standard normal coordinates of the current prior.
"""

from collections import deque
from collections.abc import Callable
from functools import reduce
from operator import add
from typing import NamedTuple

import numpy as np

from moralvote.arrays import Floats
from moralvote.artifact.contents import Process
from moralvote.errors import FitError
from moralvote.learning.answers import Answers, Gaussian
from moralvote.learning.parallel import in_parallel
from moralvote.learning.voters import Totals, fit_block, similar_voters

_MAX_ROUNDS = 2000  # tens are usual; a bloc among voters of one answer each has taken over 500
_MEMORY = 30
_SETTLED = 2e-3  # the gain in log-probability still expected
SAMPLING_NOISE = 0.2  # well above the error in one voter's evidence, where that is sampled
USUAL_VARIANCE = 0.1  # of one rescaled weight among voters
_LOG_VARIANCE_SPREAD = 2.0  # the standard deviation of its logarithm, before any answer


class ExpectationStep:
    """The E-step: called with a prior, it fits every voter under it and returns their totals.

    Each call starts from the fits of the call before.
    """

    def __init__(self, answers: Answers, process: Process) -> None:
        answers = answers.normalised()
        self._blocks = [answers.of(voters) for voters in similar_voters(answers, process)]
        self._sites = [np.zeros((len(block.differences), 2)) for block in self._blocks]
        self._process: Process = process

    def __call__(self, prior: Gaussian) -> Totals:
        def fit(i: int) -> Totals:
            return fit_block(self._blocks[i], prior, self._process, "mean", self._sites[i])[1]

        return reduce(add, in_parallel(fit, range(len(self._blocks))))


class _ScoredPrior(NamedTuple):
    """A point of the search: a prior, with its log-probability and the gradient of that."""

    prior: Gaussian  # in the coordinates of the basis
    objective: float
    gradient: Floats
    mean_curvature: Floats
    totals: Totals


def newton_step(curvature: Floats, gradient: Floats, held: Floats) -> Floats:
    """The best step x on a quadratic, among those with held @ x = 0."""
    step, along = np.linalg.solve(curvature, gradient), np.linalg.solve(curvature, held.T)
    return np.asarray(step - along @ np.linalg.pinv(held @ along) @ held @ step)


def _moved(prior: Gaussian, step: Floats) -> Gaussian:
    r = len(prior.mean)
    logs, axes = np.linalg.eigh(step[r:].reshape(r, r))
    return Gaussian(prior.mean + step[:r], prior.root @ (axes * np.exp(logs / 2)) @ axes.T)


def _pseudo_voters(r: int) -> int:
    """How strongly the covariance is drawn toward a multiple of the identity."""
    return r + 2


def _scored(prior: Gaussian, totals: Totals, mean_variance: float) -> _ScoredPrior:
    """Add the priors on the mean, on the covariance's shape and on its size to the evidence."""
    r, to_u = len(prior.mean), np.linalg.inv(prior.root)
    inverse = to_u @ to_u.T
    log_size, mean_precision = -np.linalg.slogdet(inverse)[1] / r, np.trace(inverse) / r
    oversize = (log_size - np.log(USUAL_VARIANCE)) / _LOG_VARIANCE_SPREAD
    unevenness = _pseudo_voters(r) * r * (np.log(mean_precision) + log_size)
    penalty = (prior.mean @ prior.mean / mean_variance + unevenness + oversize**2) / 2
    of_covariance = (
        (totals.square - totals.information) / 2
        + _pseudo_voters(r) * (inverse / mean_precision - np.eye(r)) / 2
        - oversize / _LOG_VARIANCE_SPREAD / r * np.eye(r)
    )
    of_mean = totals.score @ to_u - prior.mean / mean_variance
    gradient = np.concatenate([of_mean, (of_covariance + of_covariance.T).ravel() / 2])
    curvature = to_u.T @ totals.information @ to_u + np.eye(r) / mean_variance
    return _ScoredPrior(prior, totals.evidence - penalty, gradient, curvature, totals)


def _scoring_step(point: _ScoredPrior, gradient: Floats, held: Floats) -> Floats:
    """Divide by the curvature that the objective would have if all voters were equally known."""
    totals, r = point.totals, len(point.prior.mean)
    known, axes = np.linalg.eigh(totals.information / totals.voters)
    curvature = (totals.voters * np.outer(known, known) + _pseudo_voters(r)) / 2
    for_covariance = axes @ (axes.T @ gradient[r:].reshape(r, r) @ axes / curvature) @ axes.T
    for_mean = newton_step(point.mean_curvature, gradient[:r], held)
    return np.concatenate([for_mean, for_covariance.ravel()])


def _direction(point: _ScoredPrior, history: deque[tuple[Floats, Floats]], held: Floats) -> Floats:
    """The two loops of L-BFGS, over past (step, fall in gradient) pairs."""
    direction, amounts = point.gradient, []
    for step, fall in reversed(history):
        amounts.append(step @ direction / (step @ fall))
        direction = direction - amounts[-1] * fall
    direction = _scoring_step(point, direction, held)
    if history:
        step, fall = history[-1]
        direction *= step @ fall / (fall @ _scoring_step(point, fall, held))
    for (step, fall), amount in zip(history, reversed(amounts), strict=True):
        direction = direction + (amount - fall @ direction / (step @ fall)) * step
    return direction


def _improves(point: _ScoredPrior, trial: _ScoredPrior, step: Floats) -> bool:
    rise = trial.objective - point.objective
    if trial.totals.sampled and abs(rise) < SAMPLING_NOISE * np.sqrt(trial.totals.sampled):
        # Sampling blurs so small a change. The slopes at the step's two ends still tell it.
        rise = float((point.gradient + trial.gradient) @ step) / 2
    return rise >= -_SETTLED / 10


def learn_prior(
    expectation: ExpectationStep,
    basis: Floats,
    start: Gaussian,
    mean_variance: float,
    held: Floats,
    report: Callable[[float], None] = lambda fraction: None,
) -> Gaussian:
    """Find the most probable population, given the voters' answers. Raises FitError if none is.

    It and `start` are in the coordinates of `basis` (d, r), where its mean has the prior N(0,
    mean_variance I). `held` @ mean stays as it is at the start. `report` is told the share that is
    done.
    """
    r = len(start.mean)

    def evaluate(prior: Gaussian) -> _ScoredPrior:
        totals = expectation(Gaussian(basis @ prior.mean, basis @ prior.root))
        return _scored(prior, totals, mean_variance)

    point = evaluate(start)
    history: deque[tuple[Floats, Floats]] = deque(maxlen=_MEMORY)
    first_gain, least_gain = 0.0, np.inf
    for _ in range(_MAX_ROUNDS):
        step = _direction(point, history, held)
        gain = float(point.gradient @ step) / 2
        if gain < _SETTLED:
            return point.prior
        if not first_gain:
            first_gain = gain
        least_gain = min(gain, least_gain)
        report(np.log(first_gain / least_gain) / np.log(first_gain / _SETTLED))
        # No variance changes more than e-fold in a round.
        step /= max(1, float(np.linalg.norm(step[r:].reshape(r, r), 2)))
        for _ in range(20):
            trial = evaluate(_moved(point.prior, step))
            if _improves(point, trial, step):
                break
            step /= 3
        else:
            break
        fall = point.gradient - trial.gradient
        if step @ fall > 0:
            history.append((step, fall))
        else:  # not concave here, so what was learned of the curvature no longer holds
            history.clear()
        point = trial
    raise FitError(
        "the shared prior did not converge. Look for features with extreme outliers, or try the "
        "method paper or pooled"
    )
