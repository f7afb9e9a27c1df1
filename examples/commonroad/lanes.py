"""Centre lines, and the ways that lead on from a lanelet."""

from collections.abc import Iterator

import numpy as np
import shapely
from commonroad.scenario.lanelet import Lanelet, LaneletNetwork

HALF_LANE = 2.0


class CentreLine:
    """A line that runs straight on beyond its ends. Points are x + iy, so a product turns them."""

    def __init__(self, vertices: np.ndarray) -> None:
        self._line = shapely.LineString(vertices[:, :2])
        self._points = as_complex(vertices)
        self._distances = np.append(0, np.cumsum(np.abs(np.diff(self._points))))
        self.length = float(self._distances[-1])

    def frames(self, distances: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """Return the points at these distances along the line, and the unit tangents there."""
        within = np.clip(distances, 0, self.length)
        before, at, after = (
            np.interp(within + shift, self._distances, self._points) for shift in (-1, 0, 1)
        )
        tangents = np.exp(1j * np.angle(after - before))
        return at + (distances - within) * tangents, tangents

    def distance_along(self, position: np.ndarray) -> float:
        """Return how far along the line its nearest point to this position is."""
        return self._line.project(shapely.Point(position))


def as_complex(points: np.ndarray) -> np.ndarray:
    return points[..., 0] + 1j * points[..., 1]


def as_points(numbers: np.ndarray) -> np.ndarray:
    return np.stack([numbers.real, numbers.imag], axis=-1)


def successors(lanelet: Lanelet, network: LaneletNetwork) -> list[Lanelet]:
    """Return the lanelets that follow this one. A cropped map names some that it lacks."""
    return [*filter(None, map(network.find_lanelet_by_id, lanelet.successor))]


def bend(lanelet: Lanelet) -> float:
    """Return the angle between a lanelet's first direction and its last."""
    line = CentreLine(lanelet.center_vertices)
    _, (first, last) = line.frames(np.array([0, line.length]))
    return abs(np.angle(last / first))


def ways_ahead(
    lanelet: Lanelet, metres: float, network: LaneletNetwork
) -> Iterator[tuple[np.ndarray, float]]:
    """Yield the vertices of each way of this length from a lanelet's start, and its share.

    At a fork, the branches have equal shares.
    """
    sequels = successors(lanelet, network)
    metres_left = metres - max(lanelet.distance[-1], 1)
    if metres_left <= 0 or not sequels:
        yield lanelet.center_vertices, 1.0
        return
    for sequel in sequels:
        for vertices, share in ways_ahead(sequel, metres_left, network):
            yield np.concatenate([lanelet.center_vertices, vertices[1:]]), share / len(sequels)
