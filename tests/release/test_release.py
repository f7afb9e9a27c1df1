"""Holds this version to the record of each release. Additions and reworded sentences pass."""

import json
import pickle
from pathlib import Path

import pytest

import moralvote
from tests.models import PAIR, STUDY_WEIGHTS, model_with_terms, study_model
from tests.processes import running
from tests.release.record import (
    COLLISIONS,
    COMMANDS,
    ONE_DOG,
    SERVE,
    api,
    exchange,
    flags,
    python_names,
)

FOLDER = Path(__file__).parent
RECORDS = {one: json.loads((FOLDER / f"{one}.json").read_text()) for one in ("0.1.0", "0.2.0")}
each_release = pytest.mark.parametrize("release", RECORDS)
SENTENCES = {"summary", "warnings", "detail", "msg", "title", "description"}
# The default model is a stated correction.
FREE_TO_DIFFER = {"decision_id", "default"}
TERMS_AND_SHARES = ("contribution", "contributions", "reasons", "grouped_reasons")
REQUEST_SCHEMAS = (
    *("DecisionRequest", "BatchRequest", "Alternative", "Outcome", "Features"),
    *("RiskRequest", "RiskAlternative", "RoadUser"),
)


@pytest.fixture(scope="module")
def client():
    with running(*SERVE) as server:
        yield server.client


def corrected_fields(body):
    """The fields of a response that a stated correction may change."""
    alternatives = body.get("alternatives") if isinstance(body, dict) else None
    if alternatives == COLLISIONS:
        # Each individual's risk now counts for itself. Winners, ranks and harms still hold.
        return {"utility", "score", "margin", "support", "confidence", *TERMS_AND_SHARES}
    if alternatives == ONE_DOG:
        # `humans-first` was credited where the vote agreed with it.
        return {"decided_by", "removed"}
    return set()


def without(fields, value):
    if isinstance(value, list):
        return [without(fields, item) for item in value]
    if isinstance(value, dict):
        return {key: without(fields, item) for key, item in value.items() if key not in fields}
    return value


def departures(released, now, place=""):
    if isinstance(released, dict) and isinstance(now, dict):
        for key in released.keys() - FREE_TO_DIFFER:
            if key not in now:
                yield f"{place}.{key} is gone"
            elif key in ("models", "policies"):
                listed = {one["name"]: one for one in now[key]}
                yield from departures({m["name"]: m for m in released[key]}, listed, place)
            elif key not in SENTENCES:
                yield from departures(released[key], now[key], f"{place}.{key}")
    elif isinstance(released, list) and isinstance(now, list) and len(released) == len(now):
        for index, pair in enumerate(zip(released, now, strict=True)):
            yield from departures(*pair, f"{place}[{index}]")
    elif now != (pytest.approx(released, abs=1e-9) if isinstance(released, float) else released):
        yield f"{place} was {released!r}, now {now!r}"


def test_a_departure_is_found_and_an_addition_is_not():
    released = {"scores": [{"utility": 1.0}], "winner": "a"}
    assert not list(departures(released, {"scores": [{"utility": 1.0, "x": 2}], "winner": "a"}))
    assert len(list(departures(released, {"scores": [{"utility": 1.1}]}))) == 2


@each_release
def test_every_python_name_takes_the_calls_that_it_took(release):
    current = python_names()
    for name, released in RECORDS[release]["python"].items():
        assert name in current
        now = {parameter[0]: parameter for parameter in current[name] or ()}
        for position, (parameter, kind, default) in enumerate(released or ()):
            assert now[parameter][1] == kind, (name, parameter)
            assert kind == "KEYWORD_ONLY" or list(now).index(parameter) == position, name
            assert default in (None, now[parameter][2]) or name == "moralvote.load", name
        added = now.keys() - {parameter for parameter, *_ in released or ()}
        assert all(now[parameter][2] is not None for parameter in added), name


@pytest.mark.parametrize("command", COMMANDS)
def test_every_flag_and_variable_remains(command):
    released = {flag for record in RECORDS.values() for flag in record["flags"].get(command, ())}
    assert released
    assert released <= set(flags(command))


@each_release
def test_every_operation_and_field_remains(client, release):
    now = api(client.get("/openapi.json").json())
    for name, released in RECORDS[release]["api"]["operations"].items():
        assert now["operations"][name]["id"] == released["id"]
        for part in ("statuses", "parameters"):
            assert set(released[part]) <= set(now["operations"][name][part]), name
    for name, released in RECORDS[release]["api"]["schemas"].items():
        for part in ("fields", "values"):
            assert set(released[part]) <= set(now["schemas"][name][part]), name
        was, required = set(released["required"]), set(now["schemas"][name]["required"])
        assert required <= was if name in REQUEST_SCHEMAS else was <= required, name


@each_release
def test_the_released_models_answer_as_they_did(client, release):
    for released in map(json.loads, (FOLDER / f"{release}.jsonl").read_text().splitlines()):
        now = exchange(client, released["path"], released["body"])
        if released["path"].startswith("/risk/explain"):
            # These are phrases, such as "1 in 250".
            reasons = released["json"]["grouped_reasons"]
            reasons[:] = without({"winner", "runner_up"}, reasons)
        still_holds = without(corrected_fields(released["body"]), released)
        assert not list(departures(still_holds, now)), released["body"]


def test_a_pickled_model_loads_and_decides(tmp_path):
    model = pickle.loads((FOLDER / "0.1.0.pickle").read_bytes())
    pair = [{"features": {"age": age, "smoker": False, "job": "nurse"}} for age in (60, 20)]
    assert model.weights == STUDY_WEIGHTS
    assert model.explain(pair)["winner"] == "1"
    model.save(tmp_path / "saved.json")
    assert moralvote.load(tmp_path / "saved.json").digest == model.digest == study_model().digest


def test_a_pickled_model_with_terms_loads_and_decides():
    model = pickle.loads((FOLDER / "0.2.0.pickle").read_bytes())
    assert model.digest == model_with_terms().digest
    assert model.decide(PAIR)["scores"] == model_with_terms().decide(PAIR)["scores"]
