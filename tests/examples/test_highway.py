"""The highway-env agent, run in its own environment against a real service."""

import os
import re
import subprocess
from statistics import mean

import pytest

from tests.examples.services import TOKEN, mock_service

PYTHON = os.environ.get("HIGHWAY_PYTHON")
pytestmark = pytest.mark.skipif(not PYTHON, reason="needs highway-env: make test-highway")


def drive(examples, url, seeds):
    command = [PYTHON, examples / "highway" / "agent.py", url, *map(str, seeds)]
    env = os.environ | {"MORALVOTE_TOKEN": TOKEN}
    result = subprocess.run(command, capture_output=True, text=True, timeout=600, env=env)
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_it_drives_fast_and_never_crashes(examples, risk_service):
    printed = drive(examples, risk_service.url, range(20))
    speeds = re.findall(r"^seed \d+: no crash, ([\d.]+) m/s$", printed, re.MULTILINE)
    assert len(speeds) == 20, printed
    assert mean(map(float, speeds)) >= 23.5


def test_the_service_is_what_avoids_the_crashes(examples):
    with mock_service(b'{"winner": "18", "decided_by": "vote"}') as url:  # always FASTER
        printed = drive(examples, url, [0])
    assert printed.startswith("seed 0: crash, ")


def test_with_no_decision_it_slows_down(examples):
    with mock_service(b"busy", 503) as url:
        printed = drive(examples, url, [0])
    assert printed.startswith("fallback to slowing down (the service responded 503")
    assert float(printed.split()[-2]) < 21
