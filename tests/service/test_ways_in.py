"""Every way in gives one response: the socket, the app, a batch, Python and replay."""

import copy
import json
import random

import pytest

from loadtests.workloads import crossing_request, random_request, risk_request
from moralvote.decision.requests import RULES
from moralvote.errors import RequestError
from tests.models import without_id
from tests.processes import running
from tests.risks import US
from tests.service.wire import REQUEST, connect, exchange, problem, replayed

NEAR_MISSES = [None, True, 0, 1, -1, 2.0, 0.5, 101, 10**20, 1e300, "", "1", "legal", [], [1], {}]
RISKS = {"road_users": [{"id": "u"}], "alternatives": [{"harm": [0.1]}, {"harm": [0.2]}]}


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    return tmp_path_factory.mktemp("ways") / "decisions.jsonl"


@pytest.fixture
def server(log):
    """Its log must replay, whatever a test has sent."""
    log.unlink(missing_ok=True)
    with running("serve", "--decision-log", log) as server:
        yield server
        assert "traceback" not in server.output()
    assert replayed(log)


def with_outcomes(seed):
    first, second, third = random_request(3, seed)["alternatives"]
    outcomes = [{"probability": 0.25, "features": one["features"]} for one in (second, third)]
    return {"alternatives": [first, {"outcomes": outcomes}]}


MAKERS = {
    "": [lambda seed: random_request(2 + seed % 3, seed), with_outcomes],
    "/risk": [lambda seed: risk_request(3, 3, seed=seed)],
    "/trajectories": [crossing_request],
}


def containers(value):
    if isinstance(value, dict | list) and value:
        yield value
        for child in value.values() if isinstance(value, dict) else value:
            yield from containers(child)


def generated(prefix, seed):
    """A valid request, which two times in three has then had one value changed or dropped."""
    draw = random.Random(seed)
    request = copy.deepcopy(draw.choice(MAKERS[prefix])(seed))
    if seed % 3:
        place = draw.choice(list(containers(request))[1:])
        key = draw.choice(list(place) if isinstance(place, dict) else range(len(place)))
        if draw.random() < 0.2:
            del place[key]
        else:
            place[key] = copy.deepcopy(draw.choice(NEAR_MISSES))
    options = [{}, {"policy": "equal-lives"}, {"country": "jpn"}, {"rule": draw.choice(RULES)}]
    return request | draw.choice(options)


def outcome(response):
    """A response, or the first fault of a refusal."""
    if "decision_id" in response:
        return without_id(response)
    assert response["status"] == 422, response
    return tuple(response["errors"][0]["loc"]), response["errors"][0]["msg"]


def in_python(prefix, name, request):
    calls = getattr(US, prefix[1:]) if prefix else US
    try:
        return without_id(getattr(calls, name)(**copy.deepcopy(request)))
    except RequestError as error:
        return error.faults[0].loc, error.faults[0].msg


def test_all_ways_in_agree_on_valid_and_nearly_valid_requests(server):
    for prefix in MAKERS:
        requests = [generated(prefix, seed) for seed in range(240)]
        refusals = 0
        with connect(server) as connection:
            for seed, request in enumerate(requests):
                name = ("decide", "rank", "explain")[seed // 3 % 3]
                expected = in_python(prefix, name, request)
                refusals += isinstance(expected, tuple)
                path = f"{prefix}/{name}"
                assert outcome(exchange(connection, path, request)[1]) == expected, request
                chunks = iter([json.dumps(request).encode()])  # which only the app reads
                assert outcome(server.client.post(path, content=chunks).json()) == expected
        assert 40 < refusals < 160
    requests = [generated("", seed) for seed in range(240)]
    for batch in (requests, requests[::3]):  # one of valid requests alone is read in one piece
        results = server.client.post("/decide/batch", json={"requests": batch}).json()["results"]
        assert list(map(outcome, results)) == [in_python("", "decide", one) for one in batch]


def test_requests_that_the_readers_once_disagreed_on(server):
    post = server.client.post
    for name in (1734773927000000001, 10**20 + 1):
        for swerve in (True, 1):
            alternatives = [{"id": name, "harm": [0.1], "swerve": swerve}, {"harm": [1]}]
            response = post("/risk/decide", json=RISKS | {"alternatives": alternatives})
            assert response.json()["winner"] == str(name)
        alternatives = [{"id": name, "features": {"cat": 1}}, {"features": {"man": 1}}]
        assert post("/decide", json={"alternatives": alternatives}).json()["winner"] == str(name)

    costly = RISKS | {"policy": "", "alternatives": [{"harm": [0.1], "cost": 10**20}]}
    response = post("/risk/decide?policy=equal-lives", json=costly)
    assert response.json()["policy"]["name"] == "equal-lives"

    nested = b"[" * 990 + b"]" * 990
    twice = b'{"alternatives":%b,%b' % (nested, json.dumps(RISKS).encode()[1:])
    assert post("/risk/decide", content=twice).status_code in (400, 422)
    for path, request in (("/decide", REQUEST), ("/risk/decide", RISKS)):
        problem(post(path, json=request | {"alternatives": [[], []]}), 422)

    unknown_keys = RISKS | {f"k{number}": 1 for number in range(80_000)}
    assert len(post("/risk/decide", json=unknown_keys).content) < 20_000
    problem(post("/risk/decide", json=unknown_keys), 422)

    for junk in ({"features": dict.fromkeys(map(str, range(450_000)), 1)}, [{}] * 200_000):
        batch = {"requests": [REQUEST, {"alternatives": junk}]}
        good, bad = post("/decide/batch", json=batch).json()["results"]
        assert (good["winner"], bad["status"]) == ("swerve", 422)

    long_text = RISKS | {"policy": "x" * 2_000_000}
    assert "far too long" in problem(post("/risk/decide", json=long_text), 422)["detail"]

    for path in ("/decide", "/decide/batch", "/risk/explain", "/trajectories/rank"):
        refusal = problem(post(f"{path}?polcy=equal-lives", json=REQUEST), 422)
        assert "did you mean 'policy'" in refusal["detail"]
    assert post("/decide?utm_source=x&_=1&api-version=2&mode=cors", json=REQUEST).status_code == 200
