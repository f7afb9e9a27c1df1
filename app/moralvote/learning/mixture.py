"""The mixture summary (paper, section 7.2): groups of similar voters, too large to reveal one.

With survey weights a group's size is its effective size, since one heavy voter could otherwise
stand for a whole group. A voter's *say* is their survey weight, or 1.

Shapes: v voters, d weights, r directions that the answers vary in.
"""

from collections.abc import Callable
from math import isqrt
from typing import NamedTuple

import numpy as np

from moralvote.arrays import Floats, Indices
from moralvote.artifact.contents import SMALLEST_GROUP
from moralvote.learning.answers import effective_size, row_blocks, sample, weights_or_ones
from moralvote.learning.parallel import in_parallel
from moralvote.learning.space import Space

MOST_GROUPS = 16
_CLUSTERED_VOTERS = 16_000
_MOST_ENTRIES = 40_000  # in all groups' covariances, so that a wide study's file stays small
_ROUNDS = 25


class Group(NamedTuple):
    """One Gaussian of the mixture: the artifact's `VoterGroup`, as arrays."""

    voters: int
    mean: Floats  # (d,)
    covariance: Floats  # (d, d) of the members' fitted weights
    uncertainty: Floats  # (d, d) the mean posterior covariance of one member
    share: float = 1.0  # of the population, by survey weight


def margin_metric(space: Space) -> Floats:
    """The map (d, r) from weights to points that lie as far apart as the voters' margins do.

    A margin is the gap in utility between a question's alternatives. The distance is the root mean
    square difference in it over the training answers, which no change of units alters.
    """
    return space.coordinates(np.eye(len(space.basis))) * np.sqrt(space.variances)


def _nearest(points: Floats, centres: Floats) -> Indices:
    closeness = points @ centres.T
    closeness -= (centres**2).sum(axis=1) / 2
    return np.asarray(closeness.argmax(axis=1))


def _k_means(points: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Find up to `count` centres by Lloyd's algorithm, from a k-means++ start.

    It is written here since scikit-learn would be a large dependency for these few lines, and since
    one seed must give one model file: a library's draws and its threads' sums may change between
    releases and machines. Points that lack variety get fewer centres.
    """
    centres: Floats = points.mean(axis=0, keepdims=True)
    distances = ((points - centres[0]) ** 2).sum(axis=1)
    while len(centres) < count and distances.any():
        centres = np.vstack(
            [centres, points[rng.choice(len(points), p=distances / distances.sum())]]
        )
        distances = np.minimum(distances, ((points - centres[-1]) ** 2).sum(axis=1))
    for _ in range(_ROUNDS):
        membership = np.eye(len(centres)).take(_nearest(points, centres), axis=0)
        sizes = membership.sum(axis=0)
        centres, before = (membership.T @ points)[sizes > 0] / sizes[sizes > 0, None], centres
        if np.array_equal(centres, before):
            break
    return centres


def _sizes(labels: Indices, count: int, survey_weights: Floats | None) -> Floats:
    if survey_weights is None:
        return np.bincount(labels, minlength=count).astype(np.float64)
    members = (survey_weights[labels == label] for label in range(count))
    return np.array([effective_size(own) if len(own) else 0.0 for own in members])


def group_voters(
    weights: Floats, space: Space, seed: int, survey_weights: Floats | None = None
) -> list[Indices]:
    """Split voters by how their weights (v, d) would answer, and return each group's members.

    The largest group is first. Each has `SMALLEST_GROUP` voters or more, unless there is only one.
    """
    voters = len(weights) if survey_weights is None else int(effective_size(survey_weights))
    count = min(MOST_GROUPS, isqrt(voters // 10), voters // SMALLEST_GROUP)
    count = min(count, max(2, _MOST_ENTRIES // weights.shape[1] ** 2))
    if count < 2:
        return [np.arange(len(weights))]
    metric = margin_metric(space)
    points = weights[sample(len(weights), _CLUSTERED_VOTERS, seed)] @ metric
    centres = _k_means(points, count, np.random.default_rng(seed))

    def labels_of(block: slice) -> Indices:
        return _nearest(weights[block] @ metric, centres)

    labels = np.concatenate(list(in_parallel(labels_of, row_blocks(len(weights)))))
    sizes = _sizes(labels, len(centres), survey_weights)
    while sizes.min() < SMALLEST_GROUP:  # the smallest group's members join their next nearest
        smallest = sizes.argmin()
        moving = labels == smallest
        centres = np.delete(centres, smallest, axis=0)
        labels -= labels > smallest
        labels[moving] = _nearest(weights[moving] @ metric, centres)
        sizes = _sizes(labels, len(centres), survey_weights)
    return [np.flatnonzero(labels == label) for label in np.argsort(-sizes, kind="stable")]


def moments(
    weights: Floats, members: Indices, survey_weights: Floats | None = None
) -> tuple[Floats, Floats]:
    """The mean (d,) and covariance (d, d) of some rows of `weights`, without copying them all."""
    origin = weights[members[0]]
    total, square = np.zeros(len(origin)), np.zeros((len(origin), len(origin)))
    says = np.ones(len(members))
    if survey_weights is not None:
        says = survey_weights[members]
    mass = says.sum()
    for block in row_blocks(len(members)):
        rows = weights.take(members[block], axis=0) - origin
        total += says[block] @ rows / mass
        rows *= np.sqrt(says[block, None])
        square += rows.T @ rows / mass
    return origin + total, square - np.outer(total, total)


def summarise(
    weights: Floats,
    uncertainty_of: Callable[[Indices], Floats],
    space: Space,
    seed: int,
    survey_weights: Floats | None = None,
) -> list[Group]:
    """Summarise the voters' weights (v, d) as a mixture of Gaussian groups.

    `uncertainty_of` gives the mean posterior covariance of some voters.
    """
    says = weights_or_ones(survey_weights, len(weights))

    def describe(members: Indices) -> Group:
        mean, covariance = moments(weights, members, survey_weights)
        uncertainty = uncertainty_of(members)
        if effective_size(says[members]) < SMALLEST_GROUP:
            # The covariance of so few has axes that point at single voters, and reveal them.
            covariance, uncertainty = space.spherical(covariance), space.spherical(uncertainty)
        share = float(says[members].sum() / says.sum())
        return Group(len(members), mean, covariance, uncertainty, share)

    return list(in_parallel(describe, group_voters(weights, space, seed, survey_weights)))
