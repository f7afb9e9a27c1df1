"""A trained population, as the prior of one more voter."""

import numpy as np

from moralvote.artifact.contents import Artifact
from moralvote.learning.answers import Gaussian


def population_prior(artifact: Artifact) -> Gaussian:
    """The Gaussian with the mean and covariance of the artifact's voters, uncertainty included."""
    groups = artifact.population.groups
    mean = np.array(list(artifact.deciding_weights.values()))
    covariance = np.zeros((len(mean), len(mean)))
    for group in groups:
        gap = np.array(group.mean) - mean
        within = np.array(group.covariance) + np.array(group.uncertainty)
        covariance += group.share * (within + np.outer(gap, gap))
    return Gaussian.from_covariance(mean, covariance)
