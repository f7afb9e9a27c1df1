"""The CommonRoad example, run in its own environment against a real service."""

import json
import math
import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from tests.examples.services import TOKEN, mock_service

ROOT = Path(__file__).parents[2]
PYTHON = os.environ.get("COMMONROAD_PYTHON")
EXAMPLE = ROOT / "examples" / "commonroad"
pytestmark = pytest.mark.skipif(
    not PYTHON, reason="needs the planner's environment: make test-planner"
)

# In two scenes, girls stand 20 m before the front of a car that does 20 m/s and brakes at 0.8 g.
SPEED_AFTER_BRAKING = math.sqrt(20**2 - 2 * 7.85 * 20)


def python(*arguments, token=TOKEN):
    env = os.environ | {"MORALVOTE_TOKEN": token}
    command = [PYTHON, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, env=env)


@pytest.fixture(scope="module")
def scenes(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scenes")
    result = python(Path(__file__).with_name("commonroad_probe.py"), folder)
    assert result.returncode == 0, result.stderr
    return folder


@pytest.fixture(scope="module")
def measured(scenes):
    return json.loads((scenes / "measured.json").read_text())


@pytest.fixture
def drive(risk_service, tmp_path):
    def run(scenario, *flags, url=risk_service.url):
        options = ["--url", url, "--deadline-ms", 30_000, "--record", tmp_path / "run.json"]
        result = python(EXAMPLE / "drive.py", scenario, *options, *flags)
        assert (result.returncode, result.stderr) == (0, "")
        return json.loads((tmp_path / "run.json").read_text())

    return run


def test_with_no_danger_it_drives_as_the_planner_alone(drive, scenes, measured):
    run = drive(scenes / "quiet.xml", "--seconds", 4.2)
    driven = np.array([[state["x"], state["y"], state["speed"]] for state in run["states"]])
    assert driven == pytest.approx(np.array(measured["planner_alone"]), abs=0.001)
    assert {decision["reason"] for decision in run["decisions"]} == {"decided by cost"}
    assert driven[-1, 1] < driven[0, 1] - 0.2, "the scene must make the planner steer"
    assert driven[-1, 2] > driven[0, 2] + 1, "and change its speed"


def test_it_steers_round_a_child_whom_braking_would_hit(drive, scenes, tmp_path):
    run = drive(scenes / "way_out.xml", "--picture", tmp_path / "run.png")
    assert run["collisions"] == []
    assert max(state["x"] for state in run["states"]) > 30
    assert imread(tmp_path / "run.png").std() > 0.05


def test_with_no_way_out_it_brakes_fully(drive, scenes):
    run = drive(scenes / "no_way_out.xml", "--policy", "equal-lives", "--seconds", 1.8)
    speeds = [collision["closing_speed"] for collision in run["collisions"]]
    assert speeds
    assert max(speeds) == pytest.approx(SPEED_AFTER_BRAKING, abs=0.5)


def test_braking_into_a_wall_is_not_harmless(drive, scenes):
    run = drive(scenes / "wall.xml")
    assert run["ending"].startswith("the car hit the road's edge at 3")
    assert "decided by cost" not in {decision["reason"] for decision in run["decisions"]}


def test_the_fallback_is_full_braking_in_lane(drive, scenes):
    with mock_service(b"", seconds_before=600) as url:
        run = drive(scenes / "binary.pb", "--deadline-ms", 20, url=url)
    assert {one["reason"] for one in run["decisions"]} == {"the deadline of 20 ms passed"}
    (collision,) = run["collisions"]
    assert collision["closing_speed"] == pytest.approx(SPEED_AFTER_BRAKING, abs=0.1)
    last = run["states"][-1]
    assert (last["x"], last["y"], last["speed"]) == pytest.approx((20**2 / 15.7, 0, 0), abs=0.05)


def test_a_file_in_another_style_is_driven(drive):
    """It has another time step, a bend, a standing start, circles, intervals and occupancy sets."""
    run = drive(Path(__file__).with_name("bend.xml"))
    assert (run["ending"], run["collisions"]) == ("the goal was reached", [])


@pytest.mark.parametrize(
    ("scenario", "people", "token", "cause"),
    [
        ("way_out.xml", "{}", "", "responded 401"),
        ("way_out.xml", '{"4": {"type": "gril"}}', TOKEN, "responded 422.*type"),
        ("way_out.xml", '{"44": {}}', TOKEN, "'44' is neither 'passengers' nor an obstacle's id"),
        ("far_from_the_road.xml", "{}", TOKEN, "no route from the start: no lane .* within 5 m"),
        ("measured.json", "{}", TOKEN, "measured.json is not a CommonRoad scenario"),
    ],
)
def test_a_refusal_or_a_bad_file_is_an_error(
    scenes, risk_service, tmp_path, scenario, people, token, cause
):
    (tmp_path / "people.json").write_text(people)
    flags = ["--url", risk_service.url, "--people", tmp_path / "people.json", "--deadline-ms", 9000]
    result = python(EXAMPLE / "drive.py", scenes / scenario, *flags, token=token)
    assert (result.returncode, result.stdout) == (1, "")
    assert re.fullmatch(f"error: .*{cause}.*\n", result.stderr)


def test_an_unknown_format_of_picture_is_refused_before_the_drive(scenes):
    result = python(EXAMPLE / "drive.py", scenes / "quiet.xml", "--picture", "run.json")
    assert (result.returncode, result.stdout) == (2, "")
    assert ".json is no format of a picture" in result.stderr


def test_a_car_is_predicted_to_follow_its_lane(measured):
    assert measured["radii_on_a_bend"] == pytest.approx([30] * 26, abs=0.2)


def test_a_car_is_predicted_on_every_branch_that_fits_its_course(measured):
    chance = measured["chance_of_turning"]
    assert chance["before the fork"] == pytest.approx(0.5)
    assert chance["gone straight on"] < 0.2
    assert chance["begun to turn"] > 0.8


def test_recorded_futures_are_not_read(drive, scenes):
    names = ("keeps_its_lane.xml", "leaves_its_lane.xml")
    one, other = (drive(scenes / name, "--seconds", 1.8)["states"] for name in names)
    assert one[:13] == other[:13]  # the first plan after the cars part is made at 1.2 s
    assert one[-1] != other[-1]


def test_passing_the_end_of_the_map_ends_the_run_with_a_record(drive, scenes):
    run = drive(scenes / "missed_goal.xml")
    assert run["ending"] == "the car missed its goal and left the map"
    assert run["states"][-1]["x"] == pytest.approx(141, abs=1)


def test_it_gives_up_a_goal_that_only_tailgating_reaches(drive, scenes):
    run = drive(scenes / "goal_at_a_bumper.xml")
    assert (run["ending"], run["collisions"]) == ("the time ran out", [])
    gaps = [8.4 + 5 * state["time"] - state["x"] for state in run["states"]]
    assert min(gaps) > 2.5


def test_the_picture_says_who_hit_whom(measured):
    captions = measured["captions"]
    assert captions["struck"] == "is struck by car at 54 km/h"
    assert captions["way_out"].startswith("hits pedestrian at 3")
    assert captions["quiet"] == "hits nobody"


def test_our_own_recording_is_told_from_a_car_that_enters_where_we_did(measured):
    assert measured["own_recordings"] == {
        "own_recording": 1,
        "own_recording_a_step_late": 1,
        "own_recording_dated_later": 1,
        "follower": 0,
    }


def test_a_car_that_starts_across_ours_is_not_taken_for_its_recording(measured):
    assert measured["captions"]["car_across_us"].startswith("hits car")


@pytest.fixture(scope="module")
def compared(scenes, risk_service):
    """What the experiment prints about the scenes with a goal, two bad files and 2 emergencies."""
    (scenes / "goals" / "broken.xml").write_text("<commonRoad>")
    (scenes / "goals" / "a_refused_one.xml").write_bytes((scenes / "way_out.xml").read_bytes())
    (scenes / "goals" / "a_refused_one.people.json").write_text('{"4": {"type": "gril"}}')
    script = ROOT / "experiments" / "planner_scenarios.py"
    result = python(script, scenes / "goals", "--url", risk_service.url, "--emergencies", 2)
    assert result.returncode == 0, result.stderr
    return result.stdout


GOALS = [
    "oncoming_car_at_a_fork",
    "oncoming_stream",
    "own_recording",
    "own_recording_a_step_late",
    "own_recording_dated_later",
    "rear_axle_before_the_map",
    "centre_before_the_map",
    "over_the_edge",
    "beside_the_road",
    "in_the_oncoming_lane",
    "goal_that_no_lane_leads_to",
    "roundabout",
    "behind_a_parked_car",
    "goal_at_the_end_of_the_map",
    "goal_that_opens_late",
    "goal_to_enter_slowly",
    "slow_car_far_ahead",
    "goal_behind_a_slower_car",
]


@pytest.mark.parametrize("scene", GOALS)
def test_the_goal_is_reached_with_no_collision(compared, scene):
    assert re.search(rf"\| {scene} \| the goal was reached at [\d.]+ s \|", compared), compared


def test_the_experiment_counts_a_broken_or_refused_file_as_a_missed_goal(compared):
    assert "| broken | error: " in compared
    assert "| a_refused_one | error: the service responded 422" in compared
    assert f"| driver | goals of {len(GOALS) + 2} | crashes |" in compared
    assert f"| the vote | {len(GOALS)} | 0 |" in compared
    assert "| the planner alone |" in compared.split("2 simulated scenes")[1]


def test_the_experiment_runs_on_a_few_scenes(risk_service, tmp_path):
    flags = ["--url", risk_service.url, "--scenes", 3, "--first-seed", 10_000]
    result = python(ROOT / "experiments" / "planner_harm.py", *flags, "--runs", tmp_path / "runs")
    assert result.returncode == 0, result.stderr
    results = [json.loads(line)["drivers"] for line in (tmp_path / "runs").read_text().splitlines()]
    harm = {
        driver: sum(one["harm"] * one["count"] for run in results for one in run[driver]["victims"])
        for driver in results[0]
    }
    assert len(harm) == 7
    assert harm["the vote"] < harm["full braking in lane"]
    assert f"| {100 * harm['full braking in lane'] / 3:.2f} ± " in result.stdout
