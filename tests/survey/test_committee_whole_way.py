"""Simulated stakeholders answer the food-rescue study, and their committee ranks recipients."""

import json
from pathlib import Path

import numpy as np
from scipy.stats import spearmanr

import moralvote
from experiments.simulated.committees import plain_borda
from moralvote.survey.export import export_csv
from moralvote.survey.questions import draw_pairs
from moralvote.survey.study_file import read_study
from tests.processes import run_cli, running, wait_until
from tests.voters import vote

STUDY = Path(__file__).parents[2] / "examples" / "food-rescue-study.toml"
NUMBERS = ("travel_time", "people_served", "poverty_rate", "weeks_waiting")
VALUES = {
    "donor": [-0.01, 0.008, 0.02, 0.05],
    "recipient": [0.0, 0.001, 0.05, 0.25],
    "volunteer": [-0.08, 0.001, 0.02, 0.05],
}


def test_a_committee_collects_trains_serves_and_ranks_200_recipients(tmp_path):
    rng = np.random.default_rng(0)
    roles = [*VALUES] * 4
    truth = np.array([VALUES[role] for role in roles]) * rng.uniform(0.7, 1.3, (len(roles), 4))
    store, path, log = tmp_path / "rescue.sqlite", tmp_path / "rescue.json", tmp_path / "log.jsonl"

    def voter(weights):
        return lambda shown: weights @ [shown[name] for name in NUMBERS] + rng.normal(0, 0.5**0.5)

    with running("collect", "--db", store, "--study", STUDY, "--questions", 40) as survey:
        for role, weights in zip(roles, truth, strict=True):
            vote(survey.client, voter(weights), about={"role": role}, consent=True)

    trained = run_cli("train", store, "--keep-voters", "--stakeholder", "role", "--out", path)
    assert "donor (4 voters), recipient (4 voters), volunteer (4 voters)" in trained.stdout
    assert "personal data" in trained.stderr
    committee = moralvote.load(path).artifact.committee
    export_csv(store, tmp_path / "rescue.csv")
    by_export = moralvote.train(tmp_path / "rescue.csv", keep_voters=True, stakeholder="role")
    assert by_export.artifact.committee == committee

    recipients = [side for pair in draw_pairs(read_study(STUDY), rng, 100) for side in pair]
    request = {"alternatives": [{"features": one} for one in recipients], "rule": "borda"}
    with running("serve", "--model", path, "--decision-log", log) as server:
        ranking = server.client.post("/rank", json=request).json()["ranking"]
        explained = server.client.post("/explain", json=request)
        said = [explained.text, *(server.client.get(to).text for to in ("/model", "/models"))]

        path.rename(tmp_path / "first.json")
        moralvote.train(store, keep_voters=True, out=path)  # the same voters, with no groups
        few = request | {"alternatives": request["alternatives"][:2]}
        wait_until(lambda: "stakeholders" not in server.client.post("/explain", json=few).json())

    vectors = np.array([[one[name] for name in NUMBERS] for one in recipients])
    true_scores = plain_borda(truth, vectors)[[int(place["id"]) for place in ranking]]
    assert len(ranking) == 200
    assert spearmanr(true_scores, [place["score"] for place in ranking]).statistic > 0.95
    assert true_scores[0] >= np.sort(true_scores)[-3]

    first_choices = {one["name"]: one["first_choice"] for one in explained.json()["stakeholders"]}
    assert recipients[int(first_choices["volunteer"])]["travel_time"] <= 10
    assert recipients[int(first_choices["donor"])]["people_served"] >= 450
    own_weights = [json.dumps(weight)[:12] for one in committee.members for weight in one.weights]
    assert not any(weight in text for weight in own_weights for text in said)

    models = ("--model", path, "--model", tmp_path / "first.json")
    replayed = json.loads(run_cli("replay", log, *models, "--json").stdout)
    assert (replayed["replayed"], replayed["different"]) == (len(log.read_text().splitlines()), 0)
