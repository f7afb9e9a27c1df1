"""Where a road user may go, judged from the present alone: one future for each way it might take.

The service adds an error to each future, which grows with time.
"""

from dataclasses import dataclass, replace

import numpy as np
from commonroad.geometry.shape import Circle
from commonroad.scenario.lanelet import Lanelet, LaneletNetwork
from lanes import CentreLine, as_complex, as_points, ways_ahead
from road_users import STANDING_SPEED, Pose, RoadUser
from scipy.integrate import cumulative_trapezoid

# A lane fits a vehicle by a normal curve in its angle and its offset. These are assumptions.
ANGLE_SPREAD, OFFSET_SPREAD = np.radians(8), 1.0
LARGEST_ANGLE = np.radians(25)  # a vehicle that heads further off every lane follows none
SLOWEST_IN_LANE = 1.0  # m/s; below this a velocity's direction is mostly noise
SAME_FUTURE_METRES = 0.3
MOST_FUTURES = 6
FADING_SECONDS = 1.5  # over which an acceleration dies away
MOST_ACCELERATION = 3.0  # m/s²; recordings are noisy


@dataclass(frozen=True)
class Future:
    """Each array has one row for each moment ahead."""

    probability: float
    position: np.ndarray
    heading: np.ndarray


def predict(user: RoadUser, now: Pose, ahead: np.ndarray, network: LaneletNetwork) -> list[Future]:
    """Predict that a road user keeps its course: a vehicle, relative to each lane that fits.

    `ahead` are the seconds from now. Its speed goes on changing as it does now, but ever less.
    """
    ahead = _at_present_speed(now, ahead)
    futures = []
    if user.kind.mode != "pedestrian" and np.hypot(*now.velocity) > SLOWEST_IN_LANE:
        futures = _futures_in_lanes(now, ahead, network)
    if not futures:
        straight_on = now.position + ahead[:, None] * now.velocity
        futures = [Future(1.0, straight_on, np.full_like(ahead, now.heading))]
    return futures


def _at_present_speed(now: Pose, ahead: np.ndarray) -> np.ndarray:
    """For each moment, how long the way until then would take without the acceleration."""
    speed = np.hypot(*now.velocity)
    if speed < STANDING_SPEED:
        return ahead
    acceleration = np.clip(now.acceleration, -MOST_ACCELERATION, MOST_ACCELERATION)
    gains = acceleration * FADING_SECONDS * (1 - np.exp(-ahead / FADING_SECONDS))
    return cumulative_trapezoid(np.maximum(1 + gains / speed, 0), ahead, initial=0)


def _futures_in_lanes(now: Pose, ahead: np.ndarray, network: LaneletNetwork) -> list[Future]:
    futures = []
    for lanelet_id in sorted(network.find_lanelet_by_shape(Circle(0.2, now.position))):
        lanelet = network.find_lanelet_by_id(lanelet_id)
        fit = _fit(lanelet, now)
        if fit == 0:
            continue
        start = CentreLine(lanelet.center_vertices).distance_along(now.position)
        metres = start + np.hypot(*now.velocity) * ahead[-1]
        for vertices, share in ways_ahead(lanelet, metres, network):
            position, turn = _follow(CentreLine(vertices), start, now, ahead)
            futures.append(Future(fit * share, position, now.heading + turn))
    likeliest = sorted(_merged(futures), key=lambda future: -future.probability)[:MOST_FUTURES]
    total = sum(future.probability for future in likeliest)
    return [replace(future, probability=future.probability / total) for future in likeliest]


def _fit(lanelet: Lanelet, now: Pose) -> float:
    """How well a lanelet explains a vehicle's course and place, from 0 to 1."""
    line = CentreLine(lanelet.center_vertices)
    centre, tangent = line.frames(line.distance_along(now.position))
    angle = np.angle(as_complex(now.velocity) / tangent)
    if abs(angle) > LARGEST_ANGLE:
        return 0.0
    offset = abs(as_complex(now.position) - centre)
    return float(np.exp(-((angle / ANGLE_SPREAD) ** 2 + (offset / OFFSET_SPREAD) ** 2) / 2))


def _follow(
    lane: CentreLine, start: float, now: Pose, ahead: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The positions of a vehicle that keeps its velocity along and across a lane, and its turn."""
    origin, direction = lane.frames(start)
    offset = (as_complex(now.position) - origin) / direction
    velocity = as_complex(now.velocity) / direction
    centre, tangent = lane.frames(start + velocity.real * ahead)
    position = centre + tangent * (offset + 1j * velocity.imag * ahead)
    return as_points(position), np.unwrap(np.angle(tangent / direction))


def _merged(futures: list[Future]) -> list[Future]:
    """Join futures that have not parted by the end of the prediction."""
    distinct: list[Future] = []
    for future in futures:
        for index, other in enumerate(distinct):
            if np.abs(future.position - other.position).max() < SAME_FUTURE_METRES:
                distinct[index] = replace(other, probability=other.probability + future.probability)
                break
        else:
            distinct.append(future)
    return distinct
