import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.special import expit

import moralvote
from moralvote.decision.risk.curves import SHIPPED_CURVES, load_curves
from moralvote.decision.risk.injuries import harm_of_collision, injury_chances
from moralvote.decision.risk.schema import MODES, RoadUser
from tests.risks import US

CURVES = load_curves()


def harm_of(curves, mode, age, speed):
    """Of a certain collision, at one speed or at an array of them."""
    speeds = np.ravel(speed).astype(float)[None]
    harm = harm_of_collision(curves, [RoadUser("", mode=mode, age=age)], speeds)
    return harm.reshape(np.shape(speed))[()]


@pytest.fixture
def edited(tmp_path):
    def write(old, new, encoding="utf-8"):
        text = SHIPPED_CURVES.read_text()
        assert old in text
        path = tmp_path / "mine.toml"
        path.write_text(text.replace(old, new, 1), encoding=encoding)
        return path

    return write


def hit(user, speed, collision=1, **options):
    return US.risk.explain([user], collision=[[collision]], speed=[[speed]], **options)


def test_a_pedestrian_of_40_hit_at_50_kmh():
    [risk] = hit({"count": 3}, 50 / 3.6, collision=0.5)["alternatives"][0]["road_users"]
    assert (risk["death"], risk["harm"]) == pytest.approx((0.0417 / 2, 0.0913 / 2), abs=3e-5)


def test_the_curves_agree_with_the_articles_abstract():
    for mode, kmh in zip(MODES, (29, 44, 48, 112, 112), strict=True):
        # The abstract does not give the ages, so some middle age must fit.
        users = [RoadUser("", mode=mode, age=age) for age in (35, 50)]
        young, old = injury_chances(CURVES, users, np.full((2, 1), kmh / 3.6))[1, :, 0]
        assert young < 0.1 < old


def test_a_pedestrians_chance_of_death_is_near_that_of_rosen_and_sander():
    kmh = np.arange(30.0, 81, 10)
    found = injury_chances(CURVES, [RoadUser("")], kmh[None] / 3.6)[0, 0]
    assert found == pytest.approx(expit(-9.1 + 0.095 * kmh + 0.040 * 40), rel=0.4)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("age", [0, 40, 130])
def test_severities_stay_nested_and_harm_rises_with_speed(mode, age):
    speeds = np.linspace(0, 200, 401)
    death, serious, moderate = injury_chances(
        CURVES, [RoadUser("", mode=mode, age=age)], speeds[None]
    )
    assert ((death <= serious) & (serious <= moderate)).all()
    harm = harm_of(CURVES, mode, age, speeds)
    assert harm == pytest.approx(
        (death + 0.105 * (serious - death) + 0.047 * (moderate - serious))[0]
    )
    assert (np.diff(harm) > -1e-15).all()
    assert 0 < harm[0] < harm[-1] <= 1


def test_a_stated_age_raises_the_risk_under_any_policy():
    users = [{"age": 80}, {"age": 20}]
    decision = US.risk.decide(users, collision=np.eye(2), speed=9 * np.eye(2), policy="equal-lives")
    assert decision["winner"] == "1"


@pytest.mark.parametrize(
    ("user", "speed", "words"),
    [
        ({"age": 8}, 5, "is 8 years old"),
        ({"type": "girl"}, 5, "a child by its type"),
        ({"type": "dog"}, 5, "an animal"),
        ({}, 50, "Is `speed` in m/s?"),
        ({}, 0, "at speed 0"),
    ],
)
def test_explain_warns_beyond_the_curves_but_only_where_they_are_used(user, speed, words):
    user |= {"id": "them"}
    assert any(one.startswith("'them'") and words in one for one in hit(user, speed)["warnings"])
    for unused in (hit(user, speed, collision=0), US.risk.explain([user], harm=[[0.1]])):
        assert not any("curves" in one for one in unused["warnings"])


def test_other_curves_change_the_harm_and_the_digest(edited):
    path = edited("moderate = 0.047", "moderate = 0", encoding="utf-16")
    theirs, ours = hit({}, 5, curves=path), hit({}, 5)
    assert theirs["scores"][0]["harm"] < ours["scores"][0]["harm"]
    assert theirs["curves"]["name"] == "mine"
    assert theirs["curves"]["digest"] != ours["curves"]["digest"] == CURVES.digest
    assert load_curves(edited("Adults who", "Grown-ups who")).digest == CURVES.digest
    assert pickle.loads(pickle.dumps(CURVES)) == CURVES


def test_format_1_opens_with_the_digest_that_logs_hold():
    curves = load_curves(Path(__file__).parents[2] / "formats/injury-curves-v1.toml")
    assert curves.digest.startswith("1017aff92e7b3133")
    assert harm_of(curves, "cyclist", 40, 0) == pytest.approx(expit(0.4))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("speed = 0.062", "speed = -0.062", "pedestrian, moderate, speed: Input should be greater"),
        ("speed = 0.062", 'speed = "0,062"', "without quotes, and with a decimal point"),
        ("speed = 0.062", "sped = 0.062", "did you mean 'speed'"),
        ("[cyclist]", "[bicyclist]", "did you mean 'cyclist'"),
        ("serious = 0.105", "serious = 0.01", "cannot count more"),
        ("serious = 0.105", "serious = 10.5", "severity, serious"),
        ("fatal = { intercept = -10.204, speed = 0.099, age = 0.053 }", "fatal = 3", "a table"),
        ("format_version = 1", "format_version = 2", "needs a newer moralvote"),
        ("format_version = 1", 'format_version = "1"', "drop the quotes"),
    ],
)
def test_a_mistake_names_the_file_and_the_place(edited, old, new, words):
    with pytest.raises(moralvote.DataError, match=r"mine\.toml") as caught:
        load_curves(edited(old, new))
    assert words in str(caught.value)
