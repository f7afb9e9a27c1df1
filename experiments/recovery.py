"""How well `hierarchical` recovers simulated populations, and how often its intervals hold."""

import numpy as np

import moralvote
from experiments.simulated.comparisons import draw_weights, moral_machine_survey, study_survey
from moralvote.features.moral_machine import CHARACTERS, COLUMNS
from moralvote.learning.population_prior import population_prior
from moralvote.learning.trainer import TrainingOptions, fit_model
from moralvote.simulation.population import invent_population

# One more of each feature. A character also adds to `characters`.
FOLDED = np.array(
    [
        np.isin(COLUMNS, [name, "characters"] if name in CHARACTERS else [name])
        for name in COLUMNS
        if name != "characters"
    ],
    float,
)


def cases():
    """The name, survey, population, process, voters, answers a voter and number of repeats."""
    invented = invent_population(np.random.default_rng(0), 1)
    simulate = invented.mean, invented.factor
    like_us = population_prior(moralvote.load("us").artifact)
    study = np.array([0.8, -0.5, 0.3, 0.0, 0.1]), 0.5 * np.eye(5)
    for voters, answers, repeats in ((100, 13, 30), (5000, 3, 8), (5000, 13, 8), (100_000, 13, 4)):
        yield "simulate", moral_machine_survey, simulate, "tm", voters, answers, repeats
    yield "simulate", moral_machine_survey, simulate, "pl", 2000, 13, 8
    yield "like us", moral_machine_survey, like_us, "tm", 2000, 13, 8
    yield "5 features", study_survey, study, "tm", 100, 20, 100
    yield "5 features", study_survey, study, "pl", 1000, 5, 50


def main():
    print(
        "Simulated. Coverage is of 95% intervals: for each weight, and for close dilemmas' margins."
    )
    print("population  process   voters answers  cosine  scale  weights  margins")
    for number, (name, draw_survey, (mean, root), process, voters, answers, repeats) in enumerate(
        cases()
    ):
        rng = np.random.default_rng(1000 + number)
        units = FOLDED if draw_survey is moral_machine_survey else np.eye(len(mean))
        rows = []
        for _ in range(repeats):
            survey = draw_survey(draw_weights(mean, root, voters, rng), answers, rng, process)
            artifact = fit_model(survey, TrainingOptions(process=process)).artifact
            weights = np.array(list(artifact.weights.values()))
            covariance = np.array(artifact.population.sampling_covariance)
            asked = survey.differences[:5000].astype(float)
            close = asked[np.abs(asked @ mean) < 0.2]
            found, true = units @ weights, units @ mean
            scale = found @ true / (true @ true)
            coverage = (
                np.mean((d @ (weights - mean)) ** 2 < 1.96**2 * ((d @ covariance) * d).sum(axis=1))
                for d in (units, close)
            )
            rows.append((scale * np.linalg.norm(true) / np.linalg.norm(found), scale, *coverage))
        cosine, scale, of_weights, of_margins = np.mean(rows, axis=0)
        print(
            f"{name:<12}{process:<8}{voters:>8,}{answers:>8}{cosine:>8.4f}{scale:>7.2f}"
            f"{of_weights:>9.0%}{of_margins:>9.0%}",
            flush=True,
        )


if __name__ == "__main__":
    main()
