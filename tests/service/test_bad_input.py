import json
import random
import re
import socket
import time

import pytest

from tests.models import named
from tests.processes import running
from tests.service.wire import (
    BODY,
    REQUEST,
    WITHOUT_QUICK_PARSER,
    connect,
    head,
    patched,
    problem,
    receive,
)


@pytest.fixture(scope="module")
def server():
    with running("serve", "--request-timeout", 1) as server:
        yield server
        assert "traceback" not in server.output()


@pytest.fixture(scope="module", params=["quick", "fallback"])
def either(request, server):
    """A server with each of the two kinds of connection."""
    if request.param == "quick":
        yield server
        return
    with running("serve", "--request-timeout", 1, program=patched(WITHOUT_QUICK_PARSER)) as slower:
        yield slower
        assert "traceback" not in slower.output()


def with_count(count):
    return b'{"alternatives": [{"features": {"man": %b}}, {"features": {"man": 2}}]}' % count


@pytest.mark.parametrize("content_type", ["application/x-www-form-urlencoded", "text/plain", None])
def test_the_content_type_does_not_matter(server, content_type):
    headers = {"content-type": content_type} if content_type else {}
    assert server.client.post("/decide", content=BODY, headers=headers).json()["winner"] == "swerve"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_as_windows_sends_it(server, encoding):
    text = json.dumps({"alternatives": named(Straße={"man": 1})}, ensure_ascii=False)
    assert server.client.post("/decide", content=text.encode(encoding)).json()["winner"] == "Straße"


def test_a_count_may_be_spelt_as_a_float(server):
    assert server.client.post("/decide", content=with_count(b"2.0")).json()["winners"] == ["0", "1"]


@pytest.mark.parametrize(
    "count", [b"2.5", b"-1", b"true", b"NaN", b"Infinity", b"1e999", b"9" * 30, b"9" * 400]
)
def test_other_counts_are_refused(server, count):
    details = problem(server.client.post("/decide", content=with_count(count)), 422)
    assert details["errors"][0]["loc"] == ["alternatives", 0, "features", "man"]


@pytest.mark.parametrize("path", ["/decide", "/explain", "/decide/batch"])
@pytest.mark.parametrize(
    "body",
    [
        b"",
        bytes(range(256)),
        b"\xff\xfe\x00",
        b"\xef\xbb\xbf" * 5000,
        b"\x00a" * 8,
        b'{"alternatives": [{"id": "\\ud800", "features": {}}]}',
        b'{"alternatives": [{"id": "caf\xe9", "features": {}}]}',
        b"[" * 20_000 + b"]" * 20_000,
    ],
    ids=range(8),
)
def test_what_is_not_json_is_a_400(server, path, body):
    assert "Invalid JSON" in problem(server.client.post(path, content=body), 400)["detail"]


def test_an_error_stays_small_however_many_faults_there_are(server):
    features = {f"{'x' * 300}{index}": 1 for index in range(3000)}
    response = server.client.post("/decide", json={"alternatives": named(a=features)})
    assert "at least 19 more" in problem(response, 422)["detail"]
    assert len(response.content) < 16_000


@pytest.mark.parametrize(("path", "limit"), [("/decide", 1 << 20), ("/decide/batch", 16 << 20)])
def test_a_body_past_the_limit_is_refused_before_it_is_sent(either, path, limit):
    with connect(either) as connection:
        connection.sendall(head(length=limit + 1, path=path))
        assert receive(connection)[0] == 413
    problem(either.client.post(path, content=b" " * (limit + 1)), 413)


def test_a_body_at_the_limit_is_read(server):
    assert server.client.post("/decide", content=BODY.ljust(1 << 20)).json()["winner"] == "swerve"


def test_chunks_past_the_limit_are_refused_before_they_end(either):
    with connect(either) as connection:
        connection.sendall(head("Transfer-Encoding: chunked"))
        connection.sendall((b"10000\r\n" + b" " * 0x10000 + b"\r\n") * 17)
        assert receive(connection)[0] == 413


def test_a_compressed_body_is_named_as_such(server):
    problem(server.client.post("/decide", content=BODY, headers={"content-encoding": "gzip"}), 415)


H2C = ("Connection: Upgrade, HTTP2-Settings", "Upgrade: h2c", "HTTP2-Settings: AAEAAEAA")


@pytest.mark.parametrize("headers", [(), H2C], ids=["plain", "h2c"])
@pytest.mark.parametrize("cut", [0, 10, -len(BODY), -5])
def test_a_request_may_arrive_in_pieces_and_offer_an_upgrade(either, headers, cut):
    message = head(*headers) + BODY
    with connect(either) as connection:
        for _ in range(2):
            connection.sendall(message[:cut])
            time.sleep(0.02)
            connection.sendall(message[cut:])
            assert receive(connection)[1]["winner"] == "swerve"


