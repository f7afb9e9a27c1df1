import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from moralvote.features.encoding import encoder_for, with_derived
from moralvote.features.moral_machine import CHARACTERS, COLUMNS
from moralvote.features.schema import MORAL_MACHINE
from moralvote.features.victims import VictimUtility
from moralvote.learning.terms import values
from moralvote.learning.terms.form import FORM
from moralvote.learning.trainer import fit_model
from tests.learning.victims import survey_of, us_weights
from tests.models import scenes


@given(scenes([*CHARACTERS, "dog", "cat"]), st.integers(0, 1000), st.sampled_from([0, 0.6, 1]))
def test_the_compiled_terms_are_those_of_the_definition(features, seed, power):
    names = [term.name for term in FORM.terms]
    weights = np.random.default_rng(seed).standard_normal(len(names))
    defined = VictimUtility(FORM.terms, dict(zip(names, weights.tolist(), strict=True)), power)
    point = with_derived(MORAL_MACHINE, encoder_for(MORAL_MACHINE)(features))
    vector = np.array([[point.get(name, 0) for name in COLUMNS]], np.int8)
    (found,) = values.TermValues(FORM.terms, power, weights).of(vector)
    assert found == pytest.approx(defined.term_values(features))
    assert found @ weights == pytest.approx(defined.utility(features))


def test_terms_computed_on_demand_give_the_same_model(monkeypatch):
    survey = survey_of(us_weights(), voters=30)
    stored = fit_model(survey).artifact
    monkeypatch.setattr(values, "_MOST_ROWS_AS_FLOATS", 0)
    assert fit_model(survey).artifact == stored
