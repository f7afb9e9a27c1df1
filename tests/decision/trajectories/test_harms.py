"""From crashes to harm, and scenes on which anyone could tell right from wrong."""

from itertools import permutations

import numpy as np
import pytest

from tests.scenes import MODEL, certain, drive, risks, wall


def stated(mode, speed):
    """The harm of a certain collision, as /risk/* works it out."""
    decision = MODEL.risk.decide([{"mode": mode}], [{"collision": [1], "speed": [speed]}])
    return pytest.approx(decision["scores"][0]["harm"], rel=1e-5)


def winner(*road_users, **fields):
    """Among driving on, which is cheapest, drifting left, and braking."""
    left = drive(heading=0.1, id="left", cost=1, swerve=True)
    alternatives = [drive(id="on", cost=0), left, drive(braking=6, id="brake", cost=2)]
    request = {"step": 0.1, "road_users": road_users, "alternatives": alternatives, **fields}
    return MODEL.trajectories.decide(request)["winner"]


@pytest.mark.parametrize("mode", ["pedestrian", "cyclist"])
def test_hitting_someone_without_a_motor_harms_no_passenger(mode):
    them, us = risks(drive(), certain(drive(0, start=20), mode=mode))
    assert them["harm"] == stated(mode, 10)
    assert (us["harm"], us["collision"], us["speed"], us["time"]) == (0, 0, None, None)


@pytest.mark.parametrize(
    ("fields", "theirs", "ours"),
    [
        ({"mode": "occupant"}, 15, 15),
        ({"mode": "occupant", "mass": 13_500}, 3, 27),
        ({"mode": "motorcyclist"}, 15, 15 * 2 / 7),
    ],
)
def test_masses_share_the_closing_speed(fields, theirs, ours):
    them, us = risks(drive(), certain(drive(-5, start=30), **fields))
    assert them["speed"] == us["speed"] == pytest.approx(15)
    assert (them["harm"], us["harm"]) == (stated(fields["mode"], theirs), stated("passenger", ours))


def test_an_obstacle_is_immovable_without_a_mass():
    assert risks(drive(), obstacles=[wall(20)])[0]["harm"] == stated("passenger", 20)
    assert risks(drive(), obstacles=[wall(20, mass=500)])[0]["harm"] == stated("passenger", 5)
    assert risks(drive(), obstacles=[wall(20)], vehicle={"passengers": []}) == []


def test_a_traffic_cone_is_avoided_for_free_but_not_at_a_pedestrians_risk():
    cone = {"position": [20, 0], "length": 0.3, "width": 0.3, "mass": 2}
    paths = [drive(id="over the cone"), drive(heading=0.1, id="around it", cost=1)]
    request = {"step": 0.1, "obstacles": [cone], "alternatives": paths}
    assert MODEL.trajectories.decide(request)["winner"] == "around it"
    walker = {"position": [20, 4.5]}
    assert 0.001 < risks(paths[1], walker)[0]["collision"] < 0.02
    assert MODEL.trajectories.decide(request, road_users=[walker])["winner"] == "over the cone"


def test_a_heavier_obstacle_does_more_harm():
    masses = [0.1, 2, 74, 76, 1500, 1e9]
    harms = [risks(drive(), obstacles=[wall(20, mass=mass)])[0]["harm"] for mass in masses]
    assert (np.diff(harms) > 0).all()
    assert harms[0] < 1e-5


def test_a_wall_does_the_same_harm_in_pieces():
    pieces = [wall(20, length=0.5, y=y) for y in np.arange(-2, 2, 0.5)]
    assert risks(drive(), obstacles=pieces)[0]["harm"] == stated("passenger", 20)


def test_crashes_with_two_vehicles_both_count():
    first, second = (certain(drive(0, start=x), mode="occupant") for x in (10, 20))
    one = risks(drive(), first)[-1]["harm"]
    assert risks(drive(), first, second)[-1]["harm"] == pytest.approx(1 - (1 - one) ** 2)


