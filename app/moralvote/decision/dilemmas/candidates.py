"""A dilemma's alternatives as candidates: their utilities, and what the voters see of them."""

from collections.abc import Iterable, Mapping, Sequence
from math import fsum
from typing import Self, cast

from moralvote.decision.candidates import NO_HARM, Result, Tier
from moralvote.decision.dilemmas.alternatives import (
    Alternative,
    harms_no_animal,
    harms_nobody,
    read_alternatives,
)
from moralvote.decision.dilemmas.study_reasons import study_reasons
from moralvote.decision.dilemmas.victim_reasons import victim_reasons
from moralvote.decision.dilemmas.warnings import dilemma_warnings
from moralvote.decision.explanation import contributions
from moralvote.decision.policy.measures import Measure
from moralvote.decision.population.prospect import Prospect
from moralvote.decision.requests import Document, Options, read_ids
from moralvote.decision.responses import Breakdown, GroupedReason, Reason, Score, Version
from moralvote.decision.summary import SummaryModel
from moralvote.errors import RequestError
from moralvote.features.encoding import Features, Point, difference, dot
from moralvote.features.formulas import FormulaError
from moralvote.features.terms import SETTING_FEATURES
from moralvote.features.victims import SceneWeights

NOBODY_HARMED = "nobody_harmed"  # its name among a linear model's contributions

# Every scene that an outcome can have, with no victims in it.
_EMPTY_SCENES: list[Features] = [
    {**setting, "swerve": swerve}
    for setting in SETTING_FEATURES.values()
    for swerve in (False, True)
]


class DilemmaRequest:
    """A request to /decide, /rank or /explain that has passed the schema."""

    def __init__(self, document: Document) -> None:
        self.options = cast(Options, document)
        self.given = list(document["alternatives"])

    def microseconds(self, by_population: bool) -> float:
        """Each outcome is valued, and a population compares every pair of alternatives."""
        outcomes = len(self.given)
        for fields in self.given:
            if "outcomes" in fields:
                outcomes += len(fields["outcomes"])
        return 30 * outcomes + 2 * len(self.given) ** 2 if by_population else 5 * outcomes

    def candidates(self, summary: SummaryModel, curves: object) -> "Dilemma":
        """Value the alternatives. Raises RequestError."""
        ids = read_ids("alternatives", [fields.get("id") for fields in self.given])
        return Dilemma(summary, ids, read_alternatives(self.given, summary))


