"""The exact Plackett-Luce likelihood of choices among several, and of rankings."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from scipy.optimize import minimize

from experiments.simulated.choices import as_stages, choice_survey
from experiments.simulated.comparisons import draw_weights
from moralvote.learning import answers as answers_module
from moralvote.learning import voters
from moralvote.learning.answers import Answers, Gaussian
from moralvote.learning.newton import likelihood_terms, log_likelihood
from moralvote.learning.population_prior import population_prior
from moralvote.learning.trainer import TrainingOptions, fit_groups, fit_model
from moralvote.learning.voters import fit_all, fit_block
from moralvote.theory import PlackettLuce
from tests.learning.reference import (
    finite_differences,
    plackett_luce,
    sampled_posterior,
    stages_of,
    weights_of,
)

TRUTH = np.array([1.0, -0.5, 0.25])


def ragged(counts, width, seed=0):
    """Voters with these numbers of rows, cut at random into answers and stages."""
    rng = np.random.default_rng(seed)
    offsets = np.concatenate([[0], np.cumsum(counts)])
    continues = (rng.random(offsets[-1]) < 0.8) & ~np.isin(np.arange(offsets[-1]), offsets)
    starts_stage = continues & (rng.random(offsets[-1]) < 0.2)
    return Answers(rng.normal(0.2, 1, (offsets[-1], width)), offsets, continues, starts_stage)


def some_prior(width, scale=1.0):
    rng = np.random.default_rng(width)
    root = np.eye(width) + rng.normal(0, 0.1, (width, width))
    return Gaussian(rng.normal(0, 0.3, width), scale * root)


def test_rankings_have_the_probabilities_of_the_process():
    utilities = {"a": 0.3, "b": -1.0, "c": 2.0, "d": 0.0}
    profile = PlackettLuce(utilities).profile(list(utilities))
    for ranking in permutations(utilities):
        ranked = np.array([utilities[name] for name in ranking]).reshape(1, 1, 4, 1)
        answers = Answers.from_comparisons(as_stages(ranked, places=3))
        chance = np.exp(log_likelihood(answers, np.ones(1), "pl"))
        assert chance == pytest.approx(float(profile.shares[ranking]), rel=1e-12)


@pytest.mark.parametrize("size", [0.5, 300])
def test_the_terms_match_a_naive_likelihood_and_finite_differences(size, monkeypatch):
    monkeypatch.setattr(answers_module, "BLOCK_ROWS", 7)  # so that blocks must respect stages
    answers, prior, u = ragged([25, 35], 3), some_prior(3), size * np.array([1, -2, 0.5])

    def naive(u):
        return plackett_luce(stages_of(answers), prior.mean + prior.root @ u)

    value, gradient, precision = likelihood_terms(answers, prior, u, "pl")
    assert value == pytest.approx(naive(u), rel=1e-12)
    assert gradient == pytest.approx(finite_differences(naive, u), abs=1e-6)
    slopes = finite_differences(lambda u: likelihood_terms(answers, prior, u, "pl")[1], u)
    assert precision == pytest.approx(-slopes, abs=1e-6)


@pytest.mark.parametrize("scale", [1, 30])
@pytest.mark.parametrize("counts", [[0, 1, 3, 5, 4, 2, 5, 5, 3], [6, 1, 12, 70, 30]])
def test_each_voters_mode_matches_scipy(counts, scale, monkeypatch):
    monkeypatch.delattr(voters, "find_mode")  # the kernel must manage alone
    answers, prior = ragged(counts, 6), some_prior(6, scale)
    answers.differences[2] = answers.differences[1] - answers.differences[3]  # as in a ranking
    weights, totals = fit_all(answers, prior, "pl", "mode")
    information = np.zeros((6, 6))
    for voter, fitted in enumerate(weights):
        own = answers.voter(voter)
        stages = stages_of(own) if counts[voter] else []

        def loss(u, stages=stages):
            return u @ u / 2 - plackett_luce(stages, prior.mean + prior.root @ u)

        best = minimize(loss, np.zeros(6), jac="3-point", options={"gtol": 1e-8}).x
        assert fitted == pytest.approx(prior.mean + prior.root @ best, abs=1e-5 * scale)
        precision = np.eye(6) + likelihood_terms(own, prior, best, "pl")[2]
        information += np.eye(6) - np.linalg.inv(precision)
    assert totals.information == pytest.approx(information, abs=1e-3)


@pytest.mark.parametrize(("rows", "width"), [(4, 2), (5, 10), (9, 3)])
def test_posterior_means_match_sampling(rows, width):
    one, prior = ragged([rows], width, seed=1), some_prior(width, 2.5 / np.sqrt(width))
    mean, covariance, evidence = sampled_posterior(stages_of(one), prior)
    copies = one.of(np.zeros(64, int))  # each gets other draws
    u, totals = fit_block(copies, prior, "pl", "mean")
    assert (totals.sampled, totals.modes_for_means) == (64, 0)
    assert np.abs(u - mean).max() < 0.08
    assert u.mean(axis=0) == pytest.approx(mean, abs=0.012)
    assert totals.uncertainty == pytest.approx(covariance, abs=0.015)
    assert totals.evidence / 64 == pytest.approx(evidence, abs=0.015)
    # Neither the mode nor a fit to pairs would pass.
    assert np.abs(fit_block(one, prior, "pl", "mode")[0] - mean).max() > 0.024
    pairs = replace(one, continues_answer=None, starts_stage=None)
    assert np.abs(fit_block(pairs, prior, "pl", "mean")[0] - mean).max() > 0.05


def test_a_voter_whom_the_kernel_cannot_settle_keeps_the_exact_likelihood(monkeypatch):
    answers, prior = ragged([9, 4], 3), some_prior(3)
    weights, totals = fit_all(answers, prior, "pl", "mode")
    monkeypatch.setattr(voters, "_FINE", 0.0)
    careful, careful_totals = fit_all(answers, prior, "pl", "mode")
    assert careful == pytest.approx(weights, abs=1e-6)
    assert careful_totals.information == pytest.approx(totals.information, abs=1e-3)


def test_cutting_a_voter_short_keeps_answers_whole():
    survey = choice_survey(np.zeros((2, 3)), 3, 4, np.random.default_rng(0), places=3)
    assert Answers.from_comparisons(survey).of(np.arange(2), 7).counts.tolist() == [12, 12]


@pytest.mark.parametrize(("questions", "size", "places"), [(8, 4, 1), (3, 5, 4)])
def test_hierarchical_recovers_a_population_that_pairs_distort(questions, size, places):
    rng, spread = np.random.default_rng(0), np.array([0.8, 0.5, 0.3])
    truth = draw_weights(TRUTH, np.diag(spread), 1500, rng)
    survey = choice_survey(truth, questions, size, rng, places)

    def recovered(survey):
        artifact = fit_model(survey, TrainingOptions(process="pl")).artifact
        root = population_prior(artifact).root
        return np.array([weights_of(artifact), np.linalg.norm(root, axis=1)])

    expected = np.array([truth.mean(axis=0), spread])
    assert recovered(survey) == pytest.approx(expected, abs=0.06)
    pairs = replace(survey, continues_answer=None, starts_stage=None)
    assert np.abs(recovered(pairs) - expected).max() > 0.2


@pytest.mark.parametrize("method", ["hierarchical", "paper", "pooled"])
def test_only_pl_heeds_stages_and_it_does_in_every_group(method):
    rng, side = np.random.default_rng(1), np.arange(200, dtype=np.int32) % 2
    truth = draw_weights(TRUTH, 0.3 * np.eye(3), 200, rng) + np.outer(side, [0, 1, 0])
    survey = choice_survey(truth, 30, 4, rng, places=2)
    survey = replace(survey, group_of_voter=side, group_names=("a", "b"))
    pairs = replace(survey, continues_answer=None, starts_stage=None)
    under_tm = [fit_model(each, TrainingOptions(method)).artifact for each in (survey, pairs)]
    assert weights_of(under_tm[0]) == pytest.approx(weights_of(under_tm[1]), abs=1e-12)
    exact, by_pairs = (
        fit_groups(each, TrainingOptions(method, "pl"))[1] for each in (survey, pairs)
    )
    for index, name in enumerate("ab"):
        expected = truth[side == index].mean(axis=0)
        assert weights_of(exact[name]) == pytest.approx(expected, abs=0.1)
        assert abs(exact[name].weights["x0"] - by_pairs[name].weights["x0"]) > 0.001
