import numpy as np
import pytest
from scipy.special import ndtr

from moralvote import theory
from moralvote.evaluation.paper.borda import borda_scores, pairwise_shares, same_winner


@pytest.mark.parametrize("scale", [0.01, 1, 1e30])
def test_shares_match_scipy_across_blocks_of_voters_and_instances(scale):
    rng = np.random.default_rng(0)
    weights, instances = rng.normal(0, scale, (700, 3)), rng.normal(size=(60, 4, 3))
    utilities = instances @ weights.T
    expected = ndtr(utilities[:, :, None] - utilities[:, None]).mean(axis=3)
    np.testing.assert_allclose(pairwise_shares(weights, instances), expected, rtol=0, atol=1.5e-7)


def test_scores_are_borda_count_on_the_mean_of_the_voters_profiles():
    rng = np.random.default_rng(1)
    weights, alternatives = rng.normal(size=(6, 3)), rng.normal(size=(4, 3))
    voters = [theory.ThurstoneMosteller(dict(enumerate(alternatives @ own))) for own in weights]
    expected = theory.borda.scores(theory.Profile.mean(one.profile(range(4)) for one in voters))
    scores = borda_scores(pairwise_shares(weights, alternatives[None]))[0]
    assert dict(enumerate(scores)) == pytest.approx(expected, abs=5e-7)


def test_a_tie_in_the_desired_scores_counts_but_a_tie_in_ours_does_not():
    ours = np.array([[0, 1], [0, 1], [0, 1], [1, 1]])
    desired = np.array([[0, 1], [1, 0], [1, 1], [0, 1]])
    assert same_winner(ours, desired).tolist() == [True, False, True, False]
