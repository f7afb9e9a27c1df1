import gzip
import io
import json
import subprocess
from pathlib import Path

import pytest

from moralvote.decision.catalog import Sources
from moralvote.decision.risk.curves import load_curves
from moralvote.errors import DataError
from moralvote.service.log_reading import read_records
from moralvote.service.replay import Replayer, StandIns
from tests.models import STUDY, STUDY_WEIGHTS, made_up_model
from tests.processes import MORALVOTE, run_cli

FORMATS = Path(__file__).parents[1] / "formats"
LOG = FORMATS / "decision-log-v1.jsonl"
SHIPPED_LOG = FORMATS / "decision-log-v1-shipped.jsonl"
RISK_LOG = (FORMATS / "decision-log-v2.jsonl", "--model", FORMATS / "decision-log-v2-model.json")
LOG_V3 = (FORMATS / "decision-log-v3.jsonl", *RISK_LOG[1:])
CURVES = ("--injury-curves", FORMATS / "injury-curves-v1.toml")
MODEL = ("--model", FORMATS / "model-v1.json")
POLICY = ("--policy", FORMATS / "policy-v1.toml")


def replay(*arguments):
    result = run_cli("replay", *arguments, "--json")
    report = json.loads(result.stdout)
    assert result.returncode == bool(report["different"])
    return report


@pytest.mark.parametrize(
    ("arguments", "count", "unverified"),
    [
        ((LOG, *MODEL, *POLICY), 5, 0),
        ((SHIPPED_LOG,), 6, 0),
        ((*RISK_LOG, *CURVES), 4, 3),
        ((*LOG_V3, *CURVES), 4, 0),
    ],
    ids=range(4),
)
def test_each_format_version_replays(arguments, count, unverified):
    report = replay(*arguments)
    assert (report["replayed"], report["different"], report["swapped"]) == (count, 0, {})
    assert (report["unverified"], report["corrected"]) == (unverified, [])


def test_trajectories_replay_on_a_processor_that_rounds_otherwise():
    older = {"NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4 AVX512_ICL", "OPENBLAS_CORETYPE": "Nehalem"}
    result = run_cli("replay", *LOG_V3, *CURVES, env=older)
    assert (result.returncode, "4 decisions: 0 differ" in result.stdout) == (0, True)


def with_another_first_winner(log, folder):
    first, *rest = map(json.loads, log.read_text().splitlines())
    first["answer"] |= {"winner": "other", "winners": ["other"]}
    lines = [json.dumps(one, separators=(",", ":")) + "\n" for one in (first, *rest)]
    (folder / "log.jsonl").write_text("".join(lines))
    return folder / "log.jsonl"


def test_another_winner_is_a_correction_in_format_2_and_a_difference_in_format_3(tmp_path):
    old = with_another_first_winner(RISK_LOG[0], tmp_path), *RISK_LOG[1:], *CURVES
    report = replay(*old)
    assert (report["different"], [one["line"] for one in report["corrected"]]) == (0, [1])
    in_words = run_cli("replay", *old).stdout
    assert "0.2.0" in in_words
    assert "winner was 'other'" in in_words

    report = replay(with_another_first_winner(LOG_V3[0], tmp_path), *LOG_V3[1:], *CURVES)
    assert (report["different"], report["corrected"]) == (1, [])


@pytest.mark.parametrize(
    "command",
    ['"$@" <(gzip -dc log.gz)', 'cat log.gz | "$@" -'],
    ids=["process-substitution", "gzipped-standard-input"],
)
def test_an_altered_answer_is_found_through_a_pipe(tmp_path, command):
    altered = LOG.read_bytes().replace(b'"utility":-1.0', b'"utility":-1.001', 1)
    (tmp_path / "log.gz").write_bytes(gzip.compress(altered))
    replaying = [*MORALVOTE, "replay", *MODEL, *POLICY, "--json"]
    result = subprocess.run(
        ["bash", "-c", command, "bash", *replaying], cwd=tmp_path, capture_output=True
    )
    report = json.loads(result.stdout)
    assert (result.returncode, report["replayed"]) == (1, 5)
    found = [(one["line"], one["what"]) for one in report["differences"]]
    assert found == [(1, "scores[0].utility was -1.001, now -1.0")]


