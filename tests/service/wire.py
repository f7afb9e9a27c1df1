"""Speaking HTTP byte by byte, for what a polite client will not send."""

import http.client
import json
import socket
import sys
import warnings
from contextlib import ExitStack, contextmanager, suppress

from prometheus_client.parser import text_string_to_metric_families

from tests.models import PAIR
from tests.processes import run_cli, wait_until

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # it would rather have httpx2
    from fastapi.testclient import TestClient as TestClient

REQUEST = {"alternatives": PAIR}
BODY = json.dumps(REQUEST).encode()
# For `patched`: a uvicorn on which `serve` must take its fallback connection.
WITHOUT_QUICK_PARSER = "import sys; sys.modules['uvicorn.protocols.http.httptools_impl'] = None"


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


def exchange(connection, path, request):
    """The status and the response, on a connection that stays with one worker."""
    body = request if isinstance(request, bytes) else json.dumps(request).encode()
    connection.sendall(head(length=len(body), path=path) + body)
    return receive(connection)


def events(server, name):
    lines = [line for line in server.output().splitlines(keepends=True) if line.endswith("}\n")]
    return [entry for entry in map(json.loads, lines) if entry["event"] == name]


def worker_of(response):
    """Workers are told apart by the start of their decision ids."""
    return response["decision_id"].split("-")[0]


def fewest_policy(name):
    return f'[[principle]]\nname = "{name}"\nkind = "minimise"\nweights = {{ characters = 1 }}\n'


def replayed(log, *options):
    """The number of decisions in a log, all of which must replay exactly."""
    result = run_cli("replay", log, *options, "--json")
    report = json.loads(result.stdout)
    assert (result.returncode, report["differences"], report["swapped"]) == (0, [], {})
    return report["replayed"]


def patched(*statements):
    """The program `moralvote`, run after some Python statements."""
    script = "\n".join([*statements, "from moralvote.cli import main", "main()"])
    return (sys.executable, "-c", script)


@contextmanager
def one_connection_to_each_worker(server, check=lambda response: None, **fields):
    """Every response on the way passes through `check`, each worker's first included."""
    found = {}

    def try_another():
        connection = stack.enter_context(connect(server))
        with suppress(ConnectionError):  # it reached a worker as that was killed
            check(response := exchange(connection, "/decide", REQUEST | fields)[1])
            found.setdefault(worker_of(response), connection)
        return len(found) == 2

    with ExitStack() as stack:
        wait_until(try_another, 90)
        yield list(found.values())
