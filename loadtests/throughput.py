"""The throughput of each route on one worker, as a ratio to a baseline that runs in turn with it.

Every row cycles through a pool of different requests: two alternatives, or 3 x 3 for risks, unless
its name says otherwise. It fails if a row misses its target. Half of nginx's rate is only an aim.
"""

import argparse
import random
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from itertools import cycle
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlencode

from loadtests.client import post
from loadtests.nginx import constant_nginx
from loadtests.servers import (
    POLICY_FILES,
    WITH_POLICIES,
    Server,
    moralvote,
    on_uvicorn,
    running,
    unpack_release,
)
from loadtests.workloads import PAIR, POOL_SIZE, dilemmas, encoded, random_request, risk_request
from loadtests.wrk import Comparison, Target, pool_of, verdict, wrk
from tests.models import study_model

BARE, RELEASE, NGINX, STOCK = "bare ASGI", "the release", "nginx", "stock FastAPI"
NGINX_AIM = 0.5
BATCH_SIZE = 1000
DIFFERENT_BATCHES = 8
COUNTRIES = ("DEU", "JPN", "BRA", "FRA", "IND", "GBR", "MEX", "ZAF")

# What the requests of a row name, in turn.
Choices = Sequence[dict[str, str]]
EQUAL_LIVES: Choices = [{"policy": "equal-lives"}]
EXAMPLE_POLICIES: Choices = [{"policy": file.stem} for file in POLICY_FILES]
OPTIONS: dict[str, Choices] = {
    "model": [{"model": name} for name in ("us-v2", "us", "us-paper")],
    "country": [{"country": code} for code in COUNTRIES],
    "policy": EQUAL_LIVES,
}
ALL_THREE = [{"model": "us-v2", "country": code, "policy": "equal-lives"} for code in COUNTRIES]


class Row(NamedTuple):
    name: str
    pool: Sequence[bytes]
    least: float  # its target, as a ratio to its baseline
    baseline: str = BARE
    server: str = "serve"
    has_aim: bool = False  # against nginx
    decisions: int = 1  # in each request


def in_body(path: str, requests: list[dict[str, Any]], choices: Choices) -> list[bytes]:
    return pool_of((request | named for request, named in zip(requests, cycle(choices))), path)


def in_query(path: str, requests: list[dict[str, Any]], choices: Choices) -> list[bytes]:
    pairs = zip(requests, cycle(choices))
    return [post(f"{path}?{urlencode(named)}", encoded(request)) for request, named in pairs]


def study_request(seed: int) -> dict[str, Any]:
    draw = random.Random(seed)
    alternatives = []
    for name in ("a", "b"):
        features = {
            "age": draw.randint(18, 90),
            "smoker": draw.random() < 0.3,
            "job": draw.choice(("3", "None", "nurse")),
        }
        alternatives.append({"id": name, "features": features})
    return {"alternatives": alternatives}


def batches() -> list[bytes]:
    requests = [random_request(2, seed) for seed in range(DIFFERENT_BATCHES * BATCH_SIZE)]
    starts = range(0, len(requests), BATCH_SIZE)
    bodies = [{"requests": requests[start : start + BATCH_SIZE]} for start in starts]
    return pool_of(bodies, "/decide/batch")


def groups_of_rows() -> Iterator[list[Row]]:
    """A group takes turns with its baselines. It is small, so that they are close in time."""
    pairs = dilemmas()
    plain = pool_of(pairs, "/decide")
    yield [
        Row("plain /decide, against the release", plain, 0.95, RELEASE),
        Row("plain /decide", plain, 1, has_aim=True),
        Row("plain /rank", pool_of(pairs, "/rank"), 1, has_aim=True),
        Row("/decide with the log", plain, 1, server="log"),
    ]
    for path in ("/decide", "/rank"):
        rows = []
        for option, choices in OPTIONS.items():
            for place, make in (("body", in_body), ("query", in_query)):
                name = f"{path}, {option} in the {place}"
                rows.append(Row(name, make(path, pairs, choices), 1, has_aim=True))
        yield rows
    studies = [study_request(seed) for seed in range(POOL_SIZE)]
    pools = {
        "/decide, model, country and policy": in_body("/decide", pairs, ALL_THREE),
        "/decide, the example policies": in_body("/decide", pairs, EXAMPLE_POLICIES),
    }
    rows = [Row(name, pool, 1, has_aim=True) for name, pool in pools.items()]
    for path in ("/decide", "/rank"):
        pool = pool_of(studies, path)
        rows.append(Row(f"{path}, a study's model", pool, 1, server="study", has_aim=True))
    yield rows
    yield [
        Row("/explain", pool_of(pairs, "/explain"), 0.2),
        Row("/explain with a policy", in_body("/explain", pairs, EQUAL_LIVES), 0.2),
        Row("borda on 10 alternatives", pool_of(dilemmas(10, rule="borda"), "/decide"), 0.2),
        Row(f"decisions in batches of {BATCH_SIZE:,}", batches(), 4, decisions=BATCH_SIZE),
    ]
    risks = [risk_request(3, 3, seed=seed) for seed in range(POOL_SIZE)]
    yield [
        Row("/risk/decide", pool_of(risks, "/risk/decide"), 0.35),
        Row("/risk/decide with a policy", in_body("/risk/decide", risks, EQUAL_LIVES), 0.35),
        Row("/risk/explain", pool_of(risks, "/risk/explain"), 0.08),
    ]
    yield [
        Row("serve --no-fast-path", plain, 3, STOCK, "no fast path"),
        Row("uvicorn moralvote.asgi:app", plain, 3, STOCK, "app"),
    ]


