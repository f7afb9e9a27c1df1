"""The baseline: one set of weights for all answers, as if one voter had given them."""

from collections.abc import Iterator

import numpy as np

from moralvote.arrays import Floats, Indices
from moralvote.artifact.contents import Process
from moralvote.learning.answers import Answers, Gaussian, voter_blocks
from moralvote.learning.methods.fit import Fit, FitInput, Summary
from moralvote.learning.mixture import Group
from moralvote.learning.newton import find_mode, likelihood_terms, row_terms
from moralvote.learning.parallel import in_parallel
from moralvote.learning.shrinkage import between_variance
from moralvote.progress import Progress

_ROWS_FOR_A_START = 200_000


def _scatter_of_voters(answers: Answers, weights: Floats, root: Floats, process: Process) -> Floats:
    """The sum over voters of g g', for the gradient g of a voter's weighted log-likelihood."""
    terms_of = row_terms(answers.normalised(), weights, process)

    def of_block(block: slice) -> Floats:
        offsets = answers.offsets[block.start : block.stop + 1]
        rows, _, _, slope, _ = terms_of(slice(offsets[0], offsets[-1]))
        rows *= slope[:, None]
        gradients: Floats = np.add.reduceat(rows, offsets[:-1] - offsets[0]) @ root
        return gradients.T @ gradients

    return sum(in_parallel(of_block, voter_blocks(answers.counts)), np.zeros(1))


def _summary(answers: Answers, prior: Gaussian, process: Process) -> Summary:
    stride = len(answers.differences) // _ROWS_FOR_A_START
    start = None
    if stride > 1 and answers.voters > stride:
        start = find_mode(answers.of(np.arange(0, answers.voters, stride)), prior, process).u
    u, _, precision = find_mode(answers, prior, process, start)
    weights = prior.mean + prior.root @ u
    # A sandwich estimate, since one voter's answers are not independent. With few voters it
    # understates the error, so it gives way to the posterior covariance.
    scatter = _scatter_of_voters(answers, weights, prior.root, process) + np.eye(len(u))
    inverse = np.linalg.inv(precision)
    sampling = inverse @ scatter @ inverse + inverse * len(u) / (len(u) + answers.effective_voters)
    nothing = np.zeros((len(weights), len(weights)))
    everyone = Group(answers.voters, weights, nothing, nothing)
    return Summary(weights, [everyone], prior.spread(sampling))


def fit(fit_input: FitInput, progress: Progress) -> Fit:
    """Find the most probable weights for all answers, and give them to every voter."""
    progress("Fitting all answers", None)
    answers, options = fit_input.answers, fit_input.options
    summary = _summary(answers, fit_input.space.prior(options.variance), options.process)
    weights = np.broadcast_to(summary.weights, (answers.voters, len(summary.weights)))
    return Fit(summary, weights, Gaussian(summary.weights, 0 * fit_input.space.basis), 0)


def fit_parts(fit_input: FitInput, whole: Fit, parts: list[Indices]) -> Iterator[Summary]:
    """Yield the summary of each part, a list of voters, under a prior centred on the `whole`."""
    process, origin = fit_input.options.process, np.zeros(fit_input.space.rank)
    unit = Gaussian(whole.summary.weights, fit_input.space.basis)
    _, scores, informations = zip(
        *(likelihood_terms(fit_input.answers.of(p), unit, origin, process) for p in parts),
        strict=True,
    )
    prior = Gaussian(unit.mean, unit.root * np.sqrt(between_variance(scores, informations)))
    return (_summary(fit_input.answers.of(part), prior, process) for part in parts)
