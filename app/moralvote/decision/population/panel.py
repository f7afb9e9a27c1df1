"""A fixed sample of voters from the mixture, for the rules that have no closed form.

Shapes: v panel voters, m alternatives, d features.
"""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from moralvote.arrays import Floats
from moralvote.artifact.contents import Process
from moralvote.decision.population.mixture import Mixture
from moralvote.decision.requests import MAX_ALTERNATIVES

PANEL_SIZE = 4096
_NOISE_STRIDE = 61
_BLOCK_CELLS = 1 << 17


class NoHarmChance(NamedTuple):
    """The chance that nobody is harmed, which each voter values at their own best case."""

    chances: Floats  # (m,)
    best_cases: Floats  # (any, d)

    def bonus(self, voters: Floats) -> Floats:
        added: Floats = (voters @ self.best_cases.T).max(axis=1, keepdims=True) * self.chances
        return added


def _stream(seed: int) -> np.random.RandomState:
    # Unlike Generator, RandomState draws the same in every numpy release, so logs replay.
    return np.random.RandomState(seed)


def _square_root(covariance: Floats) -> Floats:
    """The symmetric root of the correlations, rescaled: unique, and the same in any units."""
    scale = np.sqrt(np.maximum(np.diag(covariance), 0))
    divisor = np.where(scale > 0, scale, 1)
    values, vectors = np.linalg.eigh(covariance / np.outer(divisor, divisor))
    root: Floats = (vectors * np.sqrt(np.where(values > 1e-6, values, 0))) @ vectors.T * scale
    return root


@lru_cache(maxsize=8)
def _voters(mixture: Mixture) -> Floats:
    """(v, d) weights, in mirrored pairs so that each group's mean is exact."""
    pairs = PANEL_SIZE // 2
    group = np.searchsorted(np.cumsum(mixture.shares), (np.arange(pairs) + 0.5) / pairs)
    deviations = _stream(0).standard_normal((pairs, mixture.means.shape[1]))
    for index, covariance in enumerate(mixture.covariances):
        deviations[group == index] @= _square_root(covariance)
    return np.concatenate([mixture.means[group] + deviations, mixture.means[group] - deviations])


@cache
def utility_noise(process: Process, voters: int) -> Floats:
    """(voters, m) fixed noise: overlapping windows of one stream, which keeps it small."""
    size = voters + MAX_ALTERNATIVES * _NOISE_STRIDE
    stream = _stream(1)
    draws = stream.normal(0, math.sqrt(0.5), size) if process == "tm" else stream.gumbel(0, 1, size)
    return sliding_window_view(draws, voters)[::_NOISE_STRIDE].T


def position_counts(
    mixture: Mixture, vectors: Floats, no_harm: NoHarmChance | None, depth: int
) -> Floats:
    """(m, depth): how many panel voters put each alternative in each of the top positions."""
    count = len(vectors)
    voters, noise = _voters(mixture), utility_noise(mixture.process, PANEL_SIZE)
    counts = np.zeros(count * depth)
    block = max(1, _BLOCK_CELLS // max(count, len(no_harm.best_cases) if no_harm else 0))
    for start in range(0, PANEL_SIZE, block):
        rows = slice(start, start + block)
        utilities = voters[rows] @ vectors.T + noise[rows, :count]
        if no_harm:
            utilities += no_harm.bonus(voters[rows])
        best = utilities.argmax(axis=1)[:, None] if depth == 1 else np.argsort(-utilities, axis=1)
        np.add.at(counts, (best * depth + np.arange(depth)).ravel(), 1.0)
    return counts.reshape(count, depth)