def test_pipelined_requests_are_answered_in_order(either):
    bodies = [
        json.dumps({"alternatives": [{"id": f"n{i}", "features": {}}]}).encode() for i in range(3)
    ]
    messages = [head(length=len(body)) + body for body in bodies]
    with connect(either) as connection, connection.makefile("rb") as stream:
        connection.sendall(b"".join(messages) + head("Connection: close") + BODY)
        winners = [part.split(b'"')[0] for part in stream.read().split(b'{"winner":"')[1:]]
    assert winners == [b"n0", b"n1", b"n2", b"swerve"]


@pytest.mark.parametrize(
    "sent", [b"POST /dec", head(), head() + BODY[:9], head(path="/decide/batch")]
)
def test_a_client_that_stalls_is_timed_out(either, sent):
    with connect(either) as connection:
        connection.sendall(sent)
        assert receive(connection)[0] == 408
        assert connection.recv(1) == b""


def test_a_client_that_says_nothing_is_dropped(either):
    with connect(either) as connection:
        assert connection.recv(1) == b""


def test_a_client_that_never_reads_is_dropped(either):
    def send_without_reading():
        for _ in range(2000):
            connection.sendall(b"GET /openapi.json HTTP/1.1\r\nHost: localhost\r\n\r\n" * 1000)

    with connect(either) as connection, pytest.raises(ConnectionError):
        send_without_reading()


def test_a_poller_keeps_its_connection(server):
    with connect(server) as connection:
        for pause in (5.2, 0):
            connection.sendall(head() + BODY)
            assert receive(connection)[0] == 200
            time.sleep(pause)


@pytest.mark.parametrize(
    ("sent", "status"),
    [
        (b"\x16\x03\x01 not HTTP", 400),
        (head("Content-Length: 3") + BODY, 400),
        (b"CONNECT localhost:1 HTTP/1.1\r\n\r\n", 400),
        (b"GET /healthz HTTP/1.1\r\nX: " + b"x" * 70_000, 431),
        (head("X: " + "x" * 100_000) + BODY, 431),
        (head(*[f"X-{number}: {'x' * 90}" for number in range(1000)]) + BODY, 431),
        (head("X: " + "x" * 2_000_000) + BODY, 431),
        (head().replace(b"Host: localhost\r\n", b"") + BODY, 400),
        (head("Host: again") + BODY, 400),
        (b"GET /healthz HTTP/1.1\r\n\r\n", 400),
        (b"GET /healthz HTTP/1.0\r\n\r\n", 200),
    ],
    ids=range(11),
)
def test_broken_http_gets_a_problem(either, sent, status):
    with connect(either) as connection:
        connection.sendall(sent)
        assert receive(connection)[0] == status


BATCH = b'{"requests": [%b]}' % b",".join([BODY] * 2000)
BATCH_MESSAGE = head(length=len(BATCH), path="/decide/batch") + BATCH


@pytest.mark.parametrize(
    ("sent", "statuses"),
    [
        (head() + BODY, [200]),
        (BATCH_MESSAGE, [200]),
        (BATCH_MESSAGE + head() + BODY + BATCH_MESSAGE, [200, 200, 200]),
        (head() + BODY[:-5], [400]),
        (BATCH_MESSAGE + head() + BODY[:-5], [200, 400]),
        (BATCH_MESSAGE + b"not HTTP\r\n\r\n", [200, 400]),
        (b"", []),
    ],
    ids=range(7),
)
def test_a_client_that_half_closes_gets_each_response_and_then_the_end(either, sent, statuses):
    with connect(either) as connection, connection.makefile("rb") as stream:
        connection.sendall(sent)
        connection.shutdown(socket.SHUT_WR)
        received = stream.read()
    assert list(map(int, re.findall(rb"HTTP/1.1 (\d+) ", received))) == statuses
    assert received.endswith(b"}") or not statuses


def test_it_still_answers_after_thousands_of_mangled_requests(server):
    draw = random.Random(0)
    statuses = set()
    with connect(server) as connection:
        for _ in range(3000):
            body = bytearray(BODY)
            for _ in range(draw.randint(1, 3)):
                body[draw.randrange(len(body))] = draw.choice(b'{}[]",:0123456789-e\\ \xff\x00')
            connection.sendall(head(path=draw.choice(["/decide", "/rank", "/explain"])) + body)
            statuses.add(receive(connection)[0])
    assert statuses == {200, 400, 422}
    assert server.client.post("/decide", json=REQUEST).status_code == 200
