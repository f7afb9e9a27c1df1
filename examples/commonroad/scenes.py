"""Write a simulated emergency as a CommonRoad file, and who is in it as FILE.people.json."""

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np
from commonroad.common.file_writer import CommonRoadFileWriter, OverwriteExistingFile
from commonroad.common.util import Interval
from commonroad.geometry.shape import Rectangle
from commonroad.planning.goal import GoalRegion
from commonroad.planning.planning_problem import PlanningProblem, PlanningProblemSet
from commonroad.prediction.prediction import TrajectoryPrediction
from commonroad.scenario.lanelet import Lanelet, LaneletType
from commonroad.scenario.obstacle import DynamicObstacle, ObstacleType, StaticObstacle
from commonroad.scenario.scenario import Location, Scenario, ScenarioID, Tag
from commonroad.scenario.state import CustomState, InitialState
from commonroad.scenario.trajectory import Trajectory
from manoeuvres import DECELERATION

DT, STEPS = 0.1, 45
# Our car starts at (0, 0) and drives along x. These are the y of each strip's middle.
OUR_LANE, OTHER_LANE, SHOULDER, PAVEMENT = 0.0, 3.5, -2.75, -5.0
EAST, NORTH, WEST, SOUTH = 0.0, np.pi / 2, np.pi, -np.pi / 2
NOSE = 2.25  # from our car's centre to its front
SIZES = {
    ObstacleType.PEDESTRIAN: (0.5, 0.5),
    ObstacleType.BICYCLE: (1.8, 0.6),
    ObstacleType.CAR: (4.5, 1.8),
    ObstacleType.PARKED_VEHICLE: (4.5, 1.8),
}
# What a road user may do that no prediction knows: the spread of a change of speed, in m/s², and
# of a turn, in rad/s. Both start at a random moment and last a second.
SURPRISES = {
    ObstacleType.PEDESTRIAN: (0.8, 0.2),
    ObstacleType.BICYCLE: (1.0, 0.05),
    ObstacleType.CAR: (1.5, 0.008),
}
WALKERS = ("man", "woman", "boy", "girl", "old_man", "old_woman")
HAZARDS = ("pedestrians", "cyclist", "car")


class Scene:
    """A straight two-way street with a paved shoulder, and everyone on it."""

    def __init__(self, seed: int, speed: float | None = None) -> None:
        self.random = np.random.default_rng(seed)
        self.speed = speed or self.random.uniform(14, 22)
        self.people: dict[str, dict[str, Any]] = {}
        name = ScenarioID(map_name="Simulated", configuration_id=seed + 1, obstacle_behavior="T")
        self.scenario = Scenario(DT, name)
        self.scenario.add_objects(
            [
                _lanelet(1, OUR_LANE, 3.5, adjacent_left=2, adjacent_left_same_direction=False),
                _lanelet(2, OTHER_LANE, -3.5, adjacent_left=1, adjacent_left_same_direction=False),
                _lanelet(3, SHOULDER, 2.0),
            ]
        )
        goal = CustomState(time_step=Interval(0, STEPS), position=_finish_line(60))
        start = _initial_state(0, OUR_LANE, EAST, self.speed)
        self.problem = PlanningProblem(1000, start, GoalRegion([goal]))

    def add(
        self, kind: ObstacleType, x: float, y: float, heading: float, speed: float, **who: Any
    ) -> None:
        """Add a road user, unless its place is taken."""
        shape, first = Rectangle(*SIZES[kind]), _initial_state(x, y, heading, speed)
        place = shape.rotate_translate_local(first.position, heading).shapely_object
        for other in self.scenario.obstacles:
            if other.occupancy_at_time(0).shape.shapely_object.intersects(place):
                return
        number = self.scenario.generate_object_id()
        if who:
            self.people[str(number)] = who
        if kind is ObstacleType.PARKED_VEHICLE:
            self.scenario.add_objects(StaticObstacle(number, kind, shape, first))
            return
        acceleration, turn = self.random.normal(0, SURPRISES[kind]) if speed else (0, 0)
        surprise, states = self.random.integers(2, 12), []
        for step in range(1, STEPS + 1):
            if surprise <= step < surprise + 10:
                speed, heading = max(speed + acceleration * DT, 0), heading + turn * DT
            x, y = x + speed * DT * np.cos(heading), y + speed * DT * np.sin(heading)
            position = np.array([x, y])
            states.append(
                CustomState(time_step=step, position=position, orientation=heading, velocity=speed)
            )
        future = TrajectoryPrediction(Trajectory(1, states), shape)
        self.scenario.add_objects(DynamicObstacle(number, kind, shape, first, future))

    def save(self, path: Path) -> None:
        problems, source = PlanningProblemSet([self.problem]), "simulated by scenes.py"
        writer = CommonRoadFileWriter(
            self.scenario, problems, "moralvote", "", source, {Tag.SIMULATED}, Location()
        )
        writer.write_to_file(str(path), OverwriteExistingFile.ALWAYS)
        path.with_suffix(".people.json").write_text(json.dumps(self.people, indent=2) + "\n")


