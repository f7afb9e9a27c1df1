"""Changed files, on one worker."""

import shutil

import pytest

from moralvote.decision.risk.curves import SHIPPED_CURVES, load_curves
from moralvote.decision.risk.schema import EXAMPLE_RISK_REQUEST
from tests.models import PAIR, made_up_model, model_with_terms, without_id
from tests.processes import run_cli, running, wait_until
from tests.service.wire import REQUEST, events, problem, replayed


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reloading")
    model_with_terms().save(folder / "models" / "north.json")
    shutil.copy(SHIPPED_CURVES, folder / "mine.toml")
    return folder


@pytest.fixture(scope="module")
def server(folder):
    files = ("--model", "models", "--injury-curves", "mine.toml", "--decision-log", "log.jsonl")
    with running("serve", *files, "--reload-interval", 0.05, cwd=folder) as server:
        yield server


def logged(folder, response, name):
    """A log of that response's line alone."""
    log, decision_id = folder / "log.jsonl", response["decision_id"]
    wait_until(lambda: f'"{decision_id}"' in (text := log.read_text()) and text.endswith("\n"))
    lines = [line for line in log.read_text().splitlines() if f'"{decision_id}"' in line]
    (folder / name).write_text(lines[0])
    return folder / name


def test_a_model_gains_countries_and_its_log_replays(server, folder):
    def in_japan():
        return server.client.post("/explain?model=north&country=jpn", json=REQUEST)

    problem(in_japan(), 422)
    shifted = model_with_terms(countries={"JPN": {"human_on_red": 0.5}})
    shifted.save(folder / "models" / "north.json")
    wait_until(lambda: in_japan().is_success)
    response, expected = in_japan().json(), shifted.explain(PAIR, country="JPN")
    assert response["scores"] == expected["scores"] != shifted.decide(PAIR)["scores"]
    assert replayed(logged(folder, response, "japan"), "--model", folder / "models") == 1


def test_replaced_injury_curves_are_served_logged_and_replayed(server, folder):
    def decide():
        return server.client.post("/risk/decide?model=north", json=EXAMPLE_RISK_REQUEST).json()

    before, curves = decide(), folder / "mine.toml"
    curves.write_text(curves.read_text().replace("serious = 0.105", "serious = 0.5"))
    wait_until(lambda: decide()["curves"] == load_curves(curves).version)
    after = decide()
    assert after["scores"][0]["harm"] > before["scores"][0]["harm"]
    assert server.client.get("/models").json()["curves"] == after["curves"]

    log, models = logged(folder, after, "risks"), ("--model", folder / "models")
    assert replayed(log, *models, "--injury-curves", curves) == 1
    assert "'mine'; give its file with --injury-curves" in run_cli("replay", log, *models).stderr

    curves.write_text("severity = 1")
    wait_until(lambda: "mine.toml" in str(server.client.get("/readyz").json()["reload_errors"]))
    assert without_id(decide()) == without_id(after)


def test_a_folders_default_is_the_one_that_a_new_replica_would_take(server, folder):
    def offered(replica):
        offer = replica.client.get("/models").json()
        return offer["default"], [model["name"] for model in offer["models"]]

    made_up_model().save(folder / "models" / "East.json")
    wait_until(lambda: offered(server)[0] == "East")
    made_up_model().save(folder / "models" / "all.json")
    with running("serve", "--model", folder / "models") as newcomer:
        wait_until(
            lambda: offered(server) == offered(newcomer) == ("all", ["all", "East", "north"])
        )
    assert server.client.post("/decide", json=REQUEST).json()["model"]["name"] == "all"
    wait_until(lambda: [one["model"] for one in events(server, "default_changed")][-1] == "all")

    (folder / "models" / "all.json").unlink()
    wait_until(lambda: "all.json" in str(server.client.get("/readyz").json()["reload_errors"]))
    assert offered(server)[0] == "all"
