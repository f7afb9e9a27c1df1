"""How likely a choice is, with an interval, under the Thurstone-Mosteller process.

Fits are in the prior's standard normal coordinates, and need numpy alone: the trainer's
compiled fits would keep the first voter waiting, and are absent from the base install.

Shapes: n answers (chosen minus rejected), c contrasts, r coordinates.
"""

import math
from collections.abc import Sequence
from statistics import NormalDist

import numpy as np
from typing_extensions import TypedDict

from moralvote.arrays import Floats
from moralvote.artifact.contents import Artifact
from moralvote.decision.population.mixture import Mixture, normal_cdf
from moralvote.errors import FitError

LEVEL = 0.9
_REACH = NormalDist().inv_cdf((1 + LEVEL) / 2)
_MAX_STEPS = 1000
_DAMPING = 0.5
_erfc = np.vectorize(math.erfc, otypes=[float])


class Estimate(TypedDict):
    """A chance and its 90% interval, in whole percent. The interval is rounded outwards."""

    chance: float
    low: float
    high: float


def _variances(rows: Floats, covariance: Floats) -> Floats:
    variances: Floats = np.maximum(((rows @ covariance) * rows).sum(axis=1), 0)
    return variances


def _chances(utilities: Floats, variances: Floats) -> list[Estimate]:
    """From the means and variances of the contrasts' utilities."""
    reach = _REACH * np.sqrt(variances)
    scores = [utilities / np.sqrt(1 + variances), utilities - reach, utilities + reach]
    return [
        Estimate(
            chance=round(chance, 2),
            low=math.floor(min(low, chance) * 100) / 100,
            high=math.ceil(max(high, chance) * 100) / 100,
        )
        for chance, low, high in normal_cdf(np.column_stack(scores)).tolist()
    ]


def _slopes(margins: Floats) -> Floats:
    """phi / Phi. Below -30 both underflow, and the ratio is its asymptote."""
    near = np.maximum(margins, -30)
    ratio = math.sqrt(2 / math.pi) * np.exp(-(near**2) / 2) / _erfc(-near / math.sqrt(2))
    slopes: Floats = ratio + (near - margins)
    return slopes


def _posterior(answers: Floats) -> tuple[Floats, Floats]:
    """The mean (r,) and covariance (r, r), by expectation propagation with damped updates.

    A few answers leave a lopsided posterior, which a Gaussian fitted at its peak would misplace.
    """
    precisions, shifts = np.zeros((2, len(answers)))  # of the Gaussian that stands for each answer
    earlier = np.full(answers.shape[1], np.inf)
    for _ in range(_MAX_STEPS):
        covariance: Floats = np.eye(answers.shape[1])
        covariance[:] = np.linalg.inv(covariance + (answers.T * precisions) @ answers)
        mean = covariance @ (shifts @ answers)
        if np.abs(mean - earlier).max() < 1e-5:
            return mean, covariance
        earlier = mean
        # Each answer's margin, given all the other answers.
        variances = _variances(answers, covariance)
        remainder = 1 - variances * precisions
        margins = (answers @ mean - variances * shifts) / remainder
        variances /= remainder
        scales = np.sqrt(1 + variances)
        slopes = _slopes(margins / scales) / scales
        curvatures = slopes * (slopes + margins / scales**2)
        kept = 1 - variances * curvatures
        precisions += _DAMPING * (curvatures / kept - precisions)
        shifts += _DAMPING * ((slopes + margins * curvatures) / kept - shifts)
    raise FitError("the estimate did not converge")


def estimate_voter(answers: Floats, contrasts: Floats) -> list[Estimate]:
    """The chance that this voter chooses each contrast's first alternative."""
    mean, covariance = _posterior(answers)
    return _chances(contrasts @ mean, _variances(contrasts, covariance))


def estimate_population(voters: Sequence[Floats], contrasts: Floats) -> list[Estimate]:
    """The chance that a random voter chooses each contrast's first alternative.

    It comes from one fit to the answers of all `voters`, of whom there must be two or more.
    """
    mean, covariance = _posterior(np.concatenate(voters))
    # One voter's answers go together, so the sandwich estimate counts voters, not answers. It
    # vanishes where all agree, and then the posterior's own interval is the wider.
    scores = np.array([_slopes(answers @ mean) @ answers for answers in voters])
    between = len(voters) * np.atleast_2d(np.cov(scores, rowvar=False))
    by_voter = _variances(contrasts, covariance @ between @ covariance)
    return _chances(contrasts @ mean, np.maximum(by_voter, _variances(contrasts, covariance)))


def estimate_from_model(artifact: Artifact, contrasts: Floats) -> list[Estimate]:
    """The share of a trained model's voters who choose each contrast's first alternative.

    That is its `support`. The contrasts are differences in what the model's weights multiply.
    """
    mixture = Mixture(artifact.population, artifact.process)
    shares = mixture.support(contrasts)
    # The sampling error of the mean utility, on the scale by which `support` divides that utility.
    spread = np.sum(
        [g.share * np.add(g.covariance, g.uncertainty) for g in artifact.population.groups], axis=0
    )
    noise = 1 if artifact.process == "tm" else 8 / math.pi  # a logistic choice's, as a normal one
    sampling = _variances(contrasts, np.array(artifact.population.sampling_covariance))
    variances = sampling / (noise + _variances(contrasts, spread))
    scores = np.array([NormalDist().inv_cdf(share) for share in shares.clip(1e-9, 1 - 1e-9)])
    return _chances(scores * np.sqrt(1 + variances), variances)
