"""Drawing one voter's questions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from moralvote.features.dilemmas import draw_session
from moralvote.survey.exclusions import is_excluded
from moralvote.survey.study import Study
from moralvote.survey.study_values import Features
from moralvote.survey.voters import SIDES, Pair

# A study with few possible pairs must repeat some.
_TRIES_FOR_A_NEW_PAIR = 20


class Questionnaire(NamedTuple):
    """The pairs that one voter is shown, in order."""

    pairs: Sequence[Pair]
    checks: dict[int, str]  # by index in `pairs`: the side that an attention check says to choose


def draw_questionnaire(study: Study, rng: np.random.Generator, count: int) -> Questionnaire:
    """`count` pairs, and the study's attention checks among them, though never first."""
    pairs = draw_pairs(study, rng, count)
    total = count + study.attention_checks
    places = sorted(rng.choice(range(1, total), study.attention_checks, replace=False).tolist())
    for place, pair in zip(places, draw_pairs(study, rng, len(places)), strict=True):
        pairs.insert(place, pair)
    # The sides alternate, so that whoever keeps to one side fails one of any two checks.
    first = int(rng.integers(2))
    return Questionnaire(pairs, {at: SIDES[turn % 2] for turn, at in enumerate(places, first)})


def draw_pairs(study: Study, rng: np.random.Generator, count: int) -> list[Pair]:
    """Pairs of different alternatives, each as likely to be shown first as second."""
    if count and not study.features:
        return [
            (one.stay, one.swerve) if rng.integers(2) else (one.swerve, one.stay)
            for one in draw_session(rng, count)
        ]
    pairs: list[Pair] = []
    for _ in range(count):
        for _ in range(_TRIES_FOR_A_NEW_PAIR):
            pair = _draw_pair(study, rng)
            if pair not in pairs and pair[::-1] not in pairs:
                break
        pairs.append(pair)
    return pairs


def draw_alternative(study: Study, rng: np.random.Generator) -> Features:
    """Draw an alternative. Every combination that the study allows is equally likely."""
    while True:
        drawn = {one.name: one.value(int(rng.integers(one.size))) for one in study.features}
        if not is_excluded(study.exclude, drawn):
            return drawn


def _draw_pair(study: Study, rng: np.random.Generator) -> Pair:
    first = draw_alternative(study, rng)
    while (second := draw_alternative(study, rng)) == first:
        pass
    return first, second
