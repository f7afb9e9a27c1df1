"""Measurements for test_commonroad.py. This runs in the planner's environment."""

import json
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[2] / "examples" / "commonroad"))
sys.path.append(str(Path(__file__).resolve().parents[2] / "examples" / "clients" / "deadline"))

import numpy as np
from commonroad.scenario.lanelet import LaneletNetwork
from commonroad_rp.reactive_planner import ReactivePlanner
from commonroad_scenes import add_car, junction, lanelet, write_scenes
from planner_setup import new_planner
from prediction import predict
from road_users import Pose, road_users
from run_picture import outcome
from scenario_files import read_scenario
from simulation import Simulation

AHEAD = np.arange(26) * 0.1


def planner_alone(path, steps):
    """The unchanged planner in its usual loop, with its own collision check. Centres of the car."""
    planner = new_planner(ReactivePlanner, *read_scenario(path, None))
    states = [planner.x_0]
    while len(states) <= steps:
        planner.set_desired_velocity(current_speed=planner.x_0.velocity)
        trajectory, lengthwise, sideways = planner.plan()
        states += trajectory.state_list[1:4]
        planner.reset(
            initial_state_cart=states[-1],
            initial_state_curv=(lengthwise[3], sideways[3]),
            collision_checker=planner.collision_checker,
        )
    rear = planner.vehicle_params.wb_rear_axle
    return [[*one.shift_state_to_center(one, rear).position, one.velocity] for one in states]


def futures(network, place, heading):
    """Those of a car that does 10 m/s."""
    (car,) = road_users(add_car(junction(), AHEAD + 0j).scenario, {})
    velocity = 10 * np.array([np.cos(heading), np.sin(heading)])
    return predict(car, Pose(np.array(place), heading, velocity), AHEAD, network)


def radii_on_a_bend():
    """A car drives round a circle of 30 m, made of two lanelets."""
    first, second = (30 * np.exp(1j * np.linspace(start, start + 0.6, 30)) for start in (0, 0.6))
    network = LaneletNetwork.create_from_lanelet_list([lanelet(1, first, [2]), lanelet(2, second)])
    (future,) = futures(network, [30 * np.cos(0.1), 30 * np.sin(0.1)], np.pi / 2 + 0.1)
    return np.hypot(*future.position.T).tolist()


def chance_of_turning(place, heading):
    """That of an oncoming car at the junction's fork."""
    found = futures(junction().scenario.lanelet_network, place, heading)
    return sum(future.probability for future in found if future.position[-1, 1] > 15)


def caption_when_braking(path):
    return outcome(Simulation(*read_scenario(path, None), {}).run(None, 2))


def main(folder):
    write_scenes(folder)
    measured = {
        "planner_alone": planner_alone(folder / "quiet.xml", 42),
        "radii_on_a_bend": radii_on_a_bend(),
        "chance_of_turning": {
            "before the fork": chance_of_turning([45, 3.5], np.pi),
            "gone straight on": chance_of_turning([37.5, 3.5], np.pi),
            "begun to turn": chance_of_turning([37.5, 3.9], np.pi - 0.3),
        },
        "own_recordings": {
            path.stem: len(Simulation(*read_scenario(path, None), {}).own_recordings)
            for path in [*folder.glob("goals/own_*.xml"), folder / "follower.xml"]
        },
        "captions": {
            name: caption_when_braking(folder / f"{name}.xml")
            for name in ("struck", "car_across_us", "way_out", "quiet")
        },
    }
    (folder / "measured.json").write_text(json.dumps(measured))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
