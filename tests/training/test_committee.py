import json

import numpy as np
import polars as pl
import pytest

import moralvote
from experiments.simulated.committees import FEATURES, draw_committee
from moralvote.evaluation.effects import effects
from tests.processes import run_cli

ROLE = "role [voter]"


def answers(voters=9, each=20):
    rng = np.random.default_rng(0)
    return draw_committee(voters, rng).answers(each, rng)


def with_roles(table, **roles):
    """The table, with these voters' roles changed."""
    return table.with_columns(
        pl.col("voter").replace_strict(roles, default=pl.col(ROLE)).alias(ROLE)
    )


def sizes(model):
    return {name: len(members) for name, members in model.artifact.committee.stakeholders.items()}


def keeping(table, **flags):
    return moralvote.train(table, keep_voters=True, stakeholder="role", **flags)


@pytest.mark.parametrize("method", ["hierarchical", "paper"])
def test_it_holds_each_voters_weights_say_and_group_but_no_id(tmp_path, method):
    table = answers().with_columns(say=pl.col("voter").str.slice(1).cast(int) + 4)
    flags = {"method": method, "weight": "say"}
    model = keeping(table, out=tmp_path / "m.json", voters_out=tmp_path / "v.csv", **flags)
    own = pl.read_csv(tmp_path / "v.csv").join(table.select("voter", "say", ROLE).unique(), "voter")
    own = own.sort(FEATURES)  # the order of the ids would tell who is who
    members = moralvote.load(tmp_path / "m.json").artifact.committee.members
    assert [list(member.weights) for member in members] == own[FEATURES].to_numpy().tolist()
    assert [member.share for member in members] == pytest.approx(own["say"] / own["say"].sum())
    assert [member.stakeholder for member in members] == own[ROLE].to_list()
    assert "v00" not in (tmp_path / "m.json").read_text()
    assert "personal data" in model.describe()["warnings"][0]

    plain = moralvote.train(table, out=tmp_path / "plain.json", **flags)
    assert (plain.weights, plain.artifact.population) == (model.weights, model.artifact.population)
    versions = [json.loads((tmp_path / f"{n}.json").read_text()) for n in ("plain", "m")]
    assert [document["format_version"] for document in versions] == [1, 3]
    assert "committee" not in versions[0]


def test_one_row_can_state_a_voters_group_and_those_with_none_form_their_own():
    table = with_roles(answers(), v000=None, v001=None)
    on_first_row = table.with_columns(pl.when(pl.col("voter").is_first_distinct()).then(ROLE))
    model = keeping(on_first_row.rename({ROLE: "role"}))
    assert sizes(model) == {"(not stated)": 2, "donor": 2, "staff": 2, "volunteer": 3}
    assert model.artifact.committee == keeping(table).artifact.committee


def test_a_group_of_one_joins_the_smallest_other_group():
    model = keeping(with_roles(answers(), v001="director"))
    assert sizes(model) == {"director + staff": 3, "donor": 3, "volunteer": 3}
    warnings = " ".join(model.describe()["warnings"])
    assert "joined with another: 'director + staff'" in warnings
    assert "fewer than 5 voters" in warnings


def with_a_chair(say):
    """One voter has this say, and the other eight have 1 each."""
    return answers().with_columns(say=pl.when(pl.col("voter") == "v000").then(say).otherwise(1))


def test_so_does_a_group_in_which_one_voter_has_nearly_all_the_say():
    assert sizes(keeping(with_a_chair(10), weight="say")) == {"donor + staff": 6, "volunteer": 3}


def in_two_groups(first_row):
    table = answers()
    return table.with_columns(table[ROLE].clone().scatter(range(first_row, 40), "staff"))


