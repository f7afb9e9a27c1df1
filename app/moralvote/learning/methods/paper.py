"""The paper's method: each voter alone, under the prior N(0, V I), then their summary."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from moralvote.arrays import Floats, Indices
from moralvote.features.schema import FeatureSchema
from moralvote.learning.median import geometric_median
from moralvote.learning.methods.fit import Fit, FitInput, Summary
from moralvote.learning.mixture import moments
from moralvote.learning.parallel import in_parallel
from moralvote.learning.shrinkage import between_variance
from moralvote.learning.voters import fit_all
from moralvote.progress import Progress


def left_out(schema: FeatureSchema) -> tuple[str, ...]:
    """The features that the paper does not have, and whose weights stay at 0."""
    return ("swerve",) if schema.is_moral_machine else ()


def fit(fit_input: FitInput, progress: Progress) -> Fit:
    """Find each voter's most probable weights, and summarise them. Raises FitError."""
    answers, options = fit_input.answers, fit_input.options
    prior = fit_input.space.prior(options.variance)
    report = partial(progress, "Fitting each voter")
    weights, totals = fit_all(
        answers, prior, options.process, "mode", report, with_information=False
    )
    progress("Grouping voters", None)
    groups = fit_input.groups(weights, prior, "mode")
    mean_u, voters = totals.score / totals.voters, answers.effective_voters
    mean = prior.root @ mean_u
    if answers.survey_weights is None:
        spread = prior.spread(totals.square / voters - np.outer(mean_u, mean_u))
    else:  # a voter adds to the mean's variance by the square of their survey weight
        centre, spread = moments(weights, np.arange(len(weights)), answers.survey_weights**2)
        spread += np.outer(centre - mean, centre - mean)
    # The spread of a few voters says little, so one more voter's worth of uncertainty joins it.
    sampling = (spread + groups[0].uncertainty / voters) / voters
    summary = fit_input.as_asked(Summary(mean, groups, sampling), weights)
    return Fit(summary, weights, prior, options.variance)


def _centre(fit_input: FitInput, weights: Floats, part: Indices) -> Floats:
    """The mean or the median of one part's voters."""
    survey_weights = fit_input.answers.survey_weights
    if fit_input.options.summary == "mean":
        return moments(weights, part, survey_weights)[0]
    if survey_weights is not None:
        survey_weights = survey_weights[part]
    return geometric_median(weights[part], survey_weights, fit_input.space).weights


def fit_parts(fit_input: FitInput, whole: Fit, parts: list[Indices]) -> Iterator[Summary]:
    """Yield the summary of each part, a list of voters, drawn toward that of the `whole`."""
    space, voters = fit_input.space, fit_input.answers.effective_voters
    spread = space.coordinates(space.coordinates(whole.summary.sampling_covariance).T) * voters
    root = np.linalg.cholesky(spread + 1e-12 * np.trace(spread) * np.eye(space.rank))
    sizes = [fit_input.answers.effective_among(part) for part in parts]
    centres = np.array([_centre(fit_input, whole.voter_weights, part) for part in parts])
    gaps = centres - whole.summary.weights
    variance = between_variance(
        list((np.linalg.solve(root, space.coordinates(gaps).T) * sizes).T),
        [size * np.eye(space.rank) for size in sizes],
    )

    def summarise(index: int) -> Summary:
        part, size = parts[index], sizes[index]
        own_share = size / (size + 1 / variance)
        groups = fit_input.of(part).groups(whole.voter_weights[part], whole.prior, "mode")
        relative = own_share * voters / size + (1 - own_share) ** 2
        own = Summary(centres[index], groups, whole.summary.sampling_covariance * relative)
        return own.moved_to(whole.summary.weights + own_share * gaps[index])

    return in_parallel(summarise, range(len(parts)))