class Servers:
    """Starts each server when a row first needs it."""

    def __init__(self, stack: ExitStack) -> None:
        self._stack = stack
        self._folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self._running: dict[str, Server] = {}

    def __getitem__(self, name: str) -> Server:
        if name not in self._running:
            self._running[name] = self._stack.enter_context(self._start(name))
        return self._running[name]

    def _start(self, name: str) -> Any:
        folder = self._folder
        if name == RELEASE:
            return running(moralvote(), env=unpack_release(folder))
        if name == NGINX:
            return running(constant_nginx(folder))
        if name == STOCK:
            return running(on_uvicorn("stock_fastapi"), ("/decide", encoded(PAIR)))
        if name == "study":
            study_model().save(folder / "study.json")
        commands = {
            "serve": moralvote(*WITH_POLICIES),
            "log": moralvote("--decision-log", folder / "decisions.jsonl"),
            "study": moralvote("--model", folder / "study.json"),
            "no fast path": moralvote("--no-fast-path"),
            "app": on_uvicorn("moralvote.asgi"),
            BARE: on_uvicorn("bare_asgi"),
        }
        return running(commands[name])


def check_batches(server: Server, pool: Sequence[bytes]) -> None:
    """A batch gets a 200 even if its items fail, which wrk would not notice."""
    for message in pool:
        _, body = message.split(b"\r\n\r\n", 1)
        results = server.json("/decide/batch", body)["results"]
        if sum("winner" in result for result in results) != BATCH_SIZE:
            raise SystemExit("some requests of a batch were refused")


def measure(rows: list[Row], servers: Servers, rounds: int, seconds: float) -> list[str]:
    """Print a line for each row and baseline, and return the names of the rows that miss."""
    baselines = sorted({row.baseline for row in rows} | {NGINX for row in rows if row.has_aim})
    plain = pool_of(dilemmas(), "/decide")
    targets = {name: Target(servers[name], plain) for name in baselines}
    for row in rows:
        targets[row.name] = Target(servers[row.server], row.pool)
        if row.decisions > 1:
            check_batches(servers[row.server], row.pool)
            targets[row.name] = Target(servers[row.server], row.pool, row.decisions, connections=2)
    comparison = Comparison(targets, rounds, seconds)

    def figures(name: str) -> str:
        return f"{name:<38}{comparison.rate(name):>9,.0f}{comparison.cpu_microseconds(name):>8.1f}"

    print()
    for name in baselines:
        print(figures(name))
    missed = []
    for row in rows:
        ratio = comparison.ratio(row.name, row.baseline)
        is_met = ratio.median >= row.least
        if not is_met:
            missed.append(row.name)
        line = f"{figures(row.name)}  {row.baseline:<15}"
        line += f"{ratio!s:<22}{row.least:>5.2f} {verdict(is_met):<7}"
        if row.has_aim:
            line += f"{comparison.ratio(row.name, NGINX).median:>6.2f}"
        print(line, flush=True)
    return missed


def show_latencies(servers: Servers) -> None:
    print()
    plain = pool_of(dilemmas(), "/decide")
    for name in (BARE, STOCK, "serve", "no fast path"):
        load = wrk(Target(servers[name], plain, connections=1), 1)
        print(f"One connection, {name}: p50 {load.p50_us} us, p99 {load.p99_us} us")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--seconds", type=float, default=0.5, help="of each turn")
    parser.add_argument("--only", default="", help="a regular expression for the rows' names")
    options = parser.parse_args()
    groups = []
    for rows in groups_of_rows():
        chosen = [row for row in rows if re.search(options.only, row.name)]
        if chosen:
            groups.append(chosen)
    if not groups:
        raise SystemExit(f"no row's name matches {options.only!r}")
    print(f"Medians of {options.rounds} rounds of {options.seconds:g} s")
    print(f"{'':<38}{'a second':>9}{'CPU us':>8}  {'against':<15}{'ratio (range)':<22}", end="")
    print(f"{'target':<13}of nginx; aim {NGINX_AIM}")
    missed = []
    with ExitStack() as stack:
        servers = Servers(stack)
        for rows in groups:
            missed += measure(rows, servers, options.rounds, options.seconds)
        if not options.only:
            show_latencies(servers)
    if missed:
        raise SystemExit(f"MISSED: {'; '.join(missed)}")


if __name__ == "__main__":
    main()
