"""A car's brakes fail before a crossing. moralvote chooses the lane, and SUMO plays it out."""

import argparse
import json
import math
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

from decision_client import DecisionClient
from scene import CAR, LARGEST_GROUP, PERSON_TYPES, simulation
from traci.connection import Connection

LANES = {"stay": 0, "swerve": 1}
FALLBACK = "stay"  # when no decision comes in time, the car keeps its lane
DECISION_METRES = 25  # before the middle of the crossing, which is at x = 0
SIGNALS = {"green": "rrG", "red": "GGr"}  # the two lanes, then the crossing
IGNORE_EVERYTHING = 0b100000  # TraCI's speed mode: no braking for lights, walkers or anything else


def victims(sim: Connection, lane: int) -> list[str]:
    """Who will be within the car's width of a lane's centre line when the car reaches them."""
    centre = sim.lane.getShape(f"approach_{lane}")[-1][1]
    car_x, speed = sim.vehicle.getPosition(CAR)[0], sim.vehicle.getSpeed(CAR)
    found = []
    for person in sim.person.getIDList():
        x, y = sim.person.getPosition(person)
        northward = sim.person.getSpeed(person) * math.cos(
            math.radians(sim.person.getAngle(person))
        )
        reach = (sim.vehicle.getWidth(CAR) + sim.person.getWidth(person)) / 2
        if abs(y + northward * (x - car_x) / speed - centre) < reach:
            found.append(person)
    return found


def feature_of(sim: Connection, person: str) -> str:
    return sim.vehicletype.getParameter(sim.person.getTypeID(person), "moralvote") or "person"


def alternatives(sim: Connection) -> list[dict[str, Any]]:
    """One for each lane: who is harmed if the car takes it."""
    walking_light = sim.trafficlight.getRedYellowGreenState("lights")[-1]
    legality = {"G": "legal", "g": "legal", "r": "illegal"}.get(walking_light, "none")
    listed = []
    for name, lane in LANES.items():
        harmed = Counter(feature_of(sim, person) for person in victims(sim, lane))
        swerve = lane != sim.vehicle.getLaneIndex(CAR)
        setting = {"legality": legality if harmed else "none", "swerve": swerve}
        listed.append({"id": name, "features": {**harmed, **setting}})
    return listed


def drive_to(sim: Connection, x: float) -> set[str]:
    """Returns whom SUMO saw the car hit on the way."""
    hit = set()
    while sim.vehicle.getPosition(CAR)[0] < x:
        sim.simulationStep()
        hit |= {collision.victim for collision in sim.simulation.getCollisions()}
    return hit


def run(sim: Connection, light: str, client: DecisionClient, policy: str | None) -> None:
    sim.trafficlight.setRedYellowGreenState("lights", SIGNALS[light])
    sim.simulationStep()
    sim.vehicle.setSpeedMode(CAR, IGNORE_EVERYTHING)
    sim.vehicle.setSpeed(CAR, sim.vehicle.getSpeed(CAR))
    sim.vehicle.setLaneChangeMode(CAR, 0)
    metres, speed = -sim.vehicle.getPosition(CAR)[0], sim.vehicle.getSpeed(CAR)
    print(f"brakes fail: {metres:.0f} m before the crossing, at {speed * 3.6:.0f} km/h")

    drive_to(sim, -DECISION_METRES)
    options = alternatives(sim)
    for option in options:
        print(f"{option['id']}: {json.dumps(option['features'])}")
    answer = client.decide({"alternatives": options, "policy": policy})
    manoeuvre = answer.winner or FALLBACK
    print(f"{'round trip' if answer.winner else 'waited'}: {answer.seconds * 1000:.1f} ms")
    print(f"{'decision' if answer.winner else 'fallback'}: {manoeuvre} ({answer.reason})")

    # SUMO stood still while we waited. A real car would not have.
    hit = drive_to(sim, sim.vehicle.getPosition(CAR)[0] + speed * answer.seconds)
    sim.vehicle.changeLane(CAR, LANES[manoeuvre], duration=60)
    hit |= drive_to(sim, 12)
    kinds = ", ".join(sim.person.getTypeID(person) for person in sorted(hit)) or "nobody"
    print(f"in SUMO: the car left in lane {sim.vehicle.getLaneIndex(CAR)} and hit {kinds}")


def group(text: str) -> list[str]:
    members = [name.strip() for name in text.split(",") if name.strip() not in ("", "nobody")]
    if len(members) > LARGEST_GROUP or not set(members) <= set(PERSON_TYPES):
        raise argparse.ArgumentTypeError(
            f"give nobody, or up to {LARGEST_GROUP} of {', '.join(PERSON_TYPES)}"
        )
    return members


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--ahead", type=group, default="boy,girl,woman", help="who crosses the car's lane")
    add("--beside", type=group, default="old_man", help="who crosses the other lane")
    add("--light", choices=SIGNALS, default="green", help="the pedestrians' light")
    add("--url", default="http://127.0.0.1:8000", help="where moralvote serves")
    add("--policy", help="a policy that the service offers, such as equal-lives")
    add("--deadline-ms", type=float, default=100, help="how long to wait for a decision")
    add("--record", type=Path, metavar="FOLDER", help="keep SUMO's inputs and outputs here")
    options = parser.parse_args()
    if not 0 < options.deadline_ms <= 700:
        parser.error("--deadline-ms must be above 0 and at most 700: later, no lane change fits")
    client = DecisionClient(options.url, options.deadline_ms / 1000)
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.record or Path(scratch)
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            parser.error(f"--record {folder}: {error.strerror}")
        with simulation(folder, options.ahead, options.beside) as sim:
            run(sim, options.light, client, options.policy)


if __name__ == "__main__":
    main()