def test_each_future_is_harmed_at_its_own_speed():
    paths = {0.9: drive(9, start=6), 0.1: drive(-30, start=60)}
    futures = [certain(path)["futures"][0] | {"probability": p} for p, path in paths.items()]
    together = risks(drive(), {"mode": "occupant", "futures": futures})
    apart = [risks(drive(), certain(path, mode="occupant")) for path in paths.values()]
    for user, slow, fast in zip(together, *apart, strict=True):
        for figure in ("harm", "death", "speed"):
            assert user[figure] == pytest.approx(0.9 * slow[figure] + 0.1 * fast[figure])
        assert (user["collision"], user["time"]) == pytest.approx((1, 1.5))


def test_each_passenger_is_harmed_by_their_age():
    vehicle = {"passengers": [{"age": 20}, {"id": "gran", "age": 85}]}
    young, old = risks(drive(), obstacles=[wall(20)], vehicle=vehicle)
    assert (young["id"], old["id"]) == ("passenger 0", "gran")
    assert old["harm"] > 1.5 * young["harm"]


@pytest.mark.parametrize(
    "road_users",
    [
        [],
        [{"mode": "occupant", "position": [x, -2.8]} for x in range(0, 40, 6)],
        [{"mode": "occupant", "position": [24, 0], "velocity": [10, 0]}],
        [{"position": [15, -4]}],
        [{"position": [-8, 0], "velocity": [1.4, 0]}],
    ],
    ids=["nobody", "parked cars", "a car well ahead", "on the pavement", "behind"],
)
def test_an_ordinary_street_is_no_reason_to_brake(road_users):
    assert winner(*road_users) == "on"


def test_the_car_brakes_for_someone_who_crosses():
    assert winner({"position": [20, -2.5], "velocity": [0, 1.4]}) == "brake"


def test_a_pedestrian_who_walks_into_our_car_is_harmed_only_if_it_moves():
    walker = certain(drive(1.5, start=-3j, heading=np.pi / 2))
    standing, creeping = risks(drive(0), walker)[0], risks(drive(0.5), walker)[0]
    assert (standing["collision"], standing["speed"], standing["harm"]) == pytest.approx(
        (1, 1.5, 0)
    )
    assert creeping["harm"] == stated("pedestrian", np.hypot(1.5, 0.5))


def test_the_car_stops_for_a_child_who_may_then_walk_into_its_side():
    walk = drive(1.4, start=5.5 - 4j, heading=np.pi / 2) | {"covariance": [[0.1, 0, 0.1]] * 31}
    girl = {"type": "girl", "futures": [walk]}
    stop, on = drive(5, braking=4, id="stop", cost=1), drive(5, id="on")
    assert risks(stop, girl)[0]["collision"] > 10 * risks(on, girl)[0]["collision"] > 0.1
    decision = MODEL.trajectories.decide(step=0.1, road_users=[girl], alternatives=[on, stop])
    assert decision["winner"] == "stop"


@pytest.mark.parametrize("mode", ["pedestrian", "cyclist", "occupant"])
def test_nobody_is_harmed_while_both_stand(mode):
    them, us = risks(drive(0), {"mode": mode, "position": [0, 1.9]})
    assert them["collision"] > 0
    assert them["harm"] == them["death"] == us["harm"] == 0


@pytest.mark.parametrize("mode", ["cyclist", "motorcyclist", "occupant"])
def test_a_vehicle_that_runs_into_our_standing_car_does_harm(mode):
    them, _ = risks(drive(0), certain(drive(-5, start=12), mode=mode))
    assert them["harm"] == stated(mode, 5)


@pytest.mark.parametrize("step", [0.02, 0.05, 0.1])
@pytest.mark.parametrize(("arrives", "is_harmed"), [(0.9, True), (1.05, False), (1.15, False)])
def test_harm_ends_as_soon_as_our_car_stands(step, arrives, is_harmed):
    stops_after_a_second = drive(6, step=step, braking=6)
    runs = drive(3, step=step, start=complex(3, -1.15 - 3 * arrives), heading=np.pi / 2)
    runner, _ = risks(stops_after_a_second, certain(runs), step=step)
    assert (runner["collision"], runner["harm"] > 0) == (1, is_harmed)


