"""Per-voter posteriors, `WIDTH` voters at a time.

A voter's weights u have the prior N(0, I), and answer j has the margin base_j + z_j . u. Each
answer is stood in for by a Gaussian *site*, exp(pull * f - precision * f ** 2 / 2) with
f = z_j . u, which makes the posterior Gaussian. A sweep solves for that posterior, then refits
every site:

- to the likelihood's slope and curvature at the current f. This is Newton's method, and it ends
  at the posterior's mode;
- or to those of the likelihood averaged over what the other answers say about f (the *cavity*).
  This is expectation propagation, and it ends very near the posterior's mean.

Shapes: n answers, r weights. The *dual* form solves an n by n system, the *primal* an r by r one.
"""

import numpy as np

from moralvote.arrays import Floats, Indices
from moralvote.learning.kernels.algebra import dot, factorise, invert, solve
from moralvote.learning.kernels.compiling import carray, helper, kernel, row_numbers
from moralvote.learning.kernels.lanes import (
    WIDTH,
    LaneMatrix,
    Lanes,
    at_least,
    at_most,
    broadcast,
    lane,
    lane_memory,
    lanes_at,
    where,
)
from moralvote.learning.kernels.likelihood import averaged_likelihood, exact_likelihood, log

# The rows of a batch's `state`. SOLUTION is u, or in the dual form the a of u = Z'a.
BASE, PRECISION, PULL, FITTED, MOVED, CAVITY, SOLUTION, STATE_ROWS = row_numbers(8)
_MAX_SWEEPS = 200
_CERTAIN = 50.0  # the margin of the empty answers that pad a batch
_DUAL_ANSWERS_PER_WEIGHT = 2  # up to here, the dual form is the cheaper


def workspace(longest: int, r: int) -> tuple[Floats, ...]:
    """Allocate the memory of `fit_posteriors`, for r weights and at most `longest` answers."""
    side = max(r, min(longest, _DUAL_ANSWERS_PER_WEIGHT * r))
    squares = (lane_memory(side, side) for _ in range(3))
    return lane_memory(longest, r), lane_memory(STATE_ROWS, max(longest, r)), *squares


@helper
def _solve_dual(
    gram: LaneMatrix,
    n: int,
    state: LaneMatrix,
    factor: LaneMatrix,
    inverse: LaneMatrix,
    for_mean: bool,
) -> None:
    for i in range(n):
        for j in range(i):
            factor[i, j] = gram[i, j]
        noise = 1.0 / state[PRECISION, i]
        factor[i, i] = gram[i, i] + noise
        state[SOLUTION, i] = state[PULL, i] * noise
        state[CAVITY, i] = noise
    factorise(factor, n)
    solve(factor, n, state, SOLUTION)
    if for_mean:
        invert(factor, n, inverse)
        for j in range(n):
            diagonal = broadcast(0.0)
            for i in range(j, n):
                diagonal += inverse[i, j] * inverse[i, j]
            state[CAVITY, j] = at_least(1.0 / diagonal - state[CAVITY, j], 0.0)


@helper
def _solve_primal(
    z: LaneMatrix,
    n: int,
    state: LaneMatrix,
    factor: LaneMatrix,
    inverse: LaneMatrix,
    for_mean: bool,
) -> None:
    r = z.shape[1]
    for a in range(r):
        for b in range(a):
            factor[a, b] = broadcast(0.0)
        factor[a, a], state[SOLUTION, a] = broadcast(1.0), broadcast(0.0)
    for j in range(n):
        for a in range(r):
            state[SOLUTION, a] += state[PULL, j] * z[j, a]
            weighted = state[PRECISION, j] * z[j, a]
            for b in range(a + 1):
                factor[a, b] += weighted * z[j, b]
    factorise(factor, r)
    solve(factor, r, state, SOLUTION)
    if for_mean:
        invert(factor, r, inverse)
        for j in range(n):
            variance = broadcast(0.0)
            for a in range(r):
                part = dot(inverse, a, z, j, a + 1)
                variance += part * part
            state[CAVITY, j] = variance / at_least(1.0 - state[PRECISION, j] * variance, 1e-12)


