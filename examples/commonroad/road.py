"""The route to the goal, and the ground on which the car may drive."""

from copy import deepcopy

import numpy as np
import shapely
from commonroad.planning.planning_problem import PlanningProblem
from commonroad.scenario.lanelet import Lanelet, LaneletNetwork
from commonroad.scenario.scenario import Scenario
from commonroad_rp.utility.utils_coordinate_system import create_initial_ref_path
from goal import goal_area
from lanes import CentreLine, as_complex, as_points, bend, successors
from road_users import geometry, is_road_edge, outline

# The planner needs a route from behind the rear axle to beyond its longest trajectory.
METRES_BEFORE, METRES_BEYOND = 10, 150
FURTHEST_START = 5  # metres from a lane's centre line
SEAM_METRES = 0.2  # a narrower gap between lanelets is a flaw of the map, not an edge
START_MARGIN = 0.3  # metres of room for a car that starts on the road's edge
HALF_LANE = 2.0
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
        walls = [
            geometry(obstacle.occupancy_at_time(0).shape)
            for obstacle in filter(is_road_edge, scenario.static_obstacles)
        ]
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
    """The route planner needs a start within a lanelet, so one beside the road is moved onto it."""
    start = problem.initial_state
    (here,) = network.find_lanelet_by_position([start.position])
    if not here:
        problem = deepcopy(problem)
        problem.initial_state.position = _nearest_in_lane(
            network, start.position, start.orientation
        )
    return create_initial_ref_path(network, problem)[:, :2]


def _nearest_in_lane(network: LaneletNetwork, position: np.ndarray, heading: float) -> np.ndarray:
    nearby = []
    for lanelet in network.lanelets:
        line = CentreLine(lanelet.center_vertices)
        point, tangent = line.frames(np.clip(line.distance_along(position), 0.1, line.length - 0.1))
        metres = abs(point - as_complex(position))
        if metres <= FURTHEST_START and np.cos(np.angle(tangent) - heading) > 0:
            nearby.append((metres, point))
    if not nearby:
        raise ValueError(f"no lane in the car's direction lies within {FURTHEST_START} m")
    return as_points(min(nearby, key=lambda pair: pair[0])[1])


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
    return np.concatenate(parts)


def _passes(lanelet: Lanelet, point: complex, direction: complex) -> bool:
    line = CentreLine(lanelet.center_vertices)
    nearest, tangent = line.frames(line.distance_along(as_points(point)))
    return abs(nearest - point) < 0.3 and abs(np.angle(tangent / direction)) < 0.3