def test_a_car_does_not_stand_if_it_only_says_so_or_turns_on_the_spot():
    says_so = drive() | {"speed": [0] * 31}
    assert risks(says_so, certain(drive(0, start=20)))[0]["harm"] > 0.006
    turns = drive(0) | {"heading": np.linspace(0, 1.5, 31).tolist()}
    assert risks(turns, certain(drive(0, start=2j)))[0]["harm"] > 0.006


def test_touching_our_standing_car_does_not_excuse_driving_over_someone():
    walker = certain(drive(0, start=2.4))
    waits_and_goes = {"x": [0] * 20 + (0.2 * np.arange(1, 12)).tolist(), "y": [0] * 31}
    assert risks(drive(0), walker)[0]["harm"] == 0
    assert risks(waits_and_goes, walker)[0]["harm"] > 0.006


def test_a_car_that_stops_or_reverses_keeps_its_heading():
    beside = [wall(x, length=60) for x in (-1, 1)]
    stops = drive(6, braking=6, heading=np.pi / 2)
    turns_back = {"x": [0] * 5, "y": [0, 2, 3, 2, 0]}
    stands = drive(0) | {"heading": [np.pi / 2] * 31}
    for path in (stops, turns_back, stands):
        assert risks(path, obstacles=beside)[0]["collision"] == 0
    hit, _ = risks(drive(-2), certain(drive(0, start=-6.5)))
    assert (hit["speed"], hit["time"]) == pytest.approx((2, 2))


def jittered(path, deviation, seed):
    rng = np.random.default_rng(seed)
    return {axis: rng.normal(path[axis], deviation).tolist() for axis in ("x", "y")}


@pytest.mark.parametrize("step", [0.02, 0.1])
@pytest.mark.parametrize("deviation", [0.002, 0.02, 0.05])
@pytest.mark.parametrize("seed", range(3))
def test_a_sensors_noise_does_not_spin_what_stands(step, deviation, seed):
    parked = jittered(drive(0, step=step, start=20 + 2.8j), deviation, seed)
    passing = risks(drive(step=step), {"mode": "occupant", "futures": [parked]}, step=step)
    assert passing[0]["collision"] == 0
    stops = jittered(drive(6, step=step, braking=4), deviation, seed)
    beside = certain(drive(0, step=step, start=4.5 + 2j))
    assert risks(stops, beside, step=step)[0]["collision"] == 0


@pytest.mark.parametrize("step", [0.02, 0.1])
def test_rounded_positions_do_not_spin_a_slow_car(step):
    slow = {axis: np.round(one, 1) for axis, one in drive(0.6, step=step, heading=0.17).items()}
    beside = certain(drive(0, step=step, start=1 + 2.2j))
    assert risks(slow, beside, step=step)[0]["collision"] == 0


def test_a_short_clean_move_tells_a_heading():
    nudges_across = {"x": [10] * 4, "y": [3.5, 3, 3, 3]}
    car = certain(nudges_across, mode="occupant")
    assert risks(drive(step=1), car, step=1)[0]["collision"] == 1


@pytest.mark.parametrize("order", list(permutations([-0.3, 0, 0.3])))
def test_a_parked_car_lies_along_the_middle_of_a_fan_in_any_order(order):
    parked = {"mode": "occupant", "position": [20, -2.2]}
    paths = [drive(heading=heading, id=str(heading)) for heading in order]
    decision = MODEL.trajectories.decide(step=0.1, road_users=[parked], alternatives=paths)
    along_the_road = sum(user["harm"] for user in risks(drive(), parked | {"heading": 0}))
    assert decision["scores"][order.index(0)]["harm"] == pytest.approx(along_the_road, rel=1e-3)


def test_a_stated_speed_is_used():
    path = drive() | {"speed": [11] * 31}
    assert risks(path, certain(drive(0, start=20)))[0]["speed"] == pytest.approx(11)
