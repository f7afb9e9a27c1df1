"""How far parts of a population, such as countries, lie from the whole."""

from collections.abc import Sequence

import numpy as np

from moralvote.arrays import Floats


def between_variance(scores: Sequence[Floats], informations: Sequence[Floats]) -> float:
    """Estimate the variance t of parts' offsets from the whole, if each is drawn from N(0, t I).

    A part's log-likelihood of an offset x is taken as score . x - x' information x / 2. The most
    likely t on a grid is returned. The grid stops short of 0, so that a part of many thousand
    voters always keeps most of its own offset.
    """
    candidates = np.geomspace(1e-3, 1e2, 101)[:, None]
    evidence = np.zeros(len(candidates))
    for score, information in zip(scores, informations, strict=True):
        known, axes = np.linalg.eigh(information)
        gain = 1 + candidates * np.maximum(known, 0)
        evidence += (candidates * (score @ axes) ** 2 / gain - np.log(gain)).sum(axis=1)
    return float(candidates[evidence.argmax(), 0])
