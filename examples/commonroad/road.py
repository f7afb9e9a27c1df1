"""The route to the goal, and the ground on which the car may drive."""

from copy import deepcopy

import numpy as np
import shapely
from commonroad.planning.planning_problem import PlanningProblem
from commonroad.scenario.lanelet import Lanelet, LaneletNetwork
from commonroad.scenario.scenario import Scenario
from commonroad_rp.utility.utils_coordinate_system import create_initial_ref_path
from goal import goal_area
from lanes import HALF_LANE, CentreLine, as_complex, as_points, bend, successors
from road_users import geometry, is_road_edge, outline

# The planner needs a route from behind the rear axle to beyond its longest trajectory.
METRES_BEFORE, METRES_BEYOND = 10, 150
FURTHEST_FROM_LANE = 5  # metres from its centre line, for a start or a goal
SEAM_METRES = 0.2  # a narrower gap between lanelets is a flaw of the map, not an edge
START_MARGIN = 0.3  # metres of room for a car that starts on the road's edge
STEERING_ROOM = 6.0  # metres that the car needs ahead of it, to pull out from a standstill
NEAR_PARKED_METRES = 15
MOST_HEADING, MOST_TURN = 1.95 * np.pi, 1.75 * np.pi  # of a route
CROSSING_ANGLE = np.radians(45)


class Road:
    """The lanelets less any walls on them, and the route's centre line as `route`."""

    def __init__(
        self, scenario: Scenario, problem: PlanningProblem, length: float, width: float
    ) -> None:
        """`length` and `width` are our car's."""
        network, start = scenario.lanelet_network, problem.initial_state
        self.network, self._size = network, (length, width)
        mapped_route = _continued(_route_to_goal(network, problem), network)
        line = CentreLine(mapped_route)
        points, _ = line.frames(np.arange(-METRES_BEFORE, line.length + METRES_BEYOND))
        self.route = as_points(points)

        lanes = shapely.make_valid([lanelet.polygon.shapely_object for lanelet in network.lanelets])
        self._lanes = shapely.STRtree(lanes)
        widened = shapely.buffer(lanes, SEAM_METRES / 2, join_style="mitre")
        self._mapped = shapely.union_all(widened).buffer(-SEAM_METRES / 2, join_style="mitre")
        body = outline(start.position, start.orientation, length, width)
        if not self._mapped.contains(body):
            self._mapped |= self._way_onto_road(body, line, start.position)
        ground = self._mapped
        if goal_area(problem) is not None:
            # The drive ends at the goal, so the car need not brake for the end of the map.
            beyond, _ = line.frames(line.length + np.array([-1, METRES_BEYOND]))
            ground |= shapely.LineString(as_points(beyond)).buffer(HALF_LANE, cap_style="flat")
        walls, parked = [], []
        for obstacle in scenario.static_obstacles:
            shape = geometry(obstacle.occupancy_at_time(0).shape)
            if is_road_edge(obstacle):
                walls.append(shape)
            else:
                parked.append(shape)
        self._parked = shapely.union_all(parked)
        self._drivable = ground.difference(shapely.union_all(walls))
        shapely.prepare(self._drivable)

    @staticmethod
    def _way_onto_road(
        body: shapely.Polygon, route: CentreLine, position: np.ndarray
    ) -> shapely.Polygon:
        """The ground under a car that starts over the road's edge, and from there to its route."""
        ahead, _ = route.frames(route.distance_along(position) + np.array([10, 20]))
        way = shapely.union(body, shapely.LineString(as_points(ahead)))
        return way.convex_hull.buffer(START_MARGIN)

    def holds(self, centres: np.ndarray, headings: np.ndarray) -> np.ndarray:
        """Say for each pose of our car whether all of it is on the road."""
        return shapely.contains(self._drivable, outline(centres, headings, *self._size))

    def overhang(self, centre: np.ndarray, heading: float) -> np.ndarray:
        """Return a point of our car that is off the road, at a pose that the road does not hold."""
        outside = outline(centre, heading, *self._size).difference(self._drivable)
        return shapely.get_coordinates(outside.point_on_surface())[0]

    def is_blocked(self, centre: np.ndarray, heading: float) -> bool:
        """Say whether our car at this pose is too close behind a static obstacle to steer round."""
        length, width = self._size
        ahead = centre + (length + STEERING_ROOM) / 2 * as_points(np.exp(1j * heading))
        return self._parked.intersects(outline(ahead, heading, STEERING_ROOM, width))

    def is_near_parked(self, position: np.ndarray) -> bool:
        """Say whether a static obstacle is near enough that a slow car may have to steer round."""
        return bool(shapely.dwithin(self._parked, shapely.Point(position), NEAR_PARKED_METRES))

    def blocks_traffic(self, centre: np.ndarray, heading: float) -> bool:
        """Say whether our car at this pose is in a crossing or an oncoming lane."""
        body = outline(centre, heading, *self._size)
        for index in self._lanes.query(body, "intersects"):
            line = CentreLine(self.network.lanelets[index].center_vertices)
            _, tangent = line.frames(line.distance_along(centre))
            if np.cos(np.angle(tangent) - heading) < np.cos(CROSSING_ANGLE):
                return True
        return False

    def is_mapped(self, position: np.ndarray) -> bool:
        """Say whether a position is short of the end of the map."""
        return bool(shapely.dwithin(self._mapped, shapely.Point(position), SEAM_METRES))


