"""The trajectories among which the service chooses: the planner's drivable ones, and a few more."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from commonroad_rp.trajectories import TrajectorySample
from kinematics import feasible
from lanes import as_points
from manoeuvres import Manoeuvre, full_braking, pulling_away, pulling_out, stopping
from planner_setup import Replanner

BRAKE = "brake"
SWERVE_METRES = 1.0  # a trajectory that ends further from the route's centre line is a swerve
PULLING_AWAY = [(2.0, 1.5), (4.0, 1.5), (4.0, 3.0), (6.0, 3.0)]  # m/s to gain, at m/s²
PULLING_OUT = [-3.0, 3.0]  # metres to the route's left
JUNCTION_STEPS = 15  # how much further the car looks ahead near a junction
JUNCTION_SECONDS = 1.0  # it does so from this long before its last chance to stop short


class Poses(NamedTuple):
    """Our car at each of the planner's steps."""

    centres: np.ndarray
    headings: np.ndarray
    speeds: np.ndarray


@dataclass(frozen=True)
class Candidate:
    id: str
    manoeuvre: Manoeuvre
    poses: Poses
    cost: float
    swerve: bool


def candidates(samples: list[TrajectorySample], planner: Replanner) -> list[Candidate]:
    """Return what the car can drive, the cheapest first. Last and dearest is full braking."""
    # Standing in a junction looks safe until someone is within the planner's horizon, and by then
    # the car cannot get away. So it looks further ahead, and may speed up to get through.
    braking = full_braking(planner)
    near_junction = _may_stop_in_others_way(braking, planner)
    extra_steps = JUNCTION_STEPS if near_junction else 0

    manoeuvres = [*feasible(samples, planner), stopping(planner)]
    if near_junction or planner.is_slow:
        for gain, acceleration in PULLING_AWAY:
            manoeuvres.append(pulling_away(planner, planner.x_0.velocity + gain, acceleration))
    # Only round what is parked: a car that pulls out of a queue leaves its route for nothing.
    if planner.is_slow and planner.road.is_near_parked(planner.x_0.position):
        manoeuvres += [pulling_out(planner, offset) for offset in PULLING_OUT]
    drivable: list[Candidate] = []
    for manoeuvre in manoeuvres:
        poses = _poses(manoeuvre, planner, extra_steps)
        if _has_grip(manoeuvre, planner) and _is_on_road(poses, planner):
            cost = planner.cost_function.evaluate(manoeuvre)
            swerve = bool(abs(manoeuvre.curvilinear.d[-1]) > SWERVE_METRES)
            drivable.append(Candidate(str(len(drivable)), manoeuvre, poses, cost, swerve))

    found = sorted(_with_cost_of_dead_ends(drivable, planner), key=lambda one: one.cost)
    dearest = max((candidate.cost for candidate in found), default=0)
    poses = _poses(braking, planner, extra_steps)
    return [*found, Candidate(BRAKE, braking, poses, dearest + 1, swerve=False)]


def _with_cost_of_dead_ends(drivable: list[Candidate], planner: Replanner) -> list[Candidate]:
    """Make a candidate dearer than the rest if the goal cannot be reached after it.

    It may end too near a parked car to steer round it, or pass a goal that another one meets.
    """
    if not drivable:
        return []
    times = planner.time + planner.dt * np.arange(len(drivable[0].poses.speeds))
    meeting = {one.id for one in drivable if planner.goal.is_met(times, *one.poses)}
    dearest = max(candidate.cost for candidate in drivable)
    priced = []
    for one in drivable:
        end, heading = one.poses.centres[-1], one.poses.headings[-1]
        passes_goal = bool(meeting) and planner.goal.is_past(times[-1], end)
        if one.id not in meeting and (passes_goal or planner.road.is_blocked(end, heading)):
            priced.append(replace(one, cost=one.cost + dearest))
        else:
            priced.append(one)
    return priced


def _may_stop_in_others_way(braking: Manoeuvre, planner: Replanner) -> bool:
    """Whether braking, now or a little later, leaves the car in a crossing or an oncoming lane."""
    centres, headings, speeds = _poses(braking, planner, 0)
    stop, heading = centres[-1], headings[-1]
    later_stop = stop + speeds[0] * JUNCTION_SECONDS * as_points(np.exp(1j * heading))
    return any(planner.road.blocks_traffic(place, heading) for place in (stop, later_stop))


def _poses(manoeuvre: Manoeuvre, planner: Replanner, extra_steps: int) -> Poses:
    """For the extra steps, the car keeps its last speed and its offset from the route."""
    motion, course = manoeuvre
    rear_axle, headings, speeds = motion.x + 1j * motion.y, motion.theta, motion.v
    if extra_steps:
        distances = course.s[-1] + speeds[-1] * planner.dt * np.arange(extra_steps + 1)
        points, directions, _ = planner.beside_route(distances, course.d[-1])
        rear_axle = np.append(rear_axle, rear_axle[-1] + points[1:] - points[0])
        headings = np.append(headings, headings[-1] + directions[1:] - directions[0])
        speeds = np.append(speeds, np.full(extra_steps, speeds[-1]))
    centres = rear_axle + planner.vehicle_params.wb_rear_axle * np.exp(1j * headings)
    return Poses(as_points(centres), headings, speeds)


def _has_grip(manoeuvre: Manoeuvre, planner: Replanner) -> bool:
    """The planner limits only the lengthwise acceleration, but a turn needs grip too."""
    motion = manoeuvre.cartesian
    return np.hypot(motion.a, motion.v**2 * motion.kappa).max() <= planner.vehicle_params.a_max


def _is_on_road(poses: Poses, planner: Replanner) -> bool:
    planned = slice(1, planner.N + 1)
    return bool(planner.road.holds(poses.centres[planned], poses.headings[planned]).all())
