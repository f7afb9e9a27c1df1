"""What the planner's smooth curves lack: braking to a halt, and pulling away or out from one.

All steer along the route, as fast as the wheel can turn. Full braking is also the fallback.
"""

from typing import NamedTuple

import numpy as np
from commonroad_rp.reactive_planner import ReactivePlanner
from commonroad_rp.trajectories import CartesianSample, CurviLinearSample

DECELERATION = 7.85  # m/s², 0.8 g: a dry road
PULLING_OUT_SPEED, PULLING_OUT_ACCELERATION = 4.0, 1.5
SUBSTEPS = 5


class Manoeuvre(NamedTuple):
    """The rear axle's motion, in the two forms that the planner's cost function reads."""

    cartesian: CartesianSample
    curvilinear: CurviLinearSample


def full_braking(planner: ReactivePlanner) -> Manoeuvre:
    """From the planner's state, steer parallel to the route and brake with the grip left over."""
    return _along_route(planner, 0, DECELERATION, straightening_metres=6, centring_metres=np.inf)


def stopping(planner: ReactivePlanner) -> Manoeuvre:
    """Come to a halt at half of full braking. The planner's curves only ever put a halt off."""
    return _along_route(planner, 0, DECELERATION / 2, straightening_metres=6, centring_metres=20)


def pulling_away(planner: ReactivePlanner, speed: float, acceleration: float) -> Manoeuvre:
    """From the planner's state, change to this speed and steer for the route's centre line."""
    return _along_route(planner, speed, acceleration, straightening_metres=2, centring_metres=8)


def pulling_out(planner: ReactivePlanner, end_offset: float) -> Manoeuvre:
    """From a low speed, steer sharply for a line this far to the route's left."""
    return _along_route(
        planner,
        PULLING_OUT_SPEED,
        PULLING_OUT_ACCELERATION,
        straightening_metres=2,
        centring_metres=5,
        end_offset=end_offset,
    )


def _along_route(
    planner: ReactivePlanner,
    end_speed: float,
    most_acceleration: float,
    straightening_metres: float,
    centring_metres: float,
    end_offset: float = 0.0,
) -> Manoeuvre:
    """The two distances are those over which the car undoes an angle and an offset."""
    car, route, state = planner.vehicle_params, planner.coordinate_system, planner.x_0
    (x, y), heading, speed = state.position, state.orientation, max(state.velocity, 0)
    steering, dt = state.steering_angle, planner.dt / SUBSTEPS
    (distance, *_), (offset, *_) = planner.x_0_cl
    route_heading, rows = np.unwrap(route.ref_theta), []
    for _ in range(planner.N * SUBSTEPS + 1):
        curvature = np.tan(steering) / car.wheelbase
        grip_left = np.sqrt(max(DECELERATION**2 - (speed**2 * curvature) ** 2, 0))
        most = min(most_acceleration, grip_left)
        acceleration = min(max((end_speed - speed) / dt, -most), most)
        angle = np.sin(heading - np.interp(distance, route.ref_pos, route_heading))
        rows.append((x, y, heading, speed, acceleration, curvature, distance, offset, angle))

        bend = np.interp(distance, route.ref_pos, route.ref_curv)
        limit = 0.7 * DECELERATION / max(speed, 1) ** 2
        correction = -(angle + (offset - end_offset) / centring_metres) / straightening_metres
        wanted = bend + min(max(correction, -limit), limit)
        turn = np.arctan(wanted * car.wheelbase) - steering
        steering += min(max(turn, car.v_delta_min * dt), car.v_delta_max * dt)
        next_speed = max(speed + acceleration * dt, 0)
        metres, speed = (speed + next_speed) / 2 * dt, next_speed
        x, y = x + metres * np.cos(heading), y + metres * np.sin(heading)
        heading += metres * curvature
        distance += metres / max(1 - bend * offset, 0.5)
        offset += metres * angle
    columns, samples = np.array(rows[::SUBSTEPS]).T, planner.N + 1
    cartesian = CartesianSample(*columns[:6], np.zeros(samples), samples)
    return Manoeuvre(cartesian, CurviLinearSample(*columns[6:], samples))
