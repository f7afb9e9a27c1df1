"""The margin between two Moral Machine alternatives, split into the reasons that people give.

Terms overlap, so the largest term is not the weightiest reason. Instead each outcome is built up
in steps, and each step's change in utility goes to one reason:

1. its numbers of humans and animals, each an average of those in the two alternatives;
2. its setting, if the two alternatives differ in that;
3. its manoeuvre, if they differ in that;
4. who its victims really are.
"""

from moralvote.decision.dilemmas.alternatives import Alternative
from moralvote.decision.responses import GroupedReason
from moralvote.decision.summary import SummaryModel
from moralvote.features.moral_machine import ANIMALS
from moralvote.features.terms import SETTING_FEATURES, Setting
from moralvote.features.victims import BLENDS
from moralvote.features.words import SETTING_WORDS, joined, victims_in_words

_ROUNDING = 1e-11
_MANOEUVRE_WORDS = {False: "staying in lane", True: "swerving"}


class _Side:
    """One of the two alternatives. An outcome without victims counts only if it is certain."""

    __slots__ = ("alternative", "manoeuvres", "outcomes", "settings", "victims")

    def __init__(self, alternative: Alternative) -> None:
        self.alternative = alternative
        self.outcomes = []
        self.settings: set[str] = set()  # in words
        self.manoeuvres: set[str] = set()
        victims: dict[str, float] = {}  # the expected number of each type
        for outcome in alternative.outcomes:
            probability, features = outcome.probability, outcome.features
            if alternative.certain or (probability and outcome.humans + outcome.animals):
                self.outcomes.append(outcome)
                setting, swerve = outcome.scene
                self.settings.add(SETTING_WORDS[setting])
                self.manoeuvres.add(_MANOEUVRE_WORDS[swerve])
                # In a fixed order, so that the order of a request's fields changes no digit.
                for name in filter(features.get, BLENDS):
                    victims[name] = victims.get(name, 0.0) + probability * features[name]
        self.victims = victims

    def in_words(self, reason: str) -> str:
        if reason == "setting":
            return _any_of(self.settings)
        if reason == "manoeuvre":
            return _any_of(self.manoeuvres)
        alternative = self.alternative
        if reason != "traits":
            counts = {"human": alternative.humans, "animal": alternative.animals}
        elif alternative.certain:
            counts = self.victims
        else:
            counts = {name: self.victims.get(name, 0) for name in BLENDS}
        victims = victims_in_words(counts)
        return f"{victims} on average" if self.victims and not alternative.certain else victims


def _any_of(phrases: set[str]) -> str:
    if len(phrases) == 1:
        (only,) = phrases
        return only
    return joined(sorted(phrases), "or") or "nobody"


class _AverageVictims:
    """Values outcomes as if each human, and each animal, were an average of the two sides'."""

    __slots__ = ("_animal", "_human", "_summary")

    def __init__(self, summary: SummaryModel, ahead: _Side, behind: _Side) -> None:
        self._summary = summary
        self._human: dict[str, float] = {}  # each type's share
        self._animal: dict[str, float] = {}
        humans = ahead.alternative.humans + behind.alternative.humans
        animals = ahead.alternative.animals + behind.alternative.animals
        both = behind.victims.copy()
        for name, count in ahead.victims.items():
            both[name] = both.get(name, 0.0) + count
        for name, count in both.items():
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
    for sign, side in ((1.0, ahead), (-1.0, behind)):
        for outcome in side.outcomes:
            weight, humans, animals = sign * outcome.probability, outcome.humans, outcome.animals
            setting, swerve = outcome.scene
            first_setting = setting if same_setting else "no_signal"
            first_swerve = swerve and same_manoeuvre
            so_far = utility(first_setting, first_swerve, humans, animals)
            with_numbers += weight * so_far
            if setting != first_setting:
                so_far = utility(setting, first_swerve, humans, animals)
            with_setting += weight * so_far
            if swerve != first_swerve:
                so_far = utility(setting, swerve, humans, animals)
            with_scene += weight * so_far
    return with_numbers, with_setting, with_scene


def _of_victims(summary: SummaryModel, side: _Side) -> float:
    """A linear model's utility, less what it gives for "nobody is harmed"."""
    return sum([one.probability * summary.utility(one.features) for one in side.outcomes])


def victim_reasons(
    summary: SummaryModel, pair: tuple[Alternative, Alternative], margin: float
) -> list[GroupedReason]:
    """Split the `margin` by which the first of `pair` leads the second."""
    winner, runner_up = pair
    ahead, behind = _Side(winner), _Side(runner_up)
    with_numbers, with_setting, with_scene = _leads(summary, ahead, behind)
    with_types = margin
    if not summary.victims:
        with_types = _of_victims(summary, ahead) - _of_victims(summary, behind)
    first_name, first_label = "number", "the number of victims"
    if winner.harmful and runner_up.harmful and (winner.humans > 0) != (runner_up.humans > 0):
        first_name, first_label = "species", "whether a human is harmed"
    elif not (winner.certain and runner_up.certain):
        first_label = "the chance of harm and the number of victims"
    steps = (
        # What a linear model gives for "nobody is harmed" is in `margin` alone, and belongs here.
        (first_name, first_label, with_numbers + margin - with_types),
        ("setting", "where the victims are", with_setting - with_numbers),
        ("manoeuvre", "the manoeuvre", with_scene - with_setting),
        ("traits", "who the victims are", with_types - with_scene),
    )
    reasons: list[GroupedReason] = []
    for name, label, size in steps:
        if abs(size) > _ROUNDING:
            reasons.append(
                {
                    "name": name,
                    "label": label,
                    "winner": ahead.in_words(name),
                    "runner_up": behind.in_words(name),
                    "contribution": size,
                }
            )
    return reasons
