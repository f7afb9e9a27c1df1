"""Running moralvote as users do: as a real process."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx

MORALVOTE = (sys.executable, "-m", "moralvote")


def run_cli(*arguments, stdin=None, env=None, cwd=None):
    return subprocess.run(
        [*MORALVOTE, *map(str, arguments)],
        input=stdin,
        capture_output=True,
        text=True,
        timeout=300,
        env=os.environ | (env or {}),
        cwd=cwd,
    )


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out waiting for a condition"
        time.sleep(0.03)
    return result


@dataclass
class Server:
    process: subprocess.Popen
    port: int
    client: httpx.Client
    output_file: Path

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    def output(self):
        return self.output_file.read_text()

    def is_up(self):
        assert self.process.poll() is None, self.output()
        try:
            return self.client.get("/healthz").status_code == 200
        except httpx.TransportError:
            return False


@contextmanager
def running(command, *arguments, env=None, program=MORALVOTE, cwd=None):
    """Start `moralvote serve` or `moralvote collect` on a free port, and wait for /healthz."""
    port = free_port()
    with (
        tempfile.NamedTemporaryFile() as output,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=60, trust_env=False) as client,
    ):
        process = subprocess.Popen(
            [*program, command, "--port", str(port), *map(str, arguments)],
            stdout=output,
            stderr=output,
            env=os.environ | (env or {}),
            cwd=cwd,
        )
        try:
            server = Server(process, port, client, Path(output.name))
            wait_until(server.is_up, seconds=90)
            yield server
        finally:
            client.close()
            process.terminate()
            try:
                process.wait(30)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
                raise
