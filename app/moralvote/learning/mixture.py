"""The mixture summary: voters with similar weights, in groups too large to reveal one."""

from collections.abc import Callable
from math import isqrt
from typing import NamedTuple

import numpy as np

from moralvote.learning.answers import Floats, Indices, row_blocks, sample
from moralvote.learning.parallel import in_parallel
from moralvote.learning.space import Space

SMALLEST_GROUP = 25
MOST_GROUPS = 16
_CLUSTERED_VOTERS = 16_000
_MOST_ENTRIES = 40_000  # in all groups' covariances, so that a wide study's file stays small
_ROUNDS = 25


class Group(NamedTuple):
    voters: int
    mean: Floats
    covariance: Floats
    uncertainty: Floats


def _nearest(points: Floats, centres: Floats) -> Indices:
    closeness = points @ centres.T
    closeness -= (centres**2).sum(axis=1) / 2
    return np.asarray(closeness.argmax(axis=1))


def _k_means(points: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Lloyd's algorithm from a k-means++ start. Gives fewer centres if the points lack variety."""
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


def group_voters(weights: Floats, space: Space, seed: int) -> list[Indices]:
    """Split voters by how they would answer. Each group has `SMALLEST_GROUP` or more, or all."""
    count = min(MOST_GROUPS, isqrt(len(weights) // 10), len(weights) // SMALLEST_GROUP)
    count = min(count, max(2, _MOST_ENTRIES // weights.shape[1] ** 2))
    if count < 2:
        return [np.arange(len(weights))]
    # In these coordinates, distance is the typical gap between two voters' margins.
    metric = space.coordinates(np.eye(weights.shape[1])) * np.sqrt(space.variances)
    points = weights[sample(len(weights), _CLUSTERED_VOTERS, seed)] @ metric
    centres = _k_means(points, count, np.random.default_rng(seed))
    labels = np.concatenate(
        list(
            in_parallel(lambda b: _nearest(weights[b] @ metric, centres), row_blocks(len(weights)))
        )
    )
    while (sizes := np.bincount(labels, minlength=len(centres))).min() < SMALLEST_GROUP:
        smallest = sizes.argmin()
        moving = labels == smallest
        centres = np.delete(centres, smallest, axis=0)
        labels -= labels > smallest
        labels[moving] = _nearest(weights[moving] @ metric, centres)
    return [np.flatnonzero(labels == label) for label in np.argsort(-sizes, kind="stable")]


def moments(weights: Floats, members: Indices) -> tuple[Floats, Floats]:
    """The members' mean and covariance, without a copy of all their weights."""
    origin = weights[members[0]]
    total, square = np.zeros(len(origin)), np.zeros((len(origin), len(origin)))
    for block in row_blocks(len(members)):
        rows = weights.take(members[block], axis=0) - origin
        total += np.ones(len(rows)) @ rows / len(members)
        square += rows.T @ rows / len(members)
    return origin + total, square - np.outer(total, total)


def summarise(
    weights: Floats, uncertainty_of: Callable[[Indices], Floats], space: Space, seed: int
) -> list[Group]:
    """`uncertainty_of` gives the mean posterior covariance of some voters."""

    def describe(members: Indices) -> Group:
        mean, covariance = moments(weights, members)
        uncertainty = uncertainty_of(members)
        if len(members) < SMALLEST_GROUP:  # the axes of so few voters point at single ones
            covariance, uncertainty = space.spherical(covariance), space.spherical(uncertainty)
        return Group(len(members), mean, covariance, uncertainty)

    return list(in_parallel(describe, group_voters(weights, space, seed)))
