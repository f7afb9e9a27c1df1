import fcntl
import json
import os
import resource
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import httpx
import psutil
import pytest

from loadtests.workloads import random_request
from moralvote.decision.requests import RULES
from tests.models import named
from tests.processes import MORALVOTE, Server, free_port, run_cli, running, wait_until
from tests.service.wire import (
    REQUEST,
    events,
    exchange,
    metric,
    one_connection_to_each_worker,
    problem,
)


def ids_in(*logs):
    return sorted(json.loads(line)["id"] for log in logs for line in log.read_bytes().splitlines())


def decide(server):
    return server.client.post("/decide", json=REQUEST).json()["decision_id"]


def test_several_workers_lose_nothing_through_rotation_and_a_stop(tmp_path):
    log, rotated = tmp_path / "log.jsonl", tmp_path / "log.jsonl.1"

    def caller(number):
        ids = []
        with httpx.Client(base_url=server.url, timeout=60, trust_env=False) as client:
            for seed in range(4):
                request = random_request(
                    2 + 6 * seed, seed, rule=RULES[number], policy="equal-lives"
                )
                for path in ("/decide", "/rank", "/explain"):
                    ids.append(client.post(path, json=request).json()["decision_id"])
                batch = client.post("/decide/batch", json={"requests": [REQUEST] * 150 + [{}]})
                ids += [result["decision_id"] for result in batch.json()["results"][:-1]]
                if (number, seed) == (0, 2):
                    log.rename(rotated)
        return ids

    with running("serve", "--workers", 2, "--decision-log", log) as server:
        wait_until(lambda: metric(server, "workers") == 2)
        with ThreadPoolExecutor(len(RULES)) as pool:
            answered = [one for ids in pool.map(caller, range(len(RULES))) for one in ids]
        awkward = {"alternatives": named(**{'line\nbreak " \u2028 é': {"man": 1}})}
        for encoding in ("utf-8", "utf-16"):
            body = json.dumps(awkward, indent=1, ensure_ascii=False).encode(encoding)
            answered.append(server.client.post("/decide", content=body).json()["decision_id"])
    assert ids_in(rotated, log) == sorted(answered)
    for file in (log, rotated):
        result = run_cli("replay", file)
        assert result.stdout == f"Replayed {len(ids_in(file)):,} decisions: 0 differ.\n"


def test_a_line_is_stamped_in_utc_whatever_the_local_zone(tmp_path, monkeypatch):
    monkeypatch.setenv("TZ", "NPT-5:45")
    log = tmp_path / "log.jsonl"
    with running("serve", "--decision-log", log) as server:
        before = datetime.now(UTC)
        decide(server)
        after = datetime.now(UTC)
    stamp = datetime.fromisoformat(json.loads(log.read_bytes())["time"])
    assert before - timedelta(milliseconds=1) <= stamp <= after


def test_a_full_disk_shows_and_the_log_catches_up(tmp_path):
    log = tmp_path / "log.jsonl"
    with running("serve", "--decision-log", log, "--log-level", "error") as server:
        process = psutil.Process(server.process.pid)
        # A limit on the file's size fails a write part of the way, just as a full disk does.
        process.rlimit(resource.RLIMIT_FSIZE, (5000, resource.RLIM_INFINITY))
        answered = [decide(server) for _ in range(20)]
        wait_until(lambda: server.client.get("/readyz").status_code != 200)
        assert "decision log" in problem(server.client.get("/readyz"), 503)["detail"]
        assert metric(server, "decision_log_failing") == 1
        assert metric(server, "decision_log_errors_total") > 0
        wait_until(lambda: events(server, "decision_log_failed"))
        assert 0 < len(ids_in(log)) < 20
        process.rlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        wait_until(lambda: server.client.get("/readyz").status_code == 200)
        assert ids_in(log) == sorted(answered)


def test_a_line_torn_by_a_kill_harms_no_other(tmp_path):
    log = tmp_path / "log.jsonl"
    with running("serve", "--decision-log", log) as server:
        server.process.send_signal(signal.SIGHUP)
        answered = [decide(server), decide(server)]
        wait_until(lambda: log.read_bytes().count(b"\n") == 2)
        server.process.kill()
    assert ids_in(log) == answered
    log.write_bytes(log.read_bytes()[:-40])
    with running("serve", "--decision-log", log) as server:
        decide(server)
    result = run_cli("replay", log)
    assert (result.returncode, result.stdout) == (0, "Replayed 2 decisions: 0 differ.\n")
    assert "line 2 is torn" in result.stderr


def is_ready(server):
    return server.client.get("/readyz").status_code == 200


def test_another_process_that_holds_the_lock_freezes_nothing(tmp_path):
    log = tmp_path / "log.jsonl"
    with running("serve", "--decision-log", log) as server, log.open() as locked:
        fcntl.flock(locked, fcntl.LOCK_EX)
        answered = [decide(server)]
        wait_until(lambda: not is_ready(server))
        answered += [decide(server)]
        assert "lock" in wait_until(lambda: events(server, "decision_log_failed"))[0]["reason"]
        fcntl.flock(locked, fcntl.LOCK_UN)
        wait_until(lambda: is_ready(server))
        assert ids_in(log) == answered

        fcntl.flock(locked, fcntl.LOCK_EX)
        decide(server)
        server.process.terminate()
        assert server.process.wait(30) == 0
        assert events(server, "decision_log_lost")[0]["decisions"] == 1


@pytest.mark.parametrize("reader", ["gone", "stalled"])
def test_a_pipe_whose_reader_fails_freezes_nothing(reader):
    """The server's own log goes into the same pipe, as after `2>&1 | reader`."""
    port, (reading, writing) = free_port(), os.pipe()
    command = [*MORALVOTE, "serve", "--port", str(port), "--decision-log", "/dev/stdout"]
    with (
        subprocess.Popen(command, stdout=writing, stderr=writing) as process,
        os.fdopen(reading, "rb") as pipe,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=60, trust_env=False) as client,
    ):
        try:
            os.close(writing)
            server = Server(process, port, client, None)
            assert json.loads(pipe.readline())["event"] == "listening"
            assert decide(server) == json.loads(pipe.readline())["id"]
            if reader == "gone":
                pipe.close()
            assert client.post("/decide/batch", json={"requests": [REQUEST] * 1000}).is_success
            wait_until(lambda: not is_ready(server))
            assert decide(server)
            assert metric(server, "decision_log_failing") == 1
            process.terminate()
            assert process.wait(30) == 0
        finally:
            process.kill()


def test_a_named_pipes_reader_gets_every_line_of_several_workers_whole(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with ThreadPoolExecutor(1) as pool:
        with running("serve", "--workers", 2, "--decision-log", pipe) as server:
            with one_connection_to_each_worker(server) as workers:
                read = pool.submit(ids_in, pipe)
                for worker in workers * 3:
                    exchange(worker, "/decide/batch", {"requests": [REQUEST] * 500})
            decisions = metric(server, "decisions_total")
        assert len(set(read.result(30))) == decisions > 3000