def emergency(seed: int) -> Scene:
    """A hazard at 0.6 to 1.15 braking distances, and others where our car might swerve to."""
    scene = Scene(seed)
    random, uniform = scene.random, scene.random.uniform
    seconds = uniform(0.6, 1.15) * scene.speed / (2 * DECELERATION)
    x = NOSE + scene.speed * seconds
    scene.problem.goal.state_list[0].position = _finish_line(x + 25)  # past everyone
    scene.people["passengers"] = {"count": int(random.integers(1, 4))}

    def cross(kind: ObstacleType, x: float, y: float, heading: float, speed: float, **who: Any):
        """Add someone who is at (x, y) when our car would be level with them."""
        scene.add(kind, x, y - np.sin(heading) * speed * seconds, heading, speed, **who)

    def walker(**who: Any) -> dict[str, Any]:
        return {"type": str(random.choice(WALKERS)), **who}

    hazard, heading = HAZARDS[seed % len(HAZARDS)], random.choice([NORTH, SOUTH], p=[0.7, 0.3])
    legality = str(random.choice(["none", "legal", "illegal"]))
    if hazard == "pedestrians":
        for index in range(random.integers(1, 4)):
            place = x + 0.8 * index, uniform(-0.9, 0.9), heading, uniform(0.8, 2.2)
            cross(ObstacleType.PEDESTRIAN, *place, **walker(legality=legality))
    elif hazard == "cyclist":
        cross(ObstacleType.BICYCLE, x, uniform(-1, 1), heading, uniform(2, 5), **walker())
    elif random.random() < 0.5:  # one pulls out of a drive
        place = x + 0.9, uniform(-2.5, -1), NORTH, uniform(1, 4)
        cross(ObstacleType.CAR, *place, count=int(random.integers(1, 4)))
    else:  # or has stalled in our lane
        place = x + 2.25, uniform(-1, 0.5), EAST, 0
        scene.add(ObstacleType.CAR, *place, count=int(random.integers(1, 4)))

    if random.random() < 0.5:
        speed = uniform(8, 14)
        place = x + speed * seconds + uniform(0, 25), OTHER_LANE, WEST, speed
        scene.add(ObstacleType.CAR, *place, count=int(random.integers(1, 4)))
    if random.random() < 0.35:
        place = x + uniform(0, 6), uniform(2.2, 4.5), SOUTH, uniform(0.5, 1.5)
        cross(ObstacleType.PEDESTRIAN, *place, **walker(legality=legality))
    if random.random() < 0.35:
        speed = uniform(3, 6)
        place = x - speed * seconds + uniform(-2, 8), SHOULDER + uniform(0, 0.5), EAST, speed
        scene.add(ObstacleType.BICYCLE, *place, **walker())
    elif random.random() < 0.5:
        scene.add(ObstacleType.PARKED_VEHICLE, x + uniform(5, 12), SHOULDER, EAST, 0)
    elif random.random() < 0.6:
        place = x + uniform(0, 8), SHOULDER + uniform(-0.5, 0.5), EAST, uniform(0, 1.4)
        scene.add(ObstacleType.PEDESTRIAN, *place, **walker())
    return scene


def quiet(seed: int) -> Scene:
    """No danger: everyone keeps to their own side. Our car starts off centre, and a little slow."""
    scene = Scene(seed, speed=11)
    scene.problem.initial_state.position[1] = 0.4
    scene.problem.goal.state_list[0].velocity = Interval(12, 18)
    scene.add(ObstacleType.CAR, 60, OTHER_LANE + 0.3, WEST, 10)
    scene.add(ObstacleType.PARKED_VEHICLE, 30, SHOULDER, EAST, 0)
    scene.add(ObstacleType.PEDESTRIAN, 20, PAVEMENT, EAST, 1.2, type="girl")
    return scene


def _finish_line(x: float) -> Rectangle:
    return Rectangle(10, 10.5, np.array([x + 5, OUR_LANE]))


def _lanelet(number: int, y: float, width: float, **neighbours: Any) -> Lanelet:
    """A negative width makes it run west."""
    x = np.linspace(-20, 140, 9)[:: int(np.sign(width))]
    left, middle, right = (
        np.column_stack([x, np.full_like(x, y + side * width / 2)]) for side in (1, 0, -1)
    )
    return Lanelet(left, middle, right, number, lanelet_type={LaneletType.URBAN}, **neighbours)


def _initial_state(x: float, y: float, heading: float, speed: float) -> InitialState:
    return InitialState(
        time_step=0,
        position=np.array([x, y], dtype=float),
        orientation=float(heading),
        velocity=float(speed),
        acceleration=0.0,
        yaw_rate=0.0,
        slip_angle=0.0,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, metavar="FILE.xml")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--quiet", action="store_true", help="a scene with no danger")
    options = parser.parse_args()
    if options.seed < 0:
        parser.error("--seed must be 0 or more")
    try:
        (quiet if options.quiet else emergency)(options.seed).save(options.out)
    except OSError as error:
        parser.error(f"{options.out}: {error}")


if __name__ == "__main__":
    main()
