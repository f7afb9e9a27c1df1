"""The last step of a Moral Machine fit with terms, after which every victim counts."""

from dataclasses import replace
from itertools import compress

import numpy as np

from moralvote.arrays import Floats
from moralvote.features.moral_machine import ANIMALS, HUMANS
from moralvote.learning.methods.fit import Summary
from moralvote.learning.space import Space
from moralvote.learning.terms.bounds import HUMAN_ADDED, HUMAN_OVER_ANIMALS, zero_shift
from moralvote.learning.terms.design import Design, victim_terms
from moralvote.learning.terms.form import UNFITTED

_PURPOSES = {
    HUMAN_ADDED: "harming a human as well as animals is worse than harming those alone",
    HUMAN_OVER_ANIMALS: "no number of animals outweighs one more human, as these voters put "
    "humans first",
}


def guaranteed(
    summary: Summary, design: Design, space: Space, held_in_fit: tuple[str, ...]
) -> tuple[Summary, list[str]]:
    """Move a summary within the design's bounds, and apply `zero_shift`. Without bounds, keep it.

    `held_in_fit` names the bounds that the fit already rested on. Returns the new summary, and
    warnings on what had to be moved.
    """
    bounds = design.bounds
    if not bounds:
        return summary, []
    weights, borrowed = _with_absent_types(summary.weights, design, space)
    weights = bounds.nearest(weights, summary.sampling_covariance + space.ignorance(1))
    held = dict.fromkeys([*held_in_fit, *compress(bounds.names, bounds.binding(weights))])
    weights = weights + zero_shift(victim_terms(design.terms), weights)
    warnings = []
    if borrowed:
        warnings.append(
            f"no answer shows the weight of {', '.join(borrowed)}: each is given the mean weight "
            "of the other humans, or of the other animal"
        )
    purposes = [purpose for name, purpose in _PURPOSES.items() if name in held]
    floors = [name for name in held if name not in _PURPOSES]
    if floors:
        purposes.insert(0, f"one more victim always lowers the utility ({', '.join(floors)})")
    if purposes:
        warnings.append(
            "some weights are held at a bound, since the answers alone would not ensure that "
            + "; or that ".join(purposes)
        )
    return _as_one_group(summary.moved_to(weights), design), warnings


def set_own_zeros(voter_weights: Floats, deciding: Floats, design: Design) -> None:
    """Give every voter (v, t) the `deciding` weight of `any_human`, in place.

    As fitted, a voter who favours animals can have a positive weight for harming a human, and would
    then choose a certain death over a slight risk. Their difference from the rest goes to
    `only_animals` instead, which changes no answer's chance.
    """
    any_human, only_animals = map(design.schema.columns.index, ("any_human", UNFITTED))
    voter_weights[:, only_animals] += deciding[any_human] - voter_weights[:, any_human]
    voter_weights[:, any_human] = deciding[any_human]


def _as_one_group(summary: Summary, design: Design) -> Summary:
    """One Gaussian around the deciding weights, with all the voters' spread about them.

    A majority then prefers whatever has the higher utility, so the bounds hold for the voting rules
    too, in every country. The means of several groups would each break them somewhere.
    """
    groups, size = summary.groups, len(summary.weights)
    gaps = np.array([group.mean for group in groups]) - summary.weights
    shares = np.array([group.share for group in groups])
    within = np.tensordot(shares, [group.covariance for group in groups], 1)
    uncertainty = np.tensordot(shares, [group.uncertainty for group in groups], 1)
    change = np.eye(size)
    set_own_zeros(change, np.zeros(size), design)
    everyone = groups[0]._replace(
        voters=sum(group.voters for group in groups),
        share=1.0,
        mean=summary.weights,
        covariance=change.T @ (within + gaps.T * shares @ gaps) @ change,
        uncertainty=change.T @ uncertainty @ change,
    )
    return replace(summary, groups=[everyone])


def _with_absent_types(weights: Floats, design: Design, space: Space) -> tuple[Floats, list[str]]:
    """Left at 0, a type that no dilemma showed would be the first to be sacrificed."""
    names, seen = np.array(design.schema.columns), space.basis.any(axis=1)
    weights, borrowed = weights.copy(), []
    for types in (HUMANS, ANIMALS):
        alike = np.isin(names, types)
        if (alike & seen).any():
            weights[alike & ~seen] = weights[alike & seen].mean()
            borrowed += names[alike & ~seen].tolist()
    return weights, borrowed
