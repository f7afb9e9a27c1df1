import json
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import pytest

import moralvote
from loadtests.workloads import random_request
from moralvote.decision.requests import RULES
from moralvote.service.decision_endpoint import POST_ROUTES
from tests.models import PAIR, named, study_model, without_id
from tests.processes import running
from tests.service.wire import (
    BODY,
    REQUEST,
    TestClient,
    connect,
    fewest_policy,
    head,
    problem,
    receive,
)

US = moralvote.load()
DILEMMA_ROUTES = {"/decide", "/rank", "/explain", "/decide/batch"}


@pytest.mark.parametrize("call", ["decide", "rank", "explain"])
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("count", [3, 40])
def test_http_answers_as_python_does_on_every_path(server, call, rule, count):
    request = random_request(count, rule=rule)
    expected = without_id(getattr(US, call)(request["alternatives"], rule=rule))
    chunked = iter([json.dumps(request).encode()])
    for content in ({"json": request}, {"content": chunked}):
        response = server.client.post(f"/{call}", **content)
        assert response.headers["content-type"] == "application/json"
        assert without_id(response.json()) == expected


def test_a_request_names_its_model_and_policy(server):
    request = REQUEST | {"model": "us-paper", "policy": "equal-lives"}
    expected = moralvote.load("us-paper").decide(PAIR, policy="equal-lives")
    assert without_id(server.client.post("/decide", json=request).json()) == without_id(expected)
    for field, advice in (("model", "us-paper"), ("policy", "equal-lives")):
        details = problem(server.client.post("/decide", json=REQUEST | {field: "x"}), 422)
        assert details["errors"][0]["loc"] == [field]
        assert advice in details["detail"]


def test_models_describe_themselves(server):
    offer = server.client.get("/models").json()
    assert (offer["default"], [one["name"] for one in offer["models"]]) == (
        "us-v2",
        ["us-v2", "us", "us-paper"],
    )
    assert server.client.get("/model").json() == US.describe()
    paper = server.client.get("/model", params={"name": "us-paper"}).json()
    assert (paper["method"], paper["weights"]["swerve"], paper["voters"]) == ("paper", 0, 14381)
    problem(server.client.get("/model", params={"name": "uk"}), 404)
    assert server.client.get("/readyz").json()["status"] == "ready"


def test_404_and_405_are_problems_too(server):
    problem(server.client.get("/nowhere"), 404)
    problem(server.client.get("/docs/assets/nothing.js"), 404)
    response = server.client.get("/decide")
    problem(response, 405)
    assert response.headers["allow"] == "POST"


def test_a_batch_answers_each_item_on_its_own(server):
    heavy = random_request(30, rule="borda")
    not_a_number = {"alternatives": named(a={"man": float("nan")})}
    requests = [REQUEST, {"alternatives": named(a={"womn": 1})}, 7, not_a_number, heavy]
    body = json.dumps({"requests": requests}).encode("utf-16")
    results = server.client.post("/decide/batch", content=body).json()["results"]
    assert without_id(results[0]) == without_id(US.decide(PAIR))
    assert [result.get("status") for result in results] == [None, 422, 422, 422, None]
    assert results[1]["errors"][0]["loc"] == ["alternatives", 0, "features", "womn"]
    assert results[4]["scores"] == US.decide(heavy["alternatives"], rule="borda")["scores"]


def test_a_batch_has_limits_of_its_own(server):
    full = server.client.post("/decide/batch", json={"requests": [REQUEST] * 10_000}).json()
    assert len({result["decision_id"] for result in full["results"]}) == 10_000
    for batch in ({"requests": [REQUEST] * 10_001}, [REQUEST], {}, {"requests": [], "x": 1}):
        problem(server.client.post("/decide/batch", json=batch), 422)
    problem(server.client.post("/decide/batch", content=b"{"), 400)


