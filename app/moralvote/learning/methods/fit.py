"""What every method takes and gives."""

from dataclasses import dataclass, replace

import numpy as np

from moralvote.arrays import Floats, Indices
from moralvote.features.schema import FeatureSchema
from moralvote.learning.answers import Answers, Gaussian, sample
from moralvote.learning.median import geometric_median
from moralvote.learning.mixture import Group, summarise
from moralvote.learning.options import TrainingOptions
from moralvote.learning.space import Space
from moralvote.learning.terms.bounds import Bounds
from moralvote.learning.voters import Estimate, fit_all

_UNCERTAINTY_VOTERS = 256


@dataclass(frozen=True)
class FitInput:
    """The answers, and all that a method needs to know to fit them."""

    answers: Answers
    schema: FeatureSchema
    space: Space
    options: TrainingOptions
    bounds: Bounds | None = None  # on the mean of all voters, under `hierarchical`

    def of(self, voters: Indices) -> "FitInput":
        """The same input, with only these voters' answers."""
        return replace(self, answers=self.answers.of(voters))

    def groups(self, weights: Floats, prior: Gaussian, estimate: Estimate) -> list[Group]:
        """The mixture summary of the voters' `weights`, which were fitted under `prior`."""

        def uncertainty_of(members: Indices) -> Floats:
            some = members[sample(len(members), _UNCERTAINTY_VOTERS, self.options.seed)]
            _, totals = fit_all(self.answers.of(some), prior, self.options.process, estimate)
            return prior.spread(totals.uncertainty)

        survey_weights = self.answers.survey_weights
        return summarise(weights, uncertainty_of, self.space, self.options.seed, survey_weights)

    def as_asked(self, by_mean: "Summary", weights: Floats) -> "Summary":
        """Step III as `options.summary` asks: the summary `by_mean`, or the median of `weights`.

        Under the median the groups stay where the voters are, so `support` still predicts people.
        """
        if self.options.summary == "mean":
            return by_mean
        median = geometric_median(weights, self.answers.survey_weights, self.space)
        sampling = by_mean.sampling_covariance + median.added_covariance
        return Summary(median.weights, by_mean.groups, sampling)


@dataclass(frozen=True)
class Summary:
    """Step III, in the features' own units."""

    weights: Floats
    groups: list[Group]
    sampling_covariance: Floats

    @classmethod
    def by_mean(cls, groups: list[Group], sampling_covariance: Floats) -> "Summary":
        """Summarise by the mean of all the groups' voters, as the paper does."""
        mean_voter = np.asarray(sum(group.mean * group.share for group in groups))
        return cls(mean_voter, groups, sampling_covariance)

    def moved_to(self, weights: Floats) -> "Summary":
        """The same summary with these weights, and every group moved by as much as they were."""
        shift = weights - self.weights
        groups = [group._replace(mean=group.mean + shift) for group in self.groups]
        return Summary(weights, groups, self.sampling_covariance)


@dataclass(frozen=True)
class Fit:
    """What a method learned: each voter's weights (step II), and their summary (step III)."""

    summary: Summary
    voter_weights: Floats  # (v, d)
    prior: Gaussian  # of each voter's weights
    unseen_variance: float  # of a voter's weight, in a direction that no answer varies in
    warnings: tuple[str, ...] = ()
    # With bounds, the names of those that the mean rests on. Without, the character types whose
    # mean weight was kept at its value under `pooled`.
    held: tuple[str, ...] = ()
