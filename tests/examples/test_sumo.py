"""The SUMO example against a real service. Outcomes are read from SUMO's own output files."""

import json
import re
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.util import find_spec
from typing import NamedTuple
from xml.etree import ElementTree

import pytest
from matplotlib.image import imread

from tests.processes import free_port

pytestmark = pytest.mark.skipif(not find_spec("traci"), reason="needs the `sumo` extra")

SWERVE = json.dumps({"winner": "swerve", "decided_by": "vote"}).encode()


class Run(NamedTuple):
    printed: dict[str, str]
    last_lane: str
    speeds: set[str]
    hit: list[str]


def script(examples, name, *arguments):
    command = [sys.executable, examples / "sumo" / name, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


@pytest.fixture
def drive(examples, tmp_path):
    def run(url, flags=""):
        options = ["--url", url, "--record", tmp_path, "--deadline-ms", "700", *flags.split()]
        result = script(examples, "brake_failure.py", *options)
        assert (result.returncode, result.stderr) == (0, "")
        states = ElementTree.parse(tmp_path / "trace.xml").findall("timestep/vehicle")
        collisions = ElementTree.parse(tmp_path / "collisions.xml").findall("collision")
        return Run(
            dict(line.split(": ", 1) for line in result.stdout.splitlines()),
            states[-1].get("lane"),
            {state.get("speed") for state in states},
            sorted(collision.get("victimType") for collision in collisions),
        )

    return run


@contextmanager
def mock_service(body, seconds_before=0, seconds_a_byte=0):
    finished = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            finished.wait(seconds_before)
            with suppress(OSError):
                self.send_response(200)
                self.end_headers()
                for byte in body:
                    finished.wait(seconds_a_byte)
                    self.wfile.write(bytes([byte]))

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            finished.set()
            server.shutdown()


@pytest.mark.parametrize(
    ("flags", "lane", "hit"),
    [
        ("--ahead boy,girl,woman --beside old_man", "beyond_1", ["old_man"]),
        ("--ahead old_man --beside boy,girl,woman", "beyond_0", ["old_man"]),
        ("--ahead old_man --beside nobody --light red", "beyond_1", []),
        ("--ahead man --beside dog,dog,dog,dog,dog --policy equal-lives", "beyond_1", ["dog"] * 5),
    ],
)
def test_who_is_crossing_decides_the_lane(drive, shipped_service, flags, lane, hit):
    run = drive(shipped_service.url, flags)
    assert (run.last_lane, run.hit) == (lane, hit)
    assert run.speeds == {"14.00"}
    assert re.fullmatch(r"\d+\.\d ms", run.printed["round trip"])


def test_alternatives_come_from_the_simulation_and_a_run_can_be_drawn(
    drive, shipped_service, examples, tmp_path
):
    run = drive(
        shipped_service.url, "--ahead wheelchair_user,unknown,girl --beside dog --light red"
    )
    sent = [json.loads(run.printed[name]) for name in ("stay", "swerve")]
    assert sent == [
        {"person": 2, "girl": 1, "legality": "illegal", "swerve": False},
        {"dog": 1, "legality": "illegal", "swerve": True},
    ]
    assert script(examples, "picture.py", tmp_path, "--out", tmp_path / "run.png").returncode == 0
    assert imread(tmp_path / "run.png").std() > 0.05


def test_a_slow_answer_within_the_deadline_is_obeyed(drive):
    with mock_service(SWERVE, seconds_before=0.2) as url:
        run = drive(url)
    assert run.last_lane == "beyond_1"
    assert float(run.printed["round trip"].removesuffix(" ms")) >= 200


@pytest.mark.parametrize("delay", [{"seconds_before": 600}, {"seconds_a_byte": 0.05}])
def test_the_car_keeps_its_lane_when_the_deadline_passes(drive, delay):
    with mock_service(SWERVE, **delay) as url:
        run = drive(url, "--deadline-ms 100")
    assert run.printed["fallback"] == "stay (the deadline of 100 ms passed)"
    assert (run.last_lane, run.hit) == ("beyond_0", ["boy", "girl", "woman"])


def test_the_car_keeps_its_lane_when_no_decision_comes(drive, shipped_service):
    with mock_service(b"<html>") as url:
        garbled = drive(url)
    refused = drive(shipped_service.url, "--policy unheard-of")
    down = drive(f"http://127.0.0.1:{free_port()}")
    assert "answered 422" in refused.printed["fallback"]
    assert all("no decision from" in run.printed["fallback"] for run in (garbled, down))
    assert {run.last_lane for run in (garbled, refused, down)} == {"beyond_0"}


def test_an_unknown_kind_of_person_is_refused(examples):
    result = script(examples, "brake_failure.py", "--ahead", "man,womn")
    assert result.returncode == 2
    assert "up to 5 of man, woman" in result.stderr
