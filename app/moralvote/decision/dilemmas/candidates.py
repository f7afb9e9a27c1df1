"""A dilemma's alternatives as candidates: their utilities, and what the voters see of them."""

from collections.abc import Mapping, Sequence
from math import fsum
from operator import mul, sub
from typing import Self, cast

from moralvote.decision.candidates import NO_HARM, Result, Tier
from moralvote.decision.dilemmas.alternatives import Alternative, read_alternatives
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
from moralvote.features.encoding import Features, Vector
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
        self._prospects: dict[int, Prospect] = {}
        self._best_cases: list[Features] = []  # only where "nobody is harmed" needs a worth
        self._best_utility = 0.0
        # By position, so that a certain outcome's victims need not be counted again for its terms.
        self._victims: dict[int, tuple[SceneWeights, list[tuple[int, int]]]] = {}
        harmful: list[bool] = []
        utilities: list[float] = []
        try:
            for one in alternatives:
                harmful.append(one.harmful)
                outcome = one.outcomes[0]
                if not one.certain:
                    utilities.append(self._expected_utility(len(utilities)))
                elif summary.victims:
                    weights = summary.victims.scenes[outcome.scene]
                    counts = weights.count_victims(outcome.features)
                    self._victims[len(utilities)] = weights, counts
                    utilities.append(weights.utility(counts, weights.kinds))
                else:
                    utilities.append(summary.utility(outcome.features))
        except FormulaError as error:
            raise RequestError.at("alternatives", len(utilities), msg=str(error)) from None
        self.harmful: Sequence[bool] = harmful
        self.utilities: Sequence[float] = utilities

    def _expected_utility(self, position: int) -> float:
        summary = self.summary
        if summary.victims:
            outcomes = self.alternatives[position].outcomes
            parts = [one.probability * summary.utility(one.features) for one in outcomes]
            return fsum(parts) + 0.0  # never -0.0
        if summary.counts_harm and not self._best_cases:
            self._best_cases = self._possible_best_cases()
            self._best_utility = max(map(summary.utility, self._best_cases))
        prospect = self._prospect(position)
        of_victims = fsum(map(mul, summary.weights.values(), prospect.values))
        return of_victims + prospect.spared * self._best_utility

    def _possible_best_cases(self) -> list[Features]:
        listed = [outcome.features for one in self.alternatives for outcome in one.outcomes]
        return _EMPTY_SCENES + listed

    def _prospect(self, position: int) -> Prospect:
        """What the voters see of an alternative. The default rule needs none of it."""
        if position in self._prospects:
            return self._prospects[position]
        if position in self._victims:
            weights, counts = self._victims[position]
            values = weights.term_values(counts)
            prospect = Prospect(values, 0.0, (values,))
        else:
            prospect = self._expected_prospect(self.alternatives[position])
        self._prospects[position] = prospect
        return prospect

    def _expected_prospect(self, alternative: Alternative) -> Prospect:
        summary, outcomes, spared = self.summary, alternative.outcomes, 0.0
        if alternative.certain:
            values = summary.term_values(outcomes[0].features)
            return Prospect(values, spared, (values,))
        if summary.counts_harm and not summary.victims:
            outcomes = [one for one in outcomes if one.humans or one.animals]
            spared = max(0.0, 1 - fsum(one.probability for one in outcomes))
        rows = [summary.term_values(one.features) for one in outcomes]
        probabilities = [one.probability for one in outcomes]
        expected = [0.0] * len(summary.weights)
        for place, column in enumerate(zip(*rows, strict=True)):
            if any(column):
                expected[place] = fsum(map(mul, probabilities, column))
        return Prospect(expected, spared, rows if summary.counts_harm else ())

    def valued_by(self, summary: SummaryModel) -> Self:
        return type(self)(summary, self.ids, self.alternatives)

    def measure(self, measure: Measure) -> list[float]:
        return [measure.of(one.outcomes) for one in self.alternatives]

    def has_animals(self, tier: Tier) -> bool:
        for member in tier:
            if self.alternatives[member].animals:
                return True
        return False

    def count(self, rule: str, tier: Tier) -> list[float]:
        prospects = list(map(self._prospect, tier))
        best_cases = list(map(self.summary.term_values, self._best_cases))
        return self.summary.electorate.scores(rule, prospects, best_cases)

    def break_tie(self, tier: Tier) -> list[Tier]:
        return [tier]

    def scores(self) -> list[Score]:
        scores: list[Score] = []
        for position, name in enumerate(self.ids):
            scores.append({"id": name, "utility": self.utilities[position]})
        return scores

    def weights(self) -> Mapping[str, float]:
        if self._best_cases:
            return self.summary.weights | {NOBODY_HARMED: self._best_utility}
        return self.summary.weights

    def term_values(self, alternative: int) -> Vector:
        prospect = self._prospect(alternative)
        return [*prospect.values, prospect.spared] if self._best_cases else prospect.values

    def lead(self, result: Result, runner_up: int) -> Vector:
        ahead, behind = self._prospect(result.winner), self._prospect(runner_up)
        if result.decided_by == NO_HARM:
            ahead = Prospect([0.0] * len(ahead.values), 1.0, ())
        lead = list(map(sub, ahead.values, behind.values))
        if ahead.spared != behind.spared and not self.summary.victims:
            best_case = max(self._possible_best_cases(), key=self.summary.utility)
            for place, value in enumerate(self.summary.term_values(best_case)):
                lead[place] += (ahead.spared - behind.spared) * value
        return lead

    def breakdowns(self, result: Result) -> list[Breakdown]:
        weights = self.weights()
        breakdowns: list[Breakdown] = []
        for position, name in enumerate(self.ids):
            parts = contributions(weights, self.term_values(position))
            breakdowns.append(
                {"id": name, "utility": self.utilities[position], "contributions": parts}
            )
        return breakdowns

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
        return dilemma_warnings(self.summary, self.ids, self.alternatives, result.winner)

    def extras(self, result: Result) -> Mapping[str, float]:
        return {}
