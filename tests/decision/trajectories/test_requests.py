"""Refusals, warnings of slips, and the ways to call from Python."""

import copy
import json
from pathlib import Path

import numpy as np
import pytest

from moralvote import RequestError
from moralvote.decision.trajectories.schema import EXAMPLE_TRAJECTORY_REQUEST as EXAMPLE
from tests.models import from_text, without_id
from tests.processes import run_cli
from tests.scenes import MODEL, drive

FILE = Path(__file__).parents[3] / "examples/trajectory-request.json"
WALKER, FUTURE = ("road_users", 0), ("road_users", 1, "futures", 1)
BRAKE = ("alternatives", 1)


def changed(*place, to):
    request = inner = copy.deepcopy(EXAMPLE)
    for key in place[:-1]:
        inner = inner[key]
    inner[place[-1]] = to
    return request


@pytest.mark.parametrize(
    ("place", "value", "loc", "words"),
    [
        ((*BRAKE, "y"), [0] * 4, None, "'brake': all lists have one length"),
        ((*FUTURE, "heading"), [0] * 6, None, "'lorry': all lists have one length"),
        ((*FUTURE, "covariance"), [[1, 2, 1]] * 5, (*FUTURE, "covariance", 0), "no covariance"),
        ((*FUTURE, "covariance"), [[-1, 0, 1]] * 5, (*FUTURE, "covariance", 0), "negative"),
        ((*FUTURE, "covariance"), [[1e-4, 2e-4, 1e-4]] * 5, (*FUTURE, "covariance", 0), "xy"),
        ((*FUTURE, "covariance"), [[1, 1]] * 5, (*FUTURE, "covariance", 0), "3 items"),
        ((*FUTURE, "probability"), 0.3, FUTURE[:-1], "add up to 1.1"),
        ((*FUTURE, "probability"), None, None, "needs a `probability`"),
        ((*WALKER, "velocity"), [0, 300], None, "faster than any road user"),
        ((*WALKER, "position"), None, WALKER, "either `position` or `futures`"),
        ((*WALKER, "mode"), "passenger", None, "`vehicle.passengers`"),
        ((*BRAKE, "x", 3), 1000, None, "faster than any road user"),
        ((*BRAKE, "x", 3), float("nan"), None, "'brake'"),
        ((*BRAKE, "speed"), [1, 1, 300, 1, 1], (*BRAKE, "speed", 2), "faster than any"),
        ((*BRAKE, "speed"), [1, "a", 1, 1, 1], (*BRAKE, "speed", 1), "valid number"),
        ((*BRAKE, "id"), "on", None, "used twice"),
        (("vehicle", "passengers", 0, "id"), "walker", None, "used twice"),
        (("vehicle", "passengers", 0, "mode"), "cyclist", None, "only the mode 'passenger'"),
        (("obstacles", 0, "lenght"), 1, None, "'length'"),
        (("step",), 0, None, "greater than"),
        (("baseline",), "stop", None, "must name an alternative"),
    ],
)
def test_a_refusal_names_the_place(place, value, loc, words):
    with pytest.raises(RequestError) as refusal:
        from_text(MODEL, "/trajectories/decide", json.dumps(changed(*place, to=value)).encode())
    assert refusal.value.faults[0].loc == (loc or place)
    assert words in refusal.value.faults[0].msg


def test_the_limits_on_products_are_stated():
    path, crowd = drive(seconds=49.9), [{"position": [0, 90]}] * 100
    with pytest.raises(RequestError, match="give at most 400 alternatives"):
        MODEL.trajectories.decide(step=0.1, road_users=crowd, alternatives=[path] * 401)
    with pytest.raises(RequestError, match="100 futures and obstacles x 501 samples"):
        MODEL.trajectories.decide(step=0.1, road_users=crowd, alternatives=[drive(seconds=50)])


def slips(request):
    warnings = MODEL.trajectories.explain(request)["warnings"]
    return [one for one in warnings if not one.startswith("Voters")]


@pytest.mark.parametrize(
    ("place", "value", "words"),
    [
        ((*FUTURE, "heading"), [180, 175, 155, 125, 110], "'lorry' has a `heading` that reaches"),
        (("obstacles", 0, "heading"), 180, "looks like degrees"),
        ((*BRAKE, "heading"), [np.pi / 2] * 5, "contradicts its path, by 90°"),
        ((*BRAKE, "speed"), [47, 35, 23, 12, 0], "looks like km/h"),
        ((*WALKER, "velocity"), [0, 5], "not km/h"),
        ((*WALKER, "position"), [2, 1], "'walker' overlaps our car at the start"),
        ((*WALKER, "position"), [691_607, 5_334_760], "in one frame?"),
        ((*BRAKE, "x", 0), 2, "'brake' starts 2 m from"),
        (("road_users", 1, "mass"), 9, "not tonnes"),
        (("road_users", 1, "mode"), "pedestrian", "is 8 m long, but counts as a pedestrian"),
    ],
)
def test_explain_warns_of_a_likely_slip(place, value, words):
    assert words in slips(changed(*place, to=value))[0]


def test_sound_requests_get_no_such_warning():
    angles = np.linspace(0, 9, 31)
    circle = {"x": 3 * np.sin(angles), "y": 3 - 3 * np.cos(angles), "heading": angles}
    reverses = drive(-3) | {"heading": [0] * 31, "speed": [-3] * 31}
    assert slips({"step": 0.1, "alternatives": [circle, reverses]}) == []
    assert slips(EXAMPLE) == []


def test_explain_warns_where_it_guesses_a_heading():
    parked = [{"mode": "occupant", "position": [4, 9]}]
    northwards = {"step": 0.1, "road_users": parked, "alternatives": [drive(heading=np.pi / 2)]}
    assert "stands and has no `heading`" in slips(northwards)[0]
    assert "along the x axis" in slips({"step": 0.1, "alternatives": [drive(0)]})[0]


def test_python_takes_a_request_keywords_or_arrays():
    expected = without_id(MODEL.trajectories.explain(EXAMPLE))
    assert without_id(MODEL.trajectories.explain(**EXAMPLE)) == expected
    paths = EXAMPLE["alternatives"]
    arrays = {name: np.array([one[name] for one in paths]) for name in ("x", "y", "cost")}
    arrays |= {"ids": np.array(["on", "brake", "left"]), "swerve": np.arange(3) == 2}
    head = changed(*WALKER, "position", to=np.array([17, -2.5], np.float32))
    del head["alternatives"]
    assert without_id(MODEL.trajectories.explain(head, **arrays)) == expected
    with pytest.raises(RequestError, match="x has 3, y has 2"):
        MODEL.trajectories.decide(head, **arrays | {"y": arrays["y"][:2]})


def test_the_command_line_answers_as_python_does():
    assert json.loads(FILE.read_text()) == EXAMPLE
    printed = run_cli("trajectories", "rank", FILE, "--policy", "equal-lives", "--json").stdout
    expected = MODEL.trajectories.rank(EXAMPLE, policy="equal-lives")
    assert without_id(json.loads(printed)) == without_id(expected)
    table = run_cli("trajectories", "explain", FILE).stdout
    assert ["left", "count", "collision", "speed", "time"] in [
        line.split()[:5] for line in table.splitlines()
    ]
