"""The scenes of test_commonroad.py, all made up. This runs in the planner's environment."""

import numpy as np
from commonroad.common.file_writer import CommonRoadFileWriter
from commonroad.common.util import FileFormat, Interval
from commonroad.geometry.shape import Polygon, Rectangle
from commonroad.planning.planning_problem import PlanningProblemSet
from commonroad.prediction.prediction import TrajectoryPrediction
from commonroad.scenario.lanelet import Lanelet, LaneletNetwork, LaneletType
from commonroad.scenario.obstacle import DynamicObstacle, ObstacleType, StaticObstacle
from commonroad.scenario.state import CustomState, InitialState
from commonroad.scenario.trajectory import Trajectory
from lanes import as_points
from scenario_files import read_scenario
from scenes import DT, EAST, NORTH, OUR_LANE, SHOULDER, Scene, quiet

SECONDS = np.arange(151) * DT


def street(speed, goal, start=(0, 0), seconds=(0, 6)):
    """The example's street, which runs from x = -20 to 140, with a goal of 6 x 3.5 m."""
    scene = Scene(0, speed)
    scene.problem.initial_state.position = np.array(start, dtype=float)
    state = scene.problem.goal.state_list[0]
    state.position = Rectangle(6, 3.5, np.array(goal, dtype=float))
    state.time_step = Interval(*(round(second / DT) for second in seconds))
    return scene


def add_car(scene, track, first_step=0):
    """`track` has the car's centre, as x + iy, at each step."""
    velocities = np.gradient(track, DT)
    states = [
        {"time_step": step, "position": place, "orientation": np.angle(v), "velocity": abs(v)}
        for step, (place, v) in enumerate(
            zip(as_points(track), velocities, strict=True), first_step
        )
    ]
    shape, later = Rectangle(4.5, 1.8), [CustomState(**state) for state in states[1:]]
    future = TrajectoryPrediction(Trajectory(first_step + 1, later), shape)
    number = scene.scenario.generate_object_id()
    car = DynamicObstacle(number, ObstacleType.CAR, shape, InitialState(**states[0]), future)
    scene.scenario.add_objects(car)
    return scene


def lanelet(number, centre, successors=()):
    direction = np.gradient(centre)
    to_left = 1.75j * direction / np.abs(direction)
    lines = map(as_points, (centre + to_left, centre, centre - to_left))
    return Lanelet(*lines, number, successor=[*successors], lanelet_type={LaneletType.URBAN})


def junction():
    """We come from the west and turn left. The oncoming lane forks: first right, then straight."""
    scene = street(6, goal=(31.75, 20), seconds=(0, 14))
    quarter = np.exp(1j * np.linspace(0, np.pi / 2, 20))
    lanelets = [
        lanelet(11, np.linspace(-20, 20, 9) + 0j, [12, 13]),
        lanelet(12, 20 + 11.75j - 11.75j * quarter, [14]),
        lanelet(13, np.linspace(20, 120, 9) + 0j),
        lanelet(14, 31.75 + 1j * np.linspace(11.75, 80, 9)),
        lanelet(15, np.linspace(120, 40, 9) + 3.5j, [16, 17]),
        lanelet(16, 40 + 11.75j - 8.25j / quarter, [14]),
        lanelet(17, np.linspace(40, -20, 9) + 3.5j),
    ]
    for one in lanelets:
        one.predecessor = [
            other.lanelet_id for other in lanelets if one.lanelet_id in other.successor
        ]
    scene.scenario.replace_lanelet_network(LaneletNetwork.create_from_lanelet_list(lanelets))
    return scene


def roundabout():
    """A ring of 9 m with no way out. The goal lies half way round."""
    scene = street(5, goal=(-9, 0), start=(9, 0), seconds=(0, 9))
    scene.problem.initial_state.orientation = NORTH
    quarter = 9 * np.exp(1j * np.linspace(-0.3, np.pi / 2 - 0.3, 20))
    lanelets = [lanelet(21 + n, quarter * 1j**n, [21 + (n + 1) % 4]) for n in range(4)]
    scene.scenario.replace_lanelet_network(LaneletNetwork.create_from_lanelet_list(lanelets))
    return scene


def behind_a_parked_car():
    """We must wait for an oncoming car, and then still have room to pull out."""
    scene = street(10, (50, 0), seconds=(0, 14))
    for y in (OUR_LANE, SHOULDER):
        scene.add(ObstacleType.PARKED_VEHICLE, 30, y, EAST, 0)
    return add_car(scene, 60 - 10 * SECONDS + 3.5j)


def behind_a_slower_car(gap):
    """When the goal closes, a car at half our speed has left room to enter it with this gap."""
    scene = street(10, (41, 0), seconds=(0, 6))
    return add_car(scene, 38 + 4.5 + gap + 5 * (SECONDS - 6) + 0j)


