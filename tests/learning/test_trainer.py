from dataclasses import replace

import numba
import numpy as np
import pytest

from experiments.simulated.comparisons import (
    answer,
    as_comparisons,
    draw_weights,
    moral_machine_survey,
    study_survey,
)
from moralvote.errors import FitError
from moralvote.features.moral_machine import COLUMNS
from moralvote.features.schema import Feature, FeatureSchema
from moralvote.learning import shared_prior, voters
from moralvote.learning.methods import hierarchical
from moralvote.learning.population_prior import population_prior
from moralvote.learning.trainer import TrainingOptions, fit_model
from moralvote.simulation.population import invent_population
from tests.learning.reference import scipy_mode, weights_of

every_method = pytest.mark.parametrize("method", ["hierarchical", "paper", "pooled"])
both_processes = pytest.mark.parametrize("process", ["tm", "pl"])

MEAN, ROOT = np.array([0.8, -0.5, 0.2]), np.array([[0.7, 0, 0], [0.3, 0.4, 0], [0, 0, 0.3]])
INVENTED = invent_population(np.random.default_rng(0), 1)


def study(voters=120, answers=12, process="tm", seed=0):
    rng = np.random.default_rng(seed)
    return study_survey(draw_weights(MEAN, ROOT, voters, rng), answers, rng, process)


def visitors(voters, mean=INVENTED.mean):
    rng = np.random.default_rng(0)
    return moral_machine_survey(draw_weights(mean, INVENTED.factor, voters, rng), 13, rng)


@both_processes
def test_paper_is_the_mean_of_separate_fits_on_23_features(process):
    survey = visitors(12)
    training = fit_model(survey, TrainingOptions("paper", process, prior_variance=2))
    rows = survey.differences.reshape(12, 13, 24)[..., :23]
    expected = np.array([scipy_mode(own, np.zeros(23), 2 * np.eye(23), process) for own in rows])
    assert training.voter_weights[:, :23] == pytest.approx(expected, abs=1e-5)
    assert weights_of(training.artifact)[:23] == pytest.approx(expected.mean(axis=0), abs=1e-5)
    assert training.artifact.weights["swerve"] == 0


@both_processes
def test_pooled_with_a_wide_prior_is_maximum_likelihood(process):
    survey = study(process=process)
    artifact = fit_model(survey, TrainingOptions("pooled", process, 1e9)).artifact
    expected = scipy_mode(survey.differences, np.zeros(3), 1e12 * np.eye(3), process)
    assert weights_of(artifact) == pytest.approx(expected, abs=1e-6)


@both_processes
def test_hierarchical_recovers_the_mean_and_the_covariance(process):
    training = fit_model(study(4000, 10, process), TrainingOptions(process=process))
    mean, root = population_prior(training.artifact)
    assert mean == pytest.approx(training.voter_weights.mean(axis=0), abs=1e-12)
    assert mean == pytest.approx(MEAN, abs=0.05)
    assert root @ root.T == pytest.approx(ROOT @ ROOT.T, abs=0.06)


def test_all_voters_correct_a_prior_that_was_learned_on_a_sample(monkeypatch):
    survey = study(12_000, 8)
    exact = weights_of(fit_model(survey).artifact)
    monkeypatch.setattr(hierarchical, "_PRIOR_ANSWERS", 8000)
    sampled = weights_of(fit_model(survey).artifact)
    assert not np.array_equal(sampled, exact)
    assert sampled / np.linalg.norm(sampled) == pytest.approx(
        exact / np.linalg.norm(exact), abs=0.01
    )


@pytest.mark.parametrize("method", ["hierarchical", "paper", "pooled"])
def test_the_sampling_covariance_is_that_of_repeated_surveys(method):
    artifacts = [fit_model(study(80, seed=s), TrainingOptions(method)).artifact for s in range(80)]
    estimates = np.array([weights_of(artifact) for artifact in artifacts])
    # The other two methods estimate something smaller than the population's mean.
    target = MEAN if method == "hierarchical" else estimates.mean(axis=0)
    variances = np.array([np.diag(a.population.sampling_covariance) for a in artifacts])
    assert 0.7 < np.sqrt(np.mean((estimates - target) ** 2 / variances)) < 1.2


def test_the_sampling_covariance_allows_for_the_error_in_the_weights_common_scale():
    """Many weights and few answers a voter: without the widening, the truth lies far outside."""
    rng, mean = np.random.default_rng(0), np.full(16, 0.3)
    misses = []
    for _ in range(6):
        survey = study_survey(draw_weights(mean, 0.1 * np.eye(16), 1000, rng), 2, rng)
        artifact = fit_model(survey).artifact
        variance = mean @ np.array(artifact.population.sampling_covariance) @ mean
        misses.append(mean @ (weights_of(artifact) - mean) / np.sqrt(variance))
    assert 0.3 < np.sqrt(np.mean(np.square(misses))) < 1.5


