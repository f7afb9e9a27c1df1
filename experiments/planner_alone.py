"""The reactive planner's own choice, in place of the service's: a baseline for the experiments."""

from typing import Any

from commonroad_dc import pycrcc
from decision_client import Decision


class PlannerAlone:
    """Takes the cheapest trajectory that its collision checker finds free, or else brakes fully.

    It reads the request that the service would get, so it has the same candidates and the same
    futures. It knows neither their probabilities nor their errors.
    """

    def decide(self, request: dict[str, Any]) -> Decision:
        """Choose among the request's alternatives, of which the last is full braking."""
        checker = pycrcc.CollisionChecker()
        for user in request["road_users"]:
            for future in user["futures"]:
                checker.add_collision_object(_moving(user, future))
        for obstacle in request["obstacles"]:
            box = _box(obstacle, obstacle.get("heading", 0), *obstacle["position"])
            checker.add_collision_object(box)
        *sampled, braking = request["alternatives"]
        for alternative in sorted(sampled, key=lambda one: one["cost"]):
            if not checker.collide(_moving(request["vehicle"], alternative)):
                return Decision(alternative["id"], "the cheapest that is free", 0)
        return Decision(braking["id"], "none is free", 0)


def _box(body: dict[str, Any], heading: float, x: float, y: float) -> pycrcc.RectOBB:
    return pycrcc.RectOBB(body["length"] / 2, body["width"] / 2, heading, x, y)


def _moving(body: dict[str, Any], path: dict[str, Any]) -> pycrcc.TimeVariantCollisionObject:
    moving = pycrcc.TimeVariantCollisionObject(0)
    for pose in zip(path["heading"], path["x"], path["y"], strict=True):
        moving.append_obstacle(_box(body, *pose))
    return moving
