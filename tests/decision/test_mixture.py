import tracemalloc

import numpy as np
import pytest
from scipy.special import expit, ndtr

import moralvote
from loadtests.workloads import random_request
from moralvote.decision.population.mixture import Mixture, normal_cdf
from moralvote.decision.requests import MAX_ALTERNATIVES, RULES
from tests.models import study_model

US = moralvote.load("us")


def test_the_table_matches_phi_far_into_both_tails():
    z = np.concatenate([np.linspace(-10, 10, 100_001), [-1e30, 1e30]])
    assert normal_cdf(z) == pytest.approx(ndtr(z), abs=3e-8)


@pytest.mark.parametrize("count", [1, 2, 12, 13, 90])
def test_pairwise_shares_match_the_formula_taken_pair_by_pair(count):
    mixture = Mixture(US.artifact.population, "tm")
    vectors = np.random.default_rng(count).integers(0, 3, (count, 24)).astype(float)
    gaps = vectors[:, None] - vectors[None]
    expected = sum(
        share * ndtr(gaps @ mean / np.sqrt(1 + ((gaps @ covariance) * gaps).sum(axis=-1)))
        for share, mean, covariance in zip(
            mixture.shares, mixture.means, mixture.covariances, strict=True
        )
    )
    assert mixture.pairwise(vectors) == pytest.approx(expected, abs=1e-7)
    assert mixture.borda(vectors) == pytest.approx(expected.sum(axis=1) - 0.5, abs=1e-5)


@pytest.mark.parametrize("rule", RULES[1:])
def test_a_studys_origin_changes_no_score(rule):
    def scores(origin):
        patients = [{"age": origin + age, "smoker": age > 1, "job": "nurse"} for age in (0, 1, 5)]
        decision = study_model().decide([{"features": one} for one in patients], rule=rule)
        return [score["score"] for score in decision["scores"]]

    assert scores(1e12) == scores(1000)


@pytest.mark.parametrize(("process", "link"), [("tm", ndtr), ("pl", expit)])
def test_the_formula_matches_voters_drawn_from_the_mixture(process, link):
    mixture, rng = Mixture(US.artifact.population, process), np.random.default_rng(0)
    vectors = rng.integers(0, 2, (2, 24)).astype(float)
    drawn = [
        link(
            rng.multivariate_normal(mean, spread, 5000, check_valid="ignore")
            @ (vectors[0] - vectors[1])
        ).mean()
        for mean, spread in zip(mixture.means, mixture.covariances, strict=True)
    ]
    assert mixture.pairwise(vectors)[0, 1] == pytest.approx(mixture.shares @ drawn, abs=0.006)


@pytest.mark.parametrize("rule", RULES)
def test_the_largest_request_has_bounded_memory(rule):
    alternatives = random_request(MAX_ALTERNATIVES)["alternatives"]
    tracemalloc.start()
    try:
        assert len(US.decide(alternatives, rule=rule)["scores"]) == MAX_ALTERNATIVES
        assert tracemalloc.get_traced_memory()[1] < 25e6
    finally:
        tracemalloc.stop()
