"""The line on held-out answers, and the warning when it cannot be told from guessing."""

import numpy as np
import polars as pl
import pytest

from moralvote.learning.options import TrainingOptions
from moralvote.reading.layout import Layout
from moralvote.training.pipeline import Job, fit_and_save, read_for
from tests.answers import saved
from tests.reading.choices.studies import conjoint_table, simulate


def trained(data, **flags):
    job = Job(Layout.from_options(**flags), TrainingOptions("pooled", "pl"))
    return fit_and_save(job, read_for(job, data))


def study(weight, voters=100, sides=2, features=1):
    """The first feature has the weight `weight(voter)`, and the others none."""
    rng, shape = np.random.default_rng(0), (voters, 10, sides)
    voter, question, side = np.indices(shape)
    cells = {f"x{n}": rng.normal(size=shape) for n in range(features)}
    best = (weight(voter) * cells["x0"] + rng.gumbel(size=shape)).argmax(axis=2, keepdims=True)
    cells |= {"voter": voter, "question": question, "chosen": 1 * (side == best)}
    return pl.DataFrame({name: values.ravel() for name, values in cells.items()})


@pytest.mark.parametrize("sides", [2, 4])
def test_one_feature_predicts_as_often_as_its_greatest_is_chosen(sides):
    frame = study(lambda voter: 1, sides=sides)
    is_greatest = pl.col("x0") == pl.col("x0").max().over("voter", "question")
    result = trained(frame)
    assert result.prediction.accuracy == pytest.approx(frame.filter(is_greatest)["chosen"].mean())
    assert result.prediction.guessing == pytest.approx(1 / sides)
    assert (result.prediction.choices, result.warnings()) == (1000, [])


def test_many_features_that_fit_noise_do_not_predict_it():
    result = trained(study(lambda voter: 0, voters=20, features=40))
    assert result.prediction.accuracy < 0.58  # on the answers that were fitted, about 0.7
    assert "no better than chance" in result.warnings()[0]


def test_a_few_answers_get_no_warning_but_the_line_says_so():
    result = trained(study(lambda voter: 0, voters=5))
    assert result.prediction.summary().endswith("too few to tell the two apart")
    assert not any("chance" in warning for warning in result.warnings())


def test_groups_that_cancel_out_are_not_called_noise():
    frame = study(lambda voter: 2 * (voter % 2) - 1).with_columns(camp=pl.col("voter") % 2)
    result = trained(frame, by="camp")
    assert "cancel each other out" in result.artifact.provenance.warnings[0]
    assert [group.provenance.warnings for group in result.groups.values()] == [[], []]


def test_answers_that_have_slipped_against_their_tasks(tmp_path):
    path = saved(tmp_path, conjoint_table(simulate(sides=2), [1, 2]))
    shifted, at_chance = trained(path, chosen="Q6,Q1,Q2,Q3,Q4,Q5").warnings()
    assert shifted.endswith("use --chosen Q1,Q2,Q3,Q4,Q5,-")
    assert "no better than chance" in at_chance
    assert trained(path, chosen="Q1,Q2,Q3,Q4,Q5,-").warnings() == []
