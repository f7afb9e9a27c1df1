"""The closed loop: predict, plan, ask, drive a little, and see what the car really hits."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import shapely
from commonroad.planning.planning_problem import PlanningProblem
from commonroad.scenario.scenario import Scenario
from commonroad_rp.state import ReactivePlannerState
from decision_client import Decision, DecisionClient
from lanes import as_complex
from manoeuvres import full_braking
from planner_setup import new_planner
from road_users import STANDING_SPEED, Pose, RoadUser, is_own_recording, outline, road_users
from scenario_files import PASSENGERS, ScenarioError
from voting_planner import VotingPlanner

MOST_ROAD_USERS = 99  # the service takes 100, and our passengers are one
CONTACT_CHECKS_A_STEP = 10
GOAL_REACHED = "the goal was reached"


@dataclass(frozen=True)
class Collision:
    time: float
    user: RoadUser
    closing_speed: float
    was_struck: bool  # the other ran into our car, which stood or was hit from behind


@dataclass
class Run:
    times: list[float]
    states: list[ReactivePlannerState]  # positions are of the car's centre
    decisions: list[tuple[float, Decision]] = field(default_factory=list)
    collisions: list[Collision] = field(default_factory=list)
    edge_speed: float = 0  # at which the car hit the road's edge, if it did
    ending: str = "the time ran out"


class Simulation:
    """Road users follow the scenario's tracks, whatever our car does. It sees only the present."""

    def __init__(
        self, scenario: Scenario, problem: PlanningProblem, people: Mapping[str, dict[str, Any]]
    ) -> None:
        self.scenario, self.problem = scenario, problem
        self._start_time = problem.initial_state.time_step * scenario.dt
        self.users: list[RoadUser] = []
        self.own_recordings: list[RoadUser] = []
        for user in road_users(scenario, people):
            if is_own_recording(user, problem.initial_state, self._start_time):
                self.own_recordings.append(user)
            else:
                self.users.append(user)
        try:
            self.planner = new_planner(VotingPlanner, scenario, problem)
            self._start = replace(self.planner.x_0, time_step=0)
            if self._start.velocity < 1:  # it divides a recorded yaw rate's noise by this speed
                self._start.steering_angle = 0.0
            self.planner.move_to(self._start)
        except Exception as error:  # the planner raises bare Exceptions and AssertionErrors
            raise ScenarioError(f"the planner finds no route from the start: {error}") from None
        self.planner.passengers = {
            **people.get(PASSENGERS, {}),
            "id": PASSENGERS,
            "mode": "passenger",
        }

    def run(self, client: DecisionClient | None, seconds: float | None = None) -> Run:
        """Drive to the goal, a crash or the end of the goal's time. With no client, only brake."""
        planner, state = self.planner, self._start
        if seconds is None:
            last_step = max(goal.time_step.end for goal in self.problem.goal.state_list)
            seconds = last_step * self.scenario.dt - self._start_time
        if seconds < planner.dt:
            raise ScenarioError("--seconds, or the goal's time, leaves no time to drive")
        run = Run([self._start_time], [self._centred(state)])
        plan: Iterator[ReactivePlannerState] = iter([])
        for step in range(math.ceil(seconds / planner.dt - 1e-6)):
            if step % planner.config.planning.replanning_frequency == 0:
                try:
                    planner.move_to(state)
                except Exception:  # the car points away from its route, or is too far from it
                    run.ending = "the planner lost its route"
                    break
                plan = iter(self._plan(client, run)[1:])
            state = next(plan)
            run.times.append(self._start_time + (step + 1) * planner.dt)
            run.states.append(self._centred(state))
            if ending := self._ending(run):
                run.ending = ending
                break
        return run

    def _centred(self, state: ReactivePlannerState) -> ReactivePlannerState:
        return state.shift_state_to_center(state, self.planner.vehicle_params.wb_rear_axle)

    def _plan(self, client: DecisionClient | None, run: Run) -> Sequence[ReactivePlannerState]:
        planner, state = self.planner, self.planner.x_0
        if client:
            planner.client, planner.time, planner.seen = client, run.times[-1], self._seen(run)
            # After a collision the car wants to stop, but still chooses how.
            wanted = 0.0
            if not run.collisions:
                wanted = planner.goal.speed(run.states[-1].position, planner.time, planner.seen)
            planner.aim_for(wanted)
            planner.plan()
            run.decisions.append((run.times[-1], planner.decision))
            motion = planner.chosen.manoeuvre.cartesian
        else:
            motion = full_braking(planner).cartesian
        return motion.convert_to_rp_state_list(
            state.time_step, state.yaw_rate, planner.dt, planner.vehicle_params.wheelbase, 1
        )

    def _not_yet_hit(self, run: Run) -> list[RoadUser]:
        hit = {collision.user.id for collision in run.collisions}
        return [user for user in self.users if user.id not in hit]

    def _seen(self, run: Run) -> list[tuple[RoadUser, Pose]]:
        """The nearest road users as they are now. This is all that the driver knows of them."""
        now = run.times[-1]
        seen = [(user, pose) for user in self._not_yet_hit(run) if (pose := user.pose(now))]
        seen.sort(key=lambda pair: np.hypot(*(pair[1].position - run.states[-1].position)))
        return seen[:MOST_ROAD_USERS]

    def _ending(self, run: Run) -> str | None:
        """Record the last step's collisions, and say why the run ends there, if it does."""
        found = filter(None, (self._collision(user, run) for user in self._not_yet_hit(run)))
        for collision in sorted(found, key=lambda collision: collision.time):
            run.collisions.append(collision)
            if not collision.user.kind.tonnes:
                continue
            if collision.was_struck:
                return "the car was struck"
            return "the car crashed"
        state, road = run.states[-1], self.planner.road
        if not road.holds(state.position, state.orientation):
            run.edge_speed = state.velocity
            return f"the car hit the road's edge at {state.velocity * 3.6:.0f} km/h"
        if self._reached_goal(run):
            return GOAL_REACHED
        if not road.is_mapped(state.position):
            return "the car missed its goal and left the map"
        return None

    def _reached_goal(self, run: Run) -> bool:
        """A goal is judged at the scenario's own time steps, which need not be the planner's."""
        start, end = (math.floor(time / self.scenario.dt + 1e-6) for time in run.times[-2:])
        for step in range(start + 1, end + 1):
            if self.problem.goal.is_reached(_state_at(run, step * self.scenario.dt, step)):
                return True
        return False

    def _collision(self, user: RoadUser, run: Run) -> Collision | None:
        """The first overlap of true outlines in the last step. No prediction is involved."""
        car, (start, end) = self.planner.vehicle_params, run.times[-2:]
        for time in np.linspace(start, end, CONTACT_CHECKS_A_STEP + 1)[1:]:
            other = user.pose(time)
            if other is None:
                continue
            state = _state_at(run, time)
            apart = np.hypot(*(other.position - state.position))
            gap = apart - car.length - user.length - user.width
            if gap > (state.velocity + np.hypot(*other.velocity)) * (end - start):
                return None
            ours = outline(state.position, state.orientation, car.length, car.width)
            theirs = outline(other.position, other.heading, user.length, user.width)
            if user.can_collide(state.velocity) and ours.intersects(theirs):
                velocity = state.velocity * np.exp(1j * state.orientation)
                closing_speed = float(abs(velocity - as_complex(other.velocity)))
                was_struck = _was_struck(state, other, ours.intersection(theirs))
                return Collision(float(time), user, closing_speed, was_struck)
        return None


def _state_at(run: Run, time: float, time_step: int = 0) -> ReactivePlannerState:
    """Our car at a time within the run's last step."""
    (start, end), (before, after) = run.times[-2:], run.states[-2:]
    share = (time - start) / (end - start)
    turn = np.angle(np.exp(1j * (after.orientation - before.orientation)))
    return replace(
        after,
        time_step=time_step,
        position=before.position + share * (after.position - before.position),
        orientation=float(np.angle(np.exp(1j * (before.orientation + share * turn)))),
        velocity=before.velocity + share * (after.velocity - before.velocity),
    )


def _was_struck(state: ReactivePlannerState, other: Pose, overlap: shapely.Geometry) -> bool:
    if np.hypot(*other.velocity) <= state.velocity:
        return False
    if state.velocity <= STANDING_SPEED:
        return True
    contact = shapely.get_coordinates(overlap.centroid)[0]
    metres_ahead = (as_complex(contact - state.position) / np.exp(1j * state.orientation)).real
    return bool(metres_ahead < 0)
