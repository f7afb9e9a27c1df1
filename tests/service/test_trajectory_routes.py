import json

import numpy as np
import pytest

import moralvote
from moralvote.decision.trajectories.schema import EXAMPLE_TRAJECTORY_REQUEST as EXAMPLE
from tests.models import without_id
from tests.processes import running
from tests.service.wire import metric, problem, replayed

MODEL = moralvote.load()


def fan(count):
    """The example with many candidates, which is large enough to be read in pieces."""
    x = np.outer(np.linspace(1, 7, count), np.arange(5)).tolist()
    y = np.outer(np.sin(np.arange(count)), np.arange(5)).tolist()
    alternatives = [{"id": row, "x": x[row], "y": y[row]} for row in range(count)]
    return EXAMPLE | {"alternatives": alternatives, "baseline": 0}


@pytest.mark.parametrize("call", ["decide", "rank", "explain"])
@pytest.mark.parametrize("scene", [EXAMPLE | {"rule": "borda"}, fan(4000)], ids=["small", "large"])
def test_http_responds_as_python_does(server, call, scene):
    response = server.client.post(f"/trajectories/{call}", json=scene)
    assert without_id(response.json()) == without_id(getattr(MODEL.trajectories, call)(scene))


def test_the_example_in_openapi_works(server):
    operation = server.client.get("/openapi.json").json()["paths"]["/trajectories/decide"]["post"]
    (example,) = operation["requestBody"]["content"]["application/json"]["examples"].values()
    response = server.client.post("/trajectories/decide", json=example["value"])
    assert response.json()["winner"] == "brake"


def test_a_refusal_names_its_place_and_is_counted(server):
    scene = fan(4000)
    scene["alternatives"][3500]["y"].pop()
    before = metric(server, "requests_total", route="/trajectories/rank", status="422")
    details = problem(server.client.post("/trajectories/rank", json=scene), 422)
    assert details["errors"][0]["loc"] == ["alternatives", 3500, "y"]
    assert metric(server, "requests_total", route="/trajectories/rank", status="422") == before + 1


def test_the_routes_are_guarded_logged_and_replayed(tmp_path):
    log, token = tmp_path / "log.jsonl", {"authorization": "Bearer secret"}
    routes = [f"/trajectories/{call}" for call in ("decide", "rank", "explain")]
    with running("serve", "--decision-log", log, env={"MORALVOTE_TOKEN": "secret"}) as server:
        for route in routes:
            assert server.client.post(route, json=EXAMPLE).status_code == 401
            response = server.client.post(
                f"{route}?policy=equal-lives", json=EXAMPLE, headers=token
            )
            assert response.status_code == 200
    assert [json.loads(line)["route"] for line in log.read_bytes().splitlines()] == routes
    assert replayed(log) == 3
