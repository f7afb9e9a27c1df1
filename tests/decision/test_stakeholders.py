"""What /explain says of a committee's groups, and of voters that a rule could not count."""

import json

import numpy as np
import polars as pl
import pytest

import moralvote
from experiments.simulated.committees import as_request, draw_committee
from moralvote.artifact.contents import Artifact
from moralvote.decision.stakeholders import stands_in_words
from moralvote.features.schema import MORAL_MACHINE
from tests.decision.test_committee import committee
from tests.models import WEIGHTS, made_up_model, named, with_committee
from tests.processes import run_cli

RULES = ("utility", "borda", "copeland", "maximin", "plurality", "bucklin")
ROLES = np.array(["staff", "donor", "volunteer"] * 3)


@pytest.mark.parametrize("rule", RULES)
def test_each_group_stands_where_it_would_as_the_whole_committee(rule):
    rng = np.random.default_rng(1)
    weights, shares = rng.normal(0, 1.5, (9, 3)), rng.uniform(1, 3, 9)
    weights[ROLES == "staff", 0] += 4
    weights[ROLES == "donor", 0] -= 4
    request = as_request(rng.uniform(-1, 1, (12, 3)))
    whole = committee(weights, shares=shares, stakeholders=ROLES.tolist())
    explained = whole.explain(request, rule=rule)
    stands, winner = explained["stakeholders"], explained["winner"]
    assert [(one["name"], one["voters"]) for one in stands] == [(r, 3) for r in sorted(ROLES[:3])]
    assert len({one["first_choice"] for one in stands}) > 1
    total_support = 0
    for stand in stands:
        own = stand["name"] == ROLES
        ranking = committee(weights[own], shares=shares[own]).rank(request, rule=rule)["ranking"]
        ranks = {place["id"]: place["rank"] for place in ranking}
        assert (ranks[stand["first_choice"]], ranks[winner]) == (1, stand["winner_rank"])
        total_support += stand["support"] * shares[own].sum() / shares.sum()
    assert total_support == pytest.approx(explained["support"])


def test_the_summary_and_the_command_say_who_was_outvoted(tmp_path):
    model = committee([[4.0]] * 3 + [[-4.0]] * 2, stakeholders=["donor"] * 3 + ["staff"] * 2)
    request = named(far={"x0": 2}, middle={"x0": 1}, near={"x0": 0})
    explained = model.explain(request, rule="borda")
    sentence = "The donor group ranks 'far' first; the staff group ranks it 3rd and prefers 'near'."
    assert explained["summary"].endswith(f". {sentence}")
    assert [one["support"] for one in explained["stakeholders"]] == pytest.approx([1, 0], abs=1e-3)

    model.save(tmp_path / "m.json")
    (tmp_path / "r.json").write_text(json.dumps({"alternatives": request}))
    printed = run_cli("explain", tmp_path / "r.json", "--model", tmp_path / "m.json").stdout
    assert "staff 2 near 3 under 1%" in " ".join(printed.split())


@pytest.mark.parametrize(
    ("ranks", "words"),
    [
        ((1, 1, 1), "Every stakeholder group ranks 'w' first."),
        ((1, 1, 22), "The a and b groups rank 'w' first; the c group ranks it 22nd and prefers"),
        ((2, 11, 113), "No stakeholder group ranks 'w' first; the a group ranks it 2nd and"),
        ((1, 11, 1), "ranks it 11th"),
    ],
)
def test_the_sentence(ranks, words):
    pairs = zip("abc", ranks, strict=True)
    stands = [{"name": name, "winner_rank": rank, "first_choice": "x"} for name, rank in pairs]
    assert words in stands_in_words(stands, "w")


def test_an_indifferent_group_does_not_dissent_and_a_lone_alternative_has_no_support():
    model = committee([[1.0], [1.0], [0.0], [0.0]], stakeholders=["a", "a", "b", "b"])
    request = named(x={"x0": 0}, y={"x0": 1})
    indifferent = model.explain(request, rule="borda")["stakeholders"][1]
    assert list(indifferent.values()) == ["b", 2, "y", 1, 0.5]
    assert [one["support"] for one in model.explain(request[:1])["stakeholders"]] == [None, None]


def test_a_model_without_groups_has_no_such_field():
    assert "stakeholders" not in committee([[1.0], [2.0]]).explain(named(x={"x0": 0}))
    assert "stakeholders" not in made_up_model().explain(named(x={"man": 1}))


@pytest.mark.parametrize("rule", ["utility", "borda"])
def test_a_policy_and_a_country_bind_every_group(rule):
    camps = [WEIGHTS, WEIGHTS, WEIGHTS | {"dog": -9}, WEIGHTS | {"dog": -8}]
    weights = [[camp[name] for name in MORAL_MACHINE.columns] for camp in camps]
    model = with_committee(made_up_model(), weights, [9, 9, 1, 1], ["most", "most", "vets", "vets"])
    shift = [-20.0 * (name == "dog") for name in MORAL_MACHINE.columns]
    artifact = model.artifact.model_dump() | {"countries": {"XAA": shift}}
    model = moralvote.Model(Artifact.model_validate(artifact))
    request = named(dog={"dog": 1}, men={"man": 3})

    def first_choices(**options):
        explained = model.explain(request, rule=rule, **options)
        return [explained["winner"], *(one["first_choice"] for one in explained["stakeholders"])]

    assert first_choices() == ["dog", "dog", "men"]
    assert first_choices(country="XAA") == ["men", "men", "men"]
    assert first_choices(country="XAA", policy="equal-lives") == ["dog", "dog", "dog"]


@pytest.mark.parametrize(
    ("voters", "flags", "warning"),
    [
        (18, {}, "The rule borda had too few voters to count: of 18 voters"),
        (18, {"keep_voters": True}, None),
        (30, {}, None),
        (30, {"weight": "say"}, "too few voters to count"),
        (30, {"method": "pooled"}, "had no voters to count"),
    ],
)
def test_a_rule_with_too_few_voters_to_count_warns(voters, flags, warning):
    rng = np.random.default_rng(0)
    table = draw_committee(voters, rng).answers(10, rng)
    if "weight" in flags:
        table = table.with_columns(say=pl.when(pl.col("voter") < "v005").then(5).otherwise(1))
    model, request = moralvote.train(table, **flags), as_request(rng.uniform(size=(2, 7)))
    by_mean = model.explain(request)["warnings"]
    added = [one for one in model.explain(request, rule="borda")["warnings"] if one not in by_mean]
    assert [warning in one for one in added] == ([True] if warning else [])
    assert not any("to count" in one for one in by_mean)
