"""Time to the first decision, against the last release and an empty FastAPI app; and memory."""

import argparse
import compileall
import tempfile
from pathlib import Path
from statistics import median

from loadtests.servers import ROOT, moralvote, on_uvicorn, running, unpack_release
from loadtests.workloads import PAIR, encoded, random_request
from loadtests.wrk import verdict
from moralvote.decision.requests import MAX_ALTERNATIVES, RULES

# The most that start-up may take, as a multiple. "No slower" allows 3% for the noise of a median.
TARGETS = {"the release": 1.03, "an empty FastAPI app": 1.5}


def compare_starts(rounds: int) -> bool:
    """Print the times to start, and say whether they meet their targets."""
    compileall.compile_dir(ROOT / "app", quiet=1)
    decision = ("/decide", encoded(PAIR))
    with tempfile.TemporaryDirectory() as folder:
        starts = [
            ("moralvote", moralvote(), decision, None),
            ("the release", moralvote(), decision, unpack_release(Path(folder))),
            ("an empty FastAPI app", on_uvicorn("empty_fastapi"), ("/healthz", None), None),
        ]
        seconds: dict[str, list[float]] = {name: [] for name, *_ in starts}
        for _ in range(rounds):
            for name, command, probe, variables in starts:
                with running(command, probe, variables) as server:
                    seconds[name].append(server.seconds_to_ready)
            starts.reverse()
    print(f"moralvote: {median(seconds['moralvote']) * 1000:.0f} ms (median of {rounds})")
    met = []
    for name, target in TARGETS.items():
        ratio = median(a / b for a, b in zip(seconds["moralvote"], seconds[name], strict=True))
        met.append(ratio <= target)
        print(f"  {ratio:.2f} times {name}, {median(seconds[name]) * 1000:.0f} ms;", end=" ")
        print(f"target {target} {verdict(met[-1])}")
    return all(met)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=15)
    is_quick = compare_starts(parser.parse_args().rounds)
    with running(moralvote()) as server:
        print(f"Memory when ready: {server.megabytes():.0f} MB")
        for path in ("/", "/docs", "/openapi.json", "/metrics"):
            server.call(path)
        for rule in RULES:
            server.json("/explain", encoded(random_request(10, rule=rule)))
        used = server.megabytes()
        print(f"After the pages, /metrics and every rule: {used:.0f} MB; target 100")
        for rule in RULES:
            server.json("/explain", encoded(random_request(MAX_ALTERNATIVES, rule=rule)))
        print(f"After every rule with {MAX_ALTERNATIVES} alternatives: {server.megabytes():.0f} MB")
    raise SystemExit(not is_quick or used >= 100)


if __name__ == "__main__":
    main()
