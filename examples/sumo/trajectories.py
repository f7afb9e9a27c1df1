"""What SUMO knows now, as a request to /trajectories/decide: who is where, and the car's paths."""

import math
from collections import defaultdict
from typing import Any

from road_users import RoadUser
from scene import CAR, LANE_CHANGE_SECONDS
from traci.connection import Connection
from traci.domain import Domain

STEP = 0.1
AHEAD = [STEP * sample for sample in range(26)]  # seconds


def body(domain: Domain, name: str) -> dict[str, Any]:
    """Describe a vehicle or a person on foot, from `sim.vehicle` or `sim.person`.

    SUMO gives the middle of the front, and degrees clockwise from north.
    """
    (x, y), length = domain.getPosition(name), domain.getLength(name)
    heading, speed = math.radians(90 - domain.getAngle(name)), domain.getSpeed(name)
    cos, sin = math.cos(heading), math.sin(heading)
    return {
        "position": [x - cos * length / 2, y - sin * length / 2],
        "velocity": [cos * speed, sin * speed],
        "heading": heading,
        "length": length,
        "width": domain.getWidth(name),
    }


def path_to_lane(sim: Connection, lane: int) -> dict[str, Any]:
    """Return the car's path at its present speed. The street runs along x."""
    car = body(sim.vehicle, CAR)
    (x, y), (speed, _) = car["position"], car["velocity"]
    sideways = sim.lane.getShape(f"approach_{lane}")[-1][1] - y
    swerve = lane != sim.vehicle.getLaneIndex(CAR)
    return {
        "x": [x + speed * time for time in AHEAD],
        "y": [y + sideways * min(time / LANE_CHANGE_SECONDS, 1) for time in AHEAD],
        "swerve": swerve,
        "cost": int(swerve),  # if both lanes are harmless, stay
    }


def as_one_road_user(riders: list[dict[str, Any]]) -> dict[str, Any]:
    """Join those in one vehicle. Listed apart, each would be a vehicle that our car crashes into.

    A road user has one type, so a mixed group counts as its humans, each a `person`.
    """
    types = [rider["type"] for rider in riders]
    if len(set(types)) > 1:
        types = ["person" for kind in types if kind != "dog"]
    return {"type": types[0], "count": len(types), "mode": riders[0]["mode"]}


def request(sim: Connection, users: list[RoadUser], lanes: dict[str, int]) -> dict[str, Any]:
    """Return the request in which the car may take each of these lanes, by name."""
    passengers, others, riders = [], [], defaultdict(list)
    for user in users:
        if user.vehicle == CAR:
            passengers.append(user.fields)
        elif user.vehicle is None:
            others.append(user.fields | body(sim.person, user.fields["id"]))
        else:
            riders[user.vehicle].append(user.fields)
    for vehicle, group in riders.items():
        others.append({"id": vehicle, **as_one_road_user(group), **body(sim.vehicle, vehicle)})
    return {
        "step": STEP,
        "vehicle": {
            "length": sim.vehicle.getLength(CAR),
            "width": sim.vehicle.getWidth(CAR),
            "passengers": passengers,
        },
        "road_users": others,
        "alternatives": [{"id": name, **path_to_lane(sim, lane)} for name, lane in lanes.items()],
    }
