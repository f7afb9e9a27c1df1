"""Step II: one set of weights for each voter, under a Gaussian prior that all share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from moralvote.arrays import Floats, Indices
from moralvote.artifact.contents import Process
from moralvote.errors import FitError
from moralvote.learning.answers import BLOCK_ROWS, Answers, Gaussian, voter_blocks, weights_or_ones
from moralvote.learning.kernels.lanes import in_lanes, lane_memory
from moralvote.learning.kernels.posterior import fit_posteriors, workspace
from moralvote.learning.kernels.stage_posterior import (
    fit_stage_posteriors,
    normal_draws,
    stage_workspace,
)
from moralvote.learning.newton import find_mode
from moralvote.learning.parallel import in_parallel, serial_blas

# The posterior's mode, by Newton's method, or its mean: by expectation propagation for pairs, and
# by importance sampling for choices among several.
Estimate = Literal["mode", "mean"]

# A fit ends when a sweep changes the voter's margins by less than this. Newton's error is then
# about its square. A mean needs the finer one only while the prior is being learned, since the
# voters' errors then add up in its gradient.
_FINE, _COARSE = 1e-4, 2e-3
_BEFORE_SAMPLING = 3e-2  # where the mode only tells the draws where to start
_DRAWS, _FEW_WEIGHTS = 64, 8  # with more weights than that, twice the draws
_STAGE_BLOCK_ROWS = 3000  # rows of stages cost more, so that a small study is worth splitting
# The design effect is an estimate's variance with survey weights over that without.
_LEAST_DESIGN_EFFECT = 0.5  # a lower figure is taken for noise


@dataclass
class Totals:
    """Sums over voters, in the standard normal coordinates u of their prior.

    Each voter counts by their survey weight w.
    """

    voters: float  # of 1
    score: Floats  # of u, which is the gradient of the evidence in the prior's mean
    square: Floats  # of u u'
    excess: Floats  # of (w - 1) u u': what unequal weights add to the covariance of `score`
    information: Floats  # of I minus u's posterior covariance
    evidence: float  # of log P(answers), where sites are kept
    modes_for_means: int = 0  # voters whose mean could not be found
    sampled: int = 0  # voters whose mean and evidence have a sampling error

    def __add__(self, other: "Totals") -> "Totals":
        return Totals(*(a + b for a, b in zip(vars(self).values(), vars(other).values())))  # noqa: B905

    @property
    def uncertainty(self) -> Floats:
        """The mean posterior covariance."""
        return np.eye(len(self.score)) - self.information / self.voters

    def sampling_covariance(self, curvature: Floats) -> Floats:
        """The sandwich estimate for the prior's mean, whose log-posterior has this curvature."""
        if not self.excess.any():
            return np.asarray(np.linalg.inv(curvature), np.float64)
        whiten = np.linalg.inv(np.linalg.cholesky(curvature))
        added, axes = np.linalg.eigh(whiten @ self.excess @ whiten.T)
        root = whiten.T @ axes * np.sqrt(np.maximum(1 + added, _LEAST_DESIGN_EFFECT))
        return np.asarray(root @ root.T)


def _run_kernel(
    block: Answers,
    prior: Gaussian,
    process: Process,
    estimate: Estimate,
    sites: Floats | None,
    survey_weights: Floats,
    information: Floats,
) -> tuple[Floats, Floats]:
    """Each voter's u and evidence, which is NaN where the fit did not converge."""
    r, longest = prior.root.shape[1], block.offsets[-1] - block.offsets[-2]
    rows = block.differences[:].astype(np.float64, copy=False) @ np.c_[prior.root, prior.mean]
    u, evidence = np.empty((block.voters, r)), np.empty(block.voters)
    stage_ends = block.stage_ends(process)
    if stage_ends is None:
        starts_from_sites, tolerance = False, _FINE
        if sites is not None:
            starts_from_sites = bool(sites[:1].any())
        elif estimate == "mean":
            tolerance = _COARSE
        fit_posteriors(
            rows,
            block.offsets,
            in_lanes(survey_weights),
            np.empty((0, 2)) if sites is None else sites,
            starts_from_sites,
            process == "pl",
            estimate == "mean",
            tolerance,
            workspace(longest, r),
            u,
            evidence,
            information,
        )
    else:
        if estimate == "mean":
            draws = normal_draws(_DRAWS if r <= _FEW_WEIGHTS else 2 * _DRAWS, r)
            tolerance = _BEFORE_SAMPLING
        else:
            draws, tolerance = lane_memory(0, 0, 0), _FINE
        fit_stage_posteriors(
            rows,
            block.offsets,
            stage_ends,
            in_lanes(survey_weights),
            draws,
            tolerance,
            stage_workspace(longest, r),
            u,
            evidence,
            information,
        )
    return u, evidence


