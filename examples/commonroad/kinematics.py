"""From the planner's polynomials to the motions that the car can drive, all at once.

The planner's own check takes most of its time, raises an error near the route's end, and ends a
short manoeuvre with a straight line, which leaves a bending road. The formulas are those of the
Frenet frame: s runs along the route, and d to its left. Arrays are samples x steps.
"""

import numpy as np
from commonroad_rp.trajectories import CartesianSample, CurviLinearSample, TrajectorySample
from lanes import as_complex
from manoeuvres import Manoeuvre
from numpy.polynomial import polynomial
from planner_setup import Replanner

CREEPING_SPEED = 1e-3
ROUNDING = 1e-5


def feasible(samples: list[TrajectorySample], planner: Replanner) -> list[Manoeuvre]:
    """Return the samples that keep within the car's limits on steering and acceleration."""
    if not samples:
        return []
    route, times = planner.coordinate_system, planner.dt * np.arange(planner.N + 1)
    # When its polynomials end, a sample keeps its speed and its offset.
    durations = np.array([[sample.trajectory_long.delta_tau] for sample in samples])
    seconds = np.minimum(times, durations)
    s, s_speed, s_acceleration = _evaluate([one.trajectory_long for one in samples], seconds)
    sideways = [one.trajectory_lat for one in samples]
    is_moving = s_speed > CREEPING_SPEED
    if planner.is_slow:  # the offset is then a function of the distance
        d, slope, slope_change = _evaluate(sideways, s - s[:, :1])
    else:
        d, d_speed, d_acceleration = _evaluate(sideways, seconds)
        per_speed = is_moving / np.maximum(s_speed, CREEPING_SPEED)
        slope = d_speed * per_speed
        slope_change = (d_acceleration - slope * s_acceleration) * per_speed**2
    s = s + s_speed * (times - seconds)

    points, route_heading, bend = planner.beside_route(s, d)
    points += as_complex(planner.x_0.position) - points[:, :1]
    stretch = np.maximum(1 - bend * d, 1e-3)
    stretch_change = -np.interp(s, route.ref_pos, route.ref_curv_d) * d - bend * slope
    angle = np.arctan(slope)
    gain = stretch / np.cos(angle)  # metres driven for each metre of the route
    curvature = (slope_change - stretch_change * slope) * np.cos(angle) / gain**2 + bend / gain
    speed = s_speed * gain
    gain_change = (stretch * slope * (curvature * gain - bend) + stretch_change) / np.cos(angle)
    acceleration = s_acceleration * gain + s_speed**2 * gain_change
    heading = route_heading + angle

    is_feasible = _within_limits(speed, acceleration, heading, curvature, planner)
    is_feasible &= s[:, -1] < route.ref_pos[-1]
    motion = np.stack([points.real, points.imag, heading, speed, acceleration, curvature], axis=1)
    course = np.stack([s, d, angle], axis=1)
    return [
        Manoeuvre(
            CartesianSample(*motion[row], np.zeros(len(times)), len(times)),
            CurviLinearSample(*course[row], len(times)),
        )
        for row in np.flatnonzero(is_feasible)
    ]


def _evaluate(polynomials: list, at: np.ndarray) -> list[np.ndarray]:
    """Each polynomial's value and first two derivatives, at its own row of `at`."""
    coefficients = np.array([one.coeffs for one in polynomials]).T[..., None]
    return [
        polynomial.polyval(at, polynomial.polyder(coefficients, order), tensor=False)
        for order in range(3)
    ]


def _within_limits(
    speed: np.ndarray,
    acceleration: np.ndarray,
    heading: np.ndarray,
    curvature: np.ndarray,
    planner: Replanner,
) -> np.ndarray:
    car = planner.vehicle_params
    most_curvature = np.tan(car.delta_max) / car.wheelbase
    most_by_engine = car.a_max * car.v_switch / np.maximum(speed, car.v_switch)
    is_allowed = (speed > -ROUNDING) & (np.abs(curvature) <= most_curvature)
    is_allowed &= (-car.a_max <= acceleration) & (acceleration <= most_by_engine)

    yaw_rate = np.abs(np.diff(heading)) / planner.dt
    steering_rate = np.abs(np.diff(np.arctan(car.wheelbase * curvature))) / planner.dt
    is_smooth = yaw_rate <= most_curvature * speed[:, 1:] + ROUNDING
    is_smooth &= steering_rate <= car.v_delta_max
    return is_allowed.all(axis=1) & is_smooth.all(axis=1)
