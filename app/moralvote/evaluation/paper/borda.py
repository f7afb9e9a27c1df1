"""Borda count on the mean of all voters' TM profiles: the paper's desired winner.

An alternative's score is the sum of its pairwise shares, so no ranking has to be sampled.

Shapes: n instances, m alternatives in each, v voters, d features.
"""

from typing import Any

import numba
import numpy as np

from moralvote.arrays import Booleans, Floats
from moralvote.learning.parallel import in_parallel, serial_blas

_INSTANCES_A_JOB = 50
_VOTERS_A_BLOCK = 512  # keeps a block's utilities in the processor's cache
_TIE = 1e-9

_njit: Any = numba.njit


def _add_leads(utilities: Floats, leads: Floats) -> None:
    """Add the sum over voters of Phi(u_a - u_b) - 1/2 to `leads` (n, m, m), for b < a."""
    instances, alternatives, voters = utilities.shape
    for instance in range(instances):
        for a in range(alternatives):
            for b in range(a):
                total = 0.0
                for voter in range(voters):
                    gap = utilities[instance, a, voter] - utilities[instance, b, voter]
                    # Abramowitz and Stegun 26.2.19, within 1.5e-7. With no exp, it vectorises.
                    x = min(abs(gap), 10.0)
                    base = 0.0000380036 + x * (0.0000488906 + x * 0.0000053830)
                    base = 0.0498673470 + x * (0.0211410061 + x * (0.0032776263 + x * base))
                    lead = 0.5 - 0.5 / (1 + x * base) ** 16
                    total += lead if gap > 0 else -lead
                leads[instance, a, b] += total


_compiled = _njit(nogil=True, error_model="numpy", fastmath={"reassoc", "nnan", "nsz"})(_add_leads)


def pairwise_shares(voter_weights: Floats, instances: Floats) -> Floats:
    """(n, m, m): the share of the mean profile that prefers the row to the column."""
    count, alternatives, features = instances.shape

    def of_job(start: int) -> Floats:
        rows = instances[start : start + _INSTANCES_A_JOB].reshape(-1, features)
        leads = np.zeros((len(rows) // alternatives, alternatives, alternatives))
        for first in range(0, len(voter_weights), _VOTERS_A_BLOCK):
            utilities = rows @ voter_weights[first : first + _VOTERS_A_BLOCK].T
            _compiled(utilities.reshape(len(leads), alternatives, -1), leads)
        shares: Floats = 0.5 + (leads - leads.transpose(0, 2, 1)) / len(voter_weights)
        return shares

    with serial_blas():
        return np.concatenate(list(in_parallel(of_job, range(0, count, _INSTANCES_A_JOB))))


def borda_scores(shares: Floats) -> Floats:
    """(n, m) from the pairwise shares (n, m, m)."""
    scores: Floats = shares.sum(axis=2) - 0.5
    return scores


def same_winner(scores: Floats, desired: Floats) -> Booleans:
    """(n,): whether the first of the best by `scores` is among the best by `desired`."""
    chosen = desired[np.arange(len(scores)), scores.argmax(axis=1)]
    matches: Booleans = chosen >= desired.max(axis=1) - _TIE
    return matches