@helper
def _start_sites(z: LaneMatrix, n: int, state: LaneMatrix, logistic: bool) -> None:
    """Fit each site as if its answer stood alone, which lands near where it will end."""
    r = z.shape[1]
    for j in range(n):
        variance = dot(z, j, z, j, r) * min(1.0, r / n)
        _, _, slope, curvature = averaged_likelihood(state[BASE, j], variance, logistic)
        state[PRECISION, j] = precision = at_least(
            curvature / at_least(1.0 - curvature * variance, 1e-3), 1e-9
        )
        state[PULL, j] = slope + precision * variance * slope


@helper
def _refit_sites(n: int, state: LaneMatrix, step: Lanes, logistic: bool, for_mean: bool) -> Lanes:
    """Move each site `step` of the way to its refit. Return how far the precisions were off."""
    misfit = broadcast(0.0)
    for j in range(n):
        fitted, precision, pull = state[FITTED, j], state[PRECISION, j], state[PULL, j]
        if for_mean:
            variance = state[CAVITY, j]
            fitted -= variance * (pull - precision * fitted)
            _, _, slope, curvature = averaged_likelihood(
                state[BASE, j] + fitted, variance, logistic
            )
            fitted += variance * slope
            # Below this floor, rounding would swamp the dual form's cavity variance.
            curvature = at_least(curvature / at_least(1.0 - curvature * variance, 1e-12), 1e-9)
            off = (curvature - precision) * variance / (1.0 + precision * variance)
            misfit += off * off
        else:
            _, _, slope, curvature = exact_likelihood(state[BASE, j] + fitted, logistic)
        state[PRECISION, j] = (1.0 - step) * precision + step * curvature
        state[PULL, j] = (1.0 - step) * pull + step * (slope + curvature * fitted)
    return misfit


@helper
def _log_evidence(n: int, state: LaneMatrix, factor: LaneMatrix, r: int, logistic: bool) -> Lanes:
    """Expectation propagation's estimate of log P(answers), with the weights integrated out."""
    dual = n <= _DUAL_ANSWERS_PER_WEIGHT * r
    total = broadcast(0.0)
    for j in range(n):
        fitted, precision, variance = state[FITTED, j], state[PRECISION, j], state[CAVITY, j]
        slope = state[PULL, j] - precision * fitted
        cavity = fitted - variance * slope
        chance, exponent, _, _ = averaged_likelihood(state[BASE, j] + cavity, variance, logistic)
        scale = chance * chance * (1.0 + precision * variance)
        total += exponent + 0.5 * (log(scale / precision if dual else scale) - slope * cavity)
    for a in range(n if dual else r):
        total += log(factor[a, a])
    return total


@helper
def _add_information(
    z: LaneMatrix, n: int, inverse: LaneMatrix, spare: LaneMatrix, says: Lanes, total: Floats
) -> None:
    """Add I minus the posterior covariance, times the survey weight of each lane's voter."""
    r = z.shape[1]
    dual = n <= _DUAL_ANSWERS_PER_WEIGHT * r
    size = n if dual else r
    for a in range(r):
        for i in range(size):
            entry = broadcast(0.0)
            if dual:
                for j in range(i + 1):
                    entry += inverse[i, j] * z[j, a]
            elif a <= i:
                entry = inverse[i, a]
            spare[a, i] = where(says, entry, 0.0)
    sums = carray(lanes_at(total), (r, r))
    for a in range(r):
        for b in range(a + 1):
            product = dot(spare, a, spare, b, size)
            sums[a, b] += says * (product if dual else int(a == b) - product)


