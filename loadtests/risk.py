"""/risk/decide on large requests, against an app that only parses the same bodies; and its growth.

Each side has one connection, and the two take turns. All requests are made up.
"""

import argparse
import asyncio
import gc
import time
from statistics import median
from typing import Any

import orjson
import uvloop

from loadtests.client import Connection, post
from loadtests.servers import POLICY_FILES, WITH_POLICIES, Server, moralvote, on_uvicorn, running
from loadtests.workloads import risk_request
from loadtests.wrk import verdict

TARGET, AIM = 2.2, 1.5  # for 1,000 x 10, as a multiple of the time to parse
DIFFERENT_BODIES = 8


def as_outcomes(request: dict[str, Any]) -> dict[str, Any]:
    """The same candidates as lotteries for /decide, with one outcome for each road user."""
    users, alternatives = request["road_users"], []
    scenes = [
        {user.get("type", "person"): user.get("count", 1)}
        | ({"relation": "passengers"} if user.get("mode") == "passenger" else {})
        | ({"legality": user["legality"]} if "legality" in user else {})
        for user in users
    ]
    for one in request["alternatives"]:
        manoeuvre = {"swerve": True} if one["swerve"] else {}
        outcomes = [
            {"probability": round(chance / len(users), 5), "features": scene | manoeuvre}
            for chance, scene in zip(one["collision"], scenes, strict=True)
        ]
        alternatives.append({"id": one["id"], "outcomes": outcomes})
    return {"alternatives": alternatives}


def varied(count: int, **options: Any) -> list[dict[str, Any]]:
    return [risk_request(count, seed=seed, **options) for seed in range(DIFFERENT_BODIES)]


async def seconds_for(connection: Connection, message: bytes) -> float:
    started = time.perf_counter()
    status, body = await connection.ask(message)
    if status != 200:
        raise SystemExit(f"status {status}: {body[:300]!r}")
    return time.perf_counter() - started


async def compare(floor: Server, ours: Server, rounds: int) -> float:
    """Print a line for each kind of request, and return the ratio of the plain 1,000 x 10."""
    print(f"{'':<50}{'KB':>6}{'parse ms':>10}{'ours ms':>9}{'ratio':>7}")

    async def line(
        label: str, requests: list[dict[str, Any]], path: str = "/risk/decide", **fields: str
    ) -> float:
        sides = [await Connection.open(server.port) for server in (floor, ours)]
        messages = [post(path, orjson.dumps(request | fields)) for request in requests]
        turns = max(15, rounds * 1000 // len(requests[0]["alternatives"]))
        times = []
        for turn in range(turns + 3):
            message = messages[turn % len(messages)]
            times.append([await seconds_for(side, message) for side in sides])
        for side in sides:
            side.transport.close()
        least, taken = (median(column) * 1000 for column in zip(*times[3:], strict=True))
        print(f"{label:<50}{len(message) // 1000:>6}{least:>10.2f}{taken:>9.2f}", end="")
        print(f"{taken / least:>7.2f}")
        return taken / least

    usual, short = varied(1000), varied(1000, digits=4)
    ratio = await line("1,000 x 10", usual)
    for policy in ("equal-lives", *(file.stem for file in POLICY_FILES)):
        await line(f"1,000 x 10, {policy}", usual, policy=policy)
    await line("1,000 x 10, /risk/rank", usual, "/risk/rank")
    for label, requests in (("4 decimals", short), ("70% zeros", varied(1000, share=0.3))):
        await line(f"1,000 x 10, {label}", requests)
        await line(f"1,000 x 10, {label}, equal-lives", requests, policy="equal-lives")
    await line("1,000 x 10 as `outcomes`, /decide", list(map(as_outcomes, short)), "/decide")
    await line("10,000 x 10", varied(10_000))
    return ratio


async def growth(server: Server) -> None:
    counts, connection = (1000, 3000, 10_000), await Connection.open(server.port)
    times = []
    for seed in range(15):
        bodies = [orjson.dumps(risk_request(count, seed=seed)) for count in counts]
        times.append([await seconds_for(connection, post("/risk/decide", one)) for one in bodies])
    print("\nmicroseconds for each candidate")
    for count, column in zip(counts, zip(*times, strict=True), strict=True):
        print(f"{count:>6,} x 10{median(column) / count * 1e6:>8.1f}")


async def measure(floor: Server, ours: Server, rounds: int) -> float:
    await asyncio.sleep(1)  # the service warms up
    ratio = await compare(floor, ours, rounds)
    await growth(ours)
    return ratio


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=100)
    rounds = parser.parse_args().rounds
    gc.disable()
    with running(on_uvicorn("parse_only")) as floor, running(moralvote(*WITH_POLICIES)) as ours:
        ratio = uvloop.run(measure(floor, ours, rounds))
    print(f"\n1,000 x 10 takes {ratio:.2f} times as long as parsing alone:", end=" ")
    print(f"target {TARGET} {verdict(ratio <= TARGET)}, aim {AIM} {verdict(ratio <= AIM)}")
    raise SystemExit(ratio > TARGET)


if __name__ == "__main__":
    main()
