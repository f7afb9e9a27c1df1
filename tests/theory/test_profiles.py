import doctest
import pickle
import subprocess
import sys

import pytest

from moralvote import MoralVoteError, theory
from moralvote.theory import Profile, TheoryError


def test_weights_become_shares_and_spellings_of_a_ranking_merge():
    profile = Profile({"abc": 1, ("a", "b", "c"): 2, "cba": 1, "bac": 0})
    assert profile.shares == {("a", "b", "c"): 0.75, ("c", "b", "a"): 0.25}
    assert profile == Profile.from_rankings(["abc", "cba", "abc", "abc"])
    assert profile != Profile({"abc": 1})
    assert profile == pickle.loads(pickle.dumps(profile))


@pytest.mark.parametrize("weight", [1e308, 5e-324])
def test_the_scale_of_the_weights_does_not_matter(weight):
    assert Profile({"ab": weight, "ba": weight}) == Profile({"ab": 1, "ba": 1})


def test_restriction_pairwise_shares_and_positions():
    profile = Profile({"abc": 5, "bac": 3, "cab": 2})
    assert profile.restrict("ca") == Profile({"ac": 8, "ca": 2})
    assert profile.pairwise("a", "b") == pytest.approx(0.7)
    assert profile.positions("a") == pytest.approx([0.5, 0.5, 0])


def test_the_mean_counts_each_profile_once_however_many_voters_it_had():
    mean = Profile.mean([Profile({"ab": 100}), Profile({"ab": 1, "ba": 1})])
    assert mean == Profile({"ab": 3, "ba": 1})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Profile({}), "weight above 0"),
        (lambda: Profile({"ab": 0}), "weight above 0"),
        (lambda: Profile(["ab"]), "from_rankings"),
        (lambda: Profile({"": 1}), "at least one"),
        (lambda: Profile({3: 1}), "sequence of hashable"),
        (lambda: Profile({"aab": 1}), "'a' is listed twice"),
        (lambda: Profile({"abc": 1, "ab": 1}), "not a ranking of"),
        (lambda: Profile({"ab": 2, "ba": -1}), "negative"),
        (lambda: Profile({"ab": float("nan")}), "finite"),
        (lambda: Profile({"ab": "1"}), "finite"),
        (lambda: Profile.from_rankings([[[1], [2]]]), "hashable"),
        (lambda: Profile.mean([Profile({"ab": 1}), Profile({"ac": 1})]), "not a ranking of"),
        (lambda: Profile({"ab": 1}).restrict("az"), "'z' is not one of"),
        (lambda: Profile({"ab": 1}).pairwise("a", "z"), "'z' is not one of"),
    ],
)
def test_nonsense_is_refused_with_its_cause(call, message):
    with pytest.raises(TheoryError, match=message) as caught:
        call()
    assert isinstance(caught.value, MoralVoteError)


def test_the_package_needs_nothing_from_the_trainer():
    script = "import sys, moralvote.theory; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "numpy" in loaded
    assert not loaded & {"scipy", "numba", "polars", "matplotlib", "pref_voting"}


def test_the_examples_in_the_manual_hold_and_it_names_everything_public(pytestconfig):
    page = pytestconfig.rootpath / "docs" / "methods.md"
    text = page.read_text(encoding="utf-8")
    examples = doctest.DocTestParser().get_doctest(text.replace("```", ""), {}, page.name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert (failed, attempted > 10) == (0, True)
    assert [name for name in theory.__all__ if f"`{name}" not in text] == []
