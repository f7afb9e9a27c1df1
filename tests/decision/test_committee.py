"""A committee's rules, against `moralvote.theory` on the members' own processes."""

import tracemalloc

import numpy as np
import polars as pl
import pytest
from scipy.integrate import quad
from scipy.special import log_ndtr, ndtr

import moralvote
from experiments.simulated.committees import as_request, plain_borda
from moralvote import theory
from moralvote.decision.population.committee import precise_normal_cdf
from moralvote.features.schema import MORAL_MACHINE, Feature, FeatureSchema
from tests.models import WEIGHTS, made_up_model, named, with_committee

PROCESSES = {"tm": theory.ThurstoneMosteller, "pl": theory.PlackettLuce}
# Scores are rounded to 10 decimals. Bucklin's is sampled, and this is four standard errors.
ERRORS = {"borda": 1e-10, "copeland": 0, "maximin": 1e-10, "plurality": 1e-10, "bucklin": 0.016}


def committee(weights, process="tm", **members):
    """A study's model, with numeric features named x0, x1 and so on."""
    features = tuple(Feature(name=f"x{index}", kind="numeric") for index in range(len(weights[0])))
    schema = FeatureSchema(kind="study", features=features)
    model = made_up_model([(1.0, dict.fromkeys(schema.columns, 0.0))], schema, process)
    return with_committee(model, weights, **members)


def scores(model, vectors, rule):
    decision = model.decide(as_request(np.array(vectors, float)), rule=rule)
    return np.array([score["score"] for score in decision["scores"]])


def mean_profile(utilities, shares, process):
    """Of members with these (v, m) mode utilities."""
    total = {}
    for own, share in zip(utilities, shares, strict=True):
        profile = PROCESSES[process](dict(enumerate(own))).profile(range(len(own)))
        for ranking, chance in profile.shares.items():
            total[ranking] = total.get(ranking, 0) + share * chance
    return theory.Profile(total)


def assert_rules_are_the_theorys(decide, profile):
    for rule, error in ERRORS.items():
        expected = getattr(theory, rule).scores(profile)
        for alternative, served in enumerate(decide(rule)):
            reached = np.cumsum(profile.positions(alternative))
            if rule == "bucklin" and np.abs(reached - 0.5).min() < error:
                continue  # the sample could tip this majority
            assert served == pytest.approx(expected[alternative], abs=error), rule


@pytest.mark.parametrize("process", PROCESSES)
@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_every_rule_is_the_theorys_on_the_members_own_processes(process, count):
    rng = np.random.default_rng(count)
    weights, shares = rng.normal(0.3, 1.5, (7, 3)), rng.uniform(0.2, 3, 7)
    vectors = rng.normal(size=(count, 3))
    model = committee(weights, process, shares=shares)
    profile = mean_profile(weights @ vectors.T, shares, process)
    assert_rules_are_the_theorys(lambda rule: scores(model, vectors, rule), profile)


def test_each_moral_machine_member_values_no_harm_at_their_own_best_case():
    camps = [WEIGHTS, WEIGHTS | {"relation": 0.9}, WEIGHTS | {"swerve": 0.6, "characters": -1}]
    weights = [[camp[name] for name in MORAL_MACHINE.columns] for camp in camps]
    request = [
        {"id": "a", "outcomes": [{"probability": 0.4, "features": {"man": 3}}]},
        {"id": "b", "features": {"dog": 1}},
        {"id": "c", "outcomes": [{"probability": 0.9, "features": {"girl": 1, "swerve": True}}]},
    ]
    alone = [made_up_model([(1.0, camp)]).decide(request)["scores"] for camp in camps]
    utilities = [[score["utility"] for score in own] for own in alone]
    model = with_committee(made_up_model(), weights)
    assert_rules_are_the_theorys(
        lambda rule: [score["score"] for score in model.decide(request, rule=rule)["scores"]],
        mean_profile(utilities, np.ones(3), "tm"),
    )


