import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from moralvote import json_text
from moralvote.decision.request_schema import RequestSchema
from moralvote.decision.risk.schema import EXAMPLE_RISK_REQUEST
from moralvote.errors import MalformedRequestError, RequestError
from tests.models import from_text, without_id
from tests.risks import US

USERS = [{"id": "walker"}, {"id": "ego", "mode": "passenger"}]
LEFT = {"id": "left", "swerve": True, "collision": [0.1, 0], "speed": [3, 4.5], "cost": 1}


@pytest.fixture(params=[json_text.PIECE_BYTES, 40], ids=["whole", "in pieces"])
def piece_bytes(request, monkeypatch):
    monkeypatch.setattr(json_text, "PIECE_BYTES", request.param)


def parse_risk_request(text):
    return from_text(US, "/risk/explain", text)


def parsed(document, **spelling):
    return parse_risk_request(json.dumps(document, **spelling).encode())


def with_last(**changes):
    others = [LEFT | {"id": name} for name in "abcd"]
    return {"road_users": USERS, "alternatives": [*others, LEFT | changes]}


def refusal(document):
    with pytest.raises(RequestError) as caught:
        parsed(document)
    return str(caught.value)


ODD = st.sampled_from(
    [None, True, False, 0, 1, -1, 2.5, 1e300, 10**25, "", "1", "[", 'a:"},{"id":', "x" * 201]
)
VALUES = ODD | st.lists(ODD | st.just([0.5]), max_size=3) | st.just({})
CHANGES = st.dictionaries(st.sampled_from([*LEFT, "harm", "other"]), VALUES, max_size=2)


@settings(max_examples=300)
@given(CHANGES, st.sets(st.integers(0, 3)), st.booleans(), st.booleans(), st.integers(1, 400))
def test_the_decoder_agrees_with_the_schema(changes, changed, drop, users_last, piece_bytes):
    alternatives = [LEFT | {"id": f"a{i}"} | (changes if i in changed else {}) for i in range(4)]
    if drop:
        alternatives = [{k: v for k, v in one.items() if v is not None} for one in alternatives]
    fields = [("road_users", USERS), ("alternatives", alternatives)]
    document = dict(reversed(fields) if users_last else fields)

    def outcome(read):
        try:
            return read(document)
        except RequestError as error:
            return error.faults[0].loc

    by_schema = outcome(lambda given: without_id(US.risk.explain(**given)))
    assert outcome(parsed) == by_schema
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(json_text, "PIECE_BYTES", piece_bytes)
        assert outcome(parsed) == by_schema


def test_ordinary_requests_need_no_pydantic(monkeypatch, piece_bytes):
    monkeypatch.delattr(RequestSchema, "_check_alternatives")
    alternatives = [LEFT | {"id": "path[1]:a"}, LEFT | {"id": 7, "cost": -1}]
    assert parsed({"alternatives": alternatives, "road_users": USERS}, indent=1)["winner"] == "7"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"collision": [0.1]}, "collision: alternative 'left': it needs one number for each road"),
        ({"collision": [0.1]}, "2, not 1. There is none for road user 'ego'"),
        ({"speed": [1, 2, 3]}, "2, not 3. The last is for road user 'ego'"),
        ({"collision": [0, 1.5]}, "collision[1]: alternative 'left': for road user 'ego', give a"),
        ({"speed": [-1, 0]}, "'walker', give a closing speed from 0 to 200 m/s, not -1"),
        ({"speed": [float("nan"), 0]}, "'walker', give a closing speed from 0 to 200 m/s, not nan"),
        ({"collision": [True, 0]}, "for road user 'walker'"),
        ({"collision": [[], [0, 0]]}, "for road user 'walker'"),
        ({"collision": [0, None]}, "for road user 'ego'"),
        ({"cost": float("inf")}, "cost: alternative 'left': Input should be a finite number"),
        ({"speed": None}, "give `collision` and `speed`, or else `harm` alone"),
        ({"harm": [0, 0]}, "or else `harm` alone"),
        ({"colision": [0, 0]}, "did you mean 'collision'?"),
        ({"id": "a"}, "the id 'a' is used twice"),
    ],
)
def test_a_fault_names_the_alternative_and_the_road_user(piece_bytes, changes, words):
    message = refusal(with_last(**changes))
    assert message.startswith("alternatives[4]")
    assert words in message


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"count": 0}, "road_users[1].count: road user 'ego'"),
        ({"count": 1.5}, "road user 'ego'"),
        ({"age": -1}, "road_users[1].age: road user 'ego'"),
        ({"type": "horse"}, "'person'"),
        ({"mdoe": "cyclist"}, "did you mean 'mode'?"),
        ({"legality": "legal"}, "a passenger takes only the legality 'none'"),
        ({"id": "walker"}, "the id 'walker' is used twice"),
    ],
)
def test_a_fault_in_a_road_user_names_it(changes, words):
    assert words in refusal(with_last() | {"road_users": [USERS[0], USERS[1] | changes]})


