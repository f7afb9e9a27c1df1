"""The default: learn the prior from all voters, fit each under it, then summarise them."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np

from moralvote.arrays import Floats, Indices
from moralvote.errors import FitError
from moralvote.features.moral_machine import CHARACTERS
from moralvote.learning.answers import Answers, Gaussian, sample
from moralvote.learning.methods.fit import Fit, FitInput, Summary
from moralvote.learning.newton import find_mode
from moralvote.learning.parallel import in_parallel
from moralvote.learning.shared_prior import (
    USUAL_VARIANCE,
    ExpectationStep,
    learn_prior,
    newton_step,
)
from moralvote.learning.shrinkage import between_variance
from moralvote.learning.terms.bounded_prior import bounded_prior, ranked_by
from moralvote.learning.voters import Totals, fit_all
from moralvote.progress import Progress

_PRIOR_ANSWERS = 120_000  # the prior is learned on this many answers, or on...
_PRIOR_SHARE = 0.01  # ...this share of them if that is more
_PART_ANSWERS = 20_000  # a part's mean is first found on this many
_MANY_ANSWERS = 100  # a voter with more is refitted when the prior's mean is corrected
_ANSWERS_A_VOTER = 1000  # more say nothing new about the population


def _sampled(answers: Answers, wanted: float, seed: int) -> Answers:
    """Whole voters, with about `wanted` answers between them."""
    usual = np.minimum(answers.counts, _ANSWERS_A_VOTER).mean()
    voters = sample(answers.voters, max(1000, int(wanted / usual)), seed)
    return answers.of(voters, _ANSWERS_A_VOTER)


def _harms(fit_input: FitInput, names: tuple[str, ...]) -> Floats:
    """The vectors (k, d) of harming one more character, for each of these k types."""
    columns = fit_input.schema.columns
    rows = [np.isin(columns, (name, "characters")) for name in names]
    return np.array(rows, np.float64).reshape(len(names), len(columns))


def _shared_prior(fit_input: FitInput, progress: Progress) -> tuple[Gaussian, tuple[str, ...]]:
    """The prior in the coordinates of the basis, and the character types that had to be held.

    A Gaussian can mimic a lopsided population, such as one that nearly always puts people before
    animals, by giving a life a worth below zero. Where it does so although the pooled answers
    favour sparing that type, the type's mean weight is held at the pooled one.
    """
    some, space, options = fit_input.answers, fit_input.space, fit_input.options
    expectation = ExpectationStep(some, options.process)
    mode = find_mode(some, space.prior(options.variance), options.process)
    pooled = mode.u * np.sqrt(options.variance)
    types = CHARACTERS if fit_input.schema.is_moral_machine else ()
    harms = _harms(fit_input, types) @ space.basis

    report = partial(progress, "Learning the shared prior")
    prior = Gaussian(pooled, np.eye(space.rank) * np.sqrt(USUAL_VARIANCE))
    held = np.zeros(len(types), np.bool_)
    while True:
        start = prior.mean + np.linalg.pinv(harms[held]) @ harms[held] @ (pooled - prior.mean)
        prior = prior._replace(mean=start)
        prior = learn_prior(expectation, space.basis, prior, options.variance, harms[held], report)
        flipped = (harms @ prior.mean > 0) & (harms @ pooled < 0) & ~held
        if not flipped.any():
            return prior, tuple(compress(types, held))
        held |= flipped


def _mean_step(
    fit_input: FitInput, held: tuple[str, ...], prior: Gaussian, curvature: Floats, gradient: Floats
) -> Floats:
    """Newton's step for the prior's mean, within the bounds or with the `held` types kept still."""
    if fit_input.bounds:
        return fit_input.bounds.newton_step(prior, curvature, gradient)
    return newton_step(curvature, gradient, _harms(fit_input, held) @ prior.root)


def _fit_voters(
    fit_input: FitInput,
    prior: Gaussian,
    pull: Floats,
    precision: Floats,
    held: tuple[str, ...],
    report: Callable[[float], None] = lambda fraction: None,
) -> tuple[Summary, Floats, Totals]:
    """Fit every voter under the prior, and correct the prior's mean by one Newton step.

    That mean may have been learned from a sample, and the step lets all voters count. `pull` and
    `precision` are the gradient and the curvature of the mean's own log-prior.
    """
    answers, process = fit_input.answers, fit_input.options.process
    weights, totals = fit_all(answers, prior, process, "mean", report)
    curvature = totals.information + precision
    step = _mean_step(fit_input, held, prior, curvature, totals.score + pull)
    corrected = prior._replace(mean=prior.mean + prior.root @ step)
    # A small step moves most voters alike. Those with many answers heed the prior less.
    weights += prior.root @ totals.uncertainty @ step
    refitted = np.flatnonzero(answers.counts > _MANY_ANSWERS)
    if len(refitted):
        weights[refitted] = fit_all(answers.of(refitted), corrected, process, "mean")[0]
    groups = fit_input.groups(weights, prior, "mean")
    sampling = prior.spread(totals.sampling_covariance(curvature))
    return Summary(corrected.mean, groups, sampling), weights, totals


def _widened(summary: Summary, fit_input: FitInput, some: Answers) -> Floats:
    """The sampling covariance, allowing that the population's covariance was learned from `some`.

    Its error mostly stretches all weights alike: noise in r by r covariances, which cannot go below
    zero, adds up as r ** 1.5 and falls with the pairs of answers that share a voter. The constants
    were set by simulation; experiments/recovery.py checks the coverage that they give.
    """
    pairs = float(some.counts @ (some.counts - 1)) * some.effective_voters / some.voters
    stretch = min((0.4 * fit_input.space.rank**1.5 + 2) / np.sqrt(pairs + 1), 1 / 3)
    inflation = 1 + 0.3 * fit_input.answers.voters / some.voters
    along_weights = np.outer(summary.weights, summary.weights)
    return np.asarray(inflation * summary.sampling_covariance + stretch**2 * along_weights)


def fit(fit_input: FitInput, progress: Progress) -> Fit:
    """Learn the voters' shared prior, find each one's mean weights under it, and summarise them.

    Large data gives the prior a sample of its voters. Raises FitError if a fit does not converge.
    """
    basis, variance = fit_input.space.basis, fit_input.options.variance
    wanted = max(_PRIOR_ANSWERS, _PRIOR_SHARE * len(fit_input.answers.differences))
    sampled = partial(_sampled, wanted=wanted, seed=fit_input.options.seed)
    some, bounds = sampled(fit_input.answers), fit_input.bounds
    held: tuple[str, ...] = ()
    if bounds:
        report = partial(progress, "Learning the shared prior")
        mean, root = bounded_prior(fit_input, bounds, sampled, report)
    else:
        (mean, root), held = _shared_prior(replace(fit_input, answers=some), progress)
    prior = Gaussian(basis @ mean, basis @ root)
    fit_input = replace(fit_input, answers=ranked_by(fit_input.answers, prior.mean))
    report = partial(progress, "Fitting each voter")
    summary, weights, totals = _fit_voters(
        fit_input, prior, -root.T @ mean / variance, root.T @ root / variance, held, report
    )
    warnings = []
    if bounds:
        held = tuple(compress(bounds.names, bounds.binding(summary.weights)))
    elif held:
        warnings.append(
            f"the mean weight of {', '.join(held)} is held at its pooled value: the answers "
            "favour sparing such characters, but a free Gaussian population would not"
        )
    if totals.modes_for_means:
        warnings.append(
            f"the mean weights of {totals.modes_for_means:,} voters did not converge; "
            "their most probable weights stand in"
        )
    by_mean = Summary.by_mean(summary.groups, _widened(summary, fit_input, some))
    return Fit(
        fit_input.as_asked(by_mean, weights),
        weights,
        Gaussian(summary.weights, prior.root),
        float(np.median(np.linalg.eigvalsh(root.T @ root))),
        tuple(warnings),
        held,
    )


def _part_offset(
    expectation: ExpectationStep, totals: Totals, fit_input: FitInput, whole: Fit, variance: float
) -> Floats:
    """The most probable shift of the prior's mean, for a part with these `totals` under it."""
    prior, mean_step = whole.prior, partial(_mean_step, fit_input, whole.held)
    offset: Floats = np.zeros(prior.root.shape[1])
    precision = np.eye(len(offset)) / variance
    best, step = totals.evidence, mean_step(prior, totals.information + precision, totals.score)
    for _ in range(100):
        trial = offset + step
        moved = Gaussian(prior.mean + prior.root @ trial, prior.root)
        totals = expectation(moved)
        objective = totals.evidence - float(trial @ trial) / variance / 2
        if not objective >= best - 0.01:  # the evidence is no more exact than that
            step = step / 2
            continue
        offset, best, gradient = trial, objective, totals.score - trial / variance
        step = mean_step(moved, totals.information + precision, gradient)
        if step @ gradient < 1:  # within a standard error, where one more step is near exact
            return offset + step
    raise FitError("the mean of a group did not converge; try the method paper or pooled")


