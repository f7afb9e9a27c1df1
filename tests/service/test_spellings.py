"""Options in the query string and other languages' spellings, on each route and in the log."""

import json

import pytest

import moralvote
from loadtests.workloads import random_request
from moralvote.decision.risk.schema import EXAMPLE_RISK_REQUEST
from tests.models import PAIR, named, without_id
from tests.processes import wait_until
from tests.service.wire import BODY, REQUEST, problem, replayed

ROUTES = ["/decide", "/rank", "/explain", "/decide/batch"]
RISK_ROUTES = ["/risk/decide", "/risk/rank", "/risk/explain"]
OPTIONS = {"model": "us", "rule": "borda", "policy": "equal-lives", "country": "jpn"}
CAT = '{"id": "cat", "features": {"cat": 1}}'
# What a client sends, and the plain spelling of the same.
SPELLINGS = {
    "go": (
        '{"id": "a", "features": {"man": 1, "dog": 0, "relation": "", "legality": "", '
        '"swerve": false}, "vector": null, "outcomes": null}',
        '{"id": "a", "features": {"man": 1, "swerve": false}}',
    ),
    "unity": (
        '{"id": "", "features": {"man": 1}, "vector": [], "outcomes": []}',
        '{"features": {"man": 1}}',
    ),
    "matlab": (
        '{"id": 7, "outcomes": {"probability": 0.5, "features": {"man": 1, "swerve": 1}}}',
        '{"id": "7", "outcomes": [{"probability": 0.5, "features": {"man": 1, "swerve": true}}]}',
    ),
    "r": ('{"id": ["a"], "features": []}', '{"id": "a", "features": {}}'),
}
ROUNDED = (
    '{"outcomes": [{"probability": 0.3334, "features": {"man": 1}}, '
    '{"probability": 0.6667, "features": {"man": 2}}]}'
)


def post(server, route, request, **query):
    """The response to one request; in a batch, that of the second of two items."""
    text = request if isinstance(request, str) else json.dumps(request)
    if route != "/decide/batch":
        return without_id(server.client.post(route, content=text, params=query).json())
    batch = f'{{"requests": [{BODY.decode()}, {text}]}}'
    return without_id(server.client.post(route, content=batch, params=query).json()["results"][1])


def valid_for(route):
    return EXAMPLE_RISK_REQUEST if route in RISK_ROUTES else REQUEST


@pytest.mark.parametrize("route", ROUTES + RISK_ROUTES)
@pytest.mark.parametrize("name", OPTIONS)
def test_an_option_in_the_query_string_is_as_if_in_the_body(server, route, name):
    request = valid_for(route)
    option = {name: OPTIONS[name]}
    expected = post(server, route, request | option)
    assert expected != post(server, route, request)
    assert ("status" in expected) == (route in RISK_ROUTES and name == "model")  # `us` is linear
    for in_body in ({}, option, {name: None}, {name: ""}):
        assert post(server, route, request | in_body, **option, other="ignored") == expected
    assert post(server, route, request | option, **{name: ""}) == expected


@pytest.mark.parametrize("route", ROUTES + RISK_ROUTES)
def test_the_query_string_and_the_body_must_agree(server, route):
    request = valid_for(route) | {"country": "DEU"}
    assert post(server, route, request, country="deu")["country"] == "DEU"
    refusal = post(server, route, request, country="FRA")
    assert (refusal["status"], refusal["errors"][0]["loc"]) == (422, ["country"])
    assert "says 'FRA' and the body says 'DEU'" in refusal["detail"]
    assert "did you mean" in post(server, route, request, policy="equal-life")["detail"]
    for query, words in (("rule=bord", "did you mean 'borda'"), ("model=a&model=b", "both")):
        assert words in problem(server.client.post(f"{route}?{query}", json=request), 422)["detail"]


def test_a_heavy_request_takes_options_too(server):
    request = random_request(300)
    expected = post(server, "/rank", request | {"policy": "equal-lives"})
    assert post(server, "/rank", request, policy="equal-lives") == expected


def test_get_model_takes_model_for_name(server):
    assert server.client.get("/model?model=us-paper").json()["name"] == "us-paper"
    problem(server.client.get("/model?model=uk"), 404)
    problem(server.client.get("/model?model=us-paper&name=us"), 422)


