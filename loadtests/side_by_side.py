"""The same decision on moralvote and on other model servers, each with one worker.

All serve the default model, `us-v2`. On the first run each peer is installed from the package
index into an environment of its own, in the folder given by --peers.
"""

import argparse
import json
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from loadtests.servers import LOOPBACK, PEERS, Command, Server, moralvote, on_uvicorn, running
from loadtests.workloads import dilemmas, encoded
from loadtests.wrk import Comparison, Target, pool_of, verdict

REQUIREMENTS = {
    "mosec": ["mosec==0.9.8"],
    "litserve": ["litserve==0.2.19"],
    "mlserver": ["mlserver==1.7.1"],
}
INFERENCE_PATH = "/v2/models/decide/infer"
CHECKED_REQUESTS = 200


def python_for(peer: str, peers: Path) -> Path:
    folder = peers.absolute() / peer
    python, marker = folder / "bin" / "python", folder / "installed"
    if not marker.exists():
        subprocess.check_call([sys.executable, "-m", "venv", folder])
        subprocess.check_call([python, "-m", "pip", "install", "--quiet", *REQUIREMENTS[peer]])
        marker.touch()
    return python


def peer_command(peer: str, peers: Path) -> Command:
    start = [python_for(peer, peers), PEERS / f"{peer}_server.py"]
    if peer == "mosec":
        return lambda port: [*start, "--address", LOOPBACK, "--port", port, "--log-level", "error"]
    return lambda port: start


def as_inference(request: object) -> dict[str, Any]:
    """Wrap a request for MLServer, as JSON text in one tensor."""
    tensor = {"name": "request", "shape": [1], "datatype": "BYTES", "data": [json.dumps(request)]}
    return {"inputs": [tensor]}


def check_agreement(name: str, peer: Server, path: str, bodies: list[Any], ours: list[Any]) -> None:
    for body, expected in zip(bodies, ours, strict=False):
        decision = peer.json(path, encoded(body))
        if path == INFERENCE_PATH:
            decision = json.loads(decision["outputs"][0]["data"][0])
        same_margin = abs(decision["margin"] - expected["margin"]) < 1e-9
        if not same_margin or decision["winner"] not in expected["winners"]:
            raise SystemExit(f"{name} decides {decision}, and moralvote {expected}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--seconds", type=float, default=2)
    parser.add_argument("--peers", type=Path, default=Path.home() / ".cache" / "moralvote-peers")
    options = parser.parse_args()
    requests = dilemmas()
    mosec = peer_command("mosec", options.peers)
    # For each: its command, its variables, and the least that moralvote's ratio to it must be.
    others = {
        "bare ASGI": (on_uvicorn("bare_asgi"), None, 1),
        "stock FastAPI": (on_uvicorn("stock_fastapi"), None, 3),
        "mosec": (mosec, None, 2.5),
        "mosec, batching 16": (mosec, {"BATCH": "16"}, 2.5),
        "LitServe": (peer_command("litserve", options.peers), None, 2.5),
        "MLServer": (peer_command("mlserver", options.peers), None, 2.5),
    }
    with ExitStack() as stack:
        ours = stack.enter_context(running(moralvote("--model", "us-v2")))
        decisions = [ours.json("/decide", encoded(one)) for one in requests[:CHECKED_REQUESTS]]
        targets = {"moralvote": Target(ours, pool_of(requests, "/decide"))}
        for name, (command, variables, _) in others.items():
            path, bodies = "/decide", requests
            if name == "MLServer":
                path, bodies = INFERENCE_PATH, list(map(as_inference, requests))
            server = stack.enter_context(running(command, (path, encoded(bodies[0])), variables))
            if name != "bare ASGI":
                check_agreement(name, server, path, bodies, decisions)
            targets[name] = Target(server, pool_of(bodies, path))
        comparison = Comparison(targets, options.rounds, options.seconds)
    print(f"{'':<20}{'a second':>10}  moralvote's ratio: median (range) of {options.rounds} rounds")
    print(f"{'moralvote':<20}{comparison.rate('moralvote'):>10,.0f}")
    met = []
    for name, (_, _, target) in others.items():
        ratio = comparison.ratio("moralvote", name)
        met.append(ratio.median >= target)
        print(f"{name:<20}{comparison.rate(name):>10,.0f}  {ratio}; target {target}", end=" ")
        print(verdict(met[-1]))
    raise SystemExit(not all(met))


if __name__ == "__main__":
    main()