@kernel
def fit_posteriors(
    rows: Floats,  # (answers, r + 1): z, then base
    offsets: Indices,  # voters, fewest answers first
    survey_weights: Floats,  # from `in_lanes`
    sites: Floats,  # (answers, 2) precision and pull in terms of the whole margin; or empty
    warm: bool,  # whether to start from `sites`, rather than only write them
    logistic: bool,
    for_mean: bool,
    tolerance: float,
    memory: tuple[Floats, ...],  # from `workspace`
    weights: Floats,  # out (voters, r)
    evidence: Floats,  # out (voters,): 0 where not asked for by `sites`; NaN where unconverged
    information: Floats,  # out `lane_memory(r, r)`, or empty
) -> None:
    """Fit each voter's u: its mode, or with `for_mean` its mean, by expectation propagation."""
    z = carray(lanes_at(memory[0]), memory[0].shape[:2])
    state = carray(lanes_at(memory[1]), memory[1].shape[:2])
    gram = carray(lanes_at(memory[2]), memory[2].shape[:2])
    factor = carray(lanes_at(memory[3]), memory[3].shape[:2])
    inverse = carray(lanes_at(memory[4]), memory[4].shape[:2])
    z_cells, state_cells = memory[0], memory[1]
    says = carray(lanes_at(survey_weights), survey_weights.shape[:1])
    voters, r = weights.shape

    for first in range(0, voters, WIDTH):
        # Load a batch, one voter to a lane. Those with fewer answers than the last are padded.
        width = min(WIDTH, voters - first)
        n = offsets[first + width] - offsets[first + width - 1]
        dual = n <= _DUAL_ANSWERS_PER_WEIGHT * r
        for j in range(n):
            for a in range(r):
                z[j, a] = broadcast(0.0)
            state[BASE, j], state[PRECISION, j] = broadcast(_CERTAIN), broadcast(1e-9)
            state[PULL, j] = state[FITTED, j] = state[MOVED, j] = broadcast(0.0)
        for place in range(width):
            start = offsets[first + place]
            for j in range(offsets[first + place + 1] - start):
                for a in range(r):
                    z_cells[j, a, place] = rows[start + j, a]
                state_cells[BASE, j, place] = base = rows[start + j, r]
                if warm:
                    state_cells[PRECISION, j, place] = precision = sites[start + j, 0]
                    state_cells[PULL, j, place] = sites[start + j, 1] - precision * base
        if dual:
            for i in range(n):
                for j in range(i + 1):
                    gram[i, j] = gram[j, i] = dot(z, i, z, j, r)
        if not warm:
            _start_sites(z, n, state, logistic)

        # Sweep until every lane has converged.
        step, misfit, converged = broadcast(1.0), broadcast(np.inf), broadcast(0.0)
        for sweep in range(_MAX_SWEEPS):
            if dual:
                _solve_dual(gram, n, state, factor, inverse, for_mean)
            else:
                _solve_primal(z, n, state, factor, inverse, for_mean)
            moved = along = before = broadcast(0.0)
            for j in range(n):
                fitted = dot(gram if dual else z, j, state, SOLUTION, n if dual else r)
                move, last_move = fitted - state[FITTED, j], state[MOVED, j]
                moved += move * move
                along += move * last_move
                before += last_move * last_move
                state[FITTED, j], state[MOVED, j] = fitted, move
            converged = moved / (step * step) + misfit < tolerance * tolerance
            unfinished = 0.0
            for place in range(width):
                unfinished += 1.0 - lane(converged, place)
            if not unfinished:
                break
            if sweep > 1:  # shorten the steps of a voter whose fit swings back and forth
                swings = along < -0.5 * before - tolerance * tolerance * 1e-2
                step = where(swings, at_least(0.5 * step, 0.01), at_most(1.2 * step, 1.0))
            misfit = _refit_sites(n, state, step, logistic, for_mean)

        # Write out each lane's evidence, sites, weights and information.
        total = _log_evidence(n, state, factor, r, logistic) if len(sites) else broadcast(0.0)
        total = where(converged, total, np.nan)
        for place in range(width):
            evidence[first + place] = lane(total, place)
            start = offsets[first + place]
            for j in range(offsets[first + place + 1] - start if len(sites) else 0):
                precision, base = state_cells[PRECISION, j, place], state_cells[BASE, j, place]
                sites[start + j, 0] = precision
                sites[start + j, 1] = state_cells[PULL, j, place] + precision * base
        for a in range(r):
            weight = broadcast(0.0) if dual else state[SOLUTION, a]
            for j in range(n if dual else 0):
                weight += z[j, a] * state[SOLUTION, j]
            for place in range(width):
                weights[first + place, a] = lane(weight, place)
        if len(information):
            if not for_mean:
                invert(factor, n if dual else r, inverse)
            _add_information(z, n, inverse, gram, converged * says[first // WIDTH], information)