def test_the_rules_hold_with_survey_weights_terms_an_opt_out_and_a_policy(tmp_path):
    rng = np.random.default_rng(0)
    rows = []
    for voter, (of_price, of_size, of_none) in enumerate(rng.normal([-1, 0.5, -1], 0.6, (6, 3))):
        for question in range(30):
            shown = [*rng.uniform(1, 5, (2, 2)).tolist(), (None, None)]
            utilities = [of_price * np.log(price) + of_size * size for price, size in shown[:2]]
            best = np.argmax(rng.gumbel([*utilities, of_none]))
            for side, (price, size) in enumerate(shown):
                rows.append((f"v{voter}", question, int(side == best), price, size, voter + 2))
    table = pl.DataFrame(
        rows, ["voter", "question", "chosen", "price", "size", "say"], orient="row"
    )
    flags = {"weight": "say", "terms": "log(price)", "none": "price=", "features": "size"}
    model = moralvote.train(table, keep_voters=True, process="pl", **flags)
    members = model.artifact.committee.members
    shares = [member.share for member in members]
    assert sorted(shares) == pytest.approx(np.arange(2, 8) / 27)
    own = pl.DataFrame(
        [list(one.weights) for one in members], list(model.summary.weights), orient="row"
    )
    weights = own.select("log(price)", "size", "none").to_numpy()

    blind = tmp_path / "blind.toml"
    blind.write_text('[[principle]]\nname = "any-size"\nkind = "blind"\nfeatures = ["size"]')
    request = named(a={"price": 2, "size": 1}, b={"price": 4, "size": 3}, c={"none": True})
    values = np.array([[np.log(2), 1, 0], [np.log(4), 3, 0], [0, 0, 1]])
    for policy, seen in ((None, values), (blind, values * [1, 0, 1])):

        def served(rule, field="score", policy=policy):
            return [one[field] for one in model.decide(request, rule=rule, policy=policy)["scores"]]

        assert_rules_are_the_theorys(served, mean_profile(weights @ seen.T, shares, "pl"))
        assert served("utility", "utility") == pytest.approx(shares @ weights @ seen.T)


@pytest.mark.parametrize("process", PROCESSES)
def test_borda_in_blocks_is_the_plain_sum_even_far_from_zero(process):
    rng = np.random.default_rng(0)
    weights, vectors = rng.normal(size=(40, 3)), rng.integers(-8, 8, (130, 3)) / 4
    served = scores(committee(weights, process), vectors + 1e12, "borda")
    assert served == pytest.approx(plain_borda(weights, vectors, process), abs=1e-10)


def test_plurality_among_a_thousand_is_the_integral():
    utilities = np.random.default_rng(0).normal(0, 0.3, 1000)
    served = scores(committee([[1.0], [1.0]]), utilities[:, None], "plurality")
    best = utilities.argmax()

    def first_at(z):
        others_below = log_ndtr(z + np.sqrt(2) * (utilities[best] - np.delete(utilities, best)))
        return np.exp(others_below.sum() - z * z / 2) / np.sqrt(2 * np.pi)

    assert served[best] == pytest.approx(quad(first_at, -9, 9, epsabs=1e-13)[0], abs=1e-10)
    assert served.sum() == pytest.approx(1, abs=1e-7)


def test_the_table_of_phi_is_exact_to_rounding():
    z = np.append(np.random.default_rng(0).uniform(-10, 10, 100_000), [0, -1e300, 1e300])
    assert np.abs(precise_normal_cdf(z) - ndtr(z)).max() < 2e-15


@pytest.mark.parametrize("rule", ERRORS)
def test_a_mild_majority_beats_one_ardent_member_whom_the_mean_follows(rule):
    model = committee([[3.0], [3.0], [-1e6]])
    request = named(more={"x0": 1}, less={"x0": 0})
    assert model.decide(request)["winner"] == "less"
    assert model.decide(request, rule=rule)["winner"] == "more"


@pytest.mark.parametrize("rule", ["borda", "maximin", "plurality", "bucklin"])
@pytest.mark.parametrize("process", PROCESSES)
def test_a_slight_unanimous_lead_wins_and_equals_tie_in_any_order(rule, process):
    rng = np.random.default_rng(0)
    model = committee(np.c_[rng.uniform(0.5, 1, 9), rng.normal(size=9)], process)
    request = as_request(np.array([[step / 1e4, 0] for step in (0, 1, 2, 3, 4, 4)]))
    for order in (request, request[::-1]):
        ranking = model.rank(order, rule=rule)["ranking"]
        assert [(place["id"], place["rank"]) for place in ranking] == list(
            zip("453210", (1, 1, 3, 4, 5, 6), strict=True)
        )


def test_half_of_the_members_are_no_majority():
    model = committee([[100.0]] * 9 + [[-100.0]] * 9)
    assert scores(model, [[0], [1], [2]], "copeland").tolist() == [0, 0, 0]
    assert scores(model, [[0], [1], [2]], "bucklin") == pytest.approx([1, 2, 1])


@pytest.mark.parametrize("rule", ["maximin", "bucklin"])
def test_memory_does_not_grow_with_members_times_pairs(rule):
    rng = np.random.default_rng(0)
    model, vectors = committee(rng.normal(size=(500, 3)), "pl"), rng.normal(size=(200, 3))
    tracemalloc.start()
    scores(model, vectors, rule)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 15e6  # all gaps at once would take 160 MB
