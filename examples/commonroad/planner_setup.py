"""Setting the reactive planner up for a scenario, and moving it on to a new state."""

import warnings
from dataclasses import replace
from typing import TypeVar

import numpy as np
from commonroad.planning.planning_problem import PlanningProblem
from commonroad.scenario.scenario import Scenario
from commonroad_rp.reactive_planner import ReactivePlanner
from commonroad_rp.state import ReactivePlannerState
from commonroad_rp.utility.config import ReactivePlannerConfiguration
from commonroad_rp.utility.utils_coordinate_system import create_coordinate_system
from goal import Goal
from road import Road

GRIP = 8.0  # m/s², in any direction
BRAKE_RELEASE_SECONDS = 0.5
MOST_SPEED_GAIN = 4.0  # m/s

Planner = TypeVar("Planner", bound=ReactivePlanner)


class Replanner(ReactivePlanner):
    """The reactive planner, able to go on from any state, and not only from one that it planned."""

    road: Road
    goal: Goal
    time: float  # seconds, on the scenario's clock

    def move_to(self, state: ReactivePlannerState) -> None:
        """Make this state, of the rear axle, the one from which the next plan starts."""
        # Its own handling of a standing car fails if no trajectory is feasible, and overrules the
        # chosen one. It starts at 0.05 m/s.
        speed = max(state.velocity, 0.051)
        # Its curves let go of the brake gradually, so near a halt they would all end in reverse.
        acceleration = max(state.acceleration, -speed / BRAKE_RELEASE_SECONDS)
        state = replace(state, velocity=speed, acceleration=acceleration)
        # The mode sets the units of the sideways state, and `plan` updates it too late for that.
        self._low_vel_mode = state.velocity < self.config.planning.low_vel_mode_threshold
        self.reset(initial_state_cart=state, collision_checker=self.collision_checker)

    @property
    def is_slow(self) -> bool:
        """Whether the planner steers by distance, as it does at low speed, and not by time."""
        return self._low_vel_mode

    def aim_for(self, speed: float) -> None:
        """Set the speed that the cost favours.

        Given one that no sample comes near, the planner weaves, since that adds a little speed.
        """
        now = self.x_0.velocity
        self.set_desired_velocity(min(speed, now + MOST_SPEED_GAIN), current_speed=now)

    def beside_route(
        self, distances: np.ndarray, offset: np.ndarray | float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return points to the route's left, as x + iy, and its headings and curvatures there."""
        route = self.coordinate_system
        x, y, headings, curvatures = (
            np.interp(distances, route.ref_pos, column)
            for column in (*route.ref_path.T, np.unwrap(route.ref_theta), route.ref_curv)
        )
        return x + 1j * (y + offset * np.exp(1j * headings)), headings, curvatures


def configuration(scenario: Scenario, problem: PlanningProblem) -> ReactivePlannerConfiguration:
    """Up to 210 trajectories over 2.5 s: 3 durations, 7 end speeds and 10 sideways offsets."""
    config = ReactivePlannerConfiguration()
    config.vehicle.a_max = GRIP
    config.planning.time_steps_computation = 25
    sampling = config.sampling
    sampling.num_sampling_levels = 2  # it starts at the second, so there is one request a step
    sampling.t_min, sampling.max_deceleration_ratio = 1.5, 0.5
    sampling.d_min, sampling.d_max = -3.5, 3.5
    sampling.vel_init_samples, sampling.pos_init_samples = 4, 5
    config.debug.multiproc, config.debug.logging_level = False, "ERROR"
    config.update(scenario, problem)
    return config


def new_planner(kind: type[Planner], scenario: Scenario, problem: PlanningProblem) -> Planner:
    """Make a planner that has the road, route and goal. It is not shown the road users."""
    empty = Scenario(scenario.dt, scenario.scenario_id)
    empty.add_objects(scenario.lanelet_network)
    planner = kind(configuration(empty, problem))
    car = planner.vehicle_params
    planner.road = Road(scenario, problem, car.length, car.width)
    planner.goal = Goal(problem, planner.road.route, scenario.dt, car.length)
    # Its smoothing warns of ordinary routes: a straight road has no finite radius, for one.
    with warnings.catch_warnings(action="ignore"):
        coordinates = create_coordinate_system(planner.road.route)
    planner.set_reference_path(coordinate_system=coordinates)  # given the array, it fails
    return planner
