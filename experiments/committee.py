"""How often `borda` finds a committee's winner, with `--keep-voters` and without.

On simulated committees, the truth is Borda's count over the voters' true processes. The real
kidney study has no truth, so each model is compared with the count over the other half of its
voters' answers.
"""

import argparse
import logging
from pathlib import Path

import numpy as np
import polars as pl

import moralvote
from experiments.other_domains import KIDNEY
from experiments.simulated.committees import (
    as_request,
    draw_alternatives,
    draw_committee,
    plain_borda,
)

ALTERNATIVES = 100
SIZES, ANSWERS = (12, 18, 30, 60), (20, 50, 100)
REQUESTS = 10  # for each committee
TARGET = 0.8  # at 100 answers
KIDNEY_SIZES = (12, 18, 30, 60, 132)


def without_voters(model):
    """The model that training gives without the flag."""
    return moralvote.Model(model.artifact.model_copy(update={"committee": None}))


def winner(model, vectors, rule="borda"):
    return int(model.decide(as_request(vectors), rule=rule)["winner"])


def with_error(shares):
    """A mean over committees, and its standard error."""
    return f"{np.mean(shares):.0%} ± {100 * np.std(shares, ddof=1) / np.sqrt(len(shares)):.0f}"


def simulated(committees):
    """Print the table, and return the lowest share at 100 answers."""
    print(f"Simulated: {committees} committees a row, {REQUESTS} requests of {ALTERNATIVES} each")
    print("voters answers  predictable  --keep-voters  in the top 3     without    the mean")
    lowest = 1.0
    for voters in SIZES:
        for each in ANSWERS:
            rng = np.random.default_rng([2, voters, each])
            rows = [one_committee(voters, each, rng) for _ in range(committees)]
            predictable, kept, top_three, without, mean = np.transpose(rows)
            print(
                f"{voters:>6}{each:>8}{predictable.mean():>13.0%}{with_error(kept):>15}"
                f"{top_three.mean():>14.0%}{with_error(without):>12}{with_error(mean):>12}",
                flush=True,
            )
            if each == 100:
                lowest = min(lowest, kept.mean())
    return lowest


def one_committee(voters, each, rng):
    committee = draw_committee(voters, rng)
    answers = committee.answers(each, rng)
    model = moralvote.train(answers, keep_voters=True)
    plain = without_voters(model)
    # The share of answers that follow their voter's true weights. The paper reports about 90%.
    shown = answers.select(model.artifact.features).to_numpy().reshape(voters, each, 2, -1)
    gaps = np.einsum("vqd,vd->vq", shown[:, :, 0] - shown[:, :, 1], committee.weights)
    predictable = np.mean((gaps.ravel() > 0) == answers["chosen"].to_numpy()[::2])
    rows = []
    for _ in range(REQUESTS):
        vectors = draw_alternatives(ALTERNATIVES, rng)
        best = np.argsort(-plain_borda(committee.weights, vectors))
        kept = winner(model, vectors)
        others = winner(plain, vectors), winner(plain, vectors, "utility")
        rows.append([kept == best[0], kept in best[:3], *(one == best[0] for one in others)])
    return predictable, *np.mean(rows, axis=0)


def kidney(path, committees):
    table = pl.read_csv(path)
    everyone = table["user_id"].unique().sort().to_numpy()
    print(f"\nReal answers, {path.name}: {committees} committees a row, drawn from its voters")
    print("          the flag changes borda's     half the answers give the other half's winner")
    print("voters       winner     top 10             --keep-voters      without")
    for voters in KIDNEY_SIZES:
        rng = np.random.default_rng([3, voters])
        rows = []
        for _ in range(committees):
            members = rng.choice(everyone, voters, replace=False)
            rows.append(one_kidney_committee(table.filter(pl.col("user_id").is_in(members)), rng))
        changed, moved, kept, without = np.transpose(rows)
        print(
            f"{voters:>6}{with_error(changed):>13}{moved.mean():>11.1f}"
            f"{with_error(kept):>26}{with_error(without):>13}",
            flush=True,
        )


def one_kidney_committee(table, rng):
    in_first = pl.Series(rng.uniform(size=len(table)) < 0.5)
    whole, first, second = (
        moralvote.train(part, keep_voters=True, **KIDNEY)
        for part in (table, table.filter(in_first), table.filter(~in_first))
    )
    plain, plain_first = without_voters(whole), without_voters(first)
    least, greatest = np.transpose([whole.artifact.ranges[name] for name in whole.weights])
    rows = []
    for _ in range(REQUESTS):
        vectors = rng.uniform(least, greatest, (ALTERNATIVES, len(least)))
        kept, without = (
            [place["id"] for place in model.rank(as_request(vectors), rule="borda")["ranking"]]
            for model in (whole, plain)
        )
        of_second = winner(second, vectors)
        agree = (winner(model, vectors) == of_second for model in (first, plain_first))
        rows.append([kept[0] != without[0], len(set(kept[:10]) - set(without[:10])), *agree])
    return np.mean(rows, axis=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, help="the folder of kidney_study_2.csv")
    parser.add_argument("--committees", type=int, default=40)
    arguments = parser.parse_args()
    logging.getLogger("moralvote").setLevel(logging.ERROR)
    lowest = simulated(arguments.committees)
    print(f"lowest share at 100 answers: {lowest:.0%} (target {TARGET:.0%})")
    if arguments.data:
        kidney(arguments.data / "kidney_study_2.csv", arguments.committees)
    raise SystemExit(int(lowest < TARGET))


if __name__ == "__main__":
    main()
