"""The log-likelihood of one answer and its derivatives, accurate far into both tails.

An answer's margin is beta . (chosen - rejected). Each function returns the answer's probability
as (factor, exponent), meaning factor * e ** exponent, which cannot underflow; then the slope of
its logarithm; then its curvature, which is minus the second derivative.
"""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import erfcx

from moralvote.arrays import Floats
from moralvote.learning.kernels.compiling import carray, helper, inlined, kernel
from moralvote.learning.kernels.lanes import (
    Lanes,
    at_least,
    at_most,
    binary_exponent,
    broadcast,
    floor,
    lanes_at,
    power_of_two,
    sqrt,
    where,
)

Likelihood = tuple[Lanes, Lanes, Lanes, Lanes]

_LN2 = math.log(2)
_DENSITY_AT_0 = 1 / math.sqrt(2 * math.pi)
_EXP_SERIES = np.array([1 / math.factorial(k) for k in range(14)])
_ATANH_SERIES = 2 / np.arange(1.0, 20, 2)

# Phi(-x) / phi(x) * (x + 4) is smooth in y = (x - 4) / (x + 4), which maps x >= 0 into [-1, 1).
_MILLS_SERIES = (
    Chebyshev.interpolate(
        lambda y: erfcx(math.sqrt(8) * (1 + y) / (1 - y)) * math.sqrt(32 * math.pi) / (1 - y), 19
    )
    .convert(kind=Polynomial)
    .coef.astype(np.float64)
)

# A least-squares fit: logistic(x) = sum of share * Phi(scale * x), within 6e-6 everywhere.
_SHARES = np.array([0.059878061, 0.369838853, 0.460526274, 0.109756812])
_SCALES = np.array([0.320480967, 0.473528156, 0.695796854, 1.019095804])


@inlined
def _series(coefficients: Floats, x: Lanes) -> Lanes:
    """Horner's rule for an even number of terms, in two chains that run side by side."""
    square, even, odd = x * x, broadcast(coefficients[-2]), broadcast(coefficients[-1])
    for k in range(len(coefficients) - 4, -1, -2):
        even = even * square + coefficients[k]
        odd = odd * square + coefficients[k + 1]
    return even + odd * x


@inlined
def exp(x: Lanes) -> Lanes:
    """e ** x, for x up to 700. It stops falling at e ** -200, since subnormal numbers are slow."""
    x = at_least(x, -200.0)
    whole = floor(x * (1 / _LN2) + 0.5)
    return _series(_EXP_SERIES, x - whole * _LN2) * power_of_two(whole)


@inlined
def log(x: Lanes) -> Lanes:
    """The natural logarithm, for x > 0."""
    whole = binary_exponent(x * math.sqrt(2))
    near_one = x * power_of_two(-whole)
    ratio = (near_one - 1.0) / (near_one + 1.0)
    return ratio * _series(_ATANH_SERIES, ratio * ratio) + whole * _LN2


@inlined
def _tail_over_density(x: Lanes) -> Lanes:
    """The Mills ratio Phi(-x) / phi(x), for x >= 0."""
    inverse = 1.0 / (x + 4.0)
    return _series(_MILLS_SERIES, (x - 4.0) * inverse) * inverse


@inlined
def _probit(margin: Lanes) -> Likelihood:
    exponent, against = -0.5 * margin * margin, margin < 0.0
    density = _DENSITY_AT_0 * where(against, 1.0, exp(exponent))
    tail = density * _tail_over_density(abs(margin))
    factor = where(against, tail, 1.0 - tail)
    slope = density / factor
    # Far to the left this sum cancels out, and far to the right `exp` has stopped falling.
    curvature = where(margin < -1e4, 1.0, slope * (slope + at_most(margin, 20.0)))
    return factor, against * exponent, slope, curvature


@inlined
def _logistic(margin: Lanes) -> Likelihood:
    odds = exp(-abs(margin))
    factor = 1.0 / (1.0 + odds)
    slope = where(margin < 0.0, factor, odds * factor)
    return factor, at_most(margin, 0.0), slope, odds * factor * factor


@helper
def exact_likelihood(margin: Lanes, logistic: bool) -> Likelihood:
    """An answer's probability, slope and curvature at a margin: under `pl` if `logistic`."""
    return _logistic(margin) if logistic else _probit(margin)


@helper
def averaged_likelihood(margin: Lanes, variance: Lanes, logistic: bool) -> Likelihood:
    """The mean probability, its slope and its curvature, if the margin has this variance."""
    if not logistic:
        shrink = 1.0 / sqrt(1.0 + variance)
        factor, exponent, slope, curvature = _probit(margin * shrink)
        return factor, exponent, slope * shrink, curvature * shrink * shrink
    # The probits have the wrong far tail, so mirror it: logistic(x) = e ** x * logistic(-x).
    exponent = margin + 0.5 * variance
    mirrored = exponent < 0.0
    margin = where(mirrored, -margin - variance, margin)
    factor = first = second = broadcast(0.0)
    for k in range(len(_SHARES)):
        shrink = _SCALES[k] / sqrt(1.0 + _SCALES[k] * _SCALES[k] * variance)
        z = margin * shrink
        density = _SHARES[k] * _DENSITY_AT_0 * exp(-0.5 * z * z)
        tail = density * _tail_over_density(abs(z))
        factor += where(z < 0.0, tail, _SHARES[k] - tail)
        first += density * shrink
        second += density * shrink * shrink * z
    slope = first / factor
    curvature = slope * slope + second / factor
    return factor, mirrored * exponent, where(mirrored, 1.0 - slope, slope), curvature


@kernel
def fill_likelihoods(memory: Floats, logistic: bool) -> None:
    """Row 0 of `memory` holds margins. Fill rows 1 to 3: log-likelihood, slope, curvature."""
    table = carray(lanes_at(memory), memory.shape[:2])
    for j in range(table.shape[1]):
        factor, exponent, table[2, j], table[3, j] = exact_likelihood(table[0, j], logistic)
        table[1, j] = log(factor) + exponent