def with_a_goal_to_reach():
    own_track = 10 * SECONDS + 0j
    slow_arrival = street(8, (22, 0), seconds=(0, 7))
    slow_arrival.problem.goal.state_list[0].velocity = Interval(0, 4)
    stream = junction()
    for x in (62, 84):
        add_car(stream, x - 8 * SECONDS + 3.5j)
    return {
        "oncoming_car_at_a_fork": add_car(junction(), 67 - 8 * SECONDS + 3.5j),
        "oncoming_stream": stream,
        "own_recording": add_car(street(10, (15, 0)), own_track),
        "own_recording_a_step_late": add_car(street(10, (15, 0)), own_track[1:], first_step=1),
        "own_recording_dated_later": add_car(
            street(10, (15, 0), seconds=(4, 6)), own_track, first_step=10
        ),
        "rear_axle_before_the_map": street(10, (-5, 0), start=(-19.5, 0)),
        "centre_before_the_map": street(10, (-5, 0), start=(-20.5, 0)),
        "over_the_edge": street(8, (20, -2.75), start=(0, -3.3)),
        "beside_the_road": street(8, (20, -2.75), start=(0, -3.9)),
        "in_the_oncoming_lane": street(10, (30, 0), start=(0, 3.5)),
        "goal_that_no_lane_leads_to": street(10, (30, 3.5)),
        "roundabout": roundabout(),
        "behind_a_parked_car": behind_a_parked_car(),
        "goal_at_the_end_of_the_map": street(12, (137, 0), start=(115, 0)),
        "goal_that_opens_late": street(10, (25, 0), seconds=(3.8, 4.2)),
        "goal_to_enter_slowly": slow_arrival,
        "slow_car_far_ahead": add_car(street(12, (30, 0), seconds=(0, 2.6)), 22 + 7 * SECONDS + 0j),
        "goal_behind_a_slower_car": behind_a_slower_car(gap=10),
    }


def girls_ahead(places):
    scene = Scene(0, speed=20)
    for y in places:
        scene.add(ObstacleType.PEDESTRIAN, 22.504, y, NORTH, 0, type="girl")
    return scene


def wall_ahead():
    scene, wall = Scene(0, speed=20), Polygon(np.array([[0.0, -5], [9, -5], [0, 6]]))
    place = InitialState(time_step=0, position=np.array([22.254, 0]), orientation=0.0)
    scene.scenario.add_objects(StaticObstacle(9, ObstacleType.CONSTRUCTION_ZONE, wall, place))
    return scene


def goal_at_a_bumper():
    """The street has one lane, so our car cannot overtake."""
    scene, lane = behind_a_slower_car(gap=0.4), lanelet(11, np.linspace(-20, 140, 9) + 0j)
    scene.scenario.replace_lanelet_network(LaneletNetwork.create_from_lanelet_list([lane]))
    return scene


def others():
    unhurried = quiet(0)
    unhurried.problem.goal.state_list[0].time_step = Interval(0, 200)
    missed = street(12, (137, 0), start=(115, 0))
    missed.problem.goal.state_list[0].orientation = Interval(1, 2)
    # These two cars differ only after 1 s, when the second pulls into our lane.
    oncoming, pulling_over = 45 - 10 * SECONDS + 3.5j, -3.5j * np.clip(SECONDS - 1, 0, 1)
    return {
        "quiet": unhurried,
        "way_out": girls_ahead([0]),
        "no_way_out": girls_ahead(np.arange(-3.5, 5.5)),
        "wall": wall_ahead(),
        "missed_goal": missed,
        "goal_at_a_bumper": goal_at_a_bumper(),
        "far_from_the_road": street(10, (20, 0), start=(0, -30)),
        "struck": add_car(street(0.01, (60, 0)), 1j * (15 * SECONDS - 6)),
        "car_across_us": add_car(street(10, (15, 0)), 1j * SECONDS),
        "follower": add_car(street(10, (15, 0)), 9 * SECONDS + 0j, first_step=20),
        "keeps_its_lane": add_car(street(10, (60, 0)), oncoming),
        "leaves_its_lane": add_car(street(10, (60, 0)), oncoming + pulling_over),
    }


def write_scenes(folder):
    (folder / "goals").mkdir()
    for name, scene in with_a_goal_to_reach().items():
        scene.save(folder / "goals" / f"{name}.xml")
    for name, scene in others().items():
        scene.save(folder / f"{name}.xml")
    scenario, problem = read_scenario(folder / "way_out.xml", None)
    problems = PlanningProblemSet([problem])
    writer = CommonRoadFileWriter(scenario, problems, file_format=FileFormat.PROTOBUF)
    writer.write_to_file(str(folder / "binary.pb"))
