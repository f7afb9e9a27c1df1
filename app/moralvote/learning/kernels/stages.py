"""The Plackett-Luce likelihood of a *stage*: one alternative chosen from several.

A stage has a row for each rejected alternative j, with the margin m_j, and the probability
1 / (1 + sum of e ** -m_j). A ranking is a stage for each place.

One pass takes the alternatives in turn, the chosen one first. Row j's *fraction* is its chance
against those before it alone. The fractions give its chance p_j against all, which is the slope of
the log-likelihood in m_j. Minus the Hessian is the covariance of the rows under p, and that is a
sum with one term a row: curvature_j * c_j c_j', where c_j is row j minus the mean of those before.
"""

import math

import numpy as np

from moralvote.arrays import Booleans, Floats
from moralvote.learning.kernels.algebra import dot
from moralvote.learning.kernels.compiling import helper, kernel, row_numbers
from moralvote.learning.kernels.lanes import LaneMatrix, Lanes, at_most, broadcast, where
from moralvote.learning.kernels.likelihood import exp, log

# The rows of a batch's `terms`, which has a column for each row of answers.
BASE, ENDS_STAGE, FRACTION, CURVATURE, MEAN_FRACTION, MEAN_CURVATURE, TERM_ROWS = row_numbers(7)
# The rows of its `vectors`, which has a column for each weight.
POINT, GRADIENT, CENTRE, STEP, SHIFT, MEAN_SHIFT, EARLIER, SPARE, VECTOR_ROWS = row_numbers(9)


@kernel
def fill_stage_likelihoods(
    margins: Floats, ends_stage: Booleans, rows: Floats, terms: Floats
) -> None:
    """Fill `terms` (3, n) with each row's part of the log-likelihood, its slope and its curvature.

    Each of `rows` (n, d) becomes its c_j.
    """
    earlier = np.zeros(rows.shape[1])
    least, total = 0.0, 1.0  # the odds so far add up to total * e ** -least
    for j in range(len(margins)):
        odds = math.exp(-abs(margins[j] - least))
        if margins[j] < least:
            least, total, odds = margins[j], total * odds + 1.0, 1.0
        else:
            total += odds
        terms[1, j] = fraction = odds / total
        for a in range(len(earlier)):
            rows[j, a] -= earlier[a]
            earlier[a] = 0.0 if ends_stage[j] else earlier[a] + fraction * rows[j, a]
        terms[0, j] = 0.0
        if ends_stage[j]:
            terms[0, j], least, total = least - math.log(total), 0.0, 1.0
    remaining = 1.0
    for j in range(len(margins) - 1, -1, -1):
        fraction = terms[1, j]
        terms[1, j] = slope = fraction * (1.0 if ends_stage[j] else remaining)
        terms[2, j] = slope * (1.0 - fraction)
        remaining = (1.0 if ends_stage[j] else remaining) - slope


@helper
def log_posterior(z: LaneMatrix, n: int, r: int, terms: LaneMatrix, vectors: LaneMatrix) -> Lanes:
    """The log-posterior of each lane's voter at u = POINT, under a standard normal prior.

    It makes the passes of `fill_stage_likelihoods`. Row j's margin is BASE + z_j . u. It also fills
    GRADIENT, FRACTION and CURVATURE.
    """
    value = -0.5 * dot(vectors, POINT, vectors, POINT, r)
    least, total, product = broadcast(0.0), broadcast(1.0), broadcast(1.0)
    for j in range(n):
        gap = terms[BASE, j] + dot(z, j, vectors, POINT, r) - least
        odds, leads, ends = exp(-abs(gap)), gap < 0.0, terms[ENDS_STAGE, j]
        least += at_most(gap, 0.0)
        total = where(leads, total * odds + 1.0, total + odds)
        terms[FRACTION, j] = where(leads, 1.0, odds) / total
        value += ends * least
        product = product * where(ends, total, 1.0)
        least, total = where(ends, 0.0, least), where(ends, 1.0, total)
        if j % 32 == 31 or j == n - 1:  # one logarithm serves many stages
            value, product = value - log(product), broadcast(1.0)
    for a in range(r):
        vectors[GRADIENT, a] = -vectors[POINT, a]
    remaining = broadcast(1.0)
    for j in range(n - 1, -1, -1):
        remaining = where(terms[ENDS_STAGE, j], 1.0, remaining)
        slope = remaining * terms[FRACTION, j]
        remaining -= slope
        terms[CURVATURE, j] = slope * (1.0 - terms[FRACTION, j])
        for a in range(r):
            vectors[GRADIENT, a] += slope * z[j, a]
    return value


@helper
def fill_precision(
    z: LaneMatrix, n: int, r: int, terms: LaneMatrix, vectors: LaneMatrix, precision: LaneMatrix
) -> None:
    """Minus the Hessian of the log-posterior, from MEAN_FRACTION and MEAN_CURVATURE."""
    for a in range(r):
        for b in range(a):
            precision[a, b] = broadcast(0.0)
        precision[a, a], vectors[EARLIER, a] = broadcast(1.0), broadcast(0.0)
    for j in range(n):
        for a in range(r):
            vectors[SPARE, a] = entry = z[j, a] - vectors[EARLIER, a]
            mean = vectors[EARLIER, a] + terms[MEAN_FRACTION, j] * entry
            vectors[EARLIER, a] = where(terms[ENDS_STAGE, j], 0.0, mean)
            weighted = terms[MEAN_CURVATURE, j] * entry
            for b in range(a + 1):
                precision[a, b] += weighted * vectors[SPARE, b]
