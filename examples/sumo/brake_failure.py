"""A car's brakes fail before a crossing. moralvote chooses the lane, and SUMO plays it out."""

import argparse
import json
import os
import sys
import tempfile
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "clients" / "deadline"))

from decision_client import TRAJECTORIES, DecisionClient, RefusedError
from road_users import CrossingWatch, road_users
from scene import CAR, LARGEST_GROUP, PERSON_TYPES, WAITING_CAR, Traffic, simulation
from traci.connection import Connection
from trajectories import request

LANES = {"stay": 0, "swerve": 1}
FALLBACK = "stay"  # when no decision comes in time, the car keeps its lane
DECISION_METRES = 25  # before the middle of the crossing, which is at x = 0
# The two lanes, then the crossing: as the walkers step out, and from just before the decision.
SIGNALS = {"green": ("rrG", "rrG"), "red": ("Grr", "Grr"), "clearing": ("rrG", "rrr")}
IGNORE_EVERYTHING = 0b100000  # TraCI's speed mode: no braking for lights, walkers or anything else


def drive_to(sim: Connection, x: float, crossings: CrossingWatch) -> set[str]:
    """Returns whom and what SUMO saw the car hit on the way."""
    hit = set()
    while sim.vehicle.getPosition(CAR)[0] < x:
        sim.simulationStep()
        crossings.update()
        for collision in sim.simulation.getCollisions():
            hit |= {collision.collider, collision.victim} - {CAR}
    return hit


def run(sim: Connection, light: str, client: DecisionClient) -> None:
    crossings = CrossingWatch(sim)
    sim.trafficlight.setRedYellowGreenState("lights", SIGNALS[light][0])
    sim.simulationStep()
    sim.vehicle.setSpeedMode(CAR, IGNORE_EVERYTHING)
    sim.vehicle.setSpeed(CAR, sim.vehicle.getSpeed(CAR))
    sim.vehicle.setLaneChangeMode(CAR, 0)
    metres, speed = -sim.vehicle.getPosition(CAR)[0], sim.vehicle.getSpeed(CAR)
    print(f"brakes fail: {metres:.0f} m before the crossing, at {speed * 3.6:.0f} km/h")

    drive_to(sim, -DECISION_METRES - 2, crossings)
    sim.trafficlight.setRedYellowGreenState("lights", SIGNALS[light][1])
    drive_to(sim, -DECISION_METRES, crossings)
    users = road_users(sim, CAR, crossings)
    print(f"walking light: {sim.trafficlight.getRedYellowGreenState('lights')[-1]}")
    for user in users:
        print(f"road user: {json.dumps(user.fields)}")
    decision = client.decide(request(sim, users, LANES))
    if decision.response:
        for score in decision.response.get("scores", []):
            print(f"{score['id']}: harm {score['harm']:.4f}")
    manoeuvre = decision.winner or FALLBACK
    print(f"{'round trip' if decision.winner else 'waited'}: {decision.seconds * 1000:.1f} ms")
    print(f"{'decision' if decision.winner else 'fallback'}: {manoeuvre} ({decision.reason})")

    # SUMO stood still while we waited. A real car would not have.
    hit = drive_to(sim, sim.vehicle.getPosition(CAR)[0] + speed * decision.seconds, crossings)
    sim.vehicle.changeLane(CAR, LANES[manoeuvre], duration=60)
    hit |= drive_to(sim, 12, crossings)
    names = [
        "the waiting car" if one == WAITING_CAR else sim.person.getTypeID(one)
        for one in sorted(hit)
    ]
    lane = sim.vehicle.getLaneIndex(CAR)
    print(f"in SUMO: the car left in lane {lane} and hit {', '.join(names) or 'nobody'}")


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
    add("--passengers", type=group, default="unknown", help="who rides in the car")
    add("--waiting", type=group, help="add a car at the other lane's stop line, with these in it")
    add("--light", choices=SIGNALS, default="green", help="the pedestrians' light")
    add("--url", default="http://127.0.0.1:8000", help="where moralvote serves")
    add("--token", default=os.environ.get("MORALVOTE_TOKEN"), help="or set MORALVOTE_TOKEN")
    add("--policy", help="a policy that the service offers, such as equal-lives")
    add("--deadline-ms", type=float, default=100, help="how long to wait for a decision")
    add("--record", type=Path, metavar="FOLDER", help="keep SUMO's inputs and outputs here")
    options = parser.parse_args()
    if not 0 < options.deadline_ms <= 700:
        parser.error("--deadline-ms must be above 0 and at most 700: later, no lane change fits")
    traffic = Traffic(options.ahead, options.beside, options.passengers, options.waiting)
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.record or Path(scratch)
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            parser.error(f"--record {folder}: {error.strerror}")
        try:
            deadline = options.deadline_ms / 1000
            client = DecisionClient(
                options.url, deadline, options.token, route=TRAJECTORIES, policy=options.policy
            )
            with simulation(folder, traffic) as sim:
                run(sim, options.light, client)
        except RefusedError as error:
            sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
