"""The default: learn the prior from all voters, fit each under it, then take the plain mean."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np

from moralvote.errors import FitError
from moralvote.features.moral_machine import CHARACTERS
from moralvote.learning.answers import Answers, Floats, Gaussian, Indices, sample
from moralvote.learning.methods.fit import Fit, Problem, Summary
from moralvote.learning.newton import find_mode
from moralvote.learning.parallel import in_parallel
from moralvote.learning.shared_prior import USUAL_VARIANCE, Expectation, learn_prior, newton_step
from moralvote.learning.shrinkage import between_variance
from moralvote.learning.voters import Totals, fit_all
from moralvote.progress import Progress

_PRIOR_ANSWERS = 120_000  # the prior is learned on this many answers, or on...
_PRIOR_SHARE = 0.015  # ...this share of them if that is more
_PART_ANSWERS = 20_000
_ANSWERS_A_VOTER = 1000  # more say nothing new about the population


def _sampled(answers: Answers, wanted: float, seed: int) -> Answers:
    """Whole voters, with about `wanted` answers between them."""
    usual = np.minimum(answers.counts, _ANSWERS_A_VOTER).mean()
    voters = sample(answers.voters, max(1000, int(wanted / usual)), seed)
    return answers.of(voters, _ANSWERS_A_VOTER)


def _harms(problem: Problem, names: tuple[str, ...]) -> Floats:
    """(k, d): one more character of each of these types."""
    columns = problem.schema.columns
    rows = [np.isin(columns, (name, "characters")) for name in names]
    return np.array(rows, np.float64).reshape(len(names), len(columns))


def _shared_prior(problem: Problem, progress: Progress) -> tuple[Gaussian, tuple[str, ...]]:
    """The prior in the coordinates of the basis, and the character types that had to be held.

    A Gaussian can mimic a lopsided population, such as one that nearly always puts people before
    animals, by giving a life a worth below zero. Where it does so although the pooled answers
    favour sparing that type, the type's mean weight is held at the pooled one.
    """
    space, options = problem.space, problem.options
    wanted = max(_PRIOR_ANSWERS, _PRIOR_SHARE * len(problem.answers.differences))
    some = _sampled(problem.answers, wanted, options.seed)
    expectation = Expectation(some, options.process)
    mode = find_mode(some.differences, space.prior(options.variance), options.process)
    pooled = mode.u * np.sqrt(options.variance)
    types = CHARACTERS if problem.schema.is_moral_machine else ()
    harms = _harms(problem, types) @ space.basis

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


def _fit_voters(
    problem: Problem,
    prior: Gaussian,
    pull: Floats,
    precision: Floats,
    held: tuple[str, ...],
    report: Callable[[float], None] = lambda fraction: None,
) -> tuple[Summary, Floats, Totals]:
    """Fit everyone, under a prior whose mean may rest on a sample; all then correct that mean.

    `pull` and `precision` are the gradient and curvature of that mean's own log-prior.
    """
    weights, totals = fit_all(problem.answers, prior, problem.options.process, "mean", report)
    curvature = totals.information + precision
    step = newton_step(curvature, totals.score + pull, _harms(problem, held) @ prior.root)
    weights += prior.root @ totals.uncertainty @ step
    groups = problem.groups(weights, prior, "mean")
    sampling = prior.spread(np.linalg.inv(curvature))
    return Summary(prior.mean + prior.root @ step, groups, sampling), weights, totals


def fit(problem: Problem, progress: Progress) -> Fit:
    basis, variance = problem.space.basis, problem.options.variance
    (mean, root), held = _shared_prior(problem, progress)
    prior = Gaussian(basis @ mean, basis @ root)
    report = partial(progress, "Fitting each voter")
    summary, weights, totals = _fit_voters(
        problem, prior, -root.T @ mean / variance, root.T @ root / variance, held, report
    )
    warnings = []
    if held:
        warnings.append(
            f"the mean weight of {', '.join(held)} is held at its pooled value: the answers "
            "favour sparing such characters, but a free Gaussian population would not"
        )
    if totals.modes_for_means:
        warnings.append(
            f"the mean weights of {totals.modes_for_means:,} voters did not converge; "
            "their most probable weights stand in"
        )
    mean_voter = sum(group.mean * (group.voters / len(weights)) for group in summary.groups)
    return Fit(
        replace(summary, weights=np.asarray(mean_voter)),
        weights,
        Gaussian(summary.weights, prior.root),
        float(np.median(np.linalg.eigvalsh(root.T @ root))),
        tuple(warnings),
        held,
    )


def _part_offset(
    expectation: Expectation, prior: Gaussian, held: Floats, variance: float
) -> Floats:
    """The most probable shift of the prior's mean, for one part's voters."""
    offset, precision = np.zeros(prior.root.shape[1]), np.eye(prior.root.shape[1]) / variance
    best, step = -np.inf, offset
    for _ in range(100):
        trial = offset + step
        totals = expectation(Gaussian(prior.mean + prior.root @ trial, prior.root))
        objective = totals.evidence - trial @ trial / variance / 2
        if not objective >= best:
            step = step / 2
            continue
        offset, best, gradient = trial, objective, totals.score - trial / variance
        step = newton_step(totals.information + precision, gradient, held)
        if step @ gradient < 1:  # within a standard error, where one more step is near exact
            return offset + step
    raise FitError("the mean of a group did not converge; try the method paper or pooled")


def fit_parts(problem: Problem, whole: Fit, parts: list[Indices]) -> Iterator[Summary]:
    """Each part has its own mean, drawn toward the whole's, and shares the whole's covariance."""
    prior, options = whole.prior, problem.options
    held = _harms(problem, whole.held) @ prior.root
    free = np.eye(held.shape[1]) - np.linalg.pinv(held) @ held
    expectations = [
        Expectation(_sampled(problem.answers.of(p), _PART_ANSWERS, options.seed), options.process)
        for p in parts
    ]
    at_whole = list(in_parallel(lambda expectation: expectation(prior), expectations))
    variance = between_variance(
        [free @ totals.score for totals in at_whole],
        [free @ totals.information @ free for totals in at_whole],
    )

    def summarise(index: int) -> Summary:
        offset = _part_offset(expectations[index], prior, held, variance)
        own = Gaussian(prior.mean + prior.root @ offset, prior.root)
        pull, precision = -offset / variance, np.eye(len(offset)) / variance
        summary = _fit_voters(problem.of(parts[index]), own, pull, precision, whole.held)[0]
        sampling = summary.sampling_covariance + whole.summary.sampling_covariance
        return replace(summary, sampling_covariance=sampling).centred()

    return in_parallel(summarise, range(len(parts)))
