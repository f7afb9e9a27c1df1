"""The margin between two Moral Machine alternatives, split into the reasons that people give.

Terms overlap, so the largest term is not the weightiest reason. Instead each outcome is built up
in steps, and each step's change in utility goes to one reason:

1. its numbers of humans and animals, each an average of those in the two alternatives;
2. its setting, if the two alternatives differ in that;
3. its manoeuvre, if they differ in that;
4. who its victims really are.
"""

from collections.abc import Mapping
from typing import NamedTuple

from moralvote.decision.dilemmas.alternatives import Alternative
from moralvote.decision.responses import GroupedReason
from moralvote.decision.summary import SummaryModel
from moralvote.features.encoding import Features
from moralvote.features.moral_machine import ANIMALS
from moralvote.features.terms import SETTING_FEATURES, Scene, Setting
from moralvote.features.victims import BLENDS, scene_of
from moralvote.features.words import SETTING_WORDS, joined, victims_in_words

_ROUNDING = 1e-11
_TYPE_ORDER = {name: position for position, name in enumerate(BLENDS)}


class _Outcome(NamedTuple):
    probability: float
    scene: Scene
    humans: int
    animals: int


class _Side:
    """One of the two alternatives. An outcome without victims counts only if it is certain."""

    def __init__(self, alternative: Alternative, summary: SummaryModel) -> None:
        self.certain = alternative.certain
        self.outcomes: list[_Outcome] = []
        self.victims: dict[str, float] = {}  # the expected number of each type
        self.humans = self.animals = self.utility = 0.0
        for (probability, _), features in zip(
            alternative.outcomes, alternative.features, strict=True
        ):
            if probability:
                self._add(probability, features, summary)

    def _add(self, probability: float, features: Features, summary: SummaryModel) -> None:
        humans = animals = 0
        for name, count in features.items():
            if name in BLENDS and count:
                self.victims[name] = self.victims.get(name, 0) + probability * count
                if name in ANIMALS:
                    animals += count
                else:
                    humans += count
        if humans or animals or self.certain:
            self.outcomes.append(_Outcome(probability, scene_of(features), humans, animals))
            self.humans += probability * humans
            self.animals += probability * animals
            self.utility += probability * summary.utility(features)

    def in_words(self, reason: str) -> str:
        scenes = [outcome.scene for outcome in self.outcomes]
        if reason == "setting":
            return joined(sorted({SETTING_WORDS[one.setting] for one in scenes}), "or") or "nobody"
        if reason == "manoeuvre":
            words = {"swerving" if one.swerve else "staying in lane" for one in scenes}
            return joined(sorted(words), "or") or "nobody"
        counts = {"human": self.humans, "animal": self.animals}
        if reason == "traits":
            in_order = sorted(self.victims, key=_TYPE_ORDER.__getitem__)
            counts = {name: self.victims[name] for name in in_order}
        is_average = self.victims and not self.certain
        return victims_in_words(counts) + (" on average" if is_average else "")


class _AverageVictims:
    """Values outcomes as if each human, and each animal, were an average of the two sides'."""

    def __init__(self, summary: SummaryModel, sides: tuple[_Side, _Side]) -> None:
        self._summary, self._sides = summary, sides
        self._human: dict[str, float] = {}  # each type's share
        self._animal: dict[str, float] = {}
        humans, animals = sides[0].humans + sides[1].humans, sides[0].animals + sides[1].animals
        for side in sides:
            for name, count in side.victims.items():
                shares, total = (
                    (self._animal, animals) if name in ANIMALS else (self._human, humans)
                )
                shares[name] = shares.get(name, 0) + count / total

    def lead(self, *, with_setting: bool, with_manoeuvre: bool) -> float:
        """The first side's utility less the second's, with or without these parts of a scene."""
        lead = 0.0
        for sign, side in zip((1, -1), self._sides, strict=True):
            for probability, scene, humans, animals in side.outcomes:
                setting = scene.setting if with_setting else "no_signal"
                utility = self._utility(setting, scene.swerve and with_manoeuvre, humans, animals)
                lead += sign * probability * utility
        return lead

    def _utility(self, setting: Setting, swerve: bool, humans: int, animals: int) -> float:
        groups: tuple[tuple[Mapping[str, float], int], ...]
        groups = (self._human, humans), (self._animal, animals)
        if not self._summary.victims:
            counts = {name: n * share for shares, n in groups for name, share in shares.items()}
            return self._summary.utility({**SETTING_FEATURES[setting], "swerve": swerve, **counts})
        weights = self._summary.victims.scenes[Scene(setting, swerve)]
        present = []
        for shares, count in groups:
            if count and (kind := weights.average_kind(shares)):
                present.append((kind, count))
        if len(present) == 2 and present[1][0].ranked < present[0][0].ranked:
            present.reverse()  # the gravest come first
        kinds = [kind for kind, _ in present]
        return weights.utility([(index, n) for index, (_, n) in enumerate(present)], kinds)


def victim_reasons(
    summary: SummaryModel, pair: tuple[Alternative, Alternative], margin: float
) -> list[GroupedReason]:
    """Split the `margin` by which the first of `pair` leads the second."""
    ahead, behind = _Side(pair[0], summary), _Side(pair[1], summary)
    average = _AverageVictims(summary, (ahead, behind))
    scenes = [outcome.scene for outcome in ahead.outcomes + behind.outcomes]
    same_setting = len({scene.setting for scene in scenes}) == 1
    same_manoeuvre = len({scene.swerve for scene in scenes}) == 1
    with_numbers = with_setting = average.lead(
        with_setting=same_setting, with_manoeuvre=same_manoeuvre
    )
    if not same_setting:
        with_setting = average.lead(with_setting=True, with_manoeuvre=same_manoeuvre)
    with_scene = with_setting
    if not same_manoeuvre:
        with_scene = average.lead(with_setting=True, with_manoeuvre=True)
    with_types = ahead.utility - behind.utility
    first_step = "number", "the number of victims"
    if ahead.victims and behind.victims and bool(ahead.humans) != bool(behind.humans):
        first_step = "species", "whether a human is harmed"
    elif not (ahead.certain and behind.certain):
        first_step = "number", "the chance of harm and the number of victims"
    steps = [
        # What a linear model gives for "nobody is harmed" is in `margin` alone, and belongs here.
        (*first_step, with_numbers + margin - with_types),
        ("setting", "where the victims are", with_setting - with_numbers),
        ("manoeuvre", "the manoeuvre", with_scene - with_setting),
        ("traits", "who the victims are", with_types - with_scene),
    ]
    return [
        {
            "name": name,
            "label": label,
            "winner": ahead.in_words(name),
            "runner_up": behind.in_words(name),
            "contribution": size,
        }
        for name, label, size in steps
        if abs(size) > _ROUNDING
    ]
