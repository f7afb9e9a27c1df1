"""Starting the servers under test, always on loopback."""

import compileall
import http.client
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

ROOT = Path(__file__).parent.parent
PEERS = ROOT / "loadtests" / "peers"
MODEL = ROOT / "model_artifacts" / "us-v2.json"
LOOPBACK = "127.0.0.1"
RELEASE = "a992b6d"  # the commit of 0.2.0
POLICY_FILES = sorted((ROOT / "examples" / "policies").glob("*.toml"))
WITH_POLICIES = [part for file in POLICY_FILES for part in ("--policy", file)]

# Gives the command line that listens on a port.
Command = Callable[[int], Sequence[object]]


def moralvote(*options: object) -> Command:
    return lambda port: [sys.executable, "-m", "moralvote", "serve", "--port", port, *options]


def on_uvicorn(module: str) -> Command:
    """An app from peers/ or an installed one, with uvicorn tuned as it is for moralvote."""
    tuning = "--loop uvloop --http httptools --no-access-log --no-proxy-headers --no-server-header"
    start = [sys.executable, "-m", "uvicorn", f"{module}:app", "--app-dir", PEERS]
    return lambda port: [*start, *tuning.split(), "--host", LOOPBACK, "--port", port]


def unpack_release(folder: Path) -> dict[str, str]:
    """Take the last release from git, and return the variables with which `moralvote()` runs it."""
    archive = folder / "release.zip"
    take = ["git", "-C", ROOT, "archive", "-o", archive, RELEASE, "app", "model_artifacts"]
    if subprocess.run(take).returncode:
        raise SystemExit(f"this needs a git clone that holds the release's commit, {RELEASE}")
    shutil.unpack_archive(archive, folder / "release")
    source = folder / "release" / "app"
    compileall.compile_dir(source, quiet=1)
    variables = {"PYTHONPATH": str(source)}
    locate = [sys.executable, "-c", "import moralvote; print(moralvote.__file__)"]
    found = subprocess.check_output(locate, env=os.environ | variables, text=True)
    if not found.startswith(str(source)):
        raise SystemExit(f"the release cannot be run, since Python prefers {found}")
    return variables


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return probe.getsockname()[1]


@dataclass
class Server:
    process: subprocess.Popen[bytes]
    port: int
    seconds_to_ready: float = 0.0

    def call(self, path: str, body: bytes | None = None) -> tuple[int, bytes]:
        connection = http.client.HTTPConnection(LOOPBACK, self.port, timeout=60)
        try:
            method = "GET" if body is None else "POST"
            connection.request(method, path, body, {"content-type": "application/json"})
            response = connection.getresponse()
            return response.status, response.read()
        finally:
            connection.close()

    def json(self, path: str, body: bytes | None = None) -> Any:
        status, answer = self.call(path, body)
        if status != 200:
            raise SystemExit(f"{path} answered {status}: {answer[:300]!r}")
        return json.loads(answer)

    def metric(self, name: str) -> int:
        """One of moralvote's that has no labels."""
        lines = self.call("/metrics")[1].decode().splitlines()
        start = f"moralvote_{name} "
        return int(next(float(one.removeprefix(start)) for one in lines if one.startswith(start)))

    def processes(self) -> list[psutil.Process]:
        parent = psutil.Process(self.process.pid)
        return [parent, *parent.children(recursive=True)]

    def cpu_seconds(self) -> float:
        """The processor time that all its processes have used."""
        times = [process.cpu_times() for process in self.processes()]
        return sum(one.user + one.system for one in times)

    def megabytes(self) -> float:
        """The resident memory of its largest process."""
        return max(process.memory_info().rss for process in self.processes()) / 1e6

    def peak_megabytes(self) -> float:
        """The high-water mark of its largest process, which Linux keeps."""
        peaks = []
        for process in self.processes():
            status = Path(f"/proc/{process.pid}/status").read_text().splitlines()
            peaks += [int(line.split()[1]) for line in status if line.startswith("VmHWM")]
        return max(peaks) * 1024 / 1e6

    def forget_peak(self) -> None:
        """Lower the high-water mark to the memory now in use."""
        for process in self.processes():
            Path(f"/proc/{process.pid}/clear_refs").write_text("5")


@contextmanager
def running(
    command: Command,
    probe: tuple[str, bytes | None] = ("/healthz", None),
    env: Mapping[str, str] | None = None,
) -> Iterator[Server]:
    """Start a server, wait until `probe` gets a 200, and stop it afterwards."""
    port = free_port()
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as output:
        arguments = list(map(str, command(port)))
        variables = {**os.environ, "MODEL_FILE": str(MODEL), "PORT": str(port), **(env or {})}
        started = time.perf_counter()
        process = subprocess.Popen(
            arguments, stdout=output, stderr=output, env=variables, cwd=folder, process_group=0
        )
        server = Server(process, port)
        try:
            while not server.seconds_to_ready:
                with suppress(OSError, http.client.HTTPException):
                    if server.call(*probe)[0] == 200:
                        server.seconds_to_ready = time.perf_counter() - started
                if process.poll() is not None or time.perf_counter() - started > 120:
                    output.seek(0)
                    raise SystemExit(
                        f"{arguments} did not start:\n{output.read().decode()[-3000:]}"
                    )
                time.sleep(0.002)
            yield server
        finally:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(20)
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
