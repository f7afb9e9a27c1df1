"""Latency at a fixed arrival rate, by size; and small requests' latency beside heavy ones.

Each time runs from when the request was due, not from when it was sent, so a stall counts in full.
"""

import argparse
import asyncio
import gc
import time
from collections import deque
from functools import partial

import numpy as np
import uvloop

from loadtests.client import Connection, post
from loadtests.servers import moralvote, running
from loadtests.workloads import PAIR, encoded, random_request

RATES = {2: 2000, 10: 1000, 100: 200, 1000: 30}
CONNECTIONS = 32


async def at_fixed_rate(port: int, message: bytes, rate: int, seconds: int) -> list[float]:
    connections = [await Connection.open(port) for _ in range(CONNECTIONS)]
    idle = deque(connections)
    latencies: list[float] = []
    statuses: set[int] = set()

    def finish(connection: Connection, due: float, status: int, body: bytes) -> None:
        latencies.append(time.perf_counter() - due)
        statuses.add(status)
        idle.append(connection)

    total, sent, start = rate * seconds, 0, time.perf_counter()
    while len(latencies) < total and statuses <= {200}:
        due, now = start + sent / rate, time.perf_counter()
        if now > start + seconds + 30:
            raise SystemExit(f"the server cannot keep up with {rate} requests a second")
        if sent < total and now >= due and idle:
            connection = idle.popleft()
            connection.send(message, partial(finish, connection, due))
            sent += 1
        await asyncio.sleep(0)  # timers are too coarse, so this loop spins
    for connection in connections:
        connection.transport.close()
    if statuses != {200}:
        raise SystemExit(f"unexpected statuses: {statuses}")
    return latencies


async def repeat(port: int, message: bytes, statuses: list[int]) -> None:
    connection = await Connection.open(port)
    try:
        for _ in range(10_000):
            statuses.append((await connection.ask(message))[0])
    finally:
        connection.transport.close()


def show(label: str, rate: int, latencies: list[float]) -> None:
    p50, p99, p999 = np.percentile(latencies, [50, 99, 99.9]) * 1000
    print(f"{label:<52}{rate:>6}{len(latencies):>8}{p50:>9.2f}{p99:>9.2f}{p999:>9.2f}")


async def measure(port: int, seconds: int) -> None:
    await asyncio.sleep(1)
    print(f"{'':<52}{'rate':>6}{'count':>8}{'p50 ms':>9}{'p99 ms':>9}{'p99.9 ms':>9}")
    for count, rate in RATES.items():
        message = post("/decide", encoded(random_request(count)))
        # At least a thousand requests, or p99.9 would mean nothing.
        duration = max(seconds, -(-1000 // rate))
        show(f"{count} alternatives", rate, await at_fixed_rate(port, message, rate, duration))
    heavy = {
        "batches of 10,000": post("/decide/batch", encoded({"requests": [PAIR] * 10_000})),
        "borda on 1,000": post("/decide", encoded(random_request(1000, rule="borda"))),
    }
    for name, message in heavy.items():
        statuses: list[int] = []
        background = asyncio.create_task(repeat(port, message, statuses))
        latencies = await at_fixed_rate(port, post("/decide", encoded(PAIR)), 500, seconds)
        background.cancel()
        if set(statuses) != {200}:
            raise SystemExit(f"{name}: statuses {set(statuses)}")
        show(f"2 alternatives, beside {len(statuses)} x {name}", 500, latencies)
        await asyncio.sleep(1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=10)
    options = parser.parse_args()
    gc.disable()
    with running(moralvote()) as server:
        uvloop.run(measure(server.port, options.seconds))


if __name__ == "__main__":
    main()
