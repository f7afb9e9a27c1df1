"""Step III by the geometric median."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import minimize

from experiments.simulated.comparisons import answer, as_comparisons, draw_weights, study_survey
from moralvote.decision.model import Model
from moralvote.decision.population.mixture import Mixture
from moralvote.errors import FitError
from moralvote.features.dilemmas import draw_batch, draw_kinds
from moralvote.features.moral_machine import CHARACTERS, COLUMNS
from moralvote.features.schema import MORAL_MACHINE
from moralvote.learning import median
from moralvote.learning.median import geometric_median
from moralvote.learning.space import Space
from moralvote.learning.trainer import TrainingOptions, fit_groups, fit_model
from tests.learning.reference import weights_of

per_voter_methods = pytest.mark.parametrize("method", ["hierarchical", "paper"])

HONEST, BLOC = np.array([0.4, 0.8, -0.5]), np.array([-6.0, 0.8, -0.5])


def plain_space(width):
    return Space(np.ones(width), np.eye(width), np.ones(width), np.empty((width, 0)))


def with_bloc(voters=200, share=0.25):
    """The bloc comes last."""
    rng = np.random.default_rng(0)
    means = np.where(np.arange(voters)[:, None] < voters * (1 - share), HONEST, BLOC)
    return study_survey(draw_weights(means, 0.1 * np.eye(3), voters, rng), 40, rng)


@pytest.mark.parametrize(
    ("points", "survey_weights", "expected"),
    [
        ([[0], [1], [2], [7], [1e6]], None, [2]),
        ([[0], [1], [2], [7], [1e3]], [1, 1, 1, 9, 1], [7]),
        ([[0, 0], [2, 4]], None, [1, 2]),
        ([[3, 1]] * 4, None, [3, 1]),
        ([[3, 1]] * 3 + [[50, 0], [0, 90]], None, [3, 1]),  # a majority that agrees has its way
        ([[0, 0], [1, 0], [1, 1], [0, 5]], None, [5 / 6, 5 / 6]),  # where the diagonals cross
        ([[0], [-9], [3], [3], [3]], None, [3]),  # the search starts on a voter, at the mean
    ],
)
def test_medians_that_anyone_can_check(points, survey_weights, expected):
    counted = survey_weights and np.array(survey_weights, float)
    found = geometric_median(np.array(points, float), counted, plain_space(len(expected)))
    assert found.weights == pytest.approx(expected, abs=0.01 if np.max(points) > 100 else 1e-4)


@given(
    points=arrays(
        np.int8, st.tuples(st.integers(1, 12), st.integers(1, 3)), elements=st.integers(-4, 4)
    ),
    flatness=st.sampled_from([1, 1e-2, 1e-5]),
    seed=st.integers(0, 9),
)
def test_no_point_is_nearer_to_the_voters(points, flatness, seed):
    points = points * flatness ** np.arange(points.shape[1], dtype=float)
    counted = np.random.default_rng(seed).integers(1, seed + 2, len(points)) * 1.0

    def distance(centre):
        return np.average(np.linalg.norm(points - centre, axis=1), weights=counted)

    found = geometric_median(points, counted, plain_space(points.shape[1]))
    rivals = [*points, minimize(distance, points.mean(axis=0), method="Nelder-Mead").x]
    assert distance(found.weights) <= min(map(distance, rivals)) + 1e-6
    assert np.isfinite(found.added_covariance).all()


@pytest.mark.parametrize("width", [1, 2, 10])
def test_the_added_covariance_is_that_of_repeated_samples(width):
    rng = np.random.default_rng(width)
    counted = rng.uniform(0.3, 3, 200)
    samples = rng.standard_normal((100, 200, width))
    found = [geometric_median(points, counted, plain_space(width)) for points in samples]
    gaps = [each.weights for each in found] - np.average(samples, axis=1, weights=counted)
    stated = np.mean([np.trace(each.added_covariance) for each in found])
    assert 0.85 < np.sqrt(stated / np.mean((gaps**2).sum(axis=1))) < 1.3


@per_voter_methods
def test_it_is_the_median_of_the_voters_margins_whatever_the_units(method):
    survey, units = with_bloc(60), np.array([1e-6, 1, 1e6])
    counted = np.random.default_rng(0).uniform(0.2, 3, 60)
    survey, options = replace(survey, survey_weights=counted), TrainingOptions(method)
    plain, changed = (
        fit_model(replace(survey, differences=rows), replace(options, summary="median"))
        for rows in (survey.differences, survey.differences * units)
    )

    def distance(centre):
        gaps = (plain.voter_weights - centre) @ survey.differences.T
        return counted @ np.sqrt(np.mean(gaps**2, axis=1))

    expected = minimize(distance, HONEST, jac="3-point").x
    assert weights_of(plain.artifact) == pytest.approx(expected, abs=1e-5)
    assert weights_of(changed.artifact) * units == pytest.approx(expected, abs=1e-5)


@per_voter_methods
def test_a_bloc_turns_the_mean_but_not_the_median_and_support_still_counts_it(method):
    survey = with_bloc()
    mean, by_median = (
        fit_model(survey, TrainingOptions(method, summary=summary)).artifact
        for summary in ("mean", "median")
    )
    assert mean.weights["x0"] < -0.1
    assert by_median.weights["x0"] > 0.15
    assert "summary" not in mean.provenance.options
    assert by_median.provenance.options["summary"] == "median"
    rows = survey.differences[:50]
    supports = [Mixture(each.population, "tm").support(rows) for each in (mean, by_median)]
    assert supports[0] == pytest.approx(supports[1])
    errors = [np.diag(each.population.sampling_covariance) for each in (mean, by_median)]
    assert (errors[1] > errors[0]).all()


@per_voter_methods
def test_each_group_gets_its_own_median(method):
    rng, region = np.random.default_rng(0), np.arange(240, dtype=np.int32) % 2
    means = np.where(np.arange(240)[:, None] < 180, HONEST, BLOC) + np.outer(region, [0, 0, 1])
    survey = study_survey(draw_weights(means, 0.1 * np.eye(3), 240, rng), 40, rng)
    survey = replace(survey, group_of_voter=region, group_names=("north", "south"))
    groups = fit_groups(survey, TrainingOptions(method, summary="median"))[1]
    assert min(each.weights["x0"] for each in groups.values()) > 0.15
    assert groups["north"].weights["x2"] < -0.3 < 0.3 < groups["south"].weights["x2"]


def test_every_victim_counts_though_the_median_voter_would_harm_more():
    rng, voters = np.random.default_rng(0), 120
    usual = -0.4 * np.isin(COLUMNS, "characters")
    hostile = usual + 1.5 * np.isin(COLUMNS, ("dog", "criminal"))
    truth = np.where(np.arange(voters)[:, None] < 80, hostile, usual - np.isin(COLUMNS, "dog"))
    sides = draw_batch(rng, draw_kinds(rng, voters, 26).ravel()).vectors()
    asked = sides[:, 0] - sides[:, 1]
    chosen = answer(asked.reshape(voters, 26, -1), truth, rng).reshape(asked.shape)
    rejected = np.where((chosen == asked).all(axis=1)[:, None], sides[:, 1], sides[:, 0])
    survey = replace(as_comparisons(chosen, [26] * voters, MORAL_MACHINE), rejected=rejected)
    training = fit_model(survey, TrainingOptions(summary="median"))
    assert training.artifact.utility is not None
    assert any("bound" in warning for warning in training.warnings)
    model = Model(training.artifact)
    for name in CHARACTERS:
        outcomes = [{"id": f"n{count}", "features": {name: count}} for count in (5, 2, 1, 0)]
        for fewer in range(2, 5):
            assert model.decide(outcomes[:fewer])["winner"] == outcomes[fewer - 1]["id"]


@pytest.mark.parametrize(("counts", "warned"), [([2, 2, 9], True), ([2, 5, 9], False)])
def test_a_median_of_voters_who_gave_few_answers_is_warned_of(counts, warned):
    rows = np.random.default_rng(0).normal(0.3, 1, (10 * sum(counts), 2))
    survey = as_comparisons(rows, counts * 10)
    assert not fit_model(survey).warnings
    warnings = fit_model(survey, TrainingOptions(summary="median")).warnings
    assert any("67% of the voters compared fewer than 5" in each for each in warnings) == warned
    assert len(warnings) == warned


def test_what_has_no_median_is_an_error(monkeypatch):
    with pytest.raises(FitError, match="pooled fits no single voters"):
        TrainingOptions("pooled", summary="median")
    monkeypatch.setattr(median, "_MAX_STEPS", 1)
    with pytest.raises(FitError, match="median of the voters' weights did not converge"):
        fit_model(with_bloc(20), TrainingOptions("paper", summary="median"))
