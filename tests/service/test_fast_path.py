"""The fast path against its slow twin, the FastAPI app."""

import http.client
import json
import random
import re
import socket

import pytest

from loadtests.workloads import random_request
from moralvote.decision.requests import RULES
from moralvote.decision.risk.schema import EXAMPLE_RISK_REQUEST
from tests.processes import running, wait_until
from tests.service.wire import BODY, connect, events, head, patched, receive

TOKEN = "made-up-token"
AUTHORIZATION = f"Authorization: Bearer {TOKEN}"
TELL_WHAT_REACHES_THE_APP = """
import fastapi, os
call = fastapi.FastAPI.__call__
async def telling(app, scope, receive, send):
    os.write(1, b"app: %b\\n" % scope.get("raw_path", b""))
    await call(app, scope, receive, send)
fastapi.FastAPI.__call__ = telling
"""
RECORD_SPANS = """
from opentelemetry import trace
from opentelemetry.sdk.trace import TracerProvider, export
provider = TracerProvider()
as_line = lambda span: "span: " + span.to_json(indent=None) + "\\n"
exporter = export.ConsoleSpanExporter(formatter=as_line)
provider.add_span_processor(export.SimpleSpanProcessor(exporter))
trace.set_tracer_provider(provider)
"""


def serving(*options, before=""):
    program = patched(TELL_WHAT_REACHES_THE_APP, before)
    return running("serve", "--token", TOKEN, *options, program=program)


@pytest.fixture(scope="module")
def fast():
    with serving() as server:
        yield server


@pytest.fixture(scope="module")
def slow():
    with serving("--no-fast-path") as server:
        yield server


def seen_by_the_app(server):
    return len(re.findall(r"app: /(?!healthz)\w", server.output()))


def reach_the_app(server):
    """How many of four ordinary requests do."""
    before, risks = seen_by_the_app(server), json.dumps(EXAMPLE_RISK_REQUEST).encode()
    requests = {"/decide": BODY, "/rank?rule=borda": BODY, "/explain": BODY, "/risk/decide": risks}
    with connect(server) as connection:
        for path, body in requests.items():
            connection.sendall(head(AUTHORIZATION, length=len(body), path=path) + body)
            assert receive(connection)[0] == 200
    return seen_by_the_app(server) - before


def test_ordinary_requests_never_reach_the_app_unless_the_fast_path_is_off(fast, slow):
    assert (reach_the_app(fast), reach_the_app(slow)) == (0, 4)


def test_a_uvicorn_of_any_version_keeps_the_fast_path_if_it_has_what_that_needs():
    with serving(before="import uvicorn; uvicorn.__version__ = '9.0.0'") as server:
        assert reach_the_app(server) == 0
        assert not events(server, "untested_uvicorn")


def test_on_a_uvicorn_that_lacks_a_part_it_says_so_once_and_serves_without_it():
    without_parts = (
        "import uvicorn.protocols.http.httptools_impl as quick\n"
        "del quick.HttpToolsProtocol.shutdown"
    )
    with serving(before=without_parts) as server:
        assert reach_the_app(server) == 4
        (event,) = events(server, "untested_uvicorn")
        assert event["missing"] == ["HttpToolsProtocol.shutdown"]


def test_with_opentelemetry_every_request_has_a_span_with_its_decision_id():
    with serving(before=RECORD_SPANS) as server:
        server.client.headers["authorization"] = f"Bearer {TOKEN}"
        requests = [
            ("/decide", random_request(2)),
            ("/rank", random_request(300)),
            ("/risk/explain", EXAMPLE_RISK_REQUEST),
            ("/decide/batch", {"requests": [random_request(2)] * 2}),
            ("/explain", {}),
        ]
        responses = [server.client.post(path, json=body).json() for path, body in requests]

        def spans():
            found = map(json.loads, re.findall(r"span: (.*)\n", server.output()))
            posts = {one["name"]: one["attributes"] for one in found if "POST" in one["name"]}
            return len(posts) == len(requests) and posts

        attributes = [wait_until(spans)[f"POST {path}"] for path, _ in requests]
    in_batch = [result["decision_id"] for result in responses[3]["results"]]
    expected = [*(response["decision_id"] for response in responses[:3]), in_batch[0], None]
    assert [one.get("moralvote.decision_id") for one in attributes] == expected
    assert attributes[3]["moralvote.decision_ids"] == in_batch
    assert TOKEN not in str(attributes)


