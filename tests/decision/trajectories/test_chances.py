"""The chance of a collision, against sampled futures and closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from experiments.collision_chances import (
    KINDS,
    computed,
    reference,
    sampled,
    scene,
    turned,
    without_error,
)
from moralvote.decision.trajectories import contacts
from moralvote.decision.trajectories.schema import EXAMPLE_TRAJECTORY_REQUEST as EXAMPLE
from tests.scenes import MODEL, certain, drive, risks, wall


def with_error(path, covariance, **fields):
    return {"futures": [path | {"covariance": [covariance] * len(path["x"])}], **fields}


@pytest.mark.parametrize("kind", KINDS)
def test_chances_are_those_of_sampled_futures(kind):
    rng = np.random.default_rng(KINDS.index(kind))
    for request in [scene(kind, rng) for _ in range(3)]:
        expected = sampled(request, rng, draws=8000).chance
        assert computed(MODEL, request).chance == pytest.approx(expected, abs=0.03)
        exact = without_error(request)
        assert computed(MODEL, exact).chance == sampled(exact, rng, draws=1).chance


@pytest.mark.parametrize("errors_away", [-1, 0, 0.5, 2, 3, 4.25])
@pytest.mark.parametrize("speed", [0, 10])
def test_a_near_miss_is_one_chance_however_long_it_lasts(errors_away, speed):
    beside = drive(speed, start=complex(15 - 1.5 * speed, 1.8 + 0.4 * errors_away))
    car, _ = risks(drive(), with_error(beside, [0.04, 0.05, 0.16], mode="occupant"))
    assert car["collision"] == pytest.approx(norm.sf(errors_away), rel=0.07)


def test_passing_someone_twice_is_not_two_chances():
    there_and_back = {"x": [-10, 0, 10, 0, -10], "y": [0] * 5}
    walker = with_error({"x": [0] * 5, "y": [1.65] * 5}, [0.25, 0, 0.25])
    chance = risks(there_and_back, walker, step=1)[0]["collision"]
    assert chance == pytest.approx(norm.sf(1), abs=0.005)


def test_passes_on_both_sides_leave_a_gap_until_it_is_driven_through():
    x, y = [-30, 30, 30, -30, -30, 30], [2, 2, -2, -2, 0, 0]
    walker = with_error({"x": [0] * 6, "y": [0] * 6}, [1, 0, 1])
    around = {"x": [*x[:4], -30, -30], "y": [*y[:4], -2, -2], "heading": [0] * 6}
    both_sides = 2 * (norm.cdf(3.15) - norm.cdf(0.85))
    assert risks(around, walker, step=1)[0]["collision"] == pytest.approx(both_sides, abs=0.01)
    through = {"x": x, "y": y, "heading": [0] * 6}
    assert risks(through, walker, step=1)[0]["collision"] == pytest.approx(0.998, abs=0.005)


def test_a_contact_that_ends_at_once_is_measured_with_the_error_of_its_own_moment():
    seconds = 0.1 * np.arange(11)
    covariance = np.outer((0.35 + 0.6 * seconds) ** 2, [1, 0.85, 0.95]).tolist()
    behind = {"x": [-2.1] * 11, "y": [0.8] * 11, "heading": [0] * 11, "covariance": covariance}
    request = {
        "step": 0.1,
        "road_users": [{"length": 0.5, "width": 0.5, "futures": [behind]}],
        "alternatives": [{"x": (7 * seconds).tolist(), "y": [0] * 11, "heading": [0] * 11}],
    }
    expected = sampled(request, np.random.default_rng(0), draws=100_000).chance
    assert computed(MODEL, request).chance == pytest.approx(expected, abs=0.02)


def assert_like_sampled(request, rng):
    chance, expected = computed(MODEL, request).chance, reference(request, rng, 20_000).chance
    assert chance == pytest.approx(expected, abs=0.03)
    if expected > 1e-5:
        assert 1 / 3 < chance / expected < 3


def with_growing_error(ours, theirs, size, drift, step):
    """A request in which the error grows from 0.1 m, along and across the future's heading."""
    seconds = step * np.arange(len(ours["x"]))
    deviations = 0.1 + np.outer(seconds, drift)
    factors = turned(np.array(theirs["heading"])) * deviations[:, None]
    covariance = (factors @ factors.transpose(0, 2, 1)).reshape(-1, 4)[:, [0, 1, 3]]
    future = theirs | {"covariance": covariance.tolist()}
    user = {"length": size[0], "width": size[1], "futures": [future]}
    return {"step": step, "road_users": [user], "alternatives": [ours]}