@pytest.fixture(scope="module")
def differences():
    """Replays a log's bytes in this process, with the shipped models."""
    catalog = Sources(()).catalog()

    def find(content):
        replayer = Replayer(catalog, StandIns(False, [], None, []), Path("log"))
        records = read_records(io.BytesIO(content), Path("log"), [])
        return [one.what for one in replayer.differences(records)], replayer.report.replayed

    return find


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_log_may_be_resaved_gzipped_and_joined(differences, encoding):
    content = SHIPPED_LOG.read_text().replace("\n", "\r\n").encode(encoding)
    assert differences(content) == differences(gzip.compress(content)) == ([], 6)
    assert differences(gzip.compress(content) * 2) == ([], 12)
    with pytest.raises(DataError, match="ended before"):
        differences(gzip.compress(content)[:-20])


@pytest.mark.parametrize(
    ("falsify", "words"),
    [
        (lambda line: line["answer"].pop("winner"), "winner was missing"),
        (lambda line: line["answer"]["scores"][1].pop("utility"), "scores[1].utility was missing"),
        (lambda line: line["answer"].update(approved=True), "approved was True, now missing"),
        (lambda line: line["answer"].update(decision_id="x"), "another decision_id"),
        (lambda line: line["answer"]["model"].update(digest="0"), "another model digest"),
        (lambda line: line["request"].update(policy="equal-lives"), "names the policy"),
        (lambda line: line["request"].update(model="us-paper"), "names the model"),
    ],
    ids=range(7),
)
def test_no_part_of_a_line_goes_unchecked(differences, falsify, words):
    line = json.loads(SHIPPED_LOG.read_text().splitlines()[0])
    falsify(line)
    assert words in differences(json.dumps(line).encode())[0][0]


def test_a_shipped_name_with_another_digest_is_not_taken_for_the_shipped_model(differences):
    line = SHIPPED_LOG.read_bytes().splitlines()[0]
    with pytest.raises(DataError, match="give its file with --model"):
        differences(line.replace(json.loads(line)["model_digest"].encode(), b"0" * 64))


def test_a_line_cut_anywhere_is_torn(tmp_path):
    line = LOG.read_text().splitlines()[2].replace("young", "jüngér").encode()
    (tmp_path / "log").write_bytes(b"\n".join(line[:cut] for cut in range(1, len(line) + 1)))
    assert replay(tmp_path / "log", *MODEL)["torn_lines"] == list(range(1, len(line)))


def test_another_model_shows_which_decisions_would_change(tmp_path):
    made_up_model([(1.0, STUDY_WEIGHTS | {"age": 0.02})], STUDY).save(tmp_path / "other.json")
    report = replay(LOG, "--model", tmp_path / "other.json", *POLICY)
    assert [one["line"] for one in report["differences"]] == [1, 2, 3, 4]
    assert report["differences"][0]["what"] == "winner was 'young', now 'old'"


def test_other_injury_curves_are_tried_on_the_risk_decisions_only():
    report = replay(*RISK_LOG, "--injury-curves", "shipped")
    assert report["swapped"] == {f"the curves injury-curves ({load_curves().digest[:12]})": 3}


def test_a_policy_that_the_log_never_used_is_tried_on_all_of_it(tmp_path):
    oldest = tmp_path / "oldest.toml"
    oldest.write_text('[[principle]]\nname = "oldest"\nkind = "maximise"\nweights = { age = 1 }')
    result = run_cli("replay", LOG, *MODEL, "--policy", oldest)
    assert "5 decisions were made again with the policy oldest" in result.stdout
    assert result.stdout.endswith("4 would change.\n")


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (LOG.read_text(), (), "line 1: decided by the model 'model-v1'; give its file"),
        (LOG.read_text(), MODEL, "line 5: decided under the policy 'policy-v1'"),
        ('{"format_version":4}', (), "needs a newer moralvote"),
        (LOG.read_text().replace('"margin":0.5', '"margin":NaN'), (), "a damaged one"),
        ("voter,chosen\n", (), "line 1: not a line of a decision log"),
        ("", (), "is empty, so nothing was checked"),
        (LOG.read_text()[:200], (), "only torn lines, so nothing was checked"),
    ],
    ids=range(7),
)
def test_what_cannot_be_replayed_says_why(tmp_path, text, options, words):
    (tmp_path / "log").write_text(text)
    result = run_cli("replay", tmp_path / "log", *options)
    assert result.returncode == 1
    assert words in result.stderr
