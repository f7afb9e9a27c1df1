"""Requests about risks, and the slow, obvious way to score them."""

from collections import Counter
from itertools import product
from math import fsum, prod
from pathlib import Path

from hypothesis import strategies as st

import moralvote
from moralvote.features.victims import BLENDS
from tests.models import TERMS, model_with_terms

POLICIES = Path(__file__).parents[1] / "examples/policies"
SHIPPED_POLICIES = ["equal-lives", *sorted(POLICIES.glob("*.toml"))]
US = moralvote.load("us-v2")
# Swerving reorders its victims, which the shipped model's weights never do.
_REORDERING = {"name": "dog_by_swerving", "meaning": "", "measure": "ranked", "victims": ["dog"]}
MADE_UP = model_with_terms(
    [*TERMS, (_REORDERING | {"swerve": True}, -1.5)], countries={"JPN": {"old_man": -0.9}}
)
MODELS = st.sampled_from([US, MADE_UP])

PLACES = [
    {},
    {"legality": "legal"},
    {"mode": "cyclist", "legality": "illegal"},
    {"mode": "occupant"},
    {"mode": "passenger"},
]
HARMS = st.sampled_from([0, 1, 0.1, 1e-9]) | st.floats(1e-30, 1)


def road_users(types=(*BLENDS, "dog", "cat", "person"), places=PLACES, most=4, most_count=2):
    user = st.builds(
        lambda kind, place, count: {"type": kind, **place, "count": count},
        st.sampled_from(types),
        st.sampled_from(places),
        st.integers(1, most_count),
    )
    return st.lists(user, min_size=1, max_size=most)


@st.composite
def requests(draw, users=None, harms=HARMS, fewest=2, most=4):
    """Road users, and alternatives that state their harm."""
    users = draw(road_users() if users is None else users)
    row = st.lists(harms, min_size=len(users), max_size=len(users))
    alternative = st.fixed_dictionaries({"harm": row, "swerve": st.booleans()})
    return users, draw(st.lists(alternative, min_size=fewest, max_size=most))


def stated(**harms):
    return [{"id": name, "harm": row} for name, row in harms.items()]


def utilities(response):
    return [score["utility"] for score in response["scores"]]


def order(response):
    return [place["id"] for place in response["ranking"]]


def ranks(response):
    return {place["id"]: place["rank"] for place in response["ranking"]}


def fates(users, alternative):
    """For each setting: every way that its individuals may fare, as outcomes for /decide."""
    settings = {}
    for user, harm in zip(users, alternative["harm"], strict=True):
        relation = "passengers" if user.get("mode") == "passenger" else "pedestrians"
        members = settings.setdefault((relation, user.get("legality", "none")), [])
        members += [(user.get("type", "person"), harm)] * user.get("count", 1)
    for (relation, legality), members in settings.items():
        scene = {"relation": relation, "legality": legality, "swerve": alternative["swerve"]}
        for dies in product((False, True), repeat=len(members)):
            fate = list(zip(members, dies, strict=True))
            chance = prod(harm if dead else 1 - harm for (_, harm), dead in fate)
            victims = Counter(kind for (kind, _), dead in fate if dead)
            if victims and all(harm != (not dead) for (_, harm), dead in fate):
                yield chance, scene | victims


def lone_victim(user, swerve):
    """The features of a dilemma's outcome in which one such road user dies."""
    relation = "passengers" if user.get("mode") == "passenger" else "pedestrians"
    scene = {"relation": relation, "legality": user.get("legality", "none"), "swerve": swerve}
    return scene | {user.get("type", "person"): 1}


def brute_force(model, users, alternatives, baseline, country, policy):
    """Each alternative's utility by the definition, with each death valued as a dilemma's."""
    anyway = [one for one in alternatives if not one["swerve"]]
    if baseline is not None:
        anyway = [alternatives[baseline]]
    parts = [[] for _ in alternatives]
    for row, user in enumerate(users):
        deaths = [{"features": lone_victim(user, swerve)} for swerve in (False, True)]
        stay, swerve = utilities(model.decide(deaths, country=country, policy=policy))
        faced = max((one["harm"][row] for one in anyway), default=0)
        for part, one in zip(parts, alternatives, strict=True):
            harm = one["harm"][row]
            part += [stay * min(harm, faced) + swerve * max(harm - faced, 0)] * user["count"]
    return list(map(fsum, parts))
