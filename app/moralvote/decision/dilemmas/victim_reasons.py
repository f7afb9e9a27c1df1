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
from moralvote.features.moral_machine import ANIMALS
from moralvote.features.terms import SETTING_FEATURES, Setting, setting_of
from moralvote.features.victims import BLENDS
from moralvote.features.words import SETTING_WORDS, joined, victims_in_words

_ROUNDING = 1e-11
_TYPE_ORDER = {name: position for position, name in enumerate(BLENDS)}
_MANOEUVRE_WORDS = {False: "staying in lane", True: "swerving"}


class _Side:
    """One of the two alternatives. An outcome without victims counts only if it is certain."""

    def __init__(self, alternative: Alternative) -> None:
        self.certain = alternative.certain
        # Each one's probability, setting, manoeuvre, humans and animals.
        self.outcomes: list[tuple[float, Setting, bool, int, int]] = []
        self.settings: set[Setting] = set()
        self.manoeuvres: set[bool] = set()
        self.humans = self.animals = 0.0
        expected: dict[str, float] = {}
        for index, features in enumerate(alternative.features):
            probability, humans, animals = alternative.outcomes[index][0], 0, 0
            for name, count in features.items():
                if name in BLENDS and count and probability:
                    expected[name] = expected.get(name, 0) + probability * count
                    if name in ANIMALS:
                        animals += count
                    else:
                        humans += count
            if humans or animals or self.certain:
                setting = setting_of(features.get("relation", ""), features.get("legality", ""))
                swerve = bool(features.get("swerve"))
                self.outcomes.append((probability, setting, swerve, humans, animals))
                self.settings.add(setting)
                self.manoeuvres.add(swerve)
                self.humans += probability * humans
                self.animals += probability * animals
        # In a fixed order, so that the order of a request's fields changes no digit.
        self.victims: dict[str, float] = {}
        for name in sorted(expected, key=_TYPE_ORDER.__getitem__):
            self.victims[name] = expected[name]

    def in_words(self, reason: str) -> str:
        if reason == "setting":
            return joined(sorted(map(SETTING_WORDS.__getitem__, self.settings)), "or") or "nobody"
        if reason == "manoeuvre":
            words = sorted(map(_MANOEUVRE_WORDS.__getitem__, self.manoeuvres))
            return joined(words, "or") or "nobody"
        if reason == "traits":
            victims = victims_in_words(self.victims)
        else:
            victims = victims_in_words({"human": self.humans, "animal": self.animals})
        return f"{victims} on average" if self.victims and not self.certain else victims


class _AverageVictims:
    """Values outcomes as if each human, and each animal, were an average of the two sides'."""

    def __init__(self, summary: SummaryModel, ahead: _Side, behind: _Side) -> None:
        self._summary = summary
        self._human: dict[str, float] = {}  # each type's share
        self._animal: dict[str, float] = {}
        humans, animals = ahead.humans + behind.humans, ahead.animals + behind.animals
        for side in (ahead, behind):
            for name, count in side.victims.items():
                if name in ANIMALS:
                    self._animal[name] = self._animal.get(name, 0) + count / animals
                else:
                    self._human[name] = self._human.get(name, 0) + count / humans

    def utility(self, setting: Setting, swerve: bool, humans: int, animals: int) -> float:
        if victims := self._summary.victims:
            weights = victims.scenes[setting, swerve]
            return weights.utility_of_averages(self._human, humans, self._animal, animals)
        counts = {name: humans * share for name, share in self._human.items()}
        counts |= {name: animals * share for name, share in self._animal.items()}
        return self._summary.utility({**SETTING_FEATURES[setting], "swerve": swerve, **counts})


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
