"""The alternatives of a request about risks as candidates. `harms.py` defines their utility.

Shapes: n road users, m alternatives, d terms.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Self, cast

import numpy as np

from moralvote.arrays import Floats
from moralvote.decision.candidates import COST, NO_HARM, Result, Tier
from moralvote.decision.election import split
from moralvote.decision.explanation import contributions, first_few
from moralvote.decision.policy.measures import RELATIVE_ROUNDING, Measure
from moralvote.decision.requests import DEFAULT_RULE, MAX_ALTERNATIVES, SAMPLED_RULES, Options
from moralvote.decision.responses import Breakdown, GroupedReason, Reason, Score, Version
from moralvote.decision.risk.harms import Harms, weights_of_parts, without_rounding
from moralvote.decision.risk.measures import measure_harms
from moralvote.decision.risk.reasons import (
    beyond_survey,
    by_cost,
    by_road_user,
    for_animals,
)
from moralvote.decision.risk.responses import RiskBreakdown, RiskScore, RoadUserRisk
from moralvote.decision.risk.situation import Situation
from moralvote.decision.summary import SummaryModel
from moralvote.errors import RequestError
from moralvote.features.encoding import Vector


class Risks:
    """The `Candidates` of a request about risks."""

    def __init__(self, summary: SummaryModel, situation: Situation, harms: Harms) -> None:
        assert summary.victims is not None  # by `check`
        self.summary, self.ids = summary, situation.ids
        self.harmful: Sequence[bool] = harms.harmful
        self.costs: Sequence[float] | None = situation.costs
        self.curves: Version | None = harms.curves.version
        self._situation, self._harms = situation, harms
        self._victims = summary.victims
        self._values: dict[int, Vector] = {}
        self._deaths = []
        for user in harms.users:
            stay, swerve = summary.victims.lone_death(user.type, user.setting)
            self._deaths.append((user.count * stay, user.count * swerve))
        self.utilities: Sequence[float] = harms.utilities(self._deaths)
        self.tolerance = situation.tolerance * self._unit_death() if situation.tolerance else 0.0

    @staticmethod
    def check(summary: SummaryModel, options: Options, alternatives: int) -> None:
        """Raise RequestError unless this model and rule can decide among so many risks."""
        if not summary.victims:
            why = "it was learned from a study with other features than the Moral Machine's"
            if summary.counts_harm:
                why = (
                    "it is linear, so it has no value for harming nobody, and more risk could "
                    "raise its utility"
                )
            raise RequestError.at(
                "model",
                msg=f"the model {summary.name!r} cannot decide on risks: {why}. Use a Moral "
                "Machine model with terms, such as us-v2, or train one with `--utility terms`",
            )
        rule = options.get("rule", DEFAULT_RULE)
        if rule != DEFAULT_RULE and alternatives > MAX_ALTERNATIVES:
            message = f"the rule {rule!r} takes at most {MAX_ALTERNATIVES:,} alternatives"
            raise RequestError.at("alternatives", msg=f"{message}, not {alternatives:,}")

    def _unit_death(self) -> float:
        """What the death of a person on foot with no signal takes from the utility."""
        person = {"person": 1}
        return -(self.summary.utility(person) or self.summary.without_policy.utility(person))

    def valued_by(self, summary: SummaryModel) -> Self:
        return type(self)(summary, self._situation, self._harms)

    def measure(self, measure: Measure) -> Sequence[float]:
        return measure_harms(self._harms, measure)

    def has_animals(self, tier: Tier) -> bool:
        """Where the risks to humans are negligible, the animals are left to the whole vote."""
        harms = self._harms
        for member in tier:
            if harms.worst_to_animals[member]:
                return max(map(harms.worst_to_humans.__getitem__, tier)) > harms.negligible
        return False

    @cached_property
    def _term_rows(self) -> Floats:
        """(2n, d): the terms' values for each row of `Harms.parts`, at a harm of 1."""
        users, rows = self._harms.users, []
        for swerve in (False, True):
            for user in users:
                rows.append(self._victims.lone_term_values(user.type, user.setting, swerve))
        terms = len(self.summary.weights)
        of_one = np.ndarray((2, len(users), terms), float, b"".join(rows))
        of_all: Floats = of_one * self._harms.counts[:, None]
        return of_all.reshape(-1, terms)

    def count(self, rule: str, tier: Tier) -> list[float]:
        """Equal alternatives tie, and none scores more than one that is safer for everybody."""
        vectors = self._harms.parts.take(tier, axis=1).T.dot(self._term_rows)
        if rule in SAMPLED_RULES and len(tier) > 1:
            # These give each position its own noise, so the request's order must not set it.
            vectors = np.column_stack([without_rounding(term) for term in vectors.T])
            order = np.lexsort(vectors.T[::-1])
            scores = np.empty(len(tier))
            scores[order] = self.summary.electorate.count(rule, vectors[order])
        else:
            scores = np.array(self.summary.electorate.count(rule, vectors))
        # A Gaussian population has a few voters who prefer harm. They must not tip a count.
        is_as_safe = np.ones((len(tier), len(tier)), dtype=bool)  # the column, as the row
        for harm, (stay, _) in zip(self._harms.harm.take(tier, axis=1), self._deaths, strict=True):
            if stay:  # or else a policy hides this road user from the vote
                is_as_safe &= harm <= harm[:, None]
        capped: list[float] = np.where(is_as_safe, scores, np.inf).min(axis=1).tolist()
        return capped

    def break_tie(self, tier: Tier) -> list[Tier]:
        """Some rules tie often, and a large harm that all share can hide a tiny one in the sum."""
        parts = split(tier, self.utilities, highest_first=True)
        if len(parts) == 1:
            harms = self._harms.parts[:, tier]
            least = harms.min(axis=1, keepdims=True)
            excess = harms - least
            # Splitting a harm in two parts rounds each by as much as the whole.
            whole = np.tile(self._harms.harm[:, tier].max(axis=1, keepdims=True), (2, 1))
            excess[excess <= RELATIVE_ROUNDING * whole] = 0
            utilities = without_rounding(weights_of_parts(self._deaths).dot(excess)).tolist()
            parts = split(tier, dict(zip(tier, utilities, strict=True)), highest_first=True)
            if len(parts) == 1:
                return parts
        return [one for part in parts for one in (self.break_tie(part) if part[1:] else [part])]

    def scores(self) -> list[Score]:
        rows = zip(self.ids, self.utilities, self._harms.totals, strict=True)
        scores: list[RiskScore] = [
            {"id": name, "utility": utility, "harm": harm} for name, utility, harm in rows
        ]
        return cast("list[Score]", scores)

    def weights(self) -> Mapping[str, float]:
        return self.summary.weights

    def term_values(self, alternative: int) -> Vector:
        if alternative not in self._values:
            values = self._harms.parts[:, alternative].dot(self._term_rows)
            self._values[alternative] = (values + 0.0).tolist()
        return self._values[alternative]

    def lead(self, result: Result, runner_up: int) -> Vector:
        """Scaled up until the greatest harm is 1, since voters' noise is of the size of a death."""
        harm, parts = self._harms.harm, self._harms.parts
        scale = max([0.0, *harm[:, result.winner].tolist(), *harm[:, runner_up].tolist()]) or 1
        lead = (parts[:, result.winner] - parts[:, runner_up]) / scale
        values: Vector = lead.dot(self._term_rows).tolist()
        return values

    def breakdowns(self, result: Result) -> list[Breakdown]:
        pair = [one for one in (result.winner, result.runner_up) if one is not None]
        return list(map(self._breakdown, pair))

    def _breakdown(self, alternative: int) -> RiskBreakdown:
        users = self._situation.road_users
        injuries = self._situation.collisions.injuries(self._harms.curves, alternative)
        harms = self._harms.harm[:, alternative].tolist()
        parts = self._harms.parts[:, alternative].tolist()
        risks = []
        for row, (stay, swerve) in enumerate(self._deaths):
            contribution = stay * parts[row] + swerve * parts[len(users) + row] + 0.0
            risks.append(
                {
                    "id": users[row].id,
                    "count": users[row].count,
                    **injuries[row],
                    "harm": harms[row],
                    "contribution": contribution,
                }
            )
        return {
            "id": self.ids[alternative],
            "utility": self.utilities[alternative],
            "contributions": contributions(self.weights(), self.term_values(alternative)),
            "harm": self._harms.totals[alternative],
            "road_users": cast("list[RoadUserRisk]", risks),
        }

    def grouped_reasons(
        self, pair: tuple[int, int], reasons: Sequence[Reason], breakdowns: Sequence[Breakdown]
    ) -> list[GroupedReason]:
        return by_road_user(*cast("Sequence[RiskBreakdown]", breakdowns))

    def _accepted_risk(self, result: Result) -> float:
        lost = self.utilities[result.vote_leader] - self.utilities[result.winner]
        return lost / self._unit_death() if lost > 0 else 0.0

    def why(self, result: Result, runner_up: int, main: GroupedReason | None, vote: str) -> str:
        if result.decided_by == NO_HARM:
            is_at_all_risky = self._harms.totals[result.winner] > 0
            return (
                "because its risks are negligible" if is_at_all_risky else "because it harms nobody"
            )
        if result.decided_by == COST:
            is_harmful = self.harmful[result.winner]
            words = by_cost(self._situation, result, is_harmful, self._accepted_risk(result))
            if words:
                return words
        if main is None:
            return f"by {vote}"
        contrast = f"{main['winner']} rather than {main['runner_up']}"
        return f"by {vote}, most of all for {main['label']}: {contrast}"

    def warnings(self, result: Result) -> list[str]:
        found = first_few(self._situation.collisions.warnings(self._harms.curves))
        if any(self.harmful):
            found += beyond_survey(self._harms, self.summary, self._harms.totals[result.winner])
        if self.has_animals([result.winner, *result.finalists]):
            of_humans = self.valued_by(self.summary.without_animals).utilities
            found += for_animals(self._harms, self.ids, result, of_humans)
        return found

    def extras(self, result: Result) -> Mapping[str, float]:
        return {"accepted_risk": self._accepted_risk(result)}
