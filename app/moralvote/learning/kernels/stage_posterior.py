"""Per-voter posteriors under the exact Plackett-Luce likelihood, `WIDTH` voters at a time.

A voter's weights u have the prior N(0, I). Newton's method finds the posterior's mode. For its
mean, the Gaussian at the mode is first moved over the bulk of the posterior, and then corrected by
importance sampling, with draws that are the same in every run.

Shapes: n rows, r weights, s draws. With n < r a voter is fitted in the span of their rows.
"""

from functools import lru_cache

import numpy as np

from moralvote.arrays import Booleans, Floats, Indices
from moralvote.learning.kernels.algebra import dot, factorise, solve
from moralvote.learning.kernels.compiling import carray, helper, kernel
from moralvote.learning.kernels.lanes import (
    WIDTH,
    LaneMatrix,
    Lanes,
    at_most,
    broadcast,
    lane,
    lane_memory,
    lanes_at,
    sqrt,
    where,
)
from moralvote.learning.kernels.likelihood import exp, log
from moralvote.learning.kernels.stages import (
    BASE,
    CENTRE,
    CURVATURE,
    ENDS_STAGE,
    FRACTION,
    GRADIENT,
    MEAN_CURVATURE,
    MEAN_FRACTION,
    MEAN_SHIFT,
    POINT,
    SHIFT,
    SPARE,
    STEP,
    TERM_ROWS,
    VECTOR_ROWS,
    fill_precision,
    log_posterior,
)

_MAX_STEPS = 200
_CERTAIN = 50.0  # the margin of the empty answers that pad a batch
_DRAW_SETS = 8  # each with other draws in each lane, so that voters' errors cancel
_MOVES = 2  # the first overshoots, and a third gains nothing
_DRAWS_A_MOVE = 16


@lru_cache(maxsize=4)
def normal_draws(count: int, r: int) -> Floats:
    """(sets, s, r) lanes, in opposite pairs. Each s / 2 columns in turn have the covariance I."""
    half = count // 2
    noise = np.random.default_rng(0).standard_normal((_DRAW_SETS, WIDTH, half, r))
    parts = [np.linalg.qr(noise[..., a : a + half]) for a in range(0, r, half)]
    # QR picks signs by the first draw; this undoes that.
    columns = [q * np.sign(np.diagonal(upper, 0, -2, -1))[..., None, :] for q, upper in parts]
    draws = lane_memory(_DRAW_SETS, count, r)
    draws[:, ::2] = np.moveaxis(np.concatenate(columns, axis=-1), 1, -1) * np.sqrt(half)
    draws[:, 1::2] = -draws[:, ::2]
    return draws


def stage_workspace(longest: int, r: int) -> tuple[Floats, ...]:
    """Allocate the memory of `fit_stage_posteriors`, for r weights and at most `longest` rows."""
    side = min(longest, r)
    shapes = (longest, r), (TERM_ROWS, longest), (VECTOR_ROWS, r), (side, r), *[(side, side)] * 2
    return tuple(lane_memory(*shape) for shape in shapes)


@helper
def _into_own_span(z: LaneMatrix, n: int, axes: LaneMatrix, vectors: LaneMatrix) -> None:
    """Find n orthonormal `axes` by Gram-Schmidt, some perhaps zero, and express z in them."""
    r = z.shape[1]
    for j in range(n):
        for a in range(r):
            axes[j, a] = z[j, a]
        for i in range(2 * j):  # the second round removes what rounding left
            along = dot(axes, i % j, axes, j, r)
            for a in range(r):
                axes[j, a] -= along * axes[i % j, a]
        left = dot(axes, j, axes, j, r)
        scale = where(1e-20 * dot(z, j, z, j, r) < left, 1.0 / sqrt(left), 0.0)
        for a in range(r):
            axes[j, a] = axes[j, a] * scale
        for i in range(n):
            vectors[SPARE, i] = dot(axes, i, z, j, r) if i <= j else broadcast(0.0)
        for i in range(n):
            z[j, i] = vectors[SPARE, i]


