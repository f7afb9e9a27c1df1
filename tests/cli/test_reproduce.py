import csv
import re

import pytest
from matplotlib.image import imread

from moralvote.cli import main
from tests.processes import run_cli


@pytest.fixture(scope="module")
def quick(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reproduce")
    answers, out = folder / "answers.csv", folder / "new" / "results"
    assert run_cli("simulate", "--out", answers, "--voters", 300).returncode == 0
    result = run_cli("reproduce", "--quick", "--data", answers, "--out", out)
    assert result.returncode == 0, result.stderr
    return result, out


def test_every_published_figure_is_shown_beside_ours(quick):
    result, out = quick
    published = "84.3 92.4 89.3 94.9 88.8 93.5 74.6 88.2 93.9 96.2 94.7 98.2 95.1"
    for text in (result.stdout, (out / "results.md").read_text(encoding="utf-8")):
        beside_ours = re.findall(r"^[^±\n]*?(\d\d\.\d)[ |]+[\d.]+ ± [\d.]+", text, re.MULTILINE)
        assert beside_ours == published.split()
        assert "not accuracy on people" in text
        assert "3,900 simulated answers by 300 voters" in text
    assert "Step II, 20 features..." in result.stderr


def test_every_point_is_written_and_plotted(quick):
    _, out = quick
    with (out / "results.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    parts = [row["part"] for row in rows]
    expected = {"step-2": 4 * 2 * 6, "step-3": 3 * 8, "moral-machine": 4 * 9}
    assert {part: parts.count(part) for part in parts} == expected
    assert all(50 < float(row["percent"]) <= 100 for row in rows)
    assert all(imread(out / f"{part}.png").std() > 0.05 for part in expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--data missing.csv", "missing.csv"),
        (
            "--data results.csv --voter v --question q --chosen c --features age",
            "needs Moral Machine answers",
        ),
        ("--data results.csv --out .", "would overwrite the answers"),
        ("--out results.csv", "cannot be written"),
        ("--encoding cp1251", "need --data"),
    ],
)
def test_mistakes_are_refused_before_the_long_work(
    tmp_path, monkeypatch, capsys, arguments, message
):
    study = "v,q,c,age\n1,1,1,30\n1,1,0,40\n"
    (tmp_path / "results.csv").write_text(study)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["moralvote", "reproduce", *arguments.split()])
    with pytest.raises(SystemExit, match=f"error: .*{message}"):
        main()
    assert "Step II" not in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == [study]
