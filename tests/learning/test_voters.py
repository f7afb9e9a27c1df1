import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import moralvote
from experiments.simulated.comparisons import answer, moral_machine_survey
from moralvote.errors import FitError
from moralvote.learning import voters
from moralvote.learning.answers import Answers
from moralvote.learning.population_prior import population_prior
from moralvote.learning.voters import fit_all, fit_voters
from tests.learning.reference import SLOPE, scipy_mode, weights_of

both_processes = pytest.mark.parametrize("process", ["tm", "pl"])


@both_processes
def test_each_voter_matches_scipy(process):
    rng = np.random.default_rng(0)
    counts = rng.permutation([0, 1, 2, 5, 23, 46, 47, 600, *[14] * 19])
    offsets = np.concatenate([[0], np.cumsum(counts)])
    rows = moral_machine_survey(np.full((1, 24), -0.1), offsets[-1], rng).differences[:, :23]
    mean, root = rng.normal(0, 0.2, 23), np.eye(23) + rng.normal(0, 0.1, (23, 23))
    fitted = fit_voters(rows, offsets, mean, root @ root.T, process)
    for weights, own in zip(fitted, np.split(rows, offsets[1:-1]), strict=True):
        assert weights == pytest.approx(scipy_mode(own, mean, root @ root.T, process), abs=1e-5)


@both_processes
@given(
    rows=arrays(np.int8, st.tuples(st.integers(1, 12), st.just(3)), elements=st.integers(-5, 5)),
    variance=st.sampled_from([1e-6, 1, 100, 1e6]),
    centre=st.sampled_from([0.0, -3.0, 40.0]),
)
def test_every_fit_is_a_stationary_point(process, rows, variance, centre):
    mean = np.full(3, centre)
    (weights,) = fit_voters(rows, [0, len(rows)], mean, variance * np.eye(3), process)
    gradient = SLOPE[process](rows @ weights) @ rows
    assert gradient == pytest.approx((weights - mean) / variance, rel=1e-4, abs=1e-4)


@both_processes
@pytest.mark.parametrize("variance", [1, 1e9])
def test_separable_answers_give_finite_weights(process, variance):
    rows = np.array([[1.0], [2], [1], [2]])
    (weights,) = fit_voters(rows, [0, 4], [0], [[variance]], process)
    assert 0 < weights[0] < 25
    assert SLOPE[process](rows @ weights) @ rows == pytest.approx(weights / variance, rel=1e-4)


def test_a_weight_with_no_prior_variance_stays_at_its_mean():
    (weights,) = fit_voters(np.ones((5, 2)), [0, 5], [0.25, 0], np.diag([0, 1]), "tm")
    assert weights[0] == 0.25
    assert weights[1] > 0.5


def test_memory_is_linear_in_one_voters_answers():
    rng = np.random.default_rng(1)
    truth = np.array([[1.0, -0.5, 0.2]])
    rows = answer(rng.standard_normal((1, 56_000, 3)), truth, rng)[0]
    fit_voters(rows, [0, 1], np.zeros(3), np.eye(3), "tm")
    tracemalloc.start()
    weights = fit_voters(rows, [0, len(rows)], np.zeros(3), np.eye(3), "tm")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert weights == pytest.approx(truth, abs=0.03)
    assert peak < 1000 * len(rows)


def test_a_voter_whom_the_kernel_cannot_settle_gets_the_careful_fit(monkeypatch):
    monkeypatch.setattr(voters, "_FINE", 0.0)
    rows = np.random.default_rng(2).normal(0.3, 1, (6, 4))
    (weights,) = fit_voters(rows, [0, 6], np.zeros(4), np.eye(4), "tm")
    assert weights == pytest.approx(scipy_mode(rows, np.zeros(4), np.eye(4), "tm"), abs=1e-6)


@pytest.mark.parametrize(
    ("rows", "offsets", "message"),
    [
        ([[np.nan, 1]], [0, 1], "did not converge"),
        ([[1, 1]], [0, 2], "offsets must rise"),
        ([[1, 1, 1]], [0, 1], "numbers of features"),
    ],
)
def test_impossible_fits_are_errors(rows, offsets, message):
    with pytest.raises(FitError, match=message):
        fit_voters(rows, offsets, np.zeros(2), np.eye(2), "tm")


def test_a_new_voter_starts_at_the_population_and_moves_to_their_own_answers():
    artifact = moralvote.load("us").artifact
    prior = population_prior(artifact)
    assert prior.mean == pytest.approx(weights_of(artifact))
    features = artifact.features
    spares_a_dog_over_a_man = 1.0 * np.isin(features, "man") - np.isin(features, "dog")
    answers = Answers(np.tile(spares_a_dog_over_a_man, (6, 1)), np.array([0, 6]))
    (own,), totals = fit_all(answers, prior, artifact.process, "mean")
    assert prior.mean @ spares_a_dog_over_a_man < 0 < own @ spares_a_dog_over_a_man
    learned = prior.root @ prior.root.T - prior.spread(totals.uncertainty)
    assert np.linalg.eigvalsh(learned).min() > -1e-9
    assert np.trace(learned) > 0.1