@helper
def _find_mode(
    z: LaneMatrix,
    n: int,
    r: int,
    terms: LaneMatrix,
    vectors: LaneMatrix,
    factor: LaneMatrix,
    tolerance: float,
) -> Lanes:
    """Leave the mode in CENTRE and its precision's `factor`. Return which lanes converged."""
    for a in range(r):
        vectors[CENTRE, a] = vectors[STEP, a] = broadcast(0.0)
    best, converged = broadcast(-np.inf), broadcast(0.0)
    for _ in range(_MAX_STEPS):
        for a in range(r):
            vectors[POINT, a] = vectors[CENTRE, a] + vectors[STEP, a]
        value = log_posterior(z, n, r, terms, vectors)
        rises = best < value + 1e-12 * (1.0 + abs(value))
        best = where(rises, value, best)
        for j in range(n):
            terms[MEAN_FRACTION, j] = terms[FRACTION, j]
            terms[MEAN_CURVATURE, j] = terms[CURVATURE, j]
        fill_precision(z, n, r, terms, vectors, factor)
        factorise(factor, r)
        solve(factor, r, vectors, GRADIENT)
        for a in range(r):
            vectors[CENTRE, a] = where(rises, vectors[POINT, a], vectors[CENTRE, a])
            vectors[STEP, a] = where(rises, vectors[GRADIENT, a], 0.5 * vectors[STEP, a])
        moved = broadcast(0.0)
        for j in range(n):
            move = dot(z, j, vectors, STEP, r)
            moved += move * move
        converged = rises * (moved < tolerance * tolerance)
        finished = 0.0
        for place in range(WIDTH):
            finished += lane(converged, place)
        if finished == WIDTH:
            break
    for a in range(r):
        vectors[CENTRE, a] += vectors[STEP, a]
    return converged


@helper
def _draw(draws: LaneMatrix, index: int, r: int, factor: LaneMatrix, vectors: LaneMatrix) -> None:
    """Put a draw from the Gaussian in POINT, and its SHIFT from the CENTRE."""
    for a in range(r - 1, -1, -1):
        rest = draws[index, a]
        for i in range(a + 1, r):
            rest -= factor[i, a] * vectors[SHIFT, i]
        vectors[SHIFT, a] = shift = rest * factor[a, a]
        vectors[POINT, a] = vectors[CENTRE, a] + shift


@helper
def _move_gaussian(
    z: LaneMatrix,
    n: int,
    r: int,
    terms: LaneMatrix,
    vectors: LaneMatrix,
    factor: LaneMatrix,
    draws: LaneMatrix,
) -> None:
    """A Newton step by the gradient and curvature averaged over the Gaussian itself."""
    for j in range(n):
        terms[MEAN_FRACTION, j] = terms[MEAN_CURVATURE, j] = broadcast(0.0)
    for a in range(r):
        vectors[STEP, a] = broadcast(0.0)
    for index in range(_DRAWS_A_MOVE):
        _draw(draws, index, r, factor, vectors)
        log_posterior(z, n, r, terms, vectors)
        for j in range(n):
            terms[MEAN_FRACTION, j] += 1 / _DRAWS_A_MOVE * terms[FRACTION, j]
            terms[MEAN_CURVATURE, j] += 1 / _DRAWS_A_MOVE * terms[CURVATURE, j]
        for a in range(r):
            vectors[STEP, a] += 1 / _DRAWS_A_MOVE * vectors[GRADIENT, a]
    fill_precision(z, n, r, terms, vectors, factor)
    factorise(factor, r)
    solve(factor, r, vectors, STEP)
    for a in range(r):
        vectors[CENTRE, a] += vectors[STEP, a]


@helper
def _sample(
    z: LaneMatrix,
    n: int,
    r: int,
    terms: LaneMatrix,
    vectors: LaneMatrix,
    factor: LaneMatrix,
    draws: LaneMatrix,
    correction: LaneMatrix,
) -> Lanes:
    """Move CENTRE to the posterior mean, fill the `correction` to the Gaussian's covariance, and
    return log P(answers).

    What is averaged is not a draw u but the end t of a Newton step from it. The posterior mean of t
    is that of u, and Cov(u, t) is the correction (Stein's identity). As far as the posterior is
    Gaussian t does not vary, so few draws suffice.
    """
    for a in range(r):
        vectors[POINT, a] = vectors[CENTRE, a]
        vectors[STEP, a] = vectors[MEAN_SHIFT, a] = broadcast(0.0)
    at_centre, total = log_posterior(z, n, r, terms, vectors), broadcast(0.0)
    for index in range(len(draws)):
        _draw(draws, index, r, factor, vectors)
        value = log_posterior(z, n, r, terms, vectors) + 0.5 * dot(draws, index, draws, index, r)
        importance = exp(at_most(value - at_centre, 200.0))
        total += importance
        solve(factor, r, vectors, GRADIENT)
        for a in range(r):
            shift = vectors[SHIFT, a]
            vectors[SPARE, a] = end = importance * (shift + vectors[GRADIENT, a])
            vectors[STEP, a] += end
            vectors[MEAN_SHIFT, a] += importance * shift
            for b in range(a + 1):
                correction[a, b] += shift * vectors[SPARE, b] + end * vectors[SHIFT, b]
    evidence, share = at_centre + log(total / len(draws)), 1.0 / total
    for a in range(r):
        evidence += log(factor[a, a])
        vectors[STEP, a] = step = vectors[STEP, a] * share
        vectors[CENTRE, a] += step
        for b in range(a + 1):
            of_means = vectors[MEAN_SHIFT, a] * vectors[STEP, b] + step * vectors[MEAN_SHIFT, b]
            correction[a, b] = 0.5 * share * (correction[a, b] - of_means)
    return evidence


