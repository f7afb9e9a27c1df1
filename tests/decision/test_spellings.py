"""Requests as other languages' JSON writers spell them."""

import json

import pytest

from moralvote import RequestError
from moralvote.features.moral_machine import CHARACTERS
from tests.models import from_text, made_up_model, model_with_terms

MODEL = model_with_terms()
MAN = {"man": 1, "swerve": True}
RISK = {"probability": 0.5, "features": MAN}


def decided(alternative, **options):
    text = json.dumps({"alternatives": [alternative, {"features": {"cat": 1}}], **options})
    return from_text(MODEL, "/decide", text.encode())


@pytest.mark.parametrize("unused", [None, "", []])
def test_a_field_that_is_not_in_use_may_be_blank(unused):
    blanks = dict.fromkeys(("id", "vector", "outcomes"), unused)
    features = MAN | dict.fromkeys(("relation", "legality", "girl"), unused)
    options = dict.fromkeys(("model", "rule", "policy", "country"), unused)
    assert decided(blanks | {"features": features}, **options) == decided({"features": MAN})
    assert decided({"features": unused, "outcomes": [RISK]}) == decided({"outcomes": [RISK]})


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ({"outcomes": RISK}, {"outcomes": [RISK]}),
        ({"features": []}, {"features": {}}),
        ({"id": 7, "features": {"man": 1, "swerve": 1}}, {"id": "7", "features": MAN}),
        ({"id": ["a"], "features": {"man": [1], "swerve": [True]}}, {"id": "a", "features": MAN}),
        ({"features": {"man": 0, "relation": ""}, "outcomes": [RISK]}, {"outcomes": [RISK]}),
    ],
)
def test_another_spelling_means_the_same(written, meant):
    assert decided(written) == decided(meant)


def test_probabilities_rounded_to_four_decimals_are_scaled_to_one():
    rounded = {"outcomes": [{"probability": p, "features": MAN} for p in (0.3334, 0.3334, 0.3333)]}
    assert decided(rounded)["scores"][0]["utility"] == pytest.approx(
        decided({"features": MAN})["scores"][0]["utility"], abs=1e-12
    )


@pytest.mark.parametrize(
    "alternative",
    [
        {"features": None},
        {"features": ""},
        {"outcomes": []},
        {"features": None, "vector": None, "outcomes": None},
        {"features": [], "vector": [], "outcomes": []},
        {"outcomes": [{"probability": 0.5, "features": None}]},
        {"features": {"womn": None}},
    ],
)
def test_no_form_at_all_never_means_that_nobody_is_harmed(alternative):
    with pytest.raises(RequestError, match=r"alternatives\[0\]"):
        decided(alternative)


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ('{"alternatives": [{"features": {"man": 1, "man": 1}}]}', "[0].features.man"),
        (
            '{"alternatives": [{"id": null, "features": {"man": 1, "m\\u0061n": 2}}]}',
            "features.man",
        ),
        ('{"alternatives": [{"features": {"man": 1}, "features": {}}]}', "[0].features"),
        ('{"rule": "borda", "alternatives": [{"features": {}}], "rule": "utility"}', "rule"),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_field_given_twice_is_refused(text, place, encoding):
    with pytest.raises(RequestError) as caught:
        from_text(MODEL, "/decide", text.encode(encoding))
    assert f"{place}: this field is given twice" in str(caught.value)


def test_a_colon_in_an_id_is_no_repeat():
    assert decided({"id": 'a": 1, "a":', "features": {}})["winner"] == 'a": 1, "a":'


@pytest.mark.parametrize("blank", [None, "", []])
def test_an_unknown_count_never_turns_into_harming_nobody(blank):
    model, rival = made_up_model(), {"id": "b", "features": {"cat": 1}}
    unknown = {"man": blank, "swerve": True}
    for form in ({"features": unknown}, {"outcomes": {"probability": 1, "features": unknown}}):
        with pytest.raises(RequestError, match=r"features\.man"):
            model.decide([form, rival])
    for nobody in (unknown | {"dog": 0}, dict.fromkeys(CHARACTERS, blank)):
        assert model.decide([{"features": nobody}, rival])["decided_by"] == "no_harm"
