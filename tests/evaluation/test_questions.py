"""Scores of whole questions, against voters who are simulated one by one."""

import numpy as np
import pytest

from experiments.simulated.choices import as_stages, choice_survey
from experiments.simulated.comparisons import draw_weights, study_survey
from moralvote.evaluation.held_out import cross_validate
from moralvote.evaluation.questions import predict_questions
from moralvote.learning import answers as answers_module
from moralvote.learning.answers import Answers
from moralvote.learning.trainer import TrainingOptions, fit_model

MEAN = np.array([1.0, -0.5])


def trained(method, process):
    rng = np.random.default_rng(0)
    survey = choice_survey(draw_weights(MEAN, 0.7 * np.eye(2), 120, rng), 10, 3, rng)
    return fit_model(survey, TrainingOptions(method, process)).artifact


@pytest.mark.parametrize("process", ["tm", "pl"])
@pytest.mark.parametrize("method", ["hierarchical", "pooled"])
def test_chances_are_the_shares_of_voters_who_put_an_alternative_first(method, process):
    artifact, rng = trained(method, process), np.random.default_rng(1)
    voters = np.vstack(
        [
            rng.multivariate_normal(g.mean, np.add(g.covariance, g.uncertainty), g.voters * 500)
            for g in artifact.population.groups
        ]
    )
    offered = rng.standard_normal((4, 2))
    shape = (len(voters), 4)
    noise = rng.gumbel(size=shape) if process == "pl" else rng.normal(0, np.sqrt(0.5), shape)
    shares = np.bincount((voters @ offered.T + noise).argmax(axis=1)) / len(voters)
    each_first = np.array([[np.roll(offered, -first, axis=0) for first in range(4)]])
    predicted = predict_questions(artifact, Answers.from_comparisons(as_stages(each_first)))
    assert predicted.chances == pytest.approx(shares, abs=0.015)
    utilities = offered @ list(artifact.weights.values())
    assert predicted.hits.tolist() == (utilities == utilities.max()).tolist()


def test_a_ranking_is_scored_by_its_first_place_and_ties_share_a_hit(monkeypatch):
    monkeypatch.setattr(answers_module, "BLOCK_ROWS", 4)  # so that blocks must respect questions
    artifact = trained("pooled", "pl")
    ranked = np.array([[3, 0, 1, 2], [2, 2, 1, 2], [1, 0, 0, 3]])[None, ..., None] * [1.0, 0]
    whole, first = (
        predict_questions(artifact, Answers.from_comparisons(as_stages(ranked, places)))
        for places in (3, 1)
    )
    assert whole.hits == pytest.approx([1, 1 / 3, 0])
    assert np.array(whole) == pytest.approx(np.array(first))


def test_noise_scores_at_chance_and_pairs_have_no_question_scores():
    rng, options = np.random.default_rng(0), TrainingOptions("pooled", "pl")
    scores = cross_validate(choice_survey(np.zeros((200, 2)), 10, 4, rng), options)
    assert (scores.questions, scores.pairs) == (2000, 6000)
    assert scores.question_accuracy == pytest.approx(1 / 4, abs=0.03)
    assert scores.question_log_loss == pytest.approx(np.log(4), abs=0.01)
    assert cross_validate(study_survey(np.zeros((20, 2)), 5, rng), options).questions is None
