"""The mixture summary, and one model for each group of voters."""

from dataclasses import replace

import numpy as np
import pytest

from experiments.simulated.comparisons import draw_weights, moral_machine_survey, study_survey
from moralvote.decision.model import Model
from moralvote.features.moral_machine import COLUMNS
from moralvote.learning.mixture import SMALLEST_GROUP
from moralvote.learning.trainer import TrainingOptions, fit_groups, fit_model
from tests.learning.reference import weights_of

every_method = pytest.mark.parametrize("method", ["hierarchical", "paper", "pooled"])
per_voter_methods = pytest.mark.parametrize("method", ["hierarchical", "paper"])


@per_voter_methods
def test_the_mixture_keeps_the_voters_moments_and_hides_outliers(method):
    rng = np.random.default_rng(0)
    truth = draw_weights(np.ones(3), 0.2 * np.eye(3), 400, rng)
    truth[:3] = -3
    training = fit_model(study_survey(truth, 40, rng), TrainingOptions(method))
    groups = training.artifact.population.groups
    assert len(groups) > 1
    assert min(group.voters for group in groups) >= SMALLEST_GROUP
    assert sum(group.voters for group in groups) == 400
    mean = sum(group.share * np.array(group.mean) for group in groups)
    square = sum(g.share * (np.array(g.covariance) + np.outer(g.mean, g.mean)) for g in groups)
    assert mean == pytest.approx(weights_of(training.artifact))
    voters = training.voter_weights
    assert square == pytest.approx(voters.T @ voters / 400, abs=1e-6)


@every_method
def test_the_covariances_of_two_voters_do_not_point_at_them(method):
    rng = np.random.default_rng(0)
    survey = study_survey(np.array([[2.0, 2.0], [-2.0, -2.0]]), 50, rng)
    population = fit_model(survey, TrainingOptions(method)).artifact.population
    (group,) = population.groups
    for matrix in (group.covariance, group.uncertainty, population.sampling_covariance):
        assert matrix[0][1] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("process", ["tm", "pl"])
def test_support_shows_the_opposed_camps_that_the_mean_hides(process):
    rng = np.random.default_rng(0)
    camps = np.where(np.arange(400) < 280, 1, -1)[:, None]
    strength = 5 if process == "tm" else 8
    truth = strength * camps * np.isin(COLUMNS, "relation") - 0.5 * np.isin(COLUMNS, "characters")
    survey = moral_machine_survey(truth, 26, rng, process)
    model = Model(fit_model(survey, TrainingOptions(process=process)).artifact)
    explanation = model.explain(
        [
            {"id": who, "features": {"man": 1, "relation": who}}
            for who in ("pedestrians", "passengers")
        ]
    )
    assert explanation["winner"] == "passengers"
    assert explanation["margin"] > 2  # by which the mean voter alone looks nearly certain
    assert explanation["support"] == pytest.approx(0.7, abs=0.02)
    assert explanation["confidence"] > 0.99


def grouped(sizes, means):
    rng = np.random.default_rng(0)
    labels = rng.permutation(np.repeat(np.arange(len(sizes)), sizes)).astype(np.int32)
    truth = draw_weights(np.array(means)[labels], 0.5 * np.eye(2), len(labels), rng)
    names = tuple("abcdefghijklmnopqrstuvwxyz"[: len(sizes)])
    return replace(study_survey(truth, 10, rng), group_of_voter=labels, group_names=names)


@every_method
def test_small_groups_are_drawn_toward_the_whole_and_large_ones_are_not(method):
    survey = grouped([500] * 8 + [500, 12, 3], [[0.5, 0.0]] * 8 + [[0.5, 0.6]] * 3)
    whole, groups = fit_groups(survey, TrainingOptions(method))
    assert whole.artifact == fit_model(survey, TrainingOptions(method)).artifact
    usual, large, small, tiny = (groups[name] for name in "aijk")
    gaps = [group.weights["x1"] - whole.artifact.weights["x1"] for group in (usual, large, small)]
    assert gaps[0] < 0.03
    assert gaps[1] > 0.35
    assert 0.03 < gaps[2] < 0.75 * gaps[1]
    assert (small.provenance.voters, small.provenance.comparisons) == (12, 120)
    assert sum(g.share * np.array(g.mean) for g in large.population.groups) == pytest.approx(
        weights_of(large)
    )
    assert (tiny.weights, tiny.population) == (whole.artifact.weights, whole.artifact.population)
    assert "would reveal them" in tiny.provenance.warnings[0]


@every_method
def test_opposed_groups_get_opposed_models_and_voters_without_a_group_get_none(method):
    survey = grouped([40, 40, 20], [[1.5, 0], [-1.5, 0], [0, 0]])
    labels = np.where(survey.group_of_voter == 2, -1, survey.group_of_voter)
    whole, groups = fit_groups(replace(survey, group_of_voter=labels), TrainingOptions(method))
    assert whole.artifact.provenance.voters == 100
    assert list(groups) == ["a", "b"]
    assert groups["a"].weights["x0"] > 0.7 > -0.7 > groups["b"].weights["x0"]