def test_the_limits(piece_bytes):
    assert "at most 100" in refusal({"road_users": [{}] * 101, "alternatives": [{}]})
    for count in (0, 10_001):
        document = {"road_users": [], "alternatives": [{"cost": 0}] * count}
        assert "1 to 10,000 alternatives" in refusal(document)
    too_long = [{"harm": [0] * 500_000}]
    assert "a list is too long" in refusal({"road_users": [], "alternatives": too_long})


@pytest.mark.parametrize(
    ("old", "new", "place"),
    [
        ('"id": "b"', '"id": "b", "cost": 7', "alternatives[1].cost"),
        ('"id": "left"', '"id": "left", "speed": [0, 0]', "alternatives[4].speed"),
        ('"id": "ego"', '"id": "e:go", "count": 1, "count": 1', "road_users[1].count"),
        ('"alternatives"', '"alternatives": [], "alternatives"', "alternatives"),
    ],
)
def test_a_repeated_field_is_refused(piece_bytes, old, new, place):
    with pytest.raises(RequestError, match="given twice") as caught:
        parse_risk_request(json.dumps(with_last()).replace(old, new).encode())
    assert str(caught.value).startswith(f"{place}: ")


def test_text_that_is_not_json_is_refused_wherever_it_breaks(piece_bytes):
    raw = json.dumps(with_last()).encode()
    for end in range(0, len(raw), 7):
        for broken in (raw[:end], raw[:end] + b"\xff" + raw[end:]):
            with pytest.raises(MalformedRequestError):
                parse_risk_request(broken)


def test_other_languages_spellings_read_as_the_plain_one(piece_bytes):
    expected = parsed(
        {
            "road_users": [{"id": "7", "count": 2}],
            "alternatives": [{"id": "3", "swerve": True, "collision": [0.5], "speed": [4]}],
        }
    )
    matlab = {
        "road_users": {"id": 7, "count": 2.0, "age": []},
        "alternatives": {"id": 3.0, "swerve": 1, "collision": 0.5, "speed": 4, "harm": []},
    }
    r = {
        "road_users": [{"id": [7], "count": [2], "type": {}}],
        "alternatives": [{"id": ["3"], "swerve": [True], "collision": [0.5], "speed": [4]}],
    }
    go = {
        "road_users": [{"id": "7", "count": 2, "type": "", "mode": "", "age": None}],
        "alternatives": [{**r["alternatives"][0], "harm": None, "cost": None}],
        "model": "",
        "rule": "",
        "policy": None,
        "negligible": None,
    }
    for document in (matlab, r, go):
        assert parsed(document) == expected
    for encoding in ("utf-8-sig", "utf-16", "utf-16-le"):
        assert parse_risk_request(json.dumps(go).encode(encoding)) == expected


def test_arrays_give_what_lists_do_and_are_left_unchanged():
    users, alternatives, negligible = EXAMPLE_RISK_REQUEST.values()
    rows = {name: np.array([one[name] for one in alternatives]) for name in ("collision", "speed")}
    before = rows["collision"].copy()
    more = {
        "cost": [1, 0],
        "ids": np.array(["brake", "left"]),
        "negligible": np.float64(negligible),
    }
    expected = without_id(US.risk.explain(**EXAMPLE_RISK_REQUEST))
    for swerve in (np.array([False, True]), np.array([0, 1])):
        assert without_id(US.risk.explain(users, **rows, **more, swerve=swerve)) == expected
    in_dicts = [one | {"speed": np.array(one["speed"])} for one in alternatives]
    assert without_id(US.risk.explain(users, in_dicts, negligible=negligible)) == expected
    assert (rows["collision"] == before).all()


@pytest.mark.parametrize(
    ("arrays", "words"),
    [
        ({"harm": np.array([[0, 0], [0, np.nan]])}, "alternative '1': for road user 'ego'"),
        ({"harm": np.ma.masked_equal([[0.5, 0]], 0)}, "for road user 'ego'"),
        ({"harm": np.zeros((2, 3))}, "2, not 3"),
        ({"harm": np.zeros(2)}, "2, not 1"),
        ({"harm": [[0, 0], [0]]}, "2, not 1"),
        ({"harm": np.zeros((3, 2)), "cost": [1]}, "harm has 3, cost has 1"),
        ({"harm": np.zeros((3, 2)), "cost": 1}, "one entry for each alternative"),
        ({"collision": np.zeros((3, 2))}, "give `collision` and `speed`"),
        ({"harm": np.zeros((1, 2)), "alternatives": [LEFT]}, "not both"),
        ({}, "1 to 10,000 alternatives"),
    ],
)
def test_a_fault_in_arrays_is_named(arrays, words):
    with pytest.raises(RequestError) as caught:
        US.risk.decide(USERS, **arrays)
    assert words in str(caught.value)


def test_a_misspelt_keyword_is_not_ignored():
    with pytest.raises(TypeError, match="did you mean 'policy'"):
        US.risk.decide(USERS, [LEFT], polcy="equal-lives")
