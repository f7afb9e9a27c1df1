"""A worker's peak memory, and the wait of small requests, beside the largest and the worst bodies.

Several callers send each body at once, with the decision log on, while another sends small
requests. It fails if memory passes 200 MB, a small request waits 0.1 s, or a refusal is slow.
"""

import argparse
import asyncio
import gc
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import orjson
import psutil
import uvloop

from loadtests.bad_bodies import bad_bodies
from loadtests.client import Connection, post
from loadtests.servers import Server, moralvote, running
from loadtests.workloads import PAIR, encoded, random_request, risk_request
from moralvote.http.bodies import MAX_LARGE_BODY

MOST_MEGABYTES = 200
LONGEST_WAIT = 0.1
LONGEST_REFUSAL = 2  # seconds
LONGEST_BAD_BATCH = 10  # whose items, up to 10,000, are refused one by one
PATIENCE = 180  # seconds for one case
DEPARTING_CLIENTS = 40


class Case(NamedTuple):
    name: str
    path: str
    make: Callable[[], bytes]
    callers: int = 8
    is_valid: bool = True


class Result(NamedTuple):
    statuses: set[int]  # 0 stands for no response
    seconds_each: float
    longest_wait: float
    cpu_in_that_wait: float  # the server's; far less than the wait means a busy machine
    megabytes: float


def largest_risks(count: int = 1, **fields: object) -> bytes:
    """10,000 candidates x 100 road users, padded to the limit. Each user is `count` individuals."""
    request = risk_request(10_000, 100, digits=5) | fields
    if count > 1:
        request["road_users"] = [user | {"count": count} for user in request["road_users"]]
    return orjson.dumps(request).ljust(MAX_LARGE_BODY)


def risks_wrong_at_the_end() -> bytes:
    request = orjson.loads(largest_risks())
    request["alternatives"][-1]["speed"][-1] = -1
    return orjson.dumps(request)


def lotteries(seed: int) -> dict[str, Any]:
    """200 alternatives x 100 outcomes, under `equal-lives`: nearly 1 MiB."""
    alternatives = []
    for index in range(200):
        counts = [1 + (seed + index * outcome) % 9 for outcome in range(100)]
        outcomes = [{"probability": 0.01, "features": {"man": count}} for count in counts]
        alternatives.append({"outcomes": outcomes})
    return {"alternatives": alternatives, "policy": "equal-lives"}


def batch_of(count: int, make_request: Callable[[int], object]) -> bytes:
    return orjson.dumps({"requests": [make_request(seed) for seed in range(count)]})


def cases() -> Iterator[Case]:
    yield Case("10,000 x 100", "/risk/decide", largest_risks)
    yield Case("10,000 x 100", "/risk/rank", largest_risks, 2)
    under_policy = partial(largest_risks, policy="equal-lives")
    yield Case("10,000 x 100, equal-lives", "/risk/explain", under_policy, 2)
    yield Case("10,000 x 100, each count 1,000", "/risk/decide", partial(largest_risks, 1000), 2)
    by_bucklin = risk_request(1000, 100) | {"rule": "bucklin"}
    yield Case("1,000 x 100, bucklin", "/risk/rank", partial(orjson.dumps, by_bucklin), 2)
    for rule in ("borda", "bucklin"):
        request = random_request(1000, rule=rule)
        yield Case(f"1,000 alternatives, {rule}", "/explain", partial(orjson.dumps, request))
    yield Case("200 x 100 outcomes, equal-lives", "/explain", lambda: orjson.dumps(lotteries(0)))
    batch = "/decide/batch"
    yield Case("10,000 of 15", batch, partial(batch_of, 10_000, partial(random_request, 15)))
    by_borda = partial(random_request, 15, rule="borda")
    yield Case("10,000 of 15, borda", batch, partial(batch_of, 10_000, by_borda), 2)
    yield Case("16 of 200 x 100 outcomes, equal-lives", batch, partial(batch_of, 16, lotteries), 2)
    yield Case("10,000 x 100, the last one wrong", "/risk/decide", risks_wrong_at_the_end, 2, False)
    for body in bad_bodies():
        yield Case(*body, callers=2, is_valid=False)


async def status_of(port: int, message: bytes, is_valid: bool) -> int:
    connection = await Connection.open(port)
    try:
        status, body = await asyncio.wait_for(connection.ask(message), PATIENCE)
    except TimeoutError:
        return 0
    finally:
        connection.transport.close()
    if is_valid and b'"status":4' in body:  # an item of a batch was refused
        return 422
    return status