class Dilemma:
    """The `Candidates` of a dilemma.

    With terms, harming nobody is worth 0. A linear Moral Machine model has no such zero, so there
    it is worth as much as the best case: the best of every empty scene and every outcome in the
    request. Either way, a higher chance of harm can never raise an expected utility.
    """

    costs: Sequence[float] | None = None
    tolerance = 0.0
    curves: Version | None = None

    def __init__(
        self, summary: SummaryModel, ids: Sequence[str], alternatives: Sequence[Alternative]
    ) -> None:
        self.summary, self.ids, self.alternatives = summary, ids, alternatives
        self.harmful: Sequence[bool] = [one.harmful for one in alternatives]
        self._prospects: dict[int, Prospect] = {}
        self._best_cases: list[Point] = []  # filled only where "nobody is harmed" needs a worth
        self._best_utility = 0.0
        # By position, so that a certain outcome's victims need not be counted again for its terms.
        self._victims: dict[int, tuple[SceneWeights, list[tuple[int, int]]]] = {}
        utilities: list[float] = []
        try:
            for position, one in enumerate(alternatives):
                if not one.certain:
                    utilities.append(self._expected_utility(position))
                elif summary.victims:
                    weights = summary.victims.scene_weights(one.features[0])
                    counts = weights.count_victims(one.features[0])
                    self._victims[position] = weights, counts
                    utilities.append(weights.utility(counts))
                else:
                    utilities.append(summary.utility(one.features[0]))
        except FormulaError as error:
            raise RequestError.at("alternatives", len(utilities), msg=str(error)) from None
        self.utilities: Sequence[float] = utilities

    def _expected_utility(self, position: int) -> float:
        summary, alternative = self.summary, self.alternatives[position]
        if summary.victims:
            outcomes = zip(alternative.outcomes, alternative.features, strict=True)
            parts = [p * summary.utility(features) for (p, _), features in outcomes]
            return fsum(parts) + 0.0  # never -0.0
        if summary.counts_harm and not self._best_cases:
            self._best_cases = self._possible_best_cases()
            self._best_utility = max(dot(summary.weights, one) for one in self._best_cases)
        prospect = self.prospect(position)
        return dot(summary.weights, prospect.point) + prospect.spared * self._best_utility

    def _possible_best_cases(self) -> list[Point]:
        listed = [features for one in self.alternatives for features in one.features]
        return list(map(self.summary.point, _EMPTY_SCENES + listed))

    def prospect(self, position: int) -> Prospect:
        """Return what the voters see of an alternative. The default rule needs none of it."""
        if position in self._prospects:
            return self._prospects[position]
        alternative = self.alternatives[position]
        if position in self._victims:
            weights, counts = self._victims[position]
            point = weights.term_values(counts)
            prospect = Prospect(point, 0.0, (point,))
        elif alternative.certain:
            point = self.summary.point(alternative.features[0])
            prospect = Prospect(point, 0.0, (point,))
        else:
            prospect = self._uncertain_prospect(alternative)
        self._prospects[position] = prospect
        return prospect

    def _uncertain_prospect(self, alternative: Alternative) -> Prospect:
        summary = self.summary
        has_no_zero = summary.counts_harm and not summary.victims
        outcomes = [
            (probability, summary.point(features))
            for (probability, given), features in zip(
                alternative.outcomes, alternative.features, strict=True
            )
            if not (has_no_zero and harms_nobody(given))
        ]
        spared = max(0.0, 1 - fsum(p for p, _ in outcomes)) if has_no_zero else 0.0
        return Prospect(_expected_point(outcomes), spared, [point for _, point in outcomes])

    def valued_by(self, summary: SummaryModel) -> Self:
        return type(self)(summary, self.ids, self.alternatives)

    def measure(self, measure: Measure) -> list[float]:
        return [measure.of(one.outcomes) for one in self.alternatives]

    def has_animals(self, tier: Tier) -> bool:
        for member in tier:
            for _, point in self.alternatives[member].outcomes:
                if not harms_no_animal(point):
                    return True
        return False

    def count(self, rule: str, tier: Tier) -> list[float]:
        prospects = list(map(self.prospect, tier))
        return self.summary.electorate.scores(rule, prospects, self._best_cases)

    def break_tie(self, tier: Tier) -> list[Tier]:
        return [tier]

    def scores(self) -> list[Score]:
        pairs = zip(self.ids, self.utilities, strict=True)
        return [{"id": name, "utility": utility} for name, utility in pairs]

    def weights(self) -> Mapping[str, float]:
        if self._best_cases:
            return self.summary.weights | {NOBODY_HARMED: self._best_utility}
        return self.summary.weights

    def term_values(self, alternative: int) -> Point:
        prospect = self.prospect(alternative)
        if prospect.spared:
            return prospect.point | {NOBODY_HARMED: prospect.spared}
        return prospect.point

    def lead(self, result: Result, runner_up: int) -> Point:
        ahead, behind = self.prospect(result.winner), self.prospect(runner_up)
        if result.decided_by == NO_HARM:
            ahead = Prospect({}, 1.0, ())
        lead = difference(ahead.point, behind.point)
        if ahead.spared != behind.spared and not self.summary.victims:
            weights = self.summary.weights
            best_case = max(self._possible_best_cases(), key=lambda point: dot(weights, point))
            for name, value in best_case.items():
                lead[name] = lead.get(name, 0) + (ahead.spared - behind.spared) * value
        return lead

    def breakdowns(self, result: Result) -> list[Breakdown]:
        weights = self.weights()
        return [
            {
                "id": name,
                "utility": self.utilities[position],
                "contributions": contributions(weights, self.term_values(position)),
            }
            for position, name in enumerate(self.ids)
        ]

    def grouped_reasons(
        self, pair: tuple[int, int], reasons: Sequence[Reason], breakdowns: Sequence[Breakdown]
    ) -> list[GroupedReason]:
        winner, runner_up = pair
        both = self.alternatives[winner], self.alternatives[runner_up]
        if self.summary.counts_harm:
            margin = self.utilities[winner] - self.utilities[runner_up]
            return victim_reasons(self.summary, both, margin)
        return study_reasons(self.summary, both, reasons)

    def why(self, result: Result, runner_up: int, main: GroupedReason | None, vote: str) -> str:
        if result.decided_by == NO_HARM:
            return "because it harms nobody"
        if main is None:
            return f"by {vote}"
        contrast = f"{main['winner']} rather than {main['runner_up']}"
        if self.summary.counts_harm and main["name"] != "manoeuvre":
            other = self.ids[runner_up]
            contrast = f"it harms {main['winner']}, while '{other}' harms {main['runner_up']}"
        return f"by {vote}, most of all for {main['label']}: {contrast}"

    def warnings(self, result: Result) -> list[str]:
        named = dict(zip(self.ids, self.alternatives, strict=True))
        return dilemma_warnings(self.summary.artifact, named, self.ids[result.winner])

    def extras(self, result: Result) -> Mapping[str, float]:
        return {}


def _expected_point(outcomes: Iterable[tuple[float, Point]]) -> Point:
    parts: dict[str, list[float]] = {}
    for probability, point in outcomes:
        for name, value in point.items():
            parts.setdefault(name, []).append(probability * value)
    return {name: total for name, values in parts.items() if (total := fsum(values))}
