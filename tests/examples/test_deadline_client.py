"""The client that the simulator examples use: when it falls back, and when it raises."""

import json
import runpy
import socket
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import numpy as np
import pytest

from tests.examples.services import TOKEN, mock_service
from tests.processes import free_port

REQUEST = {
    "road_users": [{"id": "walker"}],
    "alternatives": [
        {"id": "fast", "collision": [1], "speed": [14]},
        {"id": "slow", "collision": [1], "speed": [4]},
    ],
}
SLOW = b'{"winner": "slow", "decided_by": "vote"}'


@pytest.fixture(scope="module")
def module(examples):
    path = examples / "clients" / "deadline" / "decision_client.py"
    return SimpleNamespace(**runpy.run_path(str(path)))


def test_a_token_gets_a_decision(module, risk_service):
    client = module.DecisionClient(f"{risk_service.url}/", 30, f"{TOKEN}\n", policy="equal-lives")
    decision = client.decide(REQUEST)
    assert (decision.winner, decision.reason) == ("slow", "decided by vote")


def test_trajectories_may_be_arrays_and_the_whole_response_comes_back(module, shipped_service):
    request = {
        "step": 1,
        "road_users": [{"position": np.array([18.0, 0])}],
        "alternatives": [{"x": x, "y": 0 * x} for x in np.array([[0, 10, 20], [0, 7, 9]])],
    }
    with module.DecisionClient(shipped_service.url, 30, route=module.TRAJECTORIES) as client:
        decision = client.decide(request)
    plain = json.loads(json.dumps(request, default=np.ndarray.tolist))
    direct = shipped_service.client.post("/trajectories/decide", json=plain).json()
    assert decision.winner == "1"
    assert decision.response == direct | {"decision_id": decision.response["decision_id"]}


@contextmanager
def echoing_service():
    """Keeps connections open, and chooses the first alternative, once `go_on` is set."""
    service = SimpleNamespace(connections=[], go_on=threading.Event())
    service.go_on.set()

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def setup(self):
            super().setup()
            service.connections.append(self.connection)

        def do_POST(self):
            request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            winner = request["alternatives"][0]["id"]
            if winner == "late":
                service.go_on.wait(30)
            body = json.dumps({"winner": winner, "decided_by": "vote"}).encode()
            self.wfile.write(b"HTTP/1.1 200 OK\r\nContent-Length: %d\r\n\r\n%b" % (len(body), body))

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        service.url = f"http://127.0.0.1:{server.server_port}"
        try:
            yield service
        finally:
            service.go_on.set()
            server.shutdown()


def ask(client, name):
    return client.decide({"alternatives": [{"id": name}]}).winner


def test_one_connection_is_kept_and_replaced_when_the_server_closes_it(module):
    with echoing_service() as service, module.DecisionClient(service.url, 30) as client:
        assert [ask(client, name) for name in "abc"] == ["a", "b", "c"]
        (connection,) = service.connections
        connection.shutdown(socket.SHUT_RDWR)
        assert [ask(client, name) for name in "de"] == ["d", "e"]
        assert len(service.connections) == 2


def test_a_late_response_is_not_taken_for_that_of_the_next_request(module):
    with echoing_service() as service, module.DecisionClient(service.url, 1) as client:
        service.go_on.clear()
        assert ask(client, "late") is None
        assert ask(client, "next") == "next"
        service.go_on.set()
        assert [ask(client, name) for name in "abc"] == ["a", "b", "c"]


def test_a_wrong_token_is_refused_before_the_drive(module, risk_service):
    with pytest.raises(module.RefusedError, match="401"):
        module.DecisionClient(risk_service.url, 30, "wrong")


def test_a_wrong_request_is_refused_with_its_place(module, risk_service):
    client = module.DecisionClient(risk_service.url, 30, TOKEN)
    with pytest.raises(module.RefusedError, match=r"422.*walker"):
        client.decide(REQUEST | {"alternatives": [{"id": "a", "collision": [2], "speed": [1]}]})


@pytest.mark.parametrize("url", ["127.0.0.1:8000", "http://", "http://127.0.0.1:port", "http://["])
def test_a_wrong_url_is_an_error(module, url):
    with pytest.raises(module.RefusedError, match="is not a URL"):
        module.DecisionClient(url, 1)


def test_a_token_that_cannot_be_sent_is_an_error(module, risk_service):
    with pytest.raises(module.RefusedError, match="token has a character"):
        module.DecisionClient(risk_service.url, 1, "two\nlines")


@pytest.mark.parametrize("status", [308, 403, 404, 413])
def test_a_proxy_may_refuse_too(module, status):
    with mock_service(b"<html>", status) as url:
        client = module.DecisionClient(url, 30)
        with pytest.raises(module.RefusedError, match=f"{status}: b'<html>'"):
            client.decide(REQUEST)


def test_a_refusal_that_misses_its_deadline_is_still_raised(module):
    def keep_asking(client):
        for _ in range(500):
            assert client.decide(REQUEST).winner is None
            time.sleep(0.05)

    with mock_service(b'{"detail": "no"}', 422, seconds_before=0.2) as url:
        client = module.DecisionClient(url, 0.01)
        with pytest.raises(module.RefusedError, match="422: no"):
            keep_asking(client)


@pytest.mark.parametrize(
    ("behaviour", "reason"),
    [
        ({"body": SLOW, "seconds_before": 600}, "the deadline of 500 ms passed"),
        ({"body": SLOW, "seconds_a_byte": 0.1}, "the deadline of 500 ms passed"),
        ({"body": b"busy", "status": 503}, "responded 503"),
        ({"body": b"busy", "status": 429}, "responded 429"),
        ({"body": b"<html>"}, "no decision from"),
        ({"body": SLOW.replace(b"slow", b"fly")}, "'fly', which was not on offer"),
    ],
)
def test_a_passing_fault_means_the_fallback(module, behaviour, reason):
    with mock_service(**behaviour) as url:
        decision = module.DecisionClient(url, 0.5 if "deadline" in reason else 30).decide(REQUEST)
    assert decision.winner is None
    assert reason in decision.reason


def test_a_service_that_is_down_means_the_fallback(module):
    decision = module.DecisionClient(f"http://127.0.0.1:{free_port()}", 30).decide(REQUEST)
    assert decision.winner is None
    assert "no decision from" in decision.reason
