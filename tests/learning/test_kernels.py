import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from moralvote.learning import kernels
from moralvote.learning.answers import Answers, Gaussian
from moralvote.learning.newton import answer_terms
from moralvote.learning.voters import fit_block
from tests.learning.reference import LOG_CHANCE, SLOPE, integrated_posterior

both_processes = pytest.mark.parametrize("process", ["tm", "pl"])


@both_processes
def test_an_answers_terms_match_scipy_and_finite_differences(process):
    margins = np.concatenate([np.linspace(-60, 15, 3001), [-1e-300, 0.0]])
    log_likelihood, slope, curvature = answer_terms(margins, process)
    assert log_likelihood == pytest.approx(LOG_CHANCE[process](margins), rel=1e-12, abs=1e-13)
    assert slope == pytest.approx(SLOPE[process](margins), rel=1e-10, abs=0)
    change = (SLOPE[process](margins - 1e-4) - SLOPE[process](margins + 1e-4)) / 2e-4
    assert curvature == pytest.approx(change, abs=1e-6)


def test_an_answer_forty_deviations_against_the_model():
    log_likelihood, slope, _ = answer_terms(np.array([-40.0]), "tm")[:, 0]
    assert log_likelihood == pytest.approx(-804.6, abs=0.05)
    assert slope == pytest.approx(40.025, abs=1e-3)


@both_processes
def test_the_farthest_tails_stay_finite_and_concave(process):
    margins = np.concatenate([-np.geomspace(1e2, 1e100, 500), np.geomspace(1e2, 1e100, 50)])
    log_likelihood, slope, curvature = answer_terms(margins, process)
    assert log_likelihood == pytest.approx(LOG_CHANCE[process](margins), rel=1e-12, abs=1e-13)
    assert (slope > 0).all()
    assert ((curvature > 0) & (curvature < 1.00001)).all()


@both_processes
@pytest.mark.parametrize(
    ("answers", "centre", "tolerance"),
    # One answer is exact, even far in the tail. Three use the dual form, and twelve the primal.
    [(1, 0.5, 1e-4), (1, -60.0, 1e-4), (3, 0.5, 0.02), (12, 0.5, 0.02)],
)
def test_posterior_means_match_numerical_integration(process, answers, centre, tolerance):
    rows = np.random.default_rng(answers).normal(0.3, 1, (answers, 2))
    mean, root = np.array([centre, -0.3]), np.array([[0.9, 0], [0.4, 0.6]])
    if centre < -1:
        rows, root = np.array([[0.5, 0.1]]), root / 5
    prior, sites = Gaussian(mean, root), np.zeros((answers, 2))
    u, totals = fit_block(Answers(rows, np.array([0, answers])), prior, process, "mean", sites)
    true_mean, true_covariance, true_evidence = integrated_posterior(rows, mean, root, process)
    assert totals.modes_for_means == 0
    assert mean + root @ u[0] == pytest.approx(true_mean, abs=tolerance)
    assert prior.spread(totals.uncertainty) == pytest.approx(true_covariance, abs=tolerance)
    assert totals.evidence == pytest.approx(true_evidence, abs=10 * tolerance**1.2)


def test_kernels_compile_where_no_cache_can_be_written(tmp_path):
    shutil.copy(Path(kernels.__file__).with_name("compiling.py"), tmp_path)
    (tmp_path / "job.py").write_text(
        "from compiling import kernel\n@kernel\ndef twice(x):\n    return 2 * x\nprint(twice(21))\n"
    )
    # A file in the place of each cache folder stops even root from writing there.
    (tmp_path / "__pycache__").touch()
    home = str(tmp_path / "job.py")
    environment = {"HOME": home, "XDG_CACHE_HOME": home}
    command = [sys.executable, tmp_path / "job.py"]
    result = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (result.stdout, result.stderr) == ("42\n", "")