def fit_parts(fit_input: FitInput, whole: Fit, parts: list[Indices]) -> Iterator[Summary]:
    """Yield the summary of each part, a list of voters.

    A part has its own mean, drawn toward that of the `whole`, and shares the whole's covariance.
    """
    prior, options = whole.prior, fit_input.options
    fit_input = replace(fit_input, answers=ranked_by(fit_input.answers, prior.mean))
    bounds = fit_input.bounds
    if bounds:
        held = bounds.rows[bounds.binding(prior.mean)] @ prior.root
    else:
        held = _harms(fit_input, whole.held) @ prior.root
    free = np.eye(held.shape[1]) - np.linalg.pinv(held) @ held
    expectations = [
        ExpectationStep(
            _sampled(fit_input.answers.of(p), _PART_ANSWERS, options.seed), options.process
        )
        for p in parts
    ]
    at_whole = list(in_parallel(lambda expectation: expectation(prior), expectations))
    variance = between_variance(
        [free @ totals.score for totals in at_whole],
        [free @ totals.information @ free for totals in at_whole],
    )

    starts = list(zip(expectations, at_whole, strict=True))
    offsets = list(in_parallel(lambda at: _part_offset(*at, fit_input, whole, variance), starts))
    for part, offset in zip(parts, offsets, strict=True):
        own = Gaussian(prior.mean + prior.root @ offset, prior.root)
        pull, precision = -offset / variance, np.eye(len(offset)) / variance
        of_part = replace(fit_input, answers=ranked_by(fit_input.answers, own.mean).of(part))
        summary, weights, _ = _fit_voters(of_part, own, pull, precision, whole.held)
        sampling = summary.sampling_covariance + whole.summary.sampling_covariance
        by_mean = Summary.by_mean(summary.groups, sampling)
        if options.summary == "mean":
            yield by_mean.moved_to(summary.weights)
        else:  # the part's prior has already drawn its voters toward the whole
            yield of_part.as_asked(by_mean, weights)
