import json
import random

import pytest

import moralvote
from moralvote.decision.risk.curves import load_curves
from moralvote.decision.risk.schema import EXAMPLE_RISK_REQUEST
from tests.models import without_id
from tests.processes import wait_until
from tests.service.wire import connect, head, metric, problem, receive

MAX_RISK_BODY = 16 << 20

MODEL = moralvote.load()


def candidates(count, users=10):
    draw = random.Random(count)

    def row(most):
        return [round(draw.uniform(0, most), 4) for _ in range(users)]

    alternatives = [{"collision": row(1), "speed": row(20)} for _ in range(count)]
    return {"road_users": [{"type": "man"}] * users, "alternatives": alternatives}


@pytest.mark.parametrize("call", ["decide", "rank", "explain"])
@pytest.mark.parametrize(
    "request_",
    [EXAMPLE_RISK_REQUEST, candidates(20) | {"rule": "borda"}, candidates(1000)],
    ids=["small", "borda", "1000"],
)
def test_http_responds_as_python_does(server, call, request_):
    response = server.client.post(f"/risk/{call}", json=request_)
    assert without_id(response.json()) == without_id(getattr(MODEL.risk, call)(**request_))


def test_a_decision_is_counted_and_logged_with_its_curves(server, shared_log):
    before = metric(server, "requests_total", route="/risk/rank", status="200")
    decisions = metric(server, "decisions_total")
    response = server.client.post("/risk/rank", json=EXAMPLE_RISK_REQUEST).json()
    assert metric(server, "requests_total", route="/risk/rank", status="200") == before + 1
    assert metric(server, "decisions_total") == decisions + 1
    wait_until(lambda: response["decision_id"].encode() in shared_log.read_bytes()[-2000:])
    line = json.loads(shared_log.read_bytes().splitlines()[-1])
    assert (line["format_version"], line["route"]) == (3, "/risk/rank")
    assert line["curves_digest"] == load_curves().digest
    assert (line["request"], line["answer"]) == (EXAMPLE_RISK_REQUEST, response)


def test_a_body_may_have_16_mib(server):
    body = json.dumps(EXAMPLE_RISK_REQUEST).encode()
    small = server.client.post("/risk/decide", content=body).json()
    large = server.client.post("/risk/decide", content=body.ljust(MAX_RISK_BODY)).json()
    assert without_id(large) == without_id(small)
    with connect(server) as connection:
        connection.sendall(head(length=MAX_RISK_BODY + 1, path="/risk/decide"))
        assert receive(connection)[0] == 413


def test_refusals_name_their_cause(server):
    short_row = candidates(1000)
    short_row["alternatives"][700]["speed"].pop()
    details = problem(server.client.post("/risk/decide", json=short_row), 422)
    assert details["errors"][0]["loc"][:3] == ["alternatives", 700, "speed"]
    linear = server.client.post("/risk/decide?model=us", json=EXAMPLE_RISK_REQUEST)
    assert problem(linear, 422)["errors"][0]["loc"] == ["model"]
    for body in (b"", b"{", b"[" * 20_000 + b"]" * 20_000):
        problem(server.client.post("/risk/decide", content=body), 400)