async def measure(server: Server, case: Case, message: bytes) -> Result:
    process = psutil.Process(server.process.pid)
    connection, small = await Connection.open(server.port), post("/decide", encoded(PAIR))
    server.forget_peak()
    started = time.perf_counter()
    calls = (status_of(server.port, message, case.is_valid) for _ in range(case.callers))
    large, waits = asyncio.gather(*calls), []
    while not large.done():
        asked, cpu_before = time.perf_counter(), sum(process.cpu_times()[:2])
        status, _ = await connection.ask(small)
        if status != 200:
            raise SystemExit(f"beside {case.name}, a small request got status {status}")
        waits.append((time.perf_counter() - asked, sum(process.cpu_times()[:2]) - cpu_before))
        await asyncio.sleep(0.002)
    connection.transport.close()
    seconds_each = (time.perf_counter() - started) / case.callers
    return Result(set(await large), seconds_each, *max(waits), server.peak_megabytes())


def misses(case: Case, result: Result) -> list[str]:
    # A batch gets a 200 though an item is refused.
    allowed = {200} if case.is_valid else {200, 400, 413, 422}
    longest = LONGEST_BAD_BATCH if case.name.startswith("every item") else LONGEST_REFUSAL
    checks = {
        "status": result.statuses <= allowed,
        "memory": result.megabytes <= MOST_MEGABYTES,
        "wait": result.longest_wait <= LONGEST_WAIT,
        "slow": case.is_valid or result.seconds_each <= longest,
    }
    return [name for name, holds in checks.items() if not holds]


async def seconds_behind(port: int, departed: int) -> float:
    """Time a heavy request that follows this many others, whose clients close at once."""
    for seed in range(departed + 1):
        connection = await Connection.open(port)
        message = post("/explain", encoded(random_request(1000, seed, rule="borda")))
        if seed < departed:
            connection.transport.write(message)
            connection.transport.close()
    started = time.perf_counter()
    status, _ = await connection.ask(message)
    connection.transport.close()
    if status != 200:
        raise SystemExit(f"behind departed clients, a request got status {status}")
    return time.perf_counter() - started


def start(stack: ExitStack) -> Server:
    folder = stack.enter_context(tempfile.TemporaryDirectory())
    server = stack.enter_context(running(moralvote("--decision-log", Path(folder, "log.jsonl"))))
    server.json("/risk/explain", encoded(risk_request(3)))  # which waits for the warm-up
    time.sleep(0.3)
    return server


def drops_departed_clients() -> bool:
    with ExitStack() as stack:
        port = start(stack).port
        alone = min(uvloop.run(seconds_behind(port, 0)) for _ in range(3))
        behind = uvloop.run(seconds_behind(port, DEPARTING_CLIENTS))
    print(f"A heavy request takes {alone * 1000:.0f} ms alone,", end=" ")
    print(f"and {behind * 1000:.0f} ms behind {DEPARTING_CLIENTS} whose clients have gone")
    return behind < alone * DEPARTING_CLIENTS / 4


def run_cases(chosen: list[Case], show_all: bool) -> int:
    """Print the results, and return the number of cases that miss a target."""
    print(f"{'':<74}{'MiB':>5}{'status':>8}{'s each':>8}{'MB':>6}{'wait ms':>9}{'its CPU':>9}")
    missed, refused = 0, []
    with ExitStack() as stack:
        server = start(stack)
        for case in chosen:
            message = post(case.path, case.make())
            result = uvloop.run(measure(server, case, message))
            faults = misses(case, result)
            if server.metric("decision_log_dropped_total"):
                faults.append("log")
            missed += bool(faults)
            if not case.is_valid:
                refused.append(result)
            if faults or case.is_valid or show_all:
                statuses = ",".join(map(str, sorted(result.statuses)))
                print(
                    f"{case.path:<21}{case.name:<53}{len(message) / 2**20:>5.1f}{statuses:>8}"
                    f"{result.seconds_each:>8.2f}{result.megabytes:>6.0f}"
                    f"{result.longest_wait * 1000:>9.0f}{result.cpu_in_that_wait * 1000:>9.0f}"
                    f"  {' '.join(faults).upper()}",
                    flush=True,
                )
            # A process keeps some of the memory that it took, which is not the next case's doing.
            if case.is_valid or {"memory", "status", "log"} & set(faults):
                stack.close()
                server = start(stack)
    if refused:
        print(
            f"{len(refused)} bad bodies: at most {max(one.megabytes for one in refused):.0f} MB, "
            f"{max(one.seconds_each for one in refused):.2f} s each, "
            f"and a wait of {max(one.longest_wait for one in refused) * 1000:.0f} ms"
        )
    return missed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="a regular expression for 'ROUTE NAME'")
    parser.add_argument("--all", action="store_true", help="also list the bad bodies that pass")
    options = parser.parse_args()
    chosen = [case for case in cases() if re.search(options.only, f"{case.path} {case.name}")]
    if not chosen:
        raise SystemExit(f"no case matches {options.only!r}")
    gc.freeze()
    missed = run_cases(chosen, options.all)
    if not options.only and not drops_departed_clients():
        missed += 1
    if missed:
        raise SystemExit(f"MISSED: {missed} cases")


if __name__ == "__main__":
    main()
