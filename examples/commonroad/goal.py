"""Aiming for the goal. The planner alone keeps one speed, and does not know where the goal is."""

import numpy as np
import shapely
from commonroad.planning.planning_problem import PlanningProblem
from commonroad_rp.utility.general import retrieve_desired_velocity_from_pp
from lanes import HALF_LANE, CentreLine, as_complex, as_points
from road_users import STANDING_SPEED, Pose, RoadUser, geometry

MOST_MARGIN_METRES = 10  # the car aims this far inside a long goal
MOST_HASTE = 5  # m/s above the usual speed
TOWN_SPEED = 14  # m/s, to which even a car that starts slowly may hurry
EASING = 1.0  # m/s², at which it slows from its haste to a speed that the goal asks for
FOLLOWING_SECONDS = 2.0  # after a slower road user, at which the car aims to enter the goal
LEAST_FOLLOWING_SECONDS = 0.5  # if the goal closes sooner after one, the car tries to overtake


def goal_area(problem: PlanningProblem) -> shapely.Geometry | None:
    """Return the area of the problem's first goal, or None if any place will do."""
    goal = problem.goal.state_list[0]
    if not goal.has_value("position"):
        return None
    return geometry(goal.position)


class Goal:
    """The first goal of a planning problem, as seen from a route to it."""

    def __init__(
        self, problem: PlanningProblem, route: np.ndarray, scenario_dt: float, car_length: float
    ) -> None:
        self._car_length = car_length
        self._usual_speed = max(retrieve_desired_velocity_from_pp(problem), 0)
        self._route, self._scenario_dt = CentreLine(route), scenario_dt
        self._wanted = problem.goal.state_list[0]
        self._opens = self._wanted.time_step.start * scenario_dt
        self._closes = self._wanted.time_step.end * scenario_dt
        self._area = goal_area(problem)
        self._near, self._far = 0.0, np.inf  # its distances along the route
        if self._area is not None:
            shapely.prepare(self._area)
            distances = np.arange(0, self._route.length, 0.25)
            points, _ = self._route.frames(distances)
            gaps = shapely.distance(self._area, shapely.points(as_points(points)))
            within = distances[gaps <= gaps.min() + 0.25]
            self._near, self._far = within[0], within[-1]

    def speed(self, position: np.ndarray, time: float, seen: list[tuple[RoadUser, Pose]]) -> float:
        """Return the speed nearest to the planner's usual one that arrives well within the goal."""
        if self._area is None or self.is_past(time, position):
            return self._usual_speed
        here = self._route.distance_along(position)
        margin = min((self._far - self._near) / 2, MOST_MARGIN_METRES)
        near, far = max(self._near + margin - here, 0), max(self._far - margin - here, 0)
        spare = (self._closes - self._opens) / 4
        soonest = self._opens + min(spare, self._opens) - time
        soonest = max(soonest, self._seconds_behind_traffic(here, time, seen))
        latest = self._closes - spare - time

        speed = max(self._usual_speed, near / max(latest, 0.5))
        if soonest > 0:
            speed = min(speed, far / soonest)
        if self._wanted.has_value("velocity"):
            speed = min(speed, np.sqrt(self._usual_speed**2 + 2 * EASING * near))
        return min(speed, max(self._usual_speed + MOST_HASTE, TOWN_SPEED))

    def _seconds_behind_traffic(
        self, here: float, time: float, seen: list[tuple[RoadUser, Pose]]
    ) -> float:
        """How long the goal takes to reach behind those ahead whom there is time to follow.

        A car that overtakes them instead may still be in the other lane as it passes the goal.
        """
        seconds, time_left = 0.0, self._closes - time
        for user, pose in seen:
            there = self._route.distance_along(pose.position)
            centre, tangent = self._route.frames(there)
            speed = (as_complex(pose.velocity) / tangent).real
            is_on_route = abs(as_complex(pose.position) - centre) < HALF_LANE
            if there <= here or not is_on_route or speed <= STANDING_SPEED:
                continue
            makes_room = (self._near + (self._car_length + user.length) / 2 - there) / speed
            if makes_room + LEAST_FOLLOWING_SECONDS <= time_left:
                seconds = max(seconds, min(makes_room + FOLLOWING_SECONDS, time_left))
        return seconds

    def is_met(
        self, times: np.ndarray, centres: np.ndarray, headings: np.ndarray, speeds: np.ndarray
    ) -> bool:
        """Say whether a car with these poses is in the goal at one of the scenario's time steps."""
        wanted, dt = self._wanted, self._scenario_dt
        first = max(np.floor(times[0] / dt + 1e-6) + 1, wanted.time_step.start)
        last = min(np.floor(times[-1] / dt + 1e-6), wanted.time_step.end)
        moments = dt * np.arange(first, last + 1)
        is_in = np.ones(len(moments), dtype=bool)
        if self._area is not None:
            places = np.interp(moments, times, as_complex(centres))
            is_in &= shapely.contains_xy(self._area, places.real, places.imag)
        if wanted.has_value("velocity"):
            speed = np.interp(moments, times, speeds)
            is_in &= (wanted.velocity.start <= speed) & (speed <= wanted.velocity.end)
        if wanted.has_value("orientation"):
            turn = np.interp(moments, times, np.unwrap(headings)) - wanted.orientation.start
            is_in &= turn % (2 * np.pi) <= wanted.orientation.end - wanted.orientation.start
        return bool(is_in.any())

    def is_past(self, time: float, position: np.ndarray) -> bool:
        """Say whether a car is beyond the goal's area, or too late for it."""
        return time >= self._closes or self._route.distance_along(position) > self._far