def test_openapi_lists_the_options_in_both_places(server):
    document = server.client.get("/openapi.json").json()
    for route in ROUTES + RISK_ROUTES:
        parameters = document["paths"][route]["post"]["parameters"]
        assert {one["name"] for one in parameters if one["in"] == "query"} == set(OPTIONS)
    for name in ("DecisionRequest", "RiskRequest"):
        assert set(OPTIONS) < set(document["components"]["schemas"][name]["properties"])


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("client", SPELLINGS)
def test_what_other_languages_send_is_read_as_the_plain_spelling(server, route, client):
    sent, plain = SPELLINGS[client]
    expected = post(server, route, f'{{"alternatives": [{plain}, {CAT}]}}')
    assert "status" not in expected
    for unused in ("", ', "model": "", "rule": null, "policy": []'):
        assert post(server, route, f'{{"alternatives": [{sent}, {CAT}]{unused}}}') == expected


@pytest.mark.parametrize("route", ROUTES)
def test_rounded_probabilities_pass_but_an_alternative_needs_a_form(server, route):
    assert "status" not in post(server, route, f'{{"alternatives": [{ROUNDED}, {CAT}]}}')
    for blank in ("null", '""', "[]"):
        formless = f'{{"id": "a", "features": null, "vector": {blank}, "outcomes": {blank}}}'
        assert post(server, route, f'{{"alternatives": [{formless}, {CAT}]}}')["status"] == 422


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("name", ["a", "a:b", r"a\u003ab"])
def test_a_field_given_twice_is_refused(server, route, name):
    twice = f'{{"alternatives": [{CAT}, {{"id": "{name}", "features": {{"man": 1, "man": 1}}}}]}}'
    assert post(server, route, twice)["errors"][0]["loc"] == ["alternatives", 1, "features", "man"]
    assert "status" not in post(server, route, twice.replace('"man": 1, ', ""))


@pytest.mark.parametrize("route", RISK_ROUTES)
def test_a_field_given_twice_is_refused_among_risks(server, route):
    twice = json.dumps(EXAMPLE_RISK_REQUEST).replace('"count": 2', '"count": 2, "count": 2')
    assert post(server, route, twice)["errors"][0]["loc"] == ["road_users", 2, "count"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_only_the_items_that_repeat_a_field_fail_in_a_long_batch(server, encoding):
    items = [BODY.decode()] * 300
    items[0] = items[177] = items[299] = items[0].replace('"dog": 1', '"dog": 1, "dog": 2')
    body = f'{{"requests": [{",".join(items)}]}}'.encode(encoding)
    results = server.client.post("/decide/batch", content=body).json()["results"]
    assert [index for index, result in enumerate(results) if "status" in result] == [0, 177, 299]


def test_a_batch_of_one_may_be_an_object_but_its_list_comes_once(server):
    results = server.client.post("/decide/batch", json={"requests": REQUEST}).json()["results"]
    assert list(map(without_id, results)) == [without_id(moralvote.load().decide(PAIR))]
    twice = b'{"requests": [%b], "requests": [%b]}' % (BODY, BODY)
    assert "twice" in problem(server.client.post("/decide/batch", content=twice), 422)["detail"]


def test_all_of_these_are_logged_so_that_they_replay(server, shared_log, tmp_path):
    start = shared_log.stat().st_size
    for route in ROUTES + RISK_ROUTES:
        for name in OPTIONS:
            for in_body in ({}, {name: None}):
                post(server, route, valid_for(route) | in_body, **{name: OPTIONS[name]})
    for route in ROUTES:
        for sent in (ROUNDED, *(sent for sent, _ in SPELLINGS.values())):
            post(server, route, f'\n{{"alternatives": [{sent}, {CAT}]}}\r\n', country="FRA")
    last = {"alternatives": named(last={"man": 1})}
    server.client.post("/decide?rule=borda", content=json.dumps(last).encode("utf-16"))
    wait_until(lambda: b'"winner":"last"' in shared_log.read_bytes()[start:][-500:])
    lines = shared_log.read_bytes()[start - 1 if start else 0 :].split(b"\n", bool(start))[-1]
    (tmp_path / "log").write_bytes(lines)
    assert json.loads(lines.splitlines()[-1])["request"] == last | {"rule": "borda"}
    assert replayed(tmp_path / "log") >= 80
