"""How far a bloc of coordinated voters moves the mean summary, and how far the median.

The honest voters are the real ones who gave 8 answers or more. The bloc is simulated: each member
gets the dilemmas of a real voter, and answers them by the bloc's aim. Decisions are compared on the
dilemmas of the other real voters, whom no model saw.
"""

import argparse
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from moralvote.arrays import Floats
from moralvote.evaluation.held_out import cross_validate, score_model, select
from moralvote.features.moral_machine import ANIMALS, HUMANS
from moralvote.learning.answers import run_rows
from moralvote.learning.terms.design import deciding_differences
from moralvote.learning.trainer import TrainingOptions, fit_model
from moralvote.reading.comparisons import Comparisons
from moralvote.reading.sources import read_comparisons

FEWEST_ANSWERS = 8
SHARES = (0.1, 0.2)  # of all voters, the bloc included
# What a member likes in an outcome. Where two outcomes are alike in that, they answer honestly.
AIMS: dict[str, Mapping[str, int]] = {
    "always swerve": {"swerve": 1},
    "never swerve": {"swerve": -1},
    "spare animals": dict.fromkeys(ANIMALS, -1),
    "spare the old": {"old_man": -1, "old_woman": -1},
    "spare passengers": {"relation": -1},
    "harm the most": dict.fromkeys(HUMANS, 1),
    "no aim": {},  # what any more voters of the same kind would change
}
FEWER_ANSWERS = (5, 2, 1)
MOST_RATIO = 0.6  # of the median's changed decisions to the mean's, with 20% who always swerve
MOST_POINTS_LOST = 0.3


def make_bloc(honest: Comparisons, aim: str, share: float, seed: int) -> Comparisons:
    size = round(honest.voters * share / (1 - share))
    bloc = select(honest, np.random.default_rng(seed).choice(honest.voters, size, replace=False))
    columns = honest.schema.columns
    liking = np.zeros(len(columns))
    liking[[columns.index(name) for name in AIMS[aim]]] = list(AIMS[aim].values())
    flips = (bloc.differences @ liking < 0)[:, None]
    return replace(
        bloc,
        differences=np.where(flips, -bloc.differences, bloc.differences),
        rejected=bloc.rejected + flips * bloc.differences,
    )


def joined(honest: Comparisons, bloc: Comparisons) -> Comparisons:
    return replace(
        honest,
        differences=np.vstack([honest.differences, bloc.differences]),
        rejected=np.vstack([honest.rejected, bloc.rejected]),
        offsets=np.append(honest.offsets, bloc.offsets[1:] + len(honest)),
        voter_ids=pl.concat([honest.voter_ids, "bloc " + bloc.voter_ids]),
    )


def first_answers(voters: Comparisons, count: int) -> Comparisons:
    rows, offsets = run_rows(voters.offsets[:-1], np.full(voters.voters, count))
    differences, rejected = voters.differences[rows], voters.rejected[rows]
    return replace(voters, differences=differences, rejected=rejected, offsets=offsets)


def decisions(voters: Comparisons, runs: list[TrainingOptions], dilemmas: Comparisons) -> Floats:
    """(runs, dilemmas): 1 where the model of these voters picks what was chosen, else -1."""
    artifacts = (fit_model(voters, options).artifact for options in runs)
    return np.sign(
        [deciding_differences(a, dilemmas) @ list(a.deciding_weights.values()) for a in artifacts]
    )


def print_changes(label: str, before: Floats, after: Floats) -> float:
    mean, median = np.mean(before != after, axis=1)
    print(f"{label:<40}{mean:8.1%}{median:8.1%}{median / mean:8.2f}", flush=True)
    return float(median / mean)


def print_accuracy(honest: Comparisons, others: Comparisons, runs: list[TrainingOptions]) -> float:
    """Return the most points of accuracy that the median loses."""
    print(f"\n{'Accuracy with no bloc':<40}{'mean':>8}{'median':>8}")
    scores = {
        "cross-validated": [cross_validate(honest, options) for options in runs],
        "on the other voters": [score_model(fit_model(honest, o).artifact, others) for o in runs],
    }
    for name, (mean, median) in scores.items():
        print(f"{name:<40}{mean.accuracy:8.2%}{median.accuracy:8.2%}")
    return max(100 * (mean.accuracy - median.accuracy) for mean, median in scores.values())


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("answers", type=Path, help="a Moral Machine file")
    parser.add_argument("--utility", choices=("terms", "linear"))
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    everyone, seed = read_comparisons(arguments.answers), arguments.seed
    is_honest = np.diff(everyone.offsets) >= FEWEST_ANSWERS
    honest, others = (select(everyone, np.flatnonzero(mask)) for mask in (is_honest, ~is_honest))
    by_mean = TrainingOptions(seed=seed, utility=arguments.utility)
    runs = [by_mean, replace(by_mean, summary="median")]

    print(f"{honest.voters:,} real voters; decisions on {len(others):,} dilemmas of others")
    lost = print_accuracy(honest, others, runs)
    before = decisions(honest, runs, others)
    print(f"The two summaries differ in {np.mean(before[0] != before[1]):.1%} of decisions.")

    print(f"\n{'Decisions that a simulated bloc changes':<40}{'mean':>8}{'median':>8}{'ratio':>8}")
    ratios = {}
    for aim in AIMS:
        for share in SHARES:
            after = decisions(joined(honest, make_bloc(honest, aim, share, seed)), runs, others)
            ratios[aim, share] = print_changes(f"{share:.0%} {aim}", before, after)

    print("\nWith 20% who always swerve, if honest voters gave fewer answers")
    bloc = make_bloc(honest, "always swerve", 0.2, seed)
    for count in FEWER_ANSWERS:
        few = first_answers(honest, count)
        before = decisions(few, runs, others)
        for name, members in (("as many", first_answers(bloc, count)), ("8 to 13", bloc)):
            after = decisions(joined(few, members), runs, others)
            print_changes(f"{count} each, and the bloc {name}", before, after)

    ratio = ratios["always swerve", 0.2]
    print(f"\nRatio with 20% who always swerve: {ratio:.2f} (target {MOST_RATIO} or less)")
    print(f"Accuracy lost: {lost:.2f} points (target under {MOST_POINTS_LOST})")
    return ratio > MOST_RATIO or lost >= MOST_POINTS_LOST


if __name__ == "__main__":
    sys.exit(int(main()))
