"""One shift of the voters' mean for each country. docs/methods.md explains the method.

Shapes: c countries, 9 effects, t deciding weights.
"""

import numpy as np

from moralvote.arrays import Floats
from moralvote.artifact.contents import Artifact
from moralvote.errors import DataError, FitError
from moralvote.learning.answers import Gaussian
from moralvote.learning.countries.nine_effects import NineEffects
from moralvote.learning.countries.plain_cases import plain_cases
from moralvote.learning.parallel import in_parallel, serial_blas
from moralvote.learning.population_prior import population_prior
from moralvote.learning.terms.bounds import LEAST_WEIGHT, Bounds, victim_bounds, zero_shift
from moralvote.learning.terms.closest_linear import harm_bounds
from moralvote.learning.terms.design import term_values, victim_terms
from moralvote.progress import Progress, silent
from moralvote.reading.country_effects import CountryEffects

_FEWEST_TO_SHRINK = 10  # countries, to tell how much they truly differ
_LEAST_ERROR = 0.005  # the simulated dilemmas match the site's no better than this
_SETTLED = 1e-3  # in an effect
_MOST_STEPS = 30
_DECIMALS = 7


def target_differences(published: CountryEffects, reference: str) -> tuple[Floats, Floats]:
    """(c, 9) each country's effects minus the reference's, and their standard errors.

    A country with few visitors has noisy effects, so each is drawn toward the mean of all
    countries as far as its error warrants (the random-effects model of DerSimonian and Laird).
    """
    estimates, variances = published.estimates, published.errors**2 + 1e-12
    if len(estimates) >= _FEWEST_TO_SHRINK:
        precision = 1 / variances
        total = precision.sum(axis=0)
        misfit = precision * (estimates - np.average(estimates, 0, precision)) ** 2
        excess = np.maximum(misfit.sum(axis=0) - (len(estimates) - 1), 0)
        between = excess / (total - (precision**2).sum(axis=0) / total)
        usual = np.average(estimates, 0, 1 / (variances + between))
        own_share = between / (between + variances)
        estimates, variances = usual + own_share * (estimates - usual), own_share * variances
    home = published.countries.index(reference)
    return estimates - estimates[home], np.sqrt(variances + variances[home] + _LEAST_ERROR**2)


def _bounds(artifact: Artifact, weights: Floats) -> Bounds:
    """Every victim counts, and the plain cases that these weights get right stay right."""
    values = term_values(artifact)
    if not values:  # of a linear model, only this: a type whose harm lowers the utility still does
        bounds = harm_bounds(artifact.feature_schema)
        return bounds.only(bounds.rows @ weights <= bounds.limits)
    # Each side of a plain case has one type of victim, so no shift of the ranks alters its terms.
    rows = np.unique(values.of(*plain_cases()), axis=0)
    right = rows[rows @ weights <= -LEAST_WEIGHT]
    bounds = victim_bounds(values.terms, values.rank_power)
    return bounds.with_more(right, -LEAST_WEIGHT, "a plain case")


def _cost(u: Floats, misses_in_errors: Floats) -> float:
    return float(u @ u + misses_in_errors @ misses_in_errors)


class _Shifter:
    def __init__(self, artifact: Artifact) -> None:
        self._terms = victim_terms(artifact.utility.terms) if artifact.utility else []
        self._effects = NineEffects(artifact)
        self._weights = self._effects.weights
        self._bounds = _bounds(artifact, self._weights)
        # A model of one set of weights has no spread of voters; its sampling error stands in.
        covariance = np.array(artifact.population.sampling_covariance) * artifact.provenance.voters
        if artifact.method != "pooled":
            voters = population_prior(artifact).root
            covariance = voters @ voters.T
        self._root = Gaussian.from_covariance(self._weights, covariance).root
        self._unshifted = self._effects.at(0 * self._weights)

    def shift(self, target: Floats, errors: Floats) -> tuple[Floats, Floats]:
        """The shift root @ u with the least |u|^2 + |miss / errors|^2, and that miss.

        Gauss-Newton, with each step halved until it lowers that sum.
        """
        root, (at_home, slopes) = self._root, self._unshifted
        u, miss, length = np.zeros(root.shape[1]), -target, 1.0
        for _ in range(_MOST_STEPS):
            weighed = slopes @ root / errors[:, None]
            step = length * self._bounds.newton_step(
                Gaussian(self._weights + root @ u, root),
                weighed.T @ weighed + np.eye(len(u)),
                -miss / errors @ weighed - u,
            )
            if np.abs(slopes @ root @ step).max() < _SETTLED:
                break
            effects, new_slopes = self._effects.at(root @ (u + step))
            new_miss = effects - at_home - target
            if _cost(u + step, new_miss / errors) < _cost(u, miss / errors):
                u, miss, slopes, length = u + step, new_miss, new_slopes, 1.0
            else:
                length /= 2
        weights = self._bounds.nearest(self._weights + root @ u, root @ root.T)
        if self._terms:
            weights = weights + zero_shift(self._terms, weights)
        return np.round(weights - self._weights, _DECIMALS) + 0.0, miss


def calibrate(
    artifact: Artifact,
    published: CountryEffects,
    reference: str = "USA",
    progress: Progress = silent,
) -> tuple[Artifact, Floats]:
    """Add a shift for each country to a Moral Machine model, to match its published effects.

    `reference` is the country whose answers the model was learned from; its shift is 0. Returns the
    new artifact, and (c, 9) how far each shift misses its target. Raises FitError for a study's
    model, and DataError if `published` lacks the reference.
    """
    if not artifact.feature_schema.is_moral_machine:
        raise FitError("countries' effects are of the Moral Machine, but this model is a study's")
    reference = reference.upper()
    if reference not in published.countries:
        raise DataError(
            f"{published.source} has no row for {reference}. --reference names the country whose "
            "answers the model was learned from"
        )
    shifts, misses = {}, []
    with serial_blas():
        shifter = _Shifter(artifact)
        targets = list(zip(*target_differences(published, reference), strict=True))
        results = in_parallel(lambda target: shifter.shift(*target), targets)
        for country, (shift, miss) in zip(published.countries, results, strict=True):
            shifts[country] = shift.tolist()
            misses.append(miss)
            progress("Shifting to each country", len(shifts) / len(targets))
    origin = {"country_effects": published.source, "reference_country": reference}
    provenance = artifact.provenance.model_copy(
        update={"options": artifact.provenance.options | origin}
    )
    fields = artifact.model_dump() | {"countries": shifts, "provenance": provenance}
    return Artifact.model_validate(fields), np.array(misses)
