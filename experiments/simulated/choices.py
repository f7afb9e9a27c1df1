"""Simulated choices among several alternatives, and rankings, by Plackett-Luce voters.

Shapes: v voters, q questions each, m alternatives a question, d features.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from experiments.simulated.comparisons import as_comparisons
from moralvote.reading.comparisons import Comparisons


def rank_alternatives(
    alternatives: NDArray[Any], weights: NDArray[Any], rng: np.random.Generator
) -> NDArray[Any]:
    """The (v, q, m, d) alternatives in each voter's order, best first."""
    utilities = np.einsum("vqmd,vd->vqm", alternatives, weights)
    order = np.argsort(-(utilities + rng.gumbel(size=utilities.shape)), axis=2)
    return np.take_along_axis(alternatives, order[..., None], axis=2)


def as_stages(ranked: NDArray[Any], places: int = 1) -> Comparisons:
    """The answers of voters who tell only their first `places` of each (v, q, m, d) ranking."""
    voters, questions, size, _ = ranked.shape
    chosen, rejected = np.triu_indices(size, 1)
    chosen, rejected = chosen[chosen < places], rejected[chosen < places]
    differences = ranked[:, :, chosen] - ranked[:, :, rejected]
    starts_stage = (chosen > 0) & (rejected == chosen + 1)
    return replace(
        as_comparisons(differences, np.full(voters, questions * len(chosen))),
        continues_answer=np.tile(rejected > 1, voters * questions),
        starts_stage=np.tile(starts_stage, voters * questions) if places > 1 else None,
    )


def choice_survey(
    weights: NDArray[Any], questions: int, size: int, rng: np.random.Generator, places: int = 1
) -> Comparisons:
    """Each row of `weights` is a voter. A question has `size` standard normal alternatives."""
    alternatives = rng.standard_normal((len(weights), questions, size, weights.shape[1]))
    return as_stages(rank_alternatives(alternatives, weights, rng), places)
