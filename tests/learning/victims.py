"""Simulated Moral Machine voters with terms, and what every model of them promises."""

import numpy as np

import moralvote
from experiments.simulated.comparisons import draw_weights, moral_machine_survey
from moralvote.features.moral_machine import CHARACTERS, MAX_COUNT
from moralvote.features.victims import BLENDS
from moralvote.learning.terms.design import term_values

US = moralvote.load("us-v2")
SCENES = [
    setting | {"swerve": swerve}
    for setting in ({}, {"legality": "legal"}, {"legality": "illegal"}, {"relation": "passengers"})
    for swerve in (False, True)
]


def us_weights(**changes):
    return np.array(list((US.artifact.deciding_weights | changes).values()))


def survey_of(mean, voters=60, answers=13, process="tm", seed=0):
    """`mean` is one row of weights, or one for each voter."""
    rng = np.random.default_rng(seed)
    weights = draw_weights(mean, 0.1 * np.eye(mean.shape[-1]), voters, rng)
    values = term_values(US.artifact, weights.mean(axis=0))
    return moral_machine_survey(weights, answers, rng, process, values.of)


def _crowds():
    """Nobody, lone animals, and random crowds up to the largest that a request may hold."""
    rng = np.random.default_rng(0)
    yield from ({}, {"dog": 1}, {"cat": 1}, dict.fromkeys(BLENDS, MAX_COUNT - 1))
    for most in (2, 4, MAX_COUNT):
        yield {str(name): int(rng.integers(1, most)) for name in rng.choice(CHARACTERS, 3)}


def assert_every_victim_counts(model, country=None):
    utility = model.summary.adjusted(country).victims.utility
    for scene in SCENES:
        assert utility(scene) == 0
        for crowd in _crowds():
            before = utility(scene | crowd)
            for name in BLENDS:
                more = scene | crowd | {name: crowd.get(name, 0) + 1}
                assert utility(more) < before, (more, name)


def winners(model, stay, swerve, **options):
    alternatives = [
        {"id": "stay", "features": stay},
        {"id": "swerve", "features": swerve | {"swerve": True}},
    ]
    return model.decide(alternatives, **options)["winners"]
