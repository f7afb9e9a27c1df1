"""A model's weights in the form that is easiest to read. Needs the base install only.

Shapes: t deciding weights, e effects.
"""

from typing import NamedTuple

import numpy as np

from moralvote.arrays import Booleans, Floats
from moralvote.artifact.contents import Artifact
from moralvote.features.moral_machine import CHARACTERS

_PASSES = 3


class Effect(NamedTuple):
    """What one more unit of a feature, or of a term, adds to the utility."""

    feature: str
    weight: float
    standard_error: float  # beside the other weights, so it tells whether this one differs from 0
    voter_spread: float  # its standard deviation among voters, counting what is unknown of each
    total_error: float  # with the error in the scale that all weights share


class StakeholderEffect(NamedTuple):
    """An `Effect` as each stakeholder group of a committee weighs it."""

    feature: str
    weights: dict[str, float]  # the mean of each group's members, by the group's name
    between_groups: float  # the share of its variance among voters that their groups explain


def effects(artifact: Artifact, country: str | None = None) -> list[Effect]:
    """List the effect of each weight that decides.

    A linear Moral Machine model's `characters` is folded into each type. A `country` is a key of
    `artifact.countries`; it moves the weights and nothing else.
    """
    names, units = _units(artifact)
    weights = units @ list(artifact.deciding_weights.values())
    sampling = units @ np.array(artifact.population.sampling_covariance) @ units.T
    total = beside_others = np.diag(sampling).clip(0)
    if artifact.method == "hierarchical":
        beside_others = _without_scale(weights, sampling, _of_other_features(artifact, names))

    spreads = _variances_among_voters(artifact, units)
    if country:
        weights = weights + units @ artifact.countries[country]
    rows = np.column_stack([weights, *np.sqrt([beside_others, spreads, total])]).tolist()
    return [Effect(name, *row) for name, row in zip(names, rows, strict=True)]


def _variances_among_voters(artifact: Artifact, units: Floats) -> Floats:
    """A committee's come from its members: a few voters' group keeps no direction of its own."""
    groups = artifact.population.groups
    shares = np.array([group.share for group in groups])
    unknown = shares @ [np.diag(units @ np.array(one.uncertainty) @ units.T) for one in groups]
    within = shares @ [np.diag(units @ np.array(one.covariance) @ units.T) for one in groups]
    means = np.array([group.mean for group in groups]) @ units.T
    if artifact.committee:
        members = artifact.committee.members
        shares, within = np.array([member.share for member in members]), 0
        means = np.array([member.weights for member in members]) @ units.T
    variances: Floats = (within + unknown).clip(0) + shares @ (means - shares @ means) ** 2
    return variances


def stakeholder_effects(artifact: Artifact, country: str | None = None) -> list[StakeholderEffect]:
    """Each effect in each stakeholder group, those on which the groups differ most first.

    It is empty unless the model has a committee with two such groups or more.
    """
    groups = artifact.committee.stakeholders if artifact.committee else {}
    if len(groups) < 2:
        return []
    names, units = _units(artifact)
    shares, means, within = [], [], np.zeros(len(names))
    for members in groups.values():
        says = np.array([member.share for member in members])
        weights = np.array([member.weights for member in members]) @ units.T
        shares.append(says.sum())
        means.append(says @ weights / says.sum())
        within += says @ (weights - means[-1]) ** 2
    group_means = np.array(means)  # (groups, e)
    between = shares @ (group_means - shares @ group_means) ** 2
    total = between + within
    explained = np.divide(between, total, np.zeros(len(names)), where=total > 0)
    if country:
        group_means += units @ artifact.countries[country]
    found = [
        StakeholderEffect(name, dict(zip(groups, own.tolist(), strict=True)), float(share))
        for name, own, share in zip(names, group_means.T, explained, strict=True)
    ]
    return sorted(found, key=lambda effect: -effect.between_groups)


def _units(artifact: Artifact) -> tuple[list[str], Floats]:
    """The effects' names, and (e, t) the deciding weights that each effect adds up."""
    names = list(artifact.deciding_weights)
    units = np.eye(len(names))
    if artifact.feature_schema.is_moral_machine and not artifact.utility:
        folded = names.index("characters")
        units[np.isin(names, CHARACTERS), folded] = 1
        units = np.delete(units, folded, axis=0)
        del names[folded]
    return names, units


def _of_other_features(artifact: Artifact, names: list[str]) -> Booleans:
    """(e, e): false between a weight and itself, and between levels of one category."""
    features = artifact.feature_schema.features
    owner = {column: feature.name for feature in features for column in feature.columns}
    owners = np.array([owner.get(name, name) for name in names])
    return np.asarray(owners[:, None] != owners)


def _without_scale(weights: Floats, sampling: Floats, others: Booleans) -> Floats:
    """(e,): each weight's variance once it is divided by the scale that the `others` show.

    The hierarchical fit is far less sure of its weights' common scale than of their ratios, and no
    change of scale takes a weight to 0. The scale is a mean of the others' relative errors, each
    counted by its precision. Where they show it too poorly, the plain variance stands.
    """
    variances = total = np.diag(sampling).clip(0)
    for _ in range(_PASSES):
        pulls = others * np.divide(weights, variances, np.zeros(len(weights)), where=variances > 0)
        sums = (pulls @ weights)[:, None]
        scale = np.divide(pulls, sums, np.zeros_like(pulls), where=sums > 0)
        rescaled = np.eye(len(weights)) - weights[:, None] * scale
        variances = np.minimum(((rescaled @ sampling) * rescaled).sum(axis=1).clip(0), total)
    return np.asarray(variances)
