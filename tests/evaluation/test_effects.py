import numpy as np
import pytest

from experiments.simulated.comparisons import answer, as_comparisons, draw_weights, study_survey
from moralvote.evaluation.effects import effects
from moralvote.features.schema import Feature, FeatureSchema
from moralvote.learning.trainer import TrainingOptions, fit_model


def scores(survey, method="hierarchical", error="standard_error"):
    found = effects(fit_model(survey, TrainingOptions(method)).artifact)
    return np.array([effect.weight / getattr(effect, error) for effect in found])


def test_the_errors_tell_which_weights_differ_from_0():
    rng, mean = np.random.default_rng(0), np.r_[np.full(5, 0.4), np.zeros(25)]
    survey = study_survey(draw_weights(mean, 0.1 * np.eye(30), 400, rng), 4, rng)
    found = scores(survey)
    assert scores(survey, error="total_error").max() < 4
    assert found[:5] == pytest.approx(scores(survey, "pooled")[:5], rel=0.3)
    assert 0.7 < found[5:].std() < 1.3


def test_the_levels_of_a_lone_category_do_not_vouch_for_each_other():
    rng = np.random.default_rng(0)
    asked = np.subtract(*np.eye(2)[rng.integers(2, size=(2, 50, 6))])
    schema = FeatureSchema(
        kind="study", features=[Feature(name="job", kind="categorical", levels=("a", "b"))]
    )
    survey = as_comparisons(answer(asked, np.zeros((50, 2)), rng), [6] * 50, schema)
    assert scores(survey) == pytest.approx(scores(survey, error="total_error"))
