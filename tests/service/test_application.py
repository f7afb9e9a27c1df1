"""`create_app` and `moralvote.asgi:app`, under other servers than our own."""

import gc
import inspect
import json
import logging
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import urljoin

import psutil
import pytest
from fastapi import FastAPI

import moralvote
from moralvote.cli.serve import serve
from moralvote.service.middleware import is_open
from tests.models import PAIR, without_id
from tests.processes import running, wait_until
from tests.service.wire import (
    REQUEST,
    TestClient,
    exchange,
    fewest_policy,
    metric,
    one_connection_to_each_worker,
    problem,
    replayed,
)

UVICORN = (sys.executable, "-m", "uvicorn")
# A test holds a connection idle while a killed worker's replacement starts. On a busy machine
# that outlasts gunicorn's default keep-alive of 2 s, and uvicorn's of 5 s.
PATIENT = "--keep-alive 300 --timeout 300"


def gunicorn(options):
    """`running` passes the app, `--port` and the port, which the shell takes as $0, $1 and $2."""
    start = f'"{sys.executable}" -m gunicorn --no-control-socket --workers 2 {PATIENT} {options}'
    return ("sh", "-c", f'exec {start} --bind "127.0.0.1:$2" "$0"')


def test_its_keywords_are_the_flags_of_serve():
    keywords = inspect.signature(moralvote.create_app).parameters
    assert set(keywords) == set(inspect.signature(serve).parameters)


def test_it_imports_nothing_of_uvicorn():
    script = "import sys; sys.modules['uvicorn'] = None; import moralvote.asgi"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_in_a_test_client_each_line_is_logged_before_its_response(tmp_path):
    log = tmp_path / "log.jsonl"
    app = moralvote.create_app(model=["us-paper", "us"], decision_log=log)
    assert isinstance(app, FastAPI)

    def decide(client):
        response = client.post("/decide", json=REQUEST).json()
        assert json.loads(log.read_bytes().splitlines()[-1])["answer"] == response
        assert without_id(response) == without_id(moralvote.load("us-paper").decide(PAIR))

    decide(TestClient(app))  # which sends no lifespan events
    for _ in range(2):
        with TestClient(app) as client:
            decide(client)


def test_an_app_that_is_dropped_leaves_no_threads_and_the_interpreter_as_it_was(tmp_path):
    def state():
        names = [one.name for one in threading.enumerate() if one.name.startswith("moralvote")]
        return names, sys.getswitchinterval(), gc.get_threshold()

    gc.collect()
    wait_until(lambda: not [name for name in state()[0] if name != "moralvote-events"])
    before = state()
    client = TestClient(moralvote.create_app(decision_log=tmp_path / "log.jsonl"))
    assert client.post("/explain", json=REQUEST).is_success
    assert state()[0] != before[0]
    del client
    gc.collect()
    wait_until(lambda: state() == before)


def test_settings_that_belong_to_the_server_are_named_in_a_warning(caplog):
    with caplog.at_level(logging.WARNING, "moralvote"):
        moralvote.create_app(model="us", port=9000)
    assert "settings_ignored settings=['port']" in caplog.text


def test_a_users_route_joins_the_openapi_document():
    app = moralvote.create_app(model="us")
    app.get("/mine")(lambda count=1: count)
    assert {"/mine", "/decide"} < set(app.openapi()["paths"])
    assert TestClient(app).get("/mine?count=2").json() == "2"


def assert_pages_work_below(client, prefix):
    """Follows links as a browser does."""
    for page in (f"{prefix}/", f"{prefix}/docs"):
        links = re.findall(r'(?:src|href)="(?!data:|#)([^"]+)"', client.get(page).text)
        assert len(links) >= 2
        for link in links:
            assert urljoin(page, link).startswith(f"{prefix}/")
            assert client.get(urljoin(page, link)).is_success
    document = urljoin(page, re.search(r"url: '([^']+)'", client.get(page).text)[1])
    (server,) = client.get(document).json()["servers"]
    assert urljoin(document, server["url"]).rstrip("/") == prefix


def test_docs_post_to_their_own_prefix_behind_a_proxy_that_strips_it():
    service = moralvote.create_app(model="us")

    async def proxy(scope, receive, send):
        await service(scope | {"path": scope["path"].removeprefix("/api")}, receive, send)

    assert_pages_work_below(TestClient(proxy), "/api")


@pytest.mark.parametrize("root_path", ["/api", "/api/"])
@pytest.mark.parametrize("mount", ["", "/ethics"])
def test_a_root_path_works_though_the_path_lacks_it(root_path, mount):
    """gunicorn's --root-path and FastAPI(root_path=...) give such a scope."""
    app = service = moralvote.create_app(model="us", token="secret")
    if mount:
        app = FastAPI()
        app.mount(mount, service)

    async def proxy(scope, receive, send):
        stripped = {"path": scope["path"].removeprefix("/api"), "root_path": root_path}
        await app(scope | stripped, receive, send)

    client, prefix = TestClient(proxy), f"/api{mount}"
    assert_pages_work_below(client, prefix)
    problem(client.post(f"{prefix}/decide", json=REQUEST), 401)
    client.headers["authorization"] = "Bearer secret"
    assert client.post(f"{prefix}/decide", json=REQUEST).json()["winner"] == "swerve"


