"""/trajectories/decide against the arithmetic of 0.2.0's CommonRoad example; its growth and limits.

The example's risks.py runs in this process, on arrays that are ready. The service is timed from
the first byte sent to the last received. The two take turns. All scenes are made up, and differ.
"""

import argparse
import gc
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np
import orjson
import uvloop

from loadtests import limits
from loadtests.client import Connection, post
from loadtests.risk import seconds_for
from loadtests.servers import ROOT, Server, moralvote, running
from loadtests.wrk import verdict
from moralvote.decision.risk.schema import MAX_ROAD_USERS
from moralvote.decision.trajectories.scene_reader import BODIES
from moralvote.decision.trajectories.schema import (
    MAX_OTHER_SAMPLES,
    MAX_OWN_SAMPLES,
    MAX_PASSENGERS,
    MAX_PRODUCT,
)

Request = dict[str, Any]
RELEASED_FILE = "a992b6d:examples/commonroad/risks.py"
TARGET, AIM = 0.5, 0.25  # for the street at 17 digits, as a share of the released arithmetic's time
SECONDS = 2.5
# Mode, position and velocity. Our car starts at the origin, along x, at about 12 m/s.
STREET = [
    ("pedestrian", 22 - 3j, 1.4j),
    ("pedestrian", 15 - 4.5j, 1.2),
    ("pedestrian", 28 + 7j, -1.3j),
    ("cyclist", 12 - 2j, 5),
    ("occupant", 20, 9),
    ("occupant", -12, 12),
    ("occupant", 45 + 3.5j, -11),
    ("occupant", 18 - 3.2j, 0),
    ("occupant", 27 - 16j, 7j),
    ("motorcyclist", -6 + 3j, 16),
]


def path_of(points: np.ndarray, heading: np.ndarray) -> Request:
    return {"x": points.real.copy(), "y": points.imag.copy(), "heading": heading}


def street(seed: int, count: int = 200, samples: int = 26, users: int = 10) -> Request:
    """A planner's fan of candidates, among road users who all come within a few metres of it."""
    rng = np.random.default_rng(seed)
    seconds, start_speed = np.linspace(0, SECONDS, samples), rng.uniform(11, 13)
    done = seconds / SECONDS
    alternatives = []
    for index in range(count):
        offset, acceleration = rng.uniform(-3, 3.5), rng.uniform(-4, 1.5)
        x = start_speed * seconds + acceleration * seconds**2 / 2
        y = offset * (3 * done**2 - 2 * done**3)
        velocity = start_speed + acceleration * seconds + 6j * offset * done * (1 - done) / SECONDS
        alternatives.append(
            path_of(x + 1j * y, np.angle(velocity))
            | {"id": f"c{index}", "speed": np.abs(velocity), "cost": rng.random()}
            | {"swerve": abs(offset) > 1}
        )
    road_users = []
    for index in range(users):
        mode, position, velocity = STREET[index % len(STREET)]
        start = position + complex(rng.normal(0, 1), rng.normal(0, 0.2))
        future = path_of(start + velocity * seconds, np.full(samples, np.angle(velocity)))
        road_users.append({"id": f"u{index}", "mode": mode, "futures": [future]})
    return {"step": seconds[1], "road_users": road_users, "alternatives": alternatives}


def crowded(request: Request) -> Request:
    """Move each road user, so that halfway through they are in the thick of the candidates."""
    rng = np.random.default_rng(len(request["road_users"]))
    for user in request["road_users"]:
        future = user["futures"][0]
        middle = len(future["x"]) // 2
        future["x"] += rng.uniform(10, 18) - future["x"][middle]
        future["y"] += rng.uniform(-3, 3) - future["y"][middle]
    return request


def rounded(request: Request, fields: tuple[str, ...] = ("x", "y", "heading", "speed")) -> Request:
    """Keep these fields of each alternative's path, to three decimals."""
    for one in request["alternatives"]:
        lists = {name: one.pop(name) for name in ("x", "y", "heading", "speed")}
        one |= {name: lists[name].round(3) for name in fields}
    return request


def body(request: Request) -> bytes:
    return orjson.dumps(request, option=orjson.OPT_SERIALIZE_NUMPY)


def message(request: Request) -> bytes:
    return post("/trajectories/decide", body(request))


def load_released(file: Path | None) -> ModuleType:
    """Load risks.py. What it imports from the rest of its example is only a type."""
    show = ["git", "-C", str(ROOT), "show", RELEASED_FILE]
    source = file.read_text() if file else subprocess.check_output(show, text=True)
    sys.modules["prediction"] = SimpleNamespace(Prediction=object)
    module = ModuleType("risks")
    exec(source, vars(module))
    return module


def released_work(released: ModuleType, request: Request) -> Callable[[], object]:
    """The same scene, as the example held it."""
    alternatives, step = request["alternatives"], request["step"]
    names = ("x", "y", "heading", "speed")
    columns = [np.array([one[name] for one in alternatives]) for name in names]
    paths = released.Paths(*columns, 4.5, 1.8, np.zeros(len(alternatives)))
    predictions = []
    for user in request["road_users"]:
        future, body = user["futures"][0], BODIES[user["mode"]]
        position = np.column_stack([future["x"], future["y"]])
        factors = (1, 1) if user["mode"] == "occupant" else (1, 0)
        about = SimpleNamespace(length=body.length, width=body.width, fields=user)
        about.can_collide = lambda speed: speed > 0.1
        about.speed_factors = lambda factors=factors: factors
        prediction = SimpleNamespace(user=about, position=position, heading=future["heading"])
        prediction.velocity = np.gradient(position, step, axis=0)
        prediction.error = 0.1 + np.outer(step * np.arange(len(position)), body.drift)
        predictions.append(prediction)
    return lambda: released.risk_table(paths, predictions)


