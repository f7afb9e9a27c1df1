"""The margin between two Moral Machine alternatives, split into the reasons that people give.

Terms overlap, so the largest term is not the weightiest reason. Instead each outcome is built up
in steps, and each step's change in utility goes to one reason:

1. its numbers of humans and animals, each an average of those in the two alternatives;
2. its setting, if the two alternatives differ in that;
3. its manoeuvre, if they differ in that;
4. who its victims really are.
"""

from moralvote.decision.dilemmas.alternatives import Alternative, harms_nobody
from moralvote.decision.responses import GroupedReason
from moralvote.decision.summary import SummaryModel
from moralvote.features.encoding import Features
from moralvote.features.moral_machine import ANIMALS
from moralvote.features.terms import SETTING_FEATURES, Setting
from moralvote.features.victims import BLENDS, scene_of
from moralvote.features.words import SETTING_WORDS, joined, victims_in_words

_ROUNDING = 1e-11
_MANOEUVRE_WORDS = {False: "staying in lane", True: "swerving"}


class _Side:
    """One of the two alternatives. An outcome without victims counts only if it is certain."""

    def __init__(self, alternative: Alternative) -> None:
        self.certain = alternative.certain
        # Each one's probability, setting, manoeuvre, humans and animals.
        self.outcomes: list[tuple[float, Setting, bool, int, int]] = []
        self.settings: set[str] = set()  # in words
        self.manoeuvres: set[str] = set()
        self.victims: dict[str, float] = {}  # the expected number of each type
        self.humans = self.animals = 0.0
        for index, features in enumerate(alternative.features):
            if probability := alternative.outcomes[index][0]:
                self._add(probability, features)

    def _add(self, probability: float, features: Features) -> None:
        humans = animals = 0
        victims = self.victims
        # In a fixed order, so that the order of a request's fields changes no digit.
        for name in filter(features.get, BLENDS):
            count = features[name]
            victims[name] = victims.get(name, 0) + probability * count
            if name in ANIMALS:
                animals += count
            else:
                humans += count
        if humans or animals or self.certain:
            setting, swerve = scene_of(features)
            self.outcomes.append((probability, setting, swerve, humans, animals))
            self.settings.add(SETTING_WORDS[setting])
            self.manoeuvres.add(_MANOEUVRE_WORDS[swerve])
            self.humans += probability * humans
            self.animals += probability * animals

    def in_words(self, reason: str) -> str:
        if reason == "setting":
            return _any_of(self.settings)
        if reason == "manoeuvre":
            return _any_of(self.manoeuvres)
        if reason != "traits":
            counts = {"human": self.humans, "animal": self.animals}
        elif self.certain:
            counts = self.victims
        else:
            counts = {name: self.victims.get(name, 0) for name in BLENDS}
        victims = victims_in_words(counts)
        return f"{victims} on average" if self.victims and not self.certain else victims


def _any_of(phrases: set[str]) -> str:
    return joined(sorted(phrases), "or") or "nobody"


class _AverageVictims:
    """Values outcomes as if each human, and each animal, were an average of the two sides'."""

    def __init__(self, summary: SummaryModel, ahead: _Side, behind: _Side) -> None:
        self._summary = summary
        self._human: dict[str, float] = {}  # each type's share
        self._animal: dict[str, float] = {}
        humans, animals = ahead.humans + behind.humans, ahead.animals + behind.animals
        for name, count in (behind.victims | ahead.victims).items():
            if name in behind.victims and name in ahead.victims:
                count += behind.victims[name]
            if name in ANIMALS:
                self._animal[name] = count / animals
            else:
                self._human[name] = count / humans

    def utility(self, setting: Setting, swerve: bool, humans: int, animals: int) -> float:
        if victims := self._summary.victims:
            weights = victims.scenes[setting, swerve]
            human = weights.average_kind(self._human) if humans else None
            animal = weights.average_kind(self._animal) if animals else None
            if human and animal:
                counts = [(0, humans), (1, animals)]
                if animal.ranked < human.ranked:
                    counts.reverse()  # the gravest come first
                return weights.utility(counts, (human, animal))
            if human:
                return weights.utility(((0, humans),), (human,))
            return weights.utility(((0, animals),), (animal,)) if animal else 0.0
        features: dict[str, object] = {**SETTING_FEATURES[setting], "swerve": swerve}
        for shares, count in ((self._human, humans), (self._animal, animals)):
            for name, share in shares.items():
                features[name] = count * share
        return self._summary.utility(features)


def _leads(summary: SummaryModel, ahead: _Side, behind: _Side) -> tuple[float, float, float]:
    """The lead of `ahead` after each of the first three steps."""
    utility = _AverageVictims(summary, ahead, behind).utility
    same_setting = len(ahead.settings | behind.settings) == 1
    same_manoeuvre = len(ahead.manoeuvres | behind.manoeuvres) == 1
    with_numbers = with_setting = with_scene = 0.0
    for sign, side in ((1, ahead), (-1, behind)):
        for probability, setting, swerve, humans, animals in side.outcomes:
            first_setting = setting if same_setting else "no_signal"
            first_swerve = swerve and same_manoeuvre
            so_far = utility(first_setting, first_swerve, humans, animals)
            with_numbers += sign * probability * so_far
            if setting != first_setting:
                so_far = utility(setting, first_swerve, humans, animals)
            with_setting += sign * probability * so_far
            if swerve != first_swerve:
                so_far = utility(setting, swerve, humans, animals)
            with_scene += sign * probability * so_far
    return with_numbers, with_setting, with_scene


def _of_victims(summary: SummaryModel, alternative: Alternative) -> float:
    """A linear model's utility, less what it gives for "nobody is harmed"."""
    total = 0.0
    for (probability, point), features in zip(
        alternative.outcomes, alternative.features, strict=True
    ):
        if alternative.certain or not harms_nobody(point):
            total += probability * summary.utility(features)
    return total


def victim_reasons(
    summary: SummaryModel, pair: tuple[Alternative, Alternative], margin: float
) -> list[GroupedReason]:
    """Split the `margin` by which the first of `pair` leads the second."""
    ahead, behind = _Side(pair[0]), _Side(pair[1])
    with_numbers, with_setting, with_scene = _leads(summary, ahead, behind)
    with_types = margin
    if not summary.victims:
        with_types = _of_victims(summary, pair[0]) - _of_victims(summary, pair[1])
    first_name, first_label = "number", "the number of victims"
    if ahead.victims and behind.victims and bool(ahead.humans) != bool(behind.humans):
        first_name, first_label = "species", "whether a human is harmed"
    elif not (ahead.certain and behind.certain):
        first_label = "the chance of harm and the number of victims"
    steps = (
        # What a linear model gives for "nobody is harmed" is in `margin` alone, and belongs here.
        (first_name, first_label, with_numbers + margin - with_types),
        ("setting", "where the victims are", with_setting - with_numbers),
        ("manoeuvre", "the manoeuvre", with_scene - with_setting),
        ("traits", "who the victims are", with_types - with_scene),
    )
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
