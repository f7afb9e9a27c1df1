import numpy as np
import pytest
from scipy.special import ndtr

from moralvote.evaluation.paper import synthetic
from moralvote.evaluation.paper.results import METHODS, Agreement
from moralvote.progress import silent

BASE = synthetic.SETUPS[0]


def test_voters_are_unit_normal_around_a_uniform_mean():
    weights = synthetic.draw_voters(np.random.default_rng(0), 2000, 300)
    means = weights.mean(axis=0)
    assert (weights - means).std() == pytest.approx(1, abs=0.01)
    assert np.abs(means).max() < 1.1
    assert means.var() == pytest.approx(1 / 3, abs=0.05)


def test_answers_have_the_noise_of_the_tm_process():
    weights = np.array([[0.6, -0.3]])
    margins = synthetic.draw_comparisons(np.random.default_rng(0), weights, 100_000)[0] @ weights[0]
    assert (margins > 0).mean() == pytest.approx(ndtr(np.abs(margins)).mean(), abs=0.005)


def test_step_2_rises_to_the_published_level_under_both_methods():
    experiment = synthetic.step_2(BASE, 6, 0, silent)
    for method in METHODS:
        curve = experiment.curves[method]
        assert curve[10].percent < curve[30].percent < curve[100].percent < 100
        assert curve[30].percent == pytest.approx(84.3, abs=6)
        assert curve[100].percent == pytest.approx(92.4, abs=4)


@pytest.mark.parametrize("setting", [each for each in synthetic.SETUPS if each.published_step_3])
def test_step_3_rises_to_the_published_level(setting):
    (curve,) = synthetic.step_3(setting, 30, 0, silent).curves.values()
    assert curve[5].percent < curve[50].percent < curve[500].percent
    assert curve[500].percent == pytest.approx(setting.published_step_3, abs=1.5)


@pytest.mark.parametrize("step", [synthetic.step_2, synthetic.step_3])
def test_the_seed_alone_decides_the_result(step):
    first, again, other = (step(BASE, 2, seed, silent) for seed in (5, 5, 6))
    assert first == again != other


def test_the_standard_error_is_that_of_a_mean():
    assert Agreement.of(np.array([0.8, 0.9, 1.0])) == pytest.approx((90, 10 / 3**0.5))
    assert str(Agreement.of(np.array([True, False]))) == "50.0 ± 50.0"
