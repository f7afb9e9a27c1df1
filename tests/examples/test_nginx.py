"""examples/nginx.conf, in front of a frozen replica and a healthy one."""

import re
import shutil
import signal
import subprocess

import httpx
import pytest

from loadtests.workloads import random_request
from tests.processes import Server, free_port, running, wait_until

NGINX = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
pytestmark = pytest.mark.skipif(not NGINX, reason="needs nginx")


def test_a_frozen_replica_is_given_up_within_two_seconds(shipped_service, examples, tmp_path):
    port = free_port()
    with (
        running("serve", "--model", "us") as frozen,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=50, trust_env=False) as client,
    ):
        ports = {"8001": frozen.port, "8002": shipped_service.port, "8080": port}
        example = (examples / "nginx.conf").read_text()
        site = re.sub(r"(?<=:)80\d\d\b", lambda found: str(ports[found[0]]), example)
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        (tmp_path / "nginx.conf").write_text(
            "daemon off; master_process off; pid nginx.pid; events {} http { "
            "log_format waits '$moralvote_is_slow $upstream_response_time'; access_log waits waits;"
            f"{''.join(f'{kind}_temp_path {kind};' for kind in kinds)}\n{site}}}"
        )
        command = [NGINX, "-p", tmp_path, "-c", "nginx.conf", "-e", "errors"]
        with subprocess.Popen(command) as nginx:
            try:
                wait_until(Server(nginx, port, client, tmp_path / "errors").is_up)
                large = client.post("/decide/batch", json={"requests": [random_request(2)] * 200})
                assert len(large.json()["results"]) == 200
                frozen.process.send_signal(signal.SIGSTOP)
                for _ in range(3):
                    response = client.post("/decide", json=random_request(2))
                    assert response.json()["model"]["name"] != "us"
            finally:
                frozen.process.kill()
                nginx.terminate()
    lines = [
        line.replace(",", "").split() for line in (tmp_path / "waits").read_text().splitlines()
    ]
    assert [is_slow for is_slow, *_ in lines[-4:]] == ["1", "0", "0", "0"]
    # nginx's own figure for the replica that it gave up on, and then for the other.
    (given_up_after,) = [float(times[0]) for _, *times in lines[-3:] if len(times) == 2]
    assert given_up_after < 2
