"""Simulated committees with factions, for the experiment, the benchmark and the tests.

Shapes: v voters, m alternatives, d features.
"""

from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.special import expit, ndtr

FEATURES = [f"x{index}" for index in range(7)]  # the paper's food rescue has seven
FACTIONS = ("donor", "staff", "volunteer")
# Standard deviations of one weight: what all share, a faction's own part, and a member's.
SHARED, OF_FACTION, OF_MEMBER = 1.0, 2.0, 0.7


class SimulatedCommittee(NamedTuple):
    weights: np.ndarray  # (v, d)
    roles: list[str]

    def answers(self, each, rng, process="tm"):
        """A table that trains with no flags: `each` random pairs for each voter, and their role."""
        voters = len(self.weights)
        shown = rng.uniform(size=(voters, each, 2, len(FEATURES)))
        gaps = np.einsum("vqd,vd->vq", shown[:, :, 0] - shown[:, :, 1], self.weights)
        first_wins = rng.uniform(size=gaps.shape) < preferring(gaps, process)
        about = {
            "voter": np.repeat([f"v{index:03}" for index in range(voters)], 2 * each),
            "question": np.tile(np.repeat(np.arange(each), 2), voters),
            "chosen": np.stack([first_wins, ~first_wins], axis=-1).ravel().astype(int),
            "role [voter]": np.repeat(self.roles, 2 * each),
        }
        features = dict(zip(FEATURES, shown.reshape(-1, len(FEATURES)).T, strict=True))
        return pl.DataFrame(about | features)


def draw_committee(voters, rng):
    """Three factions of equal size, whose members resemble each other."""
    shared = rng.normal(0, SHARED, len(FEATURES))
    centres = rng.normal(shared, OF_FACTION, (len(FACTIONS), len(FEATURES)))
    factions = np.arange(voters) % len(FACTIONS)
    weights = rng.normal(centres[factions], OF_MEMBER)
    return SimulatedCommittee(weights, [FACTIONS[faction] for faction in factions])


def draw_alternatives(count, rng):
    """(m, d), from the range that the voters were asked about."""
    return rng.uniform(size=(count, len(FEATURES)))


def as_request(vectors):
    """Alternatives whose ids are their rows' numbers."""
    return [{"id": str(row), "vector": vector} for row, vector in enumerate(vectors.tolist())]


def preferring(gaps, process):
    return ndtr(gaps) if process == "tm" else expit(gaps)


def plain_borda(weights, vectors, process="tm"):
    """(m,): Borda's count as a plain sum over the voters."""
    total = np.zeros(len(vectors))
    for utilities in weights @ vectors.T:
        total += preferring(utilities[:, None] - utilities, process).sum(axis=1) - 0.5
    return total / len(weights)
