import json
from pathlib import Path

import pytest

import moralvote
from tests.models import PAIR, named, without_id
from tests.processes import run_cli

REQUEST = Path(__file__).parents[2] / "examples/request.json"


@pytest.mark.parametrize("call", ["decide", "rank", "explain"])
def test_the_command_line_answers_as_python_does(call):
    result = run_cli(call, "-", "--json", "--model", "us-paper", stdin=REQUEST.read_text())
    expected = getattr(moralvote.load("us-paper"), call)(PAIR)
    assert without_id(json.loads(result.stdout)) == without_id(expected)


@pytest.mark.parametrize("call", ["decide", "rank", "explain"])
def test_ids_are_printed_as_text(call, tmp_path):
    request = {"alternatives": named(**{"[bold]a\x1b[2J": {"dog": 1}, "b": {"man": 1}})}
    (tmp_path / "request.json").write_text(json.dumps(request), "utf-16")
    result = run_cli(call, tmp_path / "request.json", "--policy", "equal-lives")
    assert "[bold]a\\x1b[2J" in result.stdout
    assert "\x1b" not in result.stdout


def test_a_terminal_without_unicode_gets_escapes():
    request = json.dumps({"alternatives": named(Straße={"dog": 1})})
    assert (
        "Stra\\xdfe" in run_cli("decide", stdin=request, env={"PYTHONIOENCODING": "ascii"}).stdout
    )


def test_a_bad_request_lists_its_faults():
    result = run_cli("decide", stdin=json.dumps({"alternatives": named(a={"womn": 1, "dog": -1})}))
    assert result.returncode == 1
    assert "alternatives[0].features.womn: unknown field 'womn'; did you mean" in result.stderr
    assert len(result.stderr.splitlines()) == 2