@every_method
def test_the_number_of_threads_changes_nothing(method, monkeypatch):
    survey, artifacts = visitors(1500), []
    for threads in (1, 3):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        artifacts.append(fit_model(survey, TrainingOptions(method)).artifact)
    assert artifacts[0] == artifacts[1]


@every_method
def test_a_change_of_units_changes_no_margin(method):
    survey, units = study(), np.array([1e-9, 1, 1e9])
    plain, changed = (
        fit_model(replace(survey, differences=survey.differences * scale), TrainingOptions(method))
        for scale in (1, units)
    )
    assert changed.voter_weights * units == pytest.approx(plain.voter_weights, abs=1e-7)
    assert weights_of(changed.artifact) * units == pytest.approx(weights_of(plain.artifact))
    roots = [population_prior(training.artifact).root for training in (plain, changed)]
    in_plain_units = units[:, None] * roots[1]
    assert in_plain_units @ in_plain_units.T == pytest.approx(roots[0] @ roots[0].T, abs=1e-6)


@every_method
@both_processes
def test_voters_with_one_or_very_many_answers_train(method, process):
    rng, counts = np.random.default_rng(0), [1, 2, 600, 56_000]
    rows = answer(rng.standard_normal((1, sum(counts), 3)), MEAN[None], rng, process)
    training = fit_model(as_comparisons(rows, counts), TrainingOptions(method, process))
    assert training.voter_weights[-1] == pytest.approx(MEAN, abs=0.04)


@every_method
@pytest.mark.parametrize("variance", [None, 1e9])
def test_one_voter_with_separable_answers_trains(method, variance):
    survey = as_comparisons(np.array([[1.0], [2], [1], [2]]), [4])
    training = fit_model(survey, TrainingOptions(method, prior_variance=variance))
    assert 0 < training.artifact.weights["x0"] < np.inf
    assert "fewer than 10 voters" in training.warnings[-1]


@every_method
def test_collinear_and_constant_features_are_named(method):
    x = study().differences
    survey = as_comparisons(np.c_[x[:, 0], -x[:, 0], 0 * x[:, 0], x[:, 1]], [12] * 120)
    training = fit_model(survey, TrainingOptions(method))
    constant, collinear = training.warnings
    assert "weight of x2: never different" in constant
    assert "collinear features: x0, x1." in collinear
    weights = training.artifact.weights
    assert weights["x0"] == pytest.approx(-weights["x1"])
    assert weights["x2"] == 0
    assert training.artifact.population.sampling_covariance[2][2] >= 1


def test_only_the_datas_own_ties_among_categories_are_warned_of():
    rng = np.random.default_rng(0)
    job, town = (np.subtract(*np.eye(3)[rng.integers(3, size=(2, 200))]) for _ in range(2))
    features = [
        Feature(name=n, kind="categorical", levels=("a", "b", "c")) for n in ("job", "town")
    ]
    schema = FeatureSchema(kind="study", features=[*features, Feature(name="pay", kind="numeric")])

    def warnings(pay):
        return fit_model(as_comparisons(np.c_[job, town, pay], [10] * 20, schema)).warnings

    assert warnings(rng.standard_normal(200)) == ()
    (warning,) = warnings(job @ [10, 20, 40])
    assert "job=a, job=b, pay." in warning


@every_method
def test_a_type_whose_harm_is_welcome_is_named(method):
    hostile = INVENTED.mean + 1.5 * np.isin(COLUMNS, "dog")
    training = fit_model(visitors(1500, hostile), TrainingOptions(method))
    assert "would raise the utility for: dog (+" in training.warnings[-1]
    assert training.artifact.provenance.warnings == list(training.warnings)


def test_an_unconverged_fit_is_never_silent(monkeypatch):
    monkeypatch.setattr(voters, "_COARSE", 0.0)
    assert "30 voters did not converge" in fit_model(study(30)).warnings[0]
    monkeypatch.setattr(shared_prior, "_MAX_ROUNDS", 1)
    with pytest.raises(FitError, match="shared prior did not converge"):
        fit_model(study(30))


@pytest.mark.parametrize(
    ("scale", "message"), [(0, "no feature ever differs"), (1e200, "x0 differs by up to")]
)
def test_hopeless_features_are_errors(scale, message):
    with pytest.raises(FitError, match=message):
        fit_model(as_comparisons(study().differences * scale, [12] * 120))


@pytest.mark.parametrize(
    "options",
    [{"method": "best"}, {"process": "x"}, {"seed": -1}, {"seed": 1.5}]
    + [{"prior_variance": value} for value in (0, -1, np.nan, np.inf)],
)
def test_senseless_options_are_errors(options):
    with pytest.raises(FitError, match=next(iter(options)).replace("_", " ")):
        TrainingOptions(**options)
