"""Time and memory of steps II and III alone, on simulated answers as many as the full file's."""

import argparse
import threading
import time
from dataclasses import replace
from functools import partial

import numpy as np
import psutil

import moralvote
from experiments.simulated.comparisons import draw_weights, moral_machine_survey
from moralvote.learning.population_prior import population_prior
from moralvote.learning.terms.design import term_values
from moralvote.learning.trainer import TrainingOptions, fit_groups, fit_model

ANSWERS = 14


def measured(work):
    """Seconds, and the most memory in use beyond what was before."""
    process, done = psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss]

    def watch():
        while not done.wait(0.02):
            sizes.append(process.memory_info().rss)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    start = time.perf_counter()
    work()
    seconds = time.perf_counter() - start
    done.set()
    watcher.join()
    return seconds, max(sizes) - sizes[0]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--voters", type=int, default=2_425_000)
    parser.add_argument("--groups", type=int, default=200)
    arguments = parser.parse_args()
    rng = np.random.default_rng(0)
    # Voters as varied as real ones, who take more sweeps than those of `moralvote simulate`.
    artifact = moralvote.load("us-v2").artifact
    simulate = partial(
        moral_machine_survey, answers=ANSWERS, rng=rng, terms_of=term_values(artifact).of
    )
    fit_model(simulate(draw_weights(*population_prior(artifact), 50, rng)))  # compiles
    survey = simulate(draw_weights(*population_prior(artifact), arguments.voters, rng))
    shares = 1 / np.arange(1, arguments.groups + 1) ** 1.5
    grouped = replace(
        survey,
        group_of_voter=rng.choice(len(shares), survey.voters, p=shares / shares.sum()),
        group_names=tuple(map(str, range(len(shares)))),
    )
    options = {
        "hierarchical": TrainingOptions(),
        "hierarchical, linear": TrainingOptions(utility="linear"),
        "paper": TrainingOptions("paper"),
        "pooled": TrainingOptions("pooled"),
    }
    runs = {name: partial(fit_model, survey, one) for name, one in options.items()}
    runs[f"hierarchical, {len(shares)} groups"] = partial(fit_groups, grouped)
    print(f"{len(survey):,} comparisons by {survey.voters:,} simulated voters")
    for name, work in runs.items():
        seconds, memory = measured(work)
        print(f"{name:<26}{seconds:6.1f} s {memory / 1e9:6.2f} GB beyond the data", flush=True)


if __name__ == "__main__":
    main()