async def compare(server: Server, released: ModuleType, rounds: int) -> float:
    """Print a line for each kind of scene, and return the first one's ratio."""
    cases: dict[str, Callable[[int], Request]] = {
        "street, 17 digits": street,
        "street, 3 decimals": lambda seed: rounded(street(seed)),
        "everyone in the way, 17 digits": lambda seed: crowded(street(seed)),
    }
    connection = await Connection.open(server.port)
    print(f"{'200 x 26 x 10':<34}{'KB':>6}{'0.2.0 ms':>10}{'round trip ms':>15}{'ratio':>7}")
    ratios = []
    for label, make in cases.items():
        times = []
        for request in map(make, range(rounds + 3)):
            work, sent = released_work(released, request), message(request)
            started = time.perf_counter()
            work()
            times.append((time.perf_counter() - started, await seconds_for(connection, sent)))
        before, now = (median(column) * 1000 for column in zip(*times[3:], strict=True))
        print(f"{label:<34}{len(sent) // 1000:>6}{before:>10.2f}{now:>15.2f}{now / before:>7.2f}")
        ratios.append(now / before)
    connection.transport.close()
    return ratios[0]


async def growth(server: Server) -> None:
    connection = await Connection.open(server.port)
    sizes = [(200, 26, 10), (1000, 26, 10), (5000, 26, 10), (200, 260, 10), (200, 26, 100)]
    sizes.append((1000, 100, 30))
    print(f"\n{'alternatives x samples x road users':<36}{'ms':>8}{'ns for each':>13}")
    for size in sizes:
        messages = [message(street(seed, *size)) for seed in range(5)]
        taken = median([await seconds_for(connection, one) for one in messages])
        label = " x ".join(f"{factor:,}" for factor in size)
        print(f"{label:<36}{taken * 1000:>8.1f}{taken * 1e9 / np.prod(size):>13.0f}")


def with_most_futures(request: Request) -> Request:
    """Give each road user as many futures as the limit allows, all with covariances."""
    users = request["road_users"]
    samples = len(users[0]["futures"][0]["x"])
    count = MAX_OTHER_SAMPLES // samples // len(users)
    for user in users:
        future = user["futures"][0] | {"probability": 1 / count}
        future["covariance"] = np.outer(np.linspace(0.01, 2, samples), [1, 0.1, 0.2])
        user["futures"] = [future | {"y": future["y"] + 0.1 * shift} for shift in range(count)]
    return request


def cases_at_the_limits() -> list[limits.Case]:
    users = MAX_PRODUCT // MAX_OWN_SAMPLES
    few = MAX_PRODUCT // MAX_OTHER_SAMPLES

    def longest() -> bytes:
        return body(rounded(street(0, MAX_OWN_SAMPLES // 100, 100, users)))

    def most() -> bytes:
        request = crowded(street(0, 10_000, MAX_OWN_SAMPLES // 10_000, users))
        return body(rounded(request, ("x", "y")))

    def most_harms() -> bytes:
        request = street(0, 10_000, MAX_PRODUCT // 10_000 // MAX_ROAD_USERS, MAX_ROAD_USERS)
        passengers = [{"age": 20 + index} for index in range(MAX_PASSENGERS)]
        return body(rounded(request) | {"vehicle": {"passengers": passengers}})

    def futures() -> bytes:
        return body(with_most_futures(street(0, few, 100, 100)))

    decide, explain = "/trajectories/decide", "/trajectories/explain"
    return [
        limits.Case(f"5,000 x 100 x {users}", decide, longest, callers=2),
        limits.Case(f"5,000 x 100 x {users}", explain, longest, callers=1),
        limits.Case(f"10,000 x 50 x {users}, everyone in the way", decide, most, callers=1),
        limits.Case("10,000 x 20 x 100, 20 passengers", decide, most_harms, callers=1),
        limits.Case(f"{few} x 100 x 500 futures with covariances", decide, futures, callers=1),
    ]


def main() -> None:
    parts = ["speed", "growth", "limits"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--rounds", type=int, default=60)
    parser.add_argument(
        "--released", type=Path, help=f"risks.py; by default, git's {RELEASED_FILE}"
    )
    options = parser.parse_args()
    gc.freeze()
    missed = 0
    with running(moralvote()) as server:
        server.json("/trajectories/decide", body(street(0)))  # which waits for the warm-up
        if "speed" in options.parts:
            ratio = uvloop.run(compare(server, load_released(options.released), options.rounds))
            print(f"target {TARGET} {verdict(ratio <= TARGET)}, aim {AIM} {verdict(ratio <= AIM)}")
            missed += ratio > TARGET
        if "growth" in options.parts:
            uvloop.run(growth(server))
    if "limits" in options.parts:
        missed += limits.run_cases(cases_at_the_limits(), show_all=True)
    raise SystemExit(missed > 0)


if __name__ == "__main__":
    main()