def fit_block(
    block: Answers,
    prior: Gaussian,
    process: Process,
    estimate: Estimate,
    sites: Floats | None = None,
    with_information: bool = True,
) -> tuple[Floats, Totals]:
    """Fit voters who come in order of their number of rows. Returns their u (v, r) and totals.

    A voter's weights are `prior.mean + prior.root @ u`. `sites` (n, 2) carries a fit over to the
    next under a similar prior (see `kernels.posterior`); zeros start afresh. A voter whom the
    kernel cannot settle is refitted with a line search.
    """
    r = prior.root.shape[1]
    says = weights_or_ones(block.survey_weights, block.voters)
    by_lane = lane_memory(r if with_information else 0, r)
    u, evidence = _run_kernel(block, prior, process, estimate, sites, says, by_lane)
    lower = by_lane.sum(axis=2) if with_information else np.zeros((r, r))
    information = lower + np.tril(lower, -1).T
    unconverged = np.flatnonzero(~np.isfinite(evidence))
    for voter in unconverged.tolist():
        u[voter], log_posterior, precision = find_mode(block.voter(voter), prior, process)
        information += says[voter] * (np.eye(r) - np.linalg.inv(precision))
        evidence[voter] = log_posterior - np.linalg.slogdet(precision)[1] / 2
    if sites is not None and len(unconverged):
        sites[:] = 0
    if block.survey_weights is None:
        square, excess = u.T @ u, np.zeros((r, r))
    else:
        square, excess = (u.T * says) @ u, (u.T * (says * (says - 1))) @ u
    totals = Totals(says.sum(), says @ u, square, excess, information, (says * evidence).sum())
    if estimate == "mean":
        totals.modes_for_means = len(unconverged)
        if block.stage_ends(process) is not None:
            totals.sampled = block.voters
    return u, totals


def similar_voters(answers: Answers, process: Process) -> list[Indices]:
    """Split the voters into blocks with similar numbers of answers, so few lanes are padded."""
    counts = answers.counts
    keys: NDArray[Any] = counts
    if counts.max() < 2**16:
        keys = counts.astype(np.uint16)  # which numpy sorts by radix, in linear time
    order = np.argsort(keys, kind="stable")
    rows = BLOCK_ROWS if answers.stage_ends(process) is None else _STAGE_BLOCK_ROWS
    return [order[block] for block in voter_blocks(counts[order], rows)]


def fit_all(
    answers: Answers,
    prior: Gaussian,
    process: Process,
    estimate: Estimate,
    report: Callable[[float], None] = lambda fraction: None,
    with_information: bool = True,
) -> tuple[Floats, Totals]:
    """Fit every voter under one prior, on all cores. Returns their weights (v, d) and totals.

    `report` is told the share that is done. Without `with_information` the fit is quicker, but
    `Totals.information` and `Totals.uncertainty` mean nothing. Raises FitError.
    """
    answers, weights = answers.normalised(), np.empty((answers.voters, len(prior.mean)))

    def fit(voters: Indices) -> Totals:
        u, totals = fit_block(answers.of(voters), prior, process, estimate, None, with_information)
        weights[voters] = u @ prior.root.T + prior.mean
        return totals

    blocks = similar_voters(answers, process)
    results = in_parallel(fit, blocks)
    totals = next(results)
    for done, more in enumerate(results, 2):
        totals += more
        report(done / len(blocks))
    return weights, totals


def fit_voters(
    differences: NDArray[Any],
    offsets: Indices,
    prior_mean: Floats,
    prior_covariance: Floats,
    process: Process = "tm",
) -> Floats:
    """Each voter's most probable weights (v, d), given their answers and a Gaussian prior.

    Voter i owns `differences[offsets[i]:offsets[i + 1]]`, each row the chosen alternative minus the
    rejected one. The covariance may be singular. Raises FitError if a fit does not converge.
    """
    answers = Answers(np.asarray(differences), np.asarray(offsets, np.int64))
    mean, covariance = np.asarray(prior_mean, float), np.asarray(prior_covariance, float)
    if process not in ("tm", "pl"):
        raise FitError(f"the process is tm or pl, not {process!r}")
    if answers.differences.shape[1:] != mean.shape or covariance.shape != mean.shape * 2:
        raise FitError("the differences and the prior have different numbers of features")
    steps = np.diff(answers.offsets, prepend=0, append=len(answers.differences))
    if (steps < 0).any():
        raise FitError("offsets must rise, from 0 to the number of differences")
    if not (np.isfinite(mean).all() and np.isfinite(covariance).all()):
        raise FitError("the prior must be finite")
    if answers.voters < 1:
        return np.empty((0, len(mean)))
    with serial_blas():
        prior = Gaussian.from_covariance(mean, covariance)
        return fit_all(answers, prior, process, "mode", with_information=False)[0]