@helper
def _add_information(
    factor: LaneMatrix,
    size: int,
    correction: LaneMatrix,
    axes: LaneMatrix,
    vectors: LaneMatrix,
    says: Lanes,
    sums: LaneMatrix,
) -> None:
    """Add I minus the posterior covariance, times the survey weight of each lane's voter."""
    r = len(sums)
    for a in range(r):
        for i in range(size):
            vectors[SPARE, i] = vectors[STEP, i] = (
                axes[i, a] if size < r else broadcast(int(i == a))
            )
        solve(factor, size, vectors, STEP)
        for i in range(size):
            entry = vectors[SPARE, i] - vectors[STEP, i]
            for k in range(size):
                entry -= correction[max(i, k), min(i, k)] * vectors[SPARE, k]
            entry = where(says, says * entry, 0.0)
            if size < r:
                for b in range(a + 1):
                    sums[a, b] += entry * where(says, axes[i, b], 0.0)
            elif i <= a:
                sums[a, i] += entry


@kernel
def fit_stage_posteriors(
    rows: Floats,  # (answers, r + 1): z, then base
    offsets: Indices,  # voters, fewest rows first
    ends_stage: Booleans,  # (answers,)
    survey_weights: Floats,  # from `in_lanes`
    all_draws: Floats,  # from `normal_draws` for means; with no draws, for modes
    tolerance: float,
    memory: tuple[Floats, ...],  # from `stage_workspace`
    weights: Floats,  # out (voters, r)
    evidence: Floats,  # out (voters,): 0 for modes; NaN where unconverged
    information: Floats,  # out `lane_memory(r, r)`, or empty
) -> None:
    """Fit each voter's u: its mean if there are draws to sample with, and otherwise its mode."""
    z = carray(lanes_at(memory[0]), memory[0].shape[:2])
    terms = carray(lanes_at(memory[1]), memory[1].shape[:2])
    vectors = carray(lanes_at(memory[2]), memory[2].shape[:2])
    axes = carray(lanes_at(memory[3]), memory[3].shape[:2])
    factor = carray(lanes_at(memory[4]), memory[4].shape[:2])
    correction = carray(lanes_at(memory[5]), memory[5].shape[:2])
    z_cells, term_cells = memory[0], memory[1]
    says = carray(lanes_at(survey_weights), survey_weights.shape[:1])
    voters, r = weights.shape

    for first in range(0, voters, WIDTH):
        width = min(WIDTH, voters - first)
        n = offsets[first + width] - offsets[first + width - 1]
        size = min(n, r)
        for j in range(n):
            for a in range(r):
                z[j, a] = broadcast(0.0)
            terms[BASE, j], terms[ENDS_STAGE, j] = broadcast(_CERTAIN), broadcast(1.0)
        for place in range(width):
            start = offsets[first + place]
            for j in range(offsets[first + place + 1] - start):
                for a in range(r):
                    z_cells[j, a, place] = rows[start + j, a]
                term_cells[BASE, j, place] = rows[start + j, r]
                term_cells[ENDS_STAGE, j, place] = ends_stage[start + j]
        if size < r:
            _into_own_span(z, n, axes, vectors)
        for a in range(size):
            for b in range(a + 1):
                correction[a, b] = broadcast(0.0)

        converged = _find_mode(z, n, size, terms, vectors, factor, tolerance)
        total = broadcast(0.0)
        if all_draws.shape[1]:
            own_draws = all_draws[first // WIDTH % len(all_draws)]
            draws = carray(lanes_at(own_draws), own_draws.shape[:2])
            for _ in range(_MOVES):
                _move_gaussian(z, n, size, terms, vectors, factor, draws)
            total = _sample(z, n, size, terms, vectors, factor, draws, correction)
        total = where(converged, total, np.nan)

        for a in range(r):
            weight = broadcast(0.0) if size < r else vectors[CENTRE, a]
            for i in range(size if size < r else 0):
                weight += axes[i, a] * vectors[CENTRE, i]
            for place in range(width):
                weights[first + place, a] = lane(weight, place)
        for place in range(width):
            evidence[first + place] = lane(total, place)
        if len(information):
            sums = carray(lanes_at(information), (r, r))
            own = where(abs(total) < np.inf, says[first // WIDTH], 0.0)
            _add_information(factor, size, correction, axes, vectors, own, sums)
