from dataclasses import replace

import numpy as np
import pytest
from sklearn.metrics import log_loss

from experiments.simulated.choices import choice_survey
from experiments.simulated.comparisons import as_comparisons, draw_weights, study_survey
from moralvote.errors import DataError
from moralvote.evaluation import held_out
from moralvote.evaluation.held_out import (
    cross_validate,
    first_and_later,
    folds,
    score_model,
    select,
)
from moralvote.evaluation.scores import Predictions, score
from moralvote.features.schema import Feature, FeatureSchema
from moralvote.learning.answers import Answers
from moralvote.learning.trainer import TrainingOptions, fit_model
from moralvote.reading.comparisons import Levels


def test_scores_of_known_predictions():
    support = np.array([0.72, 0.72, 0.72, 0.28, 0.5])
    scores = score(
        [
            Predictions(
                np.array([3, 2]),
                support - 0.5,
                support,
                np.array([1, -1, 2, 3]),
                np.ones(5),
                np.ones(4),
            )
        ]
    )
    assert scores.accuracy == 0.7
    assert scores.accuracy_error == pytest.approx(np.hypot(0.9, 0.9) / 5)
    assert scores.log_loss == pytest.approx(log_loss([1] * 5, support, labels=[0, 1]))
    assert np.array(scores.calibration) == pytest.approx(np.array([[0.5, 0.5, 1], [0.72, 0.75, 4]]))
    assert scores.calibration_error == pytest.approx(0.03 * 4 / 5)
    assert (scores.later_pairs, scores.later_accuracy) == (4, 0.75)


def test_each_voter_is_held_out_once_and_whole(monkeypatch):
    survey = as_comparisons(np.repeat(np.arange(23.0), 2)[:, None], [2] * 23)
    seen = []
    for training, held in folds(survey, seed=0):
        assert sorted([*training.differences[:, 0], *held.differences[:, 0]]) == sorted(
            [*range(23)] * 2
        )
        assert not set(training.differences[:, 0]) & set(held.differences[:, 0])
        seen += held.voter_ids.to_list()
    assert sorted(seen) == sorted(survey.voter_ids)
    monkeypatch.setattr(held_out, "MOST_VOTERS", 3)
    assert [(a.voters, b.voters) for a, b in folds(survey, seed=0)] == [(20, 3)]
    with pytest.raises(DataError, match="needs 2 or more"):
        next(folds(as_comparisons(np.ones((5, 1)), [5]), seed=0))


def test_a_question_of_several_pairs_is_one_answer():
    survey = as_comparisons(np.arange(9.0)[:, None], [3, 6])
    continues = np.array([0, 1, 0, 0, 1, 0, 1, 0, 1], bool)
    first, later = first_and_later(Answers(survey.differences, survey.offsets, continues), given=2)
    assert first.differences[:, 0].tolist() == [3, 4, 5, 6]
    assert later.differences[:, 0].tolist() == [7, 8]


def test_noise_scores_at_chance_so_nothing_leaks():
    survey = study_survey(np.zeros((200, 12)), 14, np.random.default_rng(0))
    for method in ("hierarchical", "paper"):
        scores = cross_validate(survey, TrainingOptions(method))
        assert scores.accuracy == pytest.approx(0.5, abs=0.04)
        assert scores.later_accuracy == pytest.approx(0.5, abs=0.04)


def test_hierarchical_is_calibrated_and_learns_each_voter():
    rng = np.random.default_rng(0)
    survey = study_survey(draw_weights(np.ones(4), np.diag([2, 1, 0.1, 0.1]), 800, rng), 14, rng)
    default, paper, pooled = (
        cross_validate(survey, TrainingOptions(m)) for m in ("hierarchical", "paper", "pooled")
    )
    assert default.calibration_error < 0.02
    assert default.later_accuracy > max(paper.later_accuracy, pooled.later_accuracy) + 0.02


def test_a_voter_of_weight_3_is_scored_as_three_voters():
    rng = np.random.default_rng(0)
    survey = choice_survey(draw_weights(np.ones(2), np.eye(2), 30, rng), 10, 3, rng)
    artifact = fit_model(survey, TrainingOptions("paper", "pl")).artifact
    copies = rng.integers(1, 4, 30)
    weighted, copied, plain = (
        score_model(artifact, each)
        for each in (
            replace(survey, survey_weights=copies / copies.mean()),
            select(survey, np.repeat(np.arange(30), copies)),
            survey,
        )
    )
    names = "accuracy log_loss calibration_error later_accuracy question_accuracy question_log_loss"
    for name in names.split():
        assert getattr(weighted, name) == pytest.approx(getattr(copied, name))
        assert getattr(weighted, name) != pytest.approx(getattr(plain, name))
    assert weighted.accuracy_error > copied.accuracy_error  # copies are no new evidence


def test_selected_voters_keep_all_that_goes_with_their_rows():
    rows = np.arange(6)
    levels = Levels(tuple("abcdef"), np.c_[rows, rows].astype(np.uint8))
    survey = replace(
        as_comparisons(rows[:, None], [1, 2, 3]),
        rejected=rows[:, None],
        sides=(levels,),
        numeric_codes={"x0": levels},
    )
    some = select(survey, np.array([0, 2]))
    codes = some.sides[0].codes, some.numeric_codes["x0"].codes
    for array in (some.differences, some.rejected, *codes):
        assert array[:, 0].tolist() == [0, 3, 4, 5]


def test_a_model_scores_data_that_lacks_a_level_but_not_data_with_a_new_one():
    def survey(*levels):
        schema = FeatureSchema(
            kind="study", features=[Feature(name="job", kind="categorical", levels=levels)]
        )
        chosen = np.eye(len(levels))[-1] - np.eye(len(levels))[:-1]
        return as_comparisons(np.tile(chosen, (20, 1)), [len(chosen)] * 20, schema)

    artifact = fit_model(survey("a", "b", "c")).artifact
    assert score_model(artifact, survey("b", "c")).accuracy == 1
    assert score_model(artifact, survey("c", "a")).accuracy == 0
    with pytest.raises(DataError, match="no level d of job"):
        score_model(artifact, survey("a", "d"))
    with pytest.raises(DataError, match="lacks the model's feature job"):
        score_model(artifact, as_comparisons(np.ones((2, 1)), [2]))
