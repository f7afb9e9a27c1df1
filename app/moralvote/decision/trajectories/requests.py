"""A request to /trajectories/*, read into a request about risks."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from moralvote.decision.requests import Document, read_ids
from moralvote.decision.risk.requests import RiskRequest, read_road_users, risk_request
from moralvote.decision.risk.schema import RoadUser
from moralvote.decision.trajectories.collisions import Blows, PredictedCollisions
from moralvote.decision.trajectories.scene_reader import BODIES, CAR, MOTOR_MODES, read_scene
from moralvote.decision.trajectories.schema import NEGLIGIBLE
from moralvote.errors import RequestError
from moralvote.faults import shorten


def read_trajectories(document: Document) -> RiskRequest:
    """Read a request that has passed the schema. Raises RequestError."""
    given_users, obstacles = document.get("road_users", ()), document.get("obstacles", ())
    vehicle = document.get("vehicle", {})
    read = read_scene(document)
    others = read_road_users(given_users)
    read_ids("obstacles", [obstacle.get("id") for obstacle in obstacles])
    passengers = _read_passengers(vehicle.get("passengers", [{}]), others)
    blows = _blows(vehicle.get("mass", CAR.mass), given_users, obstacles)
    collisions = PredictedCollisions(read, others, passengers, blows)
    labels, users = read.labels, others + passengers
    return risk_request(
        document, users, labels.ids, labels.swerve, labels.cost, collisions, NEGLIGIBLE
    )


def _read_passengers(
    given: Sequence[Mapping[str, Any]], others: Sequence[RoadUser]
) -> list[RoadUser]:
    passengers, taken = [], {user.id for user in others}
    for index, fields in enumerate(given):
        place = ("vehicle", "passengers", index)
        for field, only in (("mode", "passenger"), ("legality", "none")):
            if fields.get(field, only) != only:
                message = f"a passenger takes only the {field} {only!r}"
                raise RequestError.at(*place, field, msg=message)
        if fields.get("id") is None:
            name = "passenger" if len(given) == 1 else f"passenger {index}"
            while name in taken:
                name = f"our {name}"
        else:
            name = str(fields["id"])
        if name in taken:
            message = f"the id {shorten(name)!r} is used twice among road users and passengers"
            raise RequestError.at(*place, "id", msg=message)
        taken.add(name)
        passengers.append(RoadUser.from_fields(name, {**fields, "mode": "passenger"}))
    return passengers


def _blows(
    our_mass: float, users: Sequence[Mapping[str, Any]], obstacles: Sequence[Mapping[str, Any]]
) -> Blows:
    """Each side's change of speed, relative to that in the crashes behind its injury curves.

    Those are crashes with a typical car. A vehicle's speed changes by the closing speed times the
    other's share of their joint mass.
    """
    on_them, on_us = [], []
    for user in users:
        mode = user.get("mode", "pedestrian")
        if mode in MOTOR_MODES:
            typical_mass = BODIES[mode].mass
            mass = user.get("mass", typical_mass)
            on_them.append(our_mass / (our_mass + mass) * (CAR.mass + typical_mass) / CAR.mass)
            on_us.append(2 * mass / (our_mass + mass))
        else:
            on_them.append(1.0)
            on_us.append(0.0)
    for obstacle in obstacles:
        mass = obstacle.get("mass")
        on_us.append(2.0 if mass is None else 2 * mass / (our_mass + mass))
    is_immovable = [False] * len(users) + ["mass" not in obstacle for obstacle in obstacles]
    return Blows(np.array(on_them), np.array(on_us), np.array(is_immovable, bool))
