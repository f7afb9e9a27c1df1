"""Survey weights in the fit and the summary. A voter of weight 3 should count as three voters."""

from dataclasses import replace

import numpy as np
import pytest

from experiments.simulated.choices import choice_survey
from experiments.simulated.comparisons import draw_weights, study_survey
from moralvote.evaluation.held_out import select
from moralvote.learning.answers import effective_size
from moralvote.learning.mixture import SMALLEST_GROUP, group_voters
from moralvote.learning.population_prior import population_prior
from moralvote.learning.space import find_space
from moralvote.learning.trainer import TrainingOptions, fit_groups, fit_model
from tests.learning.reference import weights_of

every_method = pytest.mark.parametrize("method", ["hierarchical", "paper", "pooled"])

CAMPS = np.array([[1.0, 0.5], [-1.0, 0.5]])


def lopsided(voters=240, size=2, seed=0):
    """The first camp is 3/4 of the sample but, by the weights, 1/4 of the population."""
    rng, camp = np.random.default_rng(seed), 1 * (np.arange(voters) % 4 == 3)
    truth = draw_weights(CAMPS[camp], 0.2 * np.eye(2), voters, rng)
    return replace(choice_survey(truth, 15, size, rng), survey_weights=np.array([1, 9])[camp] / 3)


@every_method
@pytest.mark.parametrize(("process", "size"), [("tm", 2), ("pl", 2), ("pl", 4)])
def test_a_weight_counts_as_so_many_copies_of_the_voter(method, process, size):
    survey, options = lopsided(size=size), TrainingOptions(method, process)
    copies = np.repeat(np.arange(240), np.round(3 * survey.survey_weights).astype(int))
    unweighted = replace(survey, survey_weights=None)
    weighted, copied, plain = (
        fit_model(each, options).artifact
        for each in (survey, select(unweighted, copies), unweighted)
    )
    assert weighted.weights["x0"] < -0.1 < 0.1 < plain.weights["x0"]
    assert weights_of(weighted) == pytest.approx(weights_of(copied), abs=0.02)
    spreads = [np.linalg.norm(population_prior(each).root, axis=1) for each in (weighted, copied)]
    assert spreads[0] == pytest.approx(spreads[1], abs=0.08)  # the priors pull less on copies
    assert weighted.provenance.voters == 240


@every_method
def test_only_the_ratios_of_the_weights_matter(method):
    survey = lopsided(60)

    def fitted(survey_weights):
        weighted = replace(survey, survey_weights=survey_weights)
        artifact = fit_model(weighted, TrainingOptions(method)).artifact
        return np.vstack([weights_of(artifact), artifact.population.sampling_covariance])

    assert fitted(np.full(60, 0.1)) == pytest.approx(fitted(None))
    assert fitted(1e6 * survey.survey_weights) == pytest.approx(fitted(survey.survey_weights))


@pytest.mark.parametrize("method", ["hierarchical", "paper"])
def test_the_mixture_has_the_voters_weighted_moments(method):
    survey = lopsided(400)
    training = fit_model(survey, TrainingOptions(method))
    groups, voters = training.artifact.population.groups, training.voter_weights
    shares = survey.survey_weights / survey.survey_weights.sum()
    assert weights_of(training.artifact) == pytest.approx(shares @ voters)
    square = sum(g.share * (np.array(g.covariance) + np.outer(g.mean, g.mean)) for g in groups)
    assert square == pytest.approx((voters.T * shares) @ voters, abs=1e-6)
    assert sum(g.share for g in groups if g.mean[0] < 0) == pytest.approx(0.75, abs=0.1)
    assert sum(g.voters for g in groups) == 400


@every_method
def test_the_sampling_covariance_is_that_of_repeated_weighted_surveys(method):
    options = TrainingOptions(method, "pl")
    artifacts = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        survey = study_survey(draw_weights(CAMPS[0], 0.6 * np.eye(2), 150, rng), 8, rng, "pl")
        weighted = replace(survey, survey_weights=rng.lognormal(0, 1, 150))
        artifacts.append(fit_model(weighted, options).artifact)
    estimates = np.array([weights_of(artifact) for artifact in artifacts])
    variances = np.array([np.diag(a.population.sampling_covariance) for a in artifacts])
    # Errors that took no notice of the weights would give about 1.6.
    assert 0.7 < np.sqrt(np.mean((estimates - estimates.mean(axis=0)) ** 2 / variances)) < 1.25


@every_method
def test_each_group_is_weighted(method):
    region = np.arange(240, dtype=np.int32) // 120
    survey = lopsided()
    survey_weights = np.where(region == 0, survey.survey_weights, 1.0)
    survey = replace(
        survey, survey_weights=survey_weights, group_of_voter=region, group_names=("a", "b")
    )
    groups = fit_groups(survey, TrainingOptions(method, "pl"))[1]
    assert groups["a"].weights["x0"] < -0.2 < 0.2 < groups["b"].weights["x0"]


def test_a_heavy_voter_does_not_stand_for_a_group():
    survey, rng = lopsided(600), np.random.default_rng(0)
    space = find_space(survey.differences, survey.schema)
    counted = np.where(np.arange(600) < 3, 15.0, 1.0)
    groups = group_voters(rng.standard_normal((600, 2)), space, 0, counted)
    assert len(groups) > 1
    assert min(effective_size(counted[members]) for members in groups) >= SMALLEST_GROUP


def test_a_voter_who_outweighs_all_others_is_warned_of_and_gets_no_group_model():
    region = np.arange(60, dtype=np.int32) // 30
    survey = replace(lopsided(60), group_of_voter=region, group_names=("a", "b"))
    survey = replace(survey, survey_weights=np.where(np.arange(60) == 0, 100.0, 1.0))
    whole, groups = fit_groups(survey, TrainingOptions("paper"))
    assert "voters (60, whose survey weights make them count as 2.5)" in whole.warnings[-1]
    assert "would reveal them" in groups["a"].provenance.warnings[-1]
    assert groups["a"].weights == whole.artifact.weights != groups["b"].weights