@pytest.mark.parametrize("step", [0.1, 0.5])
@pytest.mark.parametrize("speed", [0, 10])
def test_the_error_alone_may_bring_a_contact_when_both_keep_pace(step, speed):
    rng, shape = np.random.default_rng(speed), {"step": step, "seconds": 1.0}
    for _ in range(12):
        start, heading = complex(rng.uniform(-6, 6), rng.uniform(2, 4)), rng.uniform(-1, 1)
        ours, theirs = drive(speed, **shape), drive(speed, start=start, **shape)
        ours["heading"], theirs["heading"] = [0] * len(ours["x"]), [heading] * len(ours["x"])
        request = with_growing_error(ours, theirs, (4.5, 1.8), (1.0, 0.12), step)
        assert_like_sampled(request, rng)


@pytest.mark.parametrize("step", [0.1, 0.5])
@pytest.mark.parametrize("gap", [0.5, 1.5, 2.5])
def test_a_car_that_keeps_pace_ahead_is_hit_by_its_last_error(step, gap):
    shape = {"step": step, "seconds": 0.5}
    ahead = {"mode": "occupant", "position": [4.5 + gap, 1], "velocity": [10, 0]}
    car, _ = risks(drive(10, **shape), ahead, step=step)
    assert car["collision"] == pytest.approx(norm.sf(gap / 0.6), rel=0.05)


def test_a_turning_car_passes_one_whose_error_is_long_and_thin():
    rng = np.random.default_rng(0)
    for gap in np.linspace(0.2, 0.8, 7):
        ours = drive(3, seconds=1.5) | {"heading": np.linspace(-0.1, 0.2, 16).tolist()}
        theirs = drive(0, seconds=1.5, start=complex(9, 1.8 + gap)) | {"heading": [0] * 16}
        assert_like_sampled(with_growing_error(ours, theirs, (4.5, 1.8), (1.0, 0.03), 0.1), rng)


def test_a_long_step_at_high_speed_meets_a_cyclist_who_cuts_across():
    shape, heading = {"step": 1, "seconds": 6}, -2.303
    ours = drive(29.385, **shape) | {"heading": [0] * 7}
    theirs = drive(6.711, start=75.277 + 11.051j, heading=heading, **shape)
    request = with_growing_error(
        ours, theirs | {"heading": [heading] * 7}, (1.8, 0.6), (0.7, 0.2), 1
    )
    assert_like_sampled(request, np.random.default_rng(0))


@pytest.mark.parametrize("step", [0.04, 0.1, 1])
def test_with_no_error_jerks_and_spins_within_a_stride_count(step):
    rng, outcomes = np.random.default_rng(round(100 * step)), []

    def jerky(start):
        x, y = np.array(start)[:, None] + rng.uniform(-0.7, 0.7, (2, 7)).cumsum(axis=1)
        heading = rng.uniform(-0.6, 0.6, 7).cumsum()
        return {"x": x.tolist(), "y": y.tolist(), "heading": heading.tolist()}

    for _ in range(30):
        user = certain(jerky([0, rng.uniform(2, 5)]), length=3, width=0)
        request = {"step": step, "road_users": [user], "alternatives": [jerky([0, 0])]}
        outcomes.append(computed(MODEL, request).chance)
        assert outcomes[-1] == sampled(request, rng, draws=1).chance
    assert set(outcomes) == {0, 1}


@pytest.mark.parametrize("deviation", [3, 10, 30])
def test_an_error_may_dwarf_the_rectangles(deviation):
    standing = drive(0, start=complex(deviation, 0.7 * deviation))
    walker = with_error(standing, [deviation**2, 0, deviation**2])
    along = np.diff(norm.cdf(np.array([-2.5, 32.5]) / deviation - 1))
    across = np.diff(norm.cdf(np.array([-1.15, 1.15]) / deviation - 0.7))
    assert risks(drive(), walker)[0]["collision"] == pytest.approx((along * across)[0], rel=0.2)


def test_an_error_may_lie_on_one_line():
    walker = with_error(drive(0, start=15 + 2.15j), [1, 1, 1])
    expected = norm.cdf(-1) - norm.cdf(-3.3)
    assert risks(drive(), walker)[0]["collision"] == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("step", [0.01, 0.1, 0.5])
