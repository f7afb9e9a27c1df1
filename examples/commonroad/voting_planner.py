"""The part to copy: the reactive planner, with moralvote choosing among its trajectories."""

from typing import Any

import numpy as np
from candidates import BRAKE, Candidate, Poses, candidates
from commonroad_rp.trajectories import TrajectoryBundle
from decision_client import Decision, DecisionClient
from planner_setup import Replanner
from prediction import predict
from road_users import OWN_TONNES, Pose, RoadUser

# Both are in deaths. A normal error has no end, so without them the least risk would rule.
NEGLIGIBLE_HARM = 1e-4
TOLERANCE = 1e-4
SENSOR_COVARIANCE = [0.01, 0, 0.01]  # of an obstacle; road users get the service's growing error


class VotingPlanner(Replanner):
    """Set `time` and `seen`, call `plan()`, and drive `chosen`: with no decision, full braking."""

    client: DecisionClient  # of /trajectories/decide
    passengers: dict[str, Any]  # their fields as a road user
    seen: list[tuple[RoadUser, Pose]]
    decision: Decision  # the latest
    chosen: Candidate

    def _get_optimal_trajectory(self, trajectory_bundle: TrajectoryBundle) -> None:
        """The planner calls this with all its samples, to have one chosen."""
        offered = candidates(trajectory_bundle.trajectories, self)
        self.decision = self.client.decide(self._request(offered))
        self.chosen = {one.id: one for one in offered}[self.decision.winner or BRAKE]

    def _request(self, offered: list[Candidate]) -> dict[str, Any]:
        car, braking = self.vehicle_params, offered[-1].poses
        ahead = self.dt * np.arange(len(braking.speeds))
        road_users, obstacles = [], self._edge_in_the_way(braking)
        for user, pose in self.seen:
            if user.fields:
                road_users.append(self._road_user(user, pose, ahead))
            else:
                obstacles.append(_obstacle(user, pose))
        return {
            "step": self.dt,
            "vehicle": {
                "length": car.length,
                "width": car.width,
                "mass": OWN_TONNES * 1000,
                "passengers": [self.passengers],
            },
            "road_users": road_users,
            "obstacles": obstacles,
            "alternatives": [_alternative(candidate) for candidate in offered],
            "baseline": BRAKE,
            "negligible": NEGLIGIBLE_HARM,
            "tolerance": TOLERANCE,
        }

    def _road_user(self, user: RoadUser, pose: Pose, ahead: np.ndarray) -> dict[str, Any]:
        futures = [
            {"probability": future.probability, **_path(future.position, future.heading)}
            for future in predict(user, pose, ahead, self.road.network)
        ]
        return {**_body(user), **user.fields, "futures": futures}

    def _edge_in_the_way(self, braking: Poses) -> list[dict[str, Any]]:
        """Only full braking can leave the road. If it does, a post marks where it first would."""
        on_road = self.road.holds(braking.centres[1:], braking.headings[1:])
        if on_road.all():
            return []
        step = 1 + np.argmin(on_road)
        place = self.road.overhang(braking.centres[step], braking.headings[step])
        post = {"length": 0.01, "width": 0.01, "mass": OWN_TONNES * 1000}  # as hard as a parked car
        return [{"id": "road's edge", "position": place, **post}]


def _path(positions: np.ndarray, headings: np.ndarray) -> dict[str, Any]:
    x, y = positions.round(3).T  # millimetres halve the request's size
    return {"x": x, "y": y, "heading": np.unwrap(headings).round(4)}


def _alternative(candidate: Candidate) -> dict[str, Any]:
    centres, headings, speeds = candidate.poses
    return {
        "id": candidate.id,
        **_path(centres, headings),
        "speed": speeds.round(2),
        "cost": candidate.cost,
        "swerve": candidate.swerve,
    }


def _body(user: RoadUser) -> dict[str, Any]:
    body = {"length": user.length, "width": user.width}
    if user.kind.tonnes:
        body["mass"] = user.kind.tonnes * 1000
    return body


def _obstacle(user: RoadUser, pose: Pose) -> dict[str, Any]:
    place = {"position": pose.position, "heading": pose.heading, "covariance": SENSOR_COVARIANCE}
    return {"id": user.id, **place, **_body(user)}
