"""A scenario's obstacles as road users: who they are, and where they really are at each moment."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely
from commonroad.geometry.shape import Circle, Rectangle, Shape, ShapeGroup
from commonroad.scenario.obstacle import DynamicObstacle, ObstacleType, StaticObstacle
from commonroad.scenario.scenario import Scenario
from commonroad.scenario.state import InitialState
from lanes import as_points

OWN_TONNES = 1.5
SENSOR_SECONDS = 0.1  # a velocity is measured over this much of the past
TREND_SECONDS = 0.4  # and an acceleration over this much
STANDING_SPEED = 0.1
LATEST_RECORDING_SECONDS = 0.5  # a recording of our car may begin a step after the problem
SAME_STATE = 0.01  # metres, and m/s


class Kind(NamedTuple):
    mode: str | None  # moralvote's `mode`, or None if there is nobody in it
    tonnes: float | None  # None if it is too light to hurt our passengers or to stop our car
    count: int = 1


CAR, FIXED = Kind("occupant", 1.5), Kind(None, 1000)
KINDS = {
    ObstacleType.PEDESTRIAN: Kind("pedestrian", None),
    ObstacleType.BICYCLE: Kind("cyclist", None),
    ObstacleType.MOTORCYCLE: Kind("motorcyclist", None),
    ObstacleType.CAR: CAR,
    ObstacleType.TAXI: CAR,
    ObstacleType.PRIORITY_VEHICLE: CAR,
    ObstacleType.TRUCK: Kind("occupant", 15),
    ObstacleType.BUS: Kind("occupant", 15, count=10),
    ObstacleType.TRAIN: Kind("occupant", 50, count=30),
    ObstacleType.PARKED_VEHICLE: Kind(None, 1.5),
}


class Pose(NamedTuple):
    position: np.ndarray  # of the centre
    heading: float
    velocity: np.ndarray
    acceleration: float = 0.0  # the change of its speed


@dataclass(frozen=True)
class RoadUser:
    id: str
    label: str
    kind: Kind
    fields: dict[str, Any] | None  # its entry in a request's `road_users`; None if it is empty
    length: float
    width: float
    times: np.ndarray  # seconds; a static obstacle has one
    track: np.ndarray  # x, y and heading at each of those times

    @property
    def is_static(self) -> bool:
        return len(self.times) == 1

    def pose(self, time: float) -> Pose | None:
        """What a sensor sees at this time, or None if the road user is not in the scene."""
        if not (self.is_static or self.times[1] - 1e-9 <= time <= self.times[-1] + 1e-9):
            return None
        earlier = max(time - TREND_SECONDS, self.times[min(1, len(self.times) - 1)])
        moments = [earlier - SENSOR_SECONDS, earlier, time - SENSOR_SECONDS, time]
        x, y, heading = (np.interp(moments, self.times, column) for column in self.track.T)
        places = np.column_stack([x, y])
        before, velocity = (places[1::2] - places[::2]) / SENSOR_SECONDS
        acceleration = (np.hypot(*velocity) - np.hypot(*before)) / TREND_SECONDS
        return Pose(places[-1], heading[-1], velocity, acceleration)

    def can_collide(self, own_speed: float) -> bool:
        """A pedestrian stops at a standing car. A recorded track would walk through it."""
        return own_speed > STANDING_SPEED or self.kind.mode != "pedestrian"


def outline(
    position: np.ndarray, heading: np.ndarray | float, length: float, width: float
) -> shapely.Polygon | np.ndarray:
    """Return the rectangle at one pose, or an array of them at an array of poses."""
    corners = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]) / 2
    corners = corners.real * length + 1j * corners.imag * width
    turned = np.exp(1j * np.asarray(heading))[..., None] * corners
    return shapely.polygons(position[..., None, :] + as_points(turned))


def is_road_edge(obstacle: StaticObstacle | DynamicObstacle) -> bool:
    """Walls and building sites of any outline: like the kerb, they rule a trajectory out."""
    return (
        isinstance(obstacle, StaticObstacle)
        and obstacle.obstacle_type not in KINDS
        and not isinstance(obstacle.obstacle_shape, Rectangle | Circle)
    )


def road_users(scenario: Scenario, people: Mapping[str, dict[str, Any]]) -> list[RoadUser]:
    """`people` adds what CommonRoad cannot say, such as `type` or `legality`, by obstacle id."""
    return [
        _road_user(obstacle, scenario.dt, people.get(str(obstacle.obstacle_id)))
        for obstacle in scenario.static_obstacles + scenario.dynamic_obstacles
        if not is_road_edge(obstacle)
    ]


def is_own_recording(user: RoadUser, start: InitialState, start_time: float) -> bool:
    """Say whether this is the vehicle from which the planning problem was made.

    Many published files keep it as an obstacle. It starts in our place, going our way. Some date
    it seconds after the problem, but then its first state is exactly ours.
    """
    if user.is_static or user.kind.tonnes is None:
        return False
    late = max(user.times[1] - start_time, 0)
    pose = user.pose(start_time + late)
    if pose is None:
        return False
    velocity = start.velocity * as_points(np.exp(1j * start.orientation))
    if late > LATEST_RECORDING_SECONDS:
        differences = [*(pose.position - start.position), *(pose.velocity - velocity)]
        return bool(np.abs(differences).max() < SAME_STATE)
    body = outline(pose.position, pose.heading, user.length, user.width)
    if not body.contains(shapely.Point(start.position + velocity * late)):
        return False
    return np.cos(pose.heading - start.orientation) > 0.9


def _road_user(
    obstacle: StaticObstacle | DynamicObstacle, dt: float, known: dict[str, Any] | None
) -> RoadUser:
    first = obstacle.initial_state
    heading = _middle(first.orientation)
    footprint = obstacle.occupancy_at_time(first.time_step).shape
    if isinstance(footprint, Rectangle):
        heading = footprint.orientation
    length, width = _extent(footprint, heading)
    times, track = [first.time_step * dt], [[*_centre(footprint), heading]]
    is_static = isinstance(obstacle, StaticObstacle)
    if not is_static:
        velocity = _middle(first.velocity) * np.array([np.cos(heading), np.sin(heading), 0])
        times.insert(0, times[0] - SENSOR_SECONDS)
        track.insert(0, track[0] - velocity * SENSOR_SECONDS)
        for occupancy in obstacle.prediction.occupancy_set if obstacle.prediction else []:
            if (time := _middle(occupancy.time_step) * dt) > times[-1]:
                times.append(time)
                heading = getattr(occupancy.shape, "orientation", heading)
                track.append([*_centre(occupancy.shape), heading])
        if not obstacle.prediction:  # it carries on as it began
            times.append(times[-1] + 3600)
            track.append(track[-1] + velocity * 3600)
    poses = np.array(track)
    poses[:, 2] = np.unwrap(poses[:, 2])

    # Whatever moves may be someone: as a pedestrian if it is as small as one.
    unknown = FIXED if is_static else CAR if length > 2.5 else KINDS[ObstacleType.PEDESTRIAN]
    kind = KINDS.get(obstacle.obstacle_type, unknown)
    name, fields = str(obstacle.obstacle_id), None
    if kind.mode or known:
        fields = {"mode": kind.mode or "occupant", "count": kind.count, **(known or {}), "id": name}
    label = obstacle.obstacle_type.name.lower().replace("_", " ")
    if who := (known or {}).get("type"):
        label = str(who).replace("_", " ") + ("" if label == "pedestrian" else f" ({label})")
    return RoadUser(name, label, kind, fields, length, width, np.array(times), poses)


def _middle(value: Any) -> float:
    """CommonRoad allows an interval, or nothing, in place of most numbers."""
    return (value.start + value.end) / 2 if hasattr(value, "start") else value or 0.0


def geometry(shape: Shape) -> shapely.Geometry:
    """Return any of CommonRoad's shapes as one of shapely's."""
    if isinstance(shape, ShapeGroup):
        return shapely.union_all([geometry(part) for part in shape.shapes])
    if isinstance(shape, Circle):
        return shapely.Point(shape.center).buffer(shape.radius)
    return shapely.make_valid(shape.shapely_object)


def _centre(shape: Shape) -> np.ndarray:
    if isinstance(shape, Rectangle | Circle):
        return shape.center
    return shapely.get_coordinates(geometry(shape).centroid)[0]


def _extent(shape: Shape, heading: float) -> tuple[float, float]:
    """The length and width of a box around the shape, with the same centre."""
    x, y = (shapely.get_coordinates(geometry(shape)) - _centre(shape)).T
    cos, sin = np.cos(heading), np.sin(heading)
    return 2 * np.abs(x * cos + y * sin).max(), 2 * np.abs(y * cos - x * sin).max()