def test_with_no_error_the_time_and_the_speed_are_exact(step):
    walker = certain(drive(0, step=step, start=18.5))
    hit, _ = risks(drive(14, braking=4, step=step), walker, step=step)
    speed = np.sqrt(14**2 - 2 * 4 * 16)
    assert hit["collision"] == 1
    assert hit["speed"] == pytest.approx(speed, abs=0.01)
    assert hit["time"] == pytest.approx((14 - speed) / 4, abs=0.03 * step)


@pytest.mark.parametrize("step", [0.1, 0.5, 1, 2])
@pytest.mark.parametrize("distance", [12, 20, 35, 50])
def test_a_growing_error_does_not_delay_a_head_on_crash(step, distance):
    oncoming = {"mode": "occupant", "position": [distance, 0], "velocity": [-15, 0]}
    hit, _ = risks(drive(15, step=step, seconds=2), oncoming, step=step)
    assert hit["time"] == pytest.approx((distance - 4.5) / 30, abs=0.06)


@pytest.mark.parametrize(("gap", "chance"), [(0.002, 0), (-0.002, 1)])
def test_with_no_error_a_turning_corner_is_placed_to_millimetres(gap, chance):
    spin = {"x": [0, 0, 0], "y": [0, 0, 0], "heading": [0, 1.5, 3]}
    fence = wall(0, y=np.hypot(2.25, 0.9) + gap) | {"heading": 0}
    assert risks(spin, step=1, obstacles=[fence])[0]["collision"] == chance


@given(
    step=st.sampled_from([0.02, 0.1, 1, 5]),
    speed=st.floats(5, 70),
    when=st.floats(0.01, 0.99),
    heading=st.floats(-np.pi, np.pi),
    their_speed=st.sampled_from([0, 1.5, 30]),
)
def test_nobody_is_passed_through_between_samples(step, speed, when, heading, their_speed):
    shape, meeting = {"step": step, "seconds": 3 * step}, 3 * step * when
    start = speed * meeting - their_speed * meeting * np.exp(1j * heading)
    path = drive(their_speed, start=start, heading=heading, **shape)
    users = certain(path), certain(path, mode="occupant")
    assert [one["collision"] for one in risks(drive(speed, **shape), *users, step=step)] == [1] * 3
    thin = wall(speed * meeting) | {"heading": heading}
    assert risks(drive(speed, **shape), step=step, obstacles=[thin])[0]["collision"] == 1


def moved(value, turn, shift, name=None):
    """A request, turned about the origin and then shifted."""
    rotation = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
    if isinstance(value, dict):
        fields = {key: moved(one, turn, shift, key) for key, one in value.items()}
        if "x" in value:
            fields["x"], fields["y"] = (
                np.transpose([value["x"], value["y"]]) @ rotation.T + shift
            ).T
        return fields
    if name in ("position", "velocity"):
        return rotation @ value + (shift if name == "position" else 0)
    if name == "heading":
        return np.add(value, turn)
    if name == "covariance":
        matrices = rotation @ np.array(value)[:, [[0, 1], [1, 2]]] @ rotation.T
        return matrices.reshape(-1, 4)[:, [0, 1, 3]]
    return [moved(one, turn, shift) for one in value] if isinstance(value, list) else value


@settings(max_examples=40)
@given(
    kind=st.sampled_from([*KINDS, "example"]),
    seed=st.integers(0, 1000),
    turn=st.floats(-np.pi, np.pi),
    shift=st.sampled_from([(0, 0), (-35.5, 12), (691_607.3, 5_334_760.9)]),
)
def test_moving_or_turning_the_scene_changes_nothing(kind, seed, turn, shift):
    parked = {"mode": "occupant", "position": [12, -2.3]}
    request = EXAMPLE | {"road_users": [*EXAMPLE["road_users"], parked, {"position": [20, 2]}]}
    if kind != "example":
        request = scene(kind, np.random.default_rng(seed))
    before, after = (
        [score["utility"] for score in MODEL.trajectories.decide(one)["scores"]]
        for one in (request, moved(request, turn, np.array(shift)))
    )
    assert after == pytest.approx(before, rel=1e-5, abs=1e-9)


@pytest.mark.parametrize("speed", [0.05, 0.1, 0.25, 0.5])
@pytest.mark.parametrize("mode", ["cyclist", "occupant"])
def test_turning_the_scene_changes_nothing_at_round_speeds(mode, speed):
    slow = {"mode": mode, "position": [5, 2.5], "velocity": [0, -speed]}
    paths = [drive(one, seconds=2) for one in (0, 0.1, 4)]
    request = {"step": 0.1, "road_users": [slow], "alternatives": paths}

    def harms(turn):
        decision = MODEL.trajectories.decide(moved(request, turn, np.array([691_607.3, 12])))
        return [score["harm"] for score in decision["scores"]]

    for turn in range(1, 7):
        assert harms(turn) == pytest.approx(harms(0), rel=1e-4, abs=1e-9)


