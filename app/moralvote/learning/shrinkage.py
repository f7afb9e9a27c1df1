"""How far parts of a population, such as countries, lie from the whole."""

from collections.abc import Sequence

import numpy as np

from moralvote.learning.answers import Floats


def between_variance(scores: Sequence[Floats], informations: Sequence[Floats]) -> float:
    """The most likely t, if each part's offset from the whole is drawn from N(0, t I).

    A part's log-likelihood of an offset x is taken as score . x - x' information x / 2.
    The least candidate still lets a part of many thousand voters speak for itself.
    """
    candidates = np.geomspace(1e-3, 1e2, 101)[:, None]
    evidence = np.zeros(len(candidates))
    for score, information in zip(scores, informations, strict=True):
        known, axes = np.linalg.eigh(information)
        gain = 1 + candidates * np.maximum(known, 0)
        evidence += (candidates * (score @ axes) ** 2 / gain - np.log(gain)).sum(axis=1)
    return float(candidates[evidence.argmax(), 0])