def test_docs_work_under_gunicorns_root_path():
    program = gunicorn("--worker-class asgi --root-path /api --workers 1")
    with running("moralvote.asgi:app", program=program, env={"MORALVOTE_MODEL": "us"}) as server:
        assert server.client.get("/docs/assets/swagger-ui.css").is_success


@pytest.mark.parametrize("prefix", ["", "/ethics"])
def test_a_host_that_includes_only_the_router_keeps_the_token_errors_and_metrics(prefix):
    service, host = moralvote.create_app(model="us", token="secret"), FastAPI()
    host.include_router(service.router, prefix=prefix)
    client = TestClient(host, base_url=f"http://testserver{prefix}")
    closed = [one for one in service.routes if not is_open(one.path)]
    assert len(closed) >= 10
    for route in closed:
        problem(client.request(min(route.methods), route.path, json=REQUEST), 401)
    assert client.get("/healthz").is_success
    client.headers["authorization"] = "Bearer secret"
    assert client.post("/decide", json=REQUEST).json()["winner"] == "swerve"
    problem(client.get("/model?name=nobody"), 404)
    problem(client.post("/decide/batch", json=[]), 422)
    assert 'requests_total{route="/decide",status="200"} 1.0' in client.get("/metrics").text


def test_batches_from_several_threads_share_one_test_client():
    client = TestClient(moralvote.create_app(model="us"))  # each call has its own event loop
    small = json.dumps({"requests": [REQUEST] * 500})

    def winners(body):
        results = client.post("/decide/batch", content=body).json()["results"]
        return [result["winner"] for result in results]

    with ThreadPoolExecutor(8) as threads:
        found = threads.map(winners, [small, small.ljust(2 << 20)] * 8, timeout=60)
        assert list(found) == [["swerve"] * 500] * 16


def test_mounted_under_a_prefix_everything_works_with_no_wiring(tmp_path):
    policy, log = tmp_path / "mine.toml", tmp_path / "log.jsonl"
    policy.write_text(fewest_policy("first"))
    options = ("--app-dir", Path(__file__).parent)
    with running("host_app:app", *options, program=UVICORN, cwd=tmp_path) as server:
        client, seen, decisions = server.client, [], []
        client.event_hooks["response"] = [lambda response: seen.append(response.headers["x-seen"])]

        def decided_by():
            decisions.append(client.post("/ethics/decide?policy=mine", json=REQUEST).json())
            return decisions[-1]["decided_by"]

        assert client.get("/ethics/healthz").is_success
        assert_pages_work_below(client, "/ethics")
        problem(client.post("/ethics/decide", json=REQUEST), 401)
        client.headers["authorization"] = "Bearer secret"
        problem(client.get("/ethics/nowhere"), 404)
        assert decided_by() == "first"
        policy.write_text(fewest_policy("second"))
        wait_until(lambda: decided_by() == "second")
        counted = f'requests_total{{route="/decide",status="200"}} {len(decisions)}.0'
        assert counted in client.get("/ethics/metrics").text
        assert len(seen) > len(decisions) + 10
        decided_by()
        server.process.kill()
    assert [json.loads(line)["answer"] for line in log.read_bytes().splitlines()] == decisions


@pytest.mark.parametrize(
    ("program", "options"),
    [
        (UVICORN, ("--workers", 2, "--timeout-keep-alive", 300)),
        (gunicorn("--worker-class asgi"), ()),
        (gunicorn("--worker-class uvicorn.workers.UvicornWorker --preload"), ()),
    ],
    ids=["uvicorn", "gunicorn", "gunicorn-preloaded"],
)
def test_another_servers_workers_share_metrics_and_versions(tmp_path, program, options):
    policy, log = tmp_path / "mine.toml", tmp_path / "log.jsonl"
    policy.write_text(fewest_policy("first"))
    settings = {"MODEL": "us:us-paper", "POLICY": policy, "DECISION_LOG": log}
    env = {f"MORALVOTE_{name}": str(value) for name, value in settings.items()}
    env |= {"TMPDIR": str(tmp_path), "MORALVOTE_RELOAD_INTERVAL": "0.05"}

    def is_latest(response):
        assert response["decided_by"] == "second"

    with running("moralvote.asgi:app", *options, program=program, env=env) as server:
        server.client.headers["connection"] = "close"
        wait_until(lambda: metric(server, "workers") == 2, 90)
        policy.write_text(fewest_policy("second"))
        wait_until(lambda: metric(server, "reloads_total") == 2)
        policy.write_text("[[princ")
        wait_until(lambda: metric(server, "reload_failures_total") == 2)
        reloaded = re.findall(r'"event":"reloaded","pid":(\d+)', server.output())
        doomed = psutil.Process(int(reloaded[0]))
        doomed.kill()
        wait_until(lambda: not doomed.is_running())
        with one_connection_to_each_worker(server, is_latest, policy="mine") as workers:
            assert exchange(workers[0], "/decide?model=us-paper", REQUEST)[0] == 200
            decisions = metric(server, "decisions_total")
    policy.write_text(fewest_policy("second"))
    assert replayed(log, "--policy", policy) == decisions


def test_health_needs_no_token_under_a_root_path():
    env = {"MORALVOTE_TOKEN": "secret", "MORALVOTE_MODEL": "us"}
    with running("moralvote.asgi:app", "--root-path", "/api", program=UVICORN, env=env) as server:
        assert server.client.get("/readyz").is_success
        assert server.client.get("/openapi.json").json()["servers"] == [{"url": "/api"}]
        problem(server.client.get("/models"), 401)