@pytest.mark.parametrize("stated", [{}, {"heading": [0, 0, np.pi / 2, np.pi / 2]}])
@pytest.mark.parametrize("turn", range(7))
def test_a_right_angle_is_taken_the_same_way_however_the_scene_is_turned(stated, turn):
    corner = {"x": [0, 5, 10, 10], "y": [0, 0, 0, 5], **stated}
    if stated:
        corner |= {"x": [0, 10, 10, 10], "y": [0, 0, 0, 5]}
    # The car's ends sweep over one of these if it turns left, and over the other if right.
    posts = [certain(drive(0, step=1, start=start)) for start in (11.7 + 1.7j, 11.7 - 1.7j)]
    request = {"step": 1, "road_users": posts, "alternatives": [corner]}
    explained = MODEL.trajectories.explain(moved(request, turn, np.array([691_607.3, 12])))
    left, right, _ = explained["alternatives"][0]["road_users"]
    assert (left["collision"], right["collision"]) == (1, 0)


@settings(max_examples=40)
@given(
    step=st.sampled_from([0.05, 0.1, 0.5]),
    braking=st.floats(0, 6),
    place=st.tuples(st.floats(8, 35), st.floats(-6, 6)),
    velocity=st.tuples(st.floats(-3, 3), st.floats(-3, 3)),
    mode=st.sampled_from(["pedestrian", "cyclist", "occupant"]),
)
def test_halving_the_step_changes_little(step, braking, place, velocity, mode):
    user = {"mode": mode, "position": place, "velocity": velocity}
    whole, half = (
        risks(drive(12, braking=braking, step=one), user, step=one)[0] for one in (step, step / 2)
    )
    assert half["collision"] == pytest.approx(whole["collision"], abs=0.02)
    # A touch stops doing harm when our car stands, and that moment is known only to a step.
    stops = 12 - 3 * braking < 0.5
    margin = 0.01 * step if stops else 2e-4
    assert half["harm"] == pytest.approx(whole["harm"], rel=0.1, abs=margin)


def test_the_size_of_a_block_changes_nothing(monkeypatch):
    whole = MODEL.trajectories.rank(EXAMPLE)["ranking"]
    monkeypatch.setattr(contacts, "_SAMPLES_AT_ONCE", 10)
    monkeypatch.setattr(contacts, "_INTERVALS_AT_ONCE", 128)
    in_blocks = MODEL.trajectories.rank(EXAMPLE)["ranking"]
    assert [one["harm"] for one in in_blocks] == pytest.approx([one["harm"] for one in whole], 1e-4)


@pytest.mark.parametrize("sides", [[0], [1, -1]], ids=["one ahead", "one on each side"])
@pytest.mark.parametrize("turn", [0, 0.4, 1, 2.5])
@pytest.mark.parametrize("cheaper", [-1, 1])
def test_mirrored_paths_tie_and_the_cost_decides(sides, turn, cheaper):
    walkers = [{"position": [22, 3 * side], "velocity": [0.5, -side]} for side in sides]
    paths = [
        drive(heading=0.07 * side, id=side, cost=-side * cheaper) | {"heading": [0] * 31}
        for side in (-1, 1)
    ]
    request = {"step": 0.1, "road_users": walkers, "alternatives": paths}
    decision = MODEL.trajectories.decide(moved(request, turn, np.array([691_607.3, 12])))
    assert (decision["winner"], decision["decided_by"]) == (str(cheaper), "cost")


def test_many_paths_that_each_differ_little_from_the_next_do_not_tie():
    paths = [drive(10 + 2e-5 * row, cost=-row) for row in range(200)]
    walker = certain(drive(0, start=20))
    decision = MODEL.trajectories.decide(step=0.1, road_users=[walker], alternatives=paths)
    assert int(decision["winner"]) < 3


def test_equal_paths_tie_among_many_and_the_cost_decides():
    paths = [drive(8 + row % 7, cost=-row) for row in range(700)]
    walker = {"position": [20, -3], "velocity": [0, 1.2]}
    decision = MODEL.trajectories.decide(step=0.1, road_users=[walker], alternatives=paths)
    assert len({score["utility"] for score in decision["scores"]}) == 7
    assert int(decision["winner"]) >= 693