@pytest.mark.parametrize(
    ("table", "flags", "words"),
    [
        (lambda: answers(501, 1), {}, "up to 500 voters, and it has 501"),
        (lambda: answers(1), {}, "two voters or more"),
        (lambda: with_a_chair(72), {"weight": "say"}, "gives one voter 90% of the say"),
        (answers, {"method": "pooled"}, "pooled fits no single voters"),
        (
            lambda: in_two_groups(38),
            {},
            "'v000' is in two: row 0, .*'donor', and row 38, .*'staff'",
        ),
        (lambda: in_two_groups(39), {}, "'v000' is in two"),
        (answers, {"keep_voters": False}, "--stakeholder goes with --keep-voters"),
        (answers, {"by": "role"}, "does not go with --by"),
        (answers, {"stakeholder": "voter"}, "makes 9 groups of 9 voters"),
        (answers, {"stakeholder": "rôles"}, "--stakeholder names 'rôles'"),
        (answers, {"stakeholder": ""}, "--stakeholder takes the name of a column"),
    ],
)
def test_what_makes_no_committee_is_refused_and_nothing_is_written(tmp_path, table, flags, words):
    flags = {"keep_voters": True, "stakeholder": "role"} | flags
    with pytest.raises(moralvote.MoralVoteError, match=words):
        moralvote.train(table(), out=tmp_path / "m.json", voters_out=tmp_path / "v.csv", **flags)
    assert not list(tmp_path.iterdir())


def test_moral_machine_answers_make_a_committee_only_without_terms(tmp_path):
    path = tmp_path / "votes.csv"
    run_cli("simulate", "--voters", 30, "--countries", 2, "--out", path).check_returncode()
    flags = {"keep_voters": True, "stakeholder": "UserCountry3"}
    with pytest.raises(moralvote.FitError, match=r"not bounded.*--utility linear"):
        moralvote.train(path, **flags)
    table = pl.read_csv(path, infer_schema=False)
    voters = table.group_by("UserCountry3").agg(pl.col("UserID").n_unique())
    assert sizes(moralvote.train(path, utility="linear", **flags)) == dict(voters.rows())

    moved = pl.when(pl.col("ResponseID") == table["ResponseID"][0]).then(pl.lit("XZZ"))
    table = table.with_columns(UserCountry3=moved.otherwise("UserCountry3"))
    with pytest.raises(moralvote.DataError, match=r"is in two: .* and 'XZZ'"):
        moralvote.train(table, utility="linear", **flags)


def test_inspect_shows_where_the_groups_differ_and_no_voters_own_weights(tmp_path):
    rng = np.random.default_rng(0)
    committee = draw_committee(12, rng)
    committee.weights[:] = rng.normal(0, 0.7, committee.weights.shape)
    committee.weights[:, 4] += [4 if role == "staff" else -2 for role in committee.roles]
    model = keeping(committee.answers(60, rng), out=tmp_path / "m.json")
    lines = run_cli("inspect", tmp_path / "m.json").stdout.splitlines()
    header = next(line for line in lines if line.split()[:2] == ["feature", "donor"])
    name, donor, staff, volunteer, between = lines[lines.index(header) + 1].split()
    assert name == "x4"
    assert float(staff) > 1 > -1 > max(float(donor), float(volunteer))
    assert int(between.removesuffix("%")) > 80

    printed = run_cli("inspect", tmp_path / "m.json", "--json").stdout
    members = model.artifact.committee.members
    of_staff = np.mean([one.weights[4] for one in members if one.stakeholder == "staff"])
    widest = json.loads(printed)["stakeholder_effects"][0]
    assert widest["weights"]["staff"] == pytest.approx(of_staff)
    assert not any(f"{weight:.12f}"[:9] in printed for one in members for weight in one.weights)


def test_the_spread_among_a_few_voters_is_that_of_their_own_weights():
    rng = np.random.default_rng(0)
    committee = draw_committee(12, rng)
    committee.weights[:] = 0.5
    committee.weights[::2, 4] = -2
    artifact = keeping(committee.answers(80, rng)).artifact
    spreads = {effect.feature: effect.voter_spread for effect in effects(artifact)}
    assert spreads.pop("x4") > 2 * max(spreads.values())