QUERIES = (
    *("model=us", "model=uk", "policy=equal-lives", "rule=borda", "rule=x", "country=de%75"),
    *("country=", "x=1&y", "model=us&model=us-paper", "policy=%ff", "rule=borda#x", ""),
)
ODD_HEADERS = (
    *("Origin: http://a.test", "Content-Encoding: gzip", "Content-Encoding: identity"),
    *("Host: again", "Authorization: Bearer wrong", "Content-Type: text/plain"),
    *("Connection: close", "Connection: keep-alive", "X: " + "x" * 5000, "Not a header"),
)


def draw_message(draw):
    route = draw.choice(["/decide"] * 4 + ["/rank", "/explain", "/risk/decide", "/risk/rank"])
    request = random_request(draw.choice([1, 2, 2, 3, 20]), draw.random())
    if route.startswith("/risk"):
        request = dict(EXAMPLE_RISK_REQUEST)
    for name, values in (("rule", RULES), ("country", ["JPN", "x"]), ("model", ["us", None])):
        if draw.random() < 0.1:
            request[name] = draw.choice(values)
    text = json.dumps(request)
    if draw.random() < 0.15:
        respelt = [("true", "1"), ('"swerve"', '"swerve": false, "swerve"'), ('"path-0"', "7")]
        text = text.replace(*draw.choice(respelt))
    body = bytearray(text.encode(draw.choice(["utf-8"] * 18 + ["utf-8-sig", "utf-16"])))
    if draw.random() < 0.25:
        body[draw.randrange(len(body))] = draw.choice(b'{}[]",:0123456789-e\\ \xff\x00')
    route += draw.choice([""] * 30 + ["/", "x"])
    if draw.random() < 0.3:
        route += f"?{draw.choice(QUERIES)}"
    headers = [AUTHORIZATION] * (draw.random() < 0.95)
    headers += [draw.choice(ODD_HEADERS)] * (draw.random() < 0.15)
    return head(*headers, length=len(body), path=route) + body


def respond(server, message):
    with connect(server) as connection:
        connection.sendall(message)
        with http.client.HTTPResponse(connection) as response:
            response.begin()
            body = response.read()
    headers = dict(response.getheaders())
    assert headers.pop("date")
    assert int(headers.pop("content-length")) == len(body)  # decision ids differ in length
    return response.status, headers, re.sub(rb'"decision_id":"[\w-]+"', b"", body)


def test_both_paths_give_the_same_status_headers_and_body(fast, slow):
    draw, statuses, before = random.Random(0), set(), seen_by_the_app(fast)
    messages = [draw_message(draw) for _ in range(800)]
    for message in messages:
        response = respond(fast, message)
        assert response == respond(slow, message), message
        statuses.add(response[0])
    assert statuses == {200, 400, 401, 404, 415, 422}
    assert seen_by_the_app(fast) - before < len(messages) / 2


def test_a_request_is_answered_though_an_end_or_another_request_follows_at_once(fast):
    request = head(AUTHORIZATION) + BODY
    for _ in range(100):
        with connect(fast) as half_closed, connect(fast) as pipelining:
            half_closed.sendall(request)
            half_closed.shutdown(socket.SHUT_WR)
            pipelining.sendall(request)
            pipelining.sendall(head(AUTHORIZATION, "Connection: close", path="/rank") + BODY)
            with connect(fast) as gone:
                gone.sendall(request)
            assert b'"winner"' in half_closed.makefile("rb").read()
            fields = re.findall(rb'"(winner|ranking)"', pipelining.makefile("rb").read())
            assert fields == [b"winner", b"ranking"]
    assert "traceback" not in fast.output().lower()