def test_small_requests_overtake_a_heavy_one(server):
    heavy = random_request(1000, rule="borda")
    with ThreadPoolExecutor() as pool, connect(server) as connection:
        slow = pool.submit(
            httpx.post, f"{server.url}/explain", json=heavy, timeout=60, trust_env=False
        )
        overtook = []
        while not slow.done():
            connection.sendall(head() + BODY)
            overtook.append(receive(connection)[0])
    assert slow.result().status_code == 200
    assert len(overtook) > 20
    assert set(overtook) == {200}


def test_every_openapi_example_gets_an_answer(server):
    assert assert_examples_work(server.client) == set(POST_ROUTES)


@pytest.mark.parametrize(
    ("models", "routes"), [(["us", "us-v2"], set(POST_ROUTES)), (["us"], DILEMMA_ROUTES)]
)
def test_the_examples_suit_a_linear_default_and_an_enforced_policy(tmp_path, models, routes):
    (tmp_path / "mine.toml").write_text(fewest_policy("fewest"))
    app = moralvote.create_app(model=models, enforce_policy=tmp_path / "mine.toml")
    with TestClient(app) as client:
        assert assert_examples_work(client) == routes


def assert_examples_work(client):
    """Calls every route as /docs would, and returns those that have examples."""
    posted = set()
    for path, methods in client.get("/openapi.json").json()["paths"].items():
        if "get" in methods:
            assert client.get(path).status_code == 200
            continue
        content = methods["post"]["requestBody"]["content"]["application/json"]
        for example in content["examples"].values():
            response = client.post(path, json=example["value"])
            assert response.status_code == 200, response.text
            assert '"errors"' not in response.text
            posted.add(path)
    return posted


def test_docs_show_each_route_in_one_described_group(server):
    url = re.search(r"url: '([^']+)'", server.client.get("/docs").text)[1]
    document = server.client.get(f"/{url}").json()
    groups = {tag["name"]: [] for tag in document["tags"] if tag["description"]}
    for path, methods in document["paths"].items():
        (operation,) = methods.values()
        (group,) = operation["tags"]
        groups[group].append(path)
    assert set(groups["Dilemmas"]) == DILEMMA_ROUTES
    assert groups["Risks"] == ["/risk/decide", "/risk/rank", "/risk/explain"]
    assert all(groups.values())


def test_docs_load_nothing_from_elsewhere(server):
    assets = re.findall(r'(?:src|href)="([^"]+)"', server.client.get("/docs").text)
    files = [asset for asset in assets if not asset.startswith("data:")]
    assert len(files) == 2
    for asset in files:
        assert "//" not in asset
        assert len(server.client.get(f"/{asset}").content) > 100_000


def test_a_folder_of_study_models_is_served_with_its_own_schema(tmp_path):
    for name in ("USA", "all"):
        study_model().save(tmp_path / f"{name}.json")
    with running("serve", "--model", tmp_path) as server:
        assert server.client.get("/models").json()["default"] == "all"
        assert assert_examples_work(server.client) == DILEMMA_ROUTES
        document = server.client.get("/openapi.json")
        features = document.json()["components"]["schemas"]["Features"]
        assert features["properties"]["job"]["enum"] == ["3", "None", "nurse"]
        assert "prefixItems" not in document.text
        assert "age" in problem(server.client.post("/decide", json=REQUEST), 422)["detail"]


def test_schemathesis_finds_no_5xx_and_no_answer_outside_the_schema(server, tmp_path):
    checks = "not_a_server_error,status_code_conformance,content_type_conformance"
    result = subprocess.run(
        [
            Path(sys.executable).with_name("schemathesis"),
            *("run", f"{server.url}/openapi.json", "--seed", "1", "--max-examples", "5"),
            *("--checks", f"{checks},response_schema_conformance"),
            *("--phases", "examples,fuzzing", "--suppress-health-check", "all"),
        ],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert result.returncode == 0, result.stdout[-5000:]
    assert "Tested: 15" in result.stdout
