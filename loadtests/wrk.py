"""Closed-loop load from wrk, and comparing servers under it."""

import json
import os
import shutil
import signal
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from loadtests.client import post
from loadtests.servers import LOOPBACK, Server
from loadtests.workloads import encoded


class Load(NamedTuple):
    requests: int
    seconds: float
    failures: int
    p50_us: int
    p99_us: int
    max_us: int


class Target(NamedTuple):
    server: Server
    pool: Sequence[bytes]  # whole HTTP requests, which are sent in turn
    decisions: int = 1  # in each request
    connections: int = 32


def pool_of(requests: Iterable[object], path: str) -> list[bytes]:
    """Make the HTTP requests that post each of these as JSON."""
    return [post(path, encoded(request)) for request in requests]


def wrk(target: Target, seconds: float) -> Load:
    """Load a server for about `seconds`, and return what wrk counted."""
    if not shutil.which("wrk"):
        raise SystemExit("this needs wrk; on Debian: apt-get install wrk")
    with tempfile.NamedTemporaryFile() as pool:
        pool.write(b"".join(message + b"\0" for message in target.pool))
        pool.flush()
        options = ["-t1", f"-c{target.connections}", f"-d{int(seconds) + 2}s", "--timeout", "10s"]
        script = ["-s", str(Path(__file__).with_suffix(".lua"))]
        command = ["wrk", *options, *script, f"http://{LOOPBACK}:{target.server.port}"]
        variables = os.environ | {"POOL_FILE": pool.name}
        with subprocess.Popen(command, env=variables, stdout=subprocess.PIPE) as process:
            process.stdout.readline()
            # wrk's own durations are whole seconds. Interrupted, it still reports its true time.
            time.sleep(seconds)
            process.send_signal(signal.SIGINT)
            output = process.stdout.read()
    if process.returncode:
        raise SystemExit(f"wrk failed with status {process.returncode}")
    return Load(**json.loads(output.splitlines()[-1]))


class Ratio(NamedTuple):
    """The median of the rounds' ratios, and their range."""

    median: float
    least: float
    most: float

    def __str__(self) -> str:
        return f"{self.median:.2f} ({self.least:.2f} to {self.most:.2f})"


def verdict(is_met: bool) -> str:
    return "met" if is_met else "MISSED"


class Comparison:
    """Decisions a second of several targets. They take turns, so drift hits all alike."""

    def __init__(self, targets: Mapping[str, Target], rounds: int, seconds: float) -> None:
        self._rates: dict[str, list[float]] = {name: [] for name in targets}
        self._cpu_seconds = dict.fromkeys(targets, 0.0)
        self._decisions = dict.fromkeys(targets, 0)
        for target in targets.values():
            wrk(target, seconds / 2)  # to warm up
        turns = list(targets.items())
        for _ in range(rounds):
            for name, target in turns:
                cpu_before = target.server.cpu_seconds()
                load = wrk(target, seconds)
                if load.failures or not load.requests:
                    raise SystemExit(f"{name}: {load.failures} of {load.requests} requests failed")
                self._rates[name].append(load.requests * target.decisions / load.seconds)
                self._cpu_seconds[name] += target.server.cpu_seconds() - cpu_before
                self._decisions[name] += load.requests * target.decisions
            turns.reverse()  # so that none always follows the same other

    def rate(self, name: str) -> float:
        return statistics.median(self._rates[name])

    def cpu_microseconds(self, name: str) -> float:
        """The server's time for each decision, which a busy machine changes less than the rate."""
        return self._cpu_seconds[name] / self._decisions[name] * 1e6

    def ratio(self, name: str, baseline: str) -> Ratio:
        ratios = [a / b for a, b in zip(self._rates[name], self._rates[baseline], strict=True)]
        return Ratio(statistics.median(ratios), min(ratios), max(ratios))
