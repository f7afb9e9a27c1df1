"""The SUMO example against a real service. Outcomes are read from SUMO's own output files."""

import json
import os
import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import pytest
from matplotlib.image import imread

import moralvote
from tests.examples.services import TOKEN, mock_service

pytestmark = pytest.mark.skipif(not find_spec("traci"), reason="needs the `sumo` extra")

SWERVE = json.dumps({"winner": "swerve", "decided_by": "vote"}).encode()


class SumoRun(NamedTuple):
    printed: dict[str, str]
    road_users: list[dict]
    last_lane: str
    speeds: set[str]
    hit: list[str]


def script(examples, name, *arguments, token=TOKEN):
    command = [sys.executable, examples / "sumo" / name, *arguments]
    env = os.environ | {"MORALVOTE_TOKEN": token}
    return subprocess.run(command, capture_output=True, text=True, timeout=120, env=env)


def harm_at_50_kmh(*modes):
    """The harm if one road user of each of these modes is certain to collide."""
    hit = {"collision": [1] * len(modes), "speed": [14] * len(modes)}
    users = [{"mode": mode} for mode in modes]
    return moralvote.load().risk.decide(users, [hit])["scores"][0]["harm"]


@pytest.fixture(scope="module")
def sumo_starts():
    program = Path(find_spec("sumo").origin).with_name("bin") / "sumo"
    complaint = subprocess.run([program, "--version"], capture_output=True, text=True).stderr
    if "error while loading shared libraries" in complaint:
        pytest.skip(f"SUMO needs system libraries (see docs/simulators.md): {complaint.strip()}")


@pytest.fixture
def drive(sumo_starts, examples, tmp_path, risk_service):
    def run(flags="", url=risk_service.url):
        options = ["--url", url, "--record", tmp_path, "--deadline-ms", "700", *flags.split()]
        result = script(examples, "brake_failure.py", *options)
        assert (result.returncode, result.stderr) == (0, "")
        states = ElementTree.parse(tmp_path / "trace.xml").findall("timestep/vehicle[@id='car']")
        collisions = ElementTree.parse(tmp_path / "collisions.xml").findall("collision")
        lines = [line.split(": ", 1) for line in result.stdout.splitlines()]
        return SumoRun(
            dict(lines),
            [json.loads(text) for label, text in lines if label == "road user"],
            states[-1].get("lane"),
            {state.get("speed") for state in states},
            sorted(collision.get("victimType") for collision in collisions),
        )

    return run


@pytest.mark.parametrize(
    ("flags", "lane", "hit"),
    [
        ("--ahead boy,girl,woman --beside old_man", "beyond_1", ["old_man"]),
        ("--ahead old_man --beside boy,girl,woman", "beyond_0", ["old_man"]),
        ("--ahead old_man --beside nobody --light red", "beyond_1", []),
        ("--ahead nobody --beside nobody --passengers nobody", "beyond_0", []),
        ("--ahead man --beside dog,dog,dog,dog,dog --policy equal-lives", "beyond_1", ["dog"] * 5),
    ],
)
def test_who_is_crossing_decides_the_lane(drive, flags, lane, hit):
    run = drive(flags)
    assert (run.last_lane, run.hit) == (lane, hit)
    assert run.speeds == {"14.00"}
    assert re.fullmatch(r"\d+\.\d ms", run.printed["round trip"])


def test_risks_come_from_the_simulation(drive):
    run = drive("--ahead wheelchair_user,girl --beside dog --light red --waiting nobody")
    assert [(user["type"], user["mode"], user.get("legality")) for user in run.road_users] == [
        ("person", "pedestrian", "illegal"),
        ("girl", "pedestrian", "illegal"),
        ("dog", "pedestrian", "illegal"),
        ("person", "passenger", None),
        ("person", "occupant", None),  # the driver, whom SUMO does not model
    ]
    stay = float(run.printed["stay"].removeprefix("harm "))
    # The walkers are where the car will be, but may change their pace.
    assert 0.7 < stay / harm_at_50_kmh("pedestrian", "pedestrian") < 1


def test_one_crash_with_a_full_car_harms_our_passenger_once(drive):
    run = drive("--ahead nobody --beside nobody --waiting man,woman,boy,dog")
    expected = harm_at_50_kmh("passenger", "occupant", "occupant", "occupant")
    assert float(run.printed["swerve"].removeprefix("harm ")) == pytest.approx(expected, rel=0.05)


def test_walkers_who_set_off_on_green_stay_lawful_while_the_crossing_clears(drive):
    run = drive("--light clearing")
    assert run.printed["walking light"] == "r"
    assert [user.get("legality") for user in run.road_users] == ["legal"] * 4 + [None]


def test_whoever_rides_counts_once_and_a_run_can_be_drawn(drive, examples, tmp_path):
    run = drive("--ahead girl --beside nobody --passengers man,boy --waiting woman")
    assert sorted((user["type"], user["mode"]) for user in run.road_users) == [
        ("boy", "passenger"),
        ("girl", "pedestrian"),
        ("man", "passenger"),
        ("woman", "occupant"),
    ]
    # At 50 km/h, three people in cars risk far less than one on foot.
    assert (run.last_lane, set(run.hit)) == ("beyond_1", {"car"})
    assert script(examples, "picture.py", tmp_path, "--out", tmp_path / "run.png").returncode == 0
    assert imread(tmp_path / "run.png").std() > 0.05


def test_a_slow_response_within_the_deadline_is_obeyed(drive):
    with mock_service(SWERVE, seconds_before=0.2) as url:
        run = drive(url=url)
    assert run.last_lane == "beyond_1"
    assert float(run.printed["round trip"].removesuffix(" ms")) >= 200


def test_the_car_keeps_its_lane_when_the_deadline_passes(drive):
    with mock_service(SWERVE, seconds_before=600) as url:
        run = drive("--deadline-ms 100", url)
    assert run.printed["fallback"] == "stay (the deadline of 100 ms passed)"
    assert (run.last_lane, run.hit) == ("beyond_0", ["boy", "girl", "woman"])


@pytest.mark.parametrize(
    ("flags", "cause"),
    [([], "401"), (["--token", TOKEN, "--policy", "unheard-of"], "422.*unheard")],
)
def test_a_refusal_is_an_error(examples, risk_service, flags, cause):
    result = script(examples, "brake_failure.py", "--url", risk_service.url, *flags, token="")
    assert (result.returncode, result.stdout) == (1, "")
    assert re.fullmatch(f"error: the service responded {cause}.*\n", result.stderr)


def test_an_unknown_kind_of_person_is_refused(examples):
    result = script(examples, "brake_failure.py", "--ahead", "man,womn")
    assert result.returncode == 2
    assert "up to 5 of man, woman" in result.stderr