def _route_to_goal(network: LaneletNetwork, problem: PlanningProblem) -> np.ndarray:
    """The route planner needs a start in a lanelet that runs our way, so another is moved into one.

    It also needs lanelets that lead into the goal. For one beside our lane, that lane is the route.
    """
    start = problem.initial_state
    lanelet, point = _nearest_lane(network, start.position, start.orientation)
    (here,) = network.find_lanelet_by_position([start.position])
    lanelets_here = map(network.find_lanelet_by_id, here)
    if not any(_runs_our_way(one, start.position, start.orientation) for one in lanelets_here):
        problem = deepcopy(problem)
        problem.initial_state.position = point
    try:
        return create_initial_ref_path(network, problem)[:, :2]
    except ValueError:
        lane = _continued(lanelet.center_vertices[:, :2], network)
        area = goal_area(problem)
        if area is not None and area.distance(shapely.LineString(lane)) > FURTHEST_FROM_LANE:
            raise ValueError("no lanes lead from it to the goal") from None
        return lane


def _runs_our_way(lanelet: Lanelet, position: np.ndarray, heading: float) -> bool:
    line = CentreLine(lanelet.center_vertices)
    _, tangent = line.frames(line.distance_along(position))
    return np.cos(np.angle(tangent) - heading) > 0


def _nearest_lane(
    network: LaneletNetwork, position: np.ndarray, heading: float
) -> tuple[Lanelet, np.ndarray]:
    """The nearest lanelet that runs our way, and the nearest point of its centre line."""
    nearby = []
    for lanelet in network.lanelets:
        line = CentreLine(lanelet.center_vertices)
        point, _ = line.frames(np.clip(line.distance_along(position), 0.1, line.length - 0.1))
        metres = abs(point - as_complex(position))
        is_in = lanelet.polygon.contains_point(position)
        if (is_in or metres <= FURTHEST_FROM_LANE) and _runs_our_way(lanelet, position, heading):
            nearby.append((metres, lanelet, as_points(point)))
    if not nearby:
        raise ValueError(f"no lane in the car's direction lies within {FURTHEST_FROM_LANE} m")
    _, lanelet, point = min(nearby, key=lambda one: one[0])
    return lanelet, point


def _continued(route: np.ndarray, network: LaneletNetwork) -> np.ndarray:
    """A route stops with the goal's lanelet. Add the straightest lanelets that follow it."""
    line = CentreLine(route)
    end, direction = line.frames(line.length)
    parts, metres = [route], 0.0
    sequels = [lanelet for lanelet in network.lanelets if _passes(lanelet, end, direction)]
    while sequels and metres < METRES_BEYOND:
        lanelet = min(sequels, key=bend)
        line = CentreLine(lanelet.center_vertices)
        start = line.distance_along(parts[-1][-1])
        points, _ = line.frames(np.arange(start + 1, line.length))
        if len(points):
            parts.append(as_points(points))
        metres += max(line.length - start, 1)
        sequels = successors(lanelet, network)
    return _before_full_circle(np.concatenate(parts), len(route))


def _before_full_circle(route: np.ndarray, needed_points: int) -> np.ndarray:
    """On a roundabout, the planner can take neither a second lap nor headings beyond 2 pi."""
    steps = np.diff(as_complex(route))
    moving = np.flatnonzero(steps)
    headings = np.unwrap(np.angle(steps[moving]))
    is_too_far = (np.abs(headings) > MOST_HEADING) | (np.abs(headings - headings[0]) > MOST_TURN)
    if not is_too_far.any():
        return route
    return route[: max(moving[np.argmax(is_too_far)], needed_points)]


def _passes(lanelet: Lanelet, point: complex, direction: complex) -> bool:
    line = CentreLine(lanelet.center_vertices)
    nearest, tangent = line.frames(line.distance_along(as_points(point)))
    return abs(nearest - point) < 0.3 and abs(np.angle(tangent / direction)) < 0.3
