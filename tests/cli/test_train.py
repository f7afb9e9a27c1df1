"""`simulate` and `train`, as real commands."""

import signal
import subprocess

from tests.answers import long_rows, saved, with_cells
from tests.models import PAIR
from tests.processes import MORALVOTE, run_cli, running

FLAGS = ("--voter", "person", "--question", "task", "--chosen", "picked")


def test_simulate_then_train_by_country_then_serve(tmp_path):
    data, models = tmp_path / "answers.csv.tar.gz", tmp_path / "models"
    simulated = run_cli("simulate", "--out", data, "--voters", 400, "--countries", 2, "--messy")
    assert "400 simulated voters" in simulated.stdout
    arguments = ("train", data, "--out", models, "--by", "UserCountry3")
    trained = run_cli(*arguments)
    assert trained.returncode == 0, trained.stderr
    assert f"{simulated.stdout.split()[2]} rows read" in trained.stdout
    assert "rows: the other row of its ResponseID is missing or was skipped (row " in trained.stdout
    assert "2 group models: XAA, XAB" in trained.stdout
    assert "Reading answers..." in trained.stderr

    before = {file: file.read_bytes() for file in models.iterdir()}
    command = [*MORALVOTE, *map(str, arguments), "--method", "paper"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as interrupted:
        assert interrupted.stderr.readline() == "Reading answers...\n"
        interrupted.send_signal(signal.SIGINT)
        assert "Traceback" not in interrupted.stderr.read()
    assert interrupted.returncode != 0
    assert {file: file.read_bytes() for file in models.iterdir()} == before

    with running("serve", "--model", models) as server:
        for asked, name in (({}, "all"), ({"model": "XAB"}, "XAB")):
            answer = server.client.post("/decide", json={"alternatives": PAIR, **asked}).json()
            assert (answer["model"]["name"], answer["winner"]) == (name, "swerve")


def test_a_study_is_suggested_flags_then_trains_and_serves(tmp_path):
    data, out = (
        saved(tmp_path, with_cells(long_rows(), "price", {2: "\x1b[2J"})),
        tmp_path / "m.json",
    )
    refused = run_cli("train", data, "--out", out)
    assert refused.returncode == 1
    assert refused.stderr.endswith(f"{' '.join(FLAGS)} --features price,job,urgent\n")
    trained = run_cli("train", data, "--out", out, *FLAGS, "--features", "price,job,urgent")
    assert "144 rows read, 71 pairs used, 2 rows skipped" in trained.stdout
    assert "features: price (numeric), job (4 levels), urgent (boolean)" in trained.stdout
    assert "\x1b" not in trained.stdout
    with running("serve", "--model", out) as server:
        offers = [{"features": {"price": p, "job": "None", "urgent": True}} for p in (8, 2)]
        assert server.client.post("/decide", json={"alternatives": offers}).json()["winner"] == "1"
