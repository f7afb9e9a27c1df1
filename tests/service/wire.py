"""Speaking HTTP byte by byte, for what a polite client will not send."""

import http.client
import json
import socket

from prometheus_client.parser import text_string_to_metric_families

from tests.models import PAIR

REQUEST = {"alternatives": PAIR}
BODY = json.dumps(REQUEST).encode()


def connect(server):
    return socket.create_connection(("127.0.0.1", server.port), timeout=30)


def head(*headers, length=None, path="/decide"):
    lines = [f"POST {path} HTTP/1.1", "Host: localhost", *headers]
    if not any("chunked" in header for header in headers):
        lines.append(f"Content-Length: {len(BODY) if length is None else length}")
    return "\r\n".join([*lines, "", ""]).encode()


def receive(connection):
    with http.client.HTTPResponse(connection) as response:
        response.begin()
        answer = json.loads(response.read())
        if response.status != 200:
            assert response.getheader("content-type") == "application/problem+json"
        return response.status, answer


def problem(response, status):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    details = response.json()
    assert details["status"] == status
    assert details["title"]
    assert details["detail"]
    return details


def metric(server, name, **labels):
    families = text_string_to_metric_families(server.client.get("/metrics").text)
    return sum(
        sample.value
        for family in families
        for sample in family.samples
        if sample.name == f"moralvote_{name}" and labels.items() <= sample.labels.items()
    )
