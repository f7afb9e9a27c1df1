"""Step IV for one request: no harm first, then the principles, then the vote, then the cost.

The alternatives start as one tier. Each step splits every tier, best part first, so a later step
never overrules an earlier one.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any, cast

from msgspec import Struct

from moralvote.decision.candidates import COST, NO_HARM, VOTE, Candidates, Result, Tier
from moralvote.decision.identifiers import next_decision_id
from moralvote.decision.policy.measures import RELATIVE_ROUNDING
from moralvote.decision.policy.principles import Policy
from moralvote.decision.requests import DEFAULT_RULE
from moralvote.decision.responses import Decision, Ranking, Score, Version
from moralvote.decision.summary import SummaryModel

Values = Sequence[float] | Mapping[int, float]  # by an alternative's position


class Step(Struct):
    """A step that took some alternatives out of the lead."""

    name: str
    before: Tier
    after: Tier


def split(
    tier: Tier, values: Values, *, highest_first: bool = False, most: int | None = None
) -> list[Tier]:
    """Group a tier by equal values, the lowest first unless told otherwise.

    Only the first `most` groups are returned.
    """
    parts: list[Tier] = []
    last = None
    for member in sorted(tier, key=values.__getitem__, reverse=highest_first):
        if values[member] == last:
            parts[-1].append(member)
        elif len(parts) == most:
            break
        else:
            parts.append([member])
            last = values[member]
    return parts


def _split_within(tier: Tier, values: Values, most_kept: Callable[[float], float]) -> list[Tier]:
    """Those that a principle keeps, then those that it would keep without them, and so on."""
    parts: list[Tier] = []
    limit = 0.0
    for member in sorted(tier, key=values.__getitem__):
        if parts and values[member] <= limit:
            parts[-1].append(member)
        else:
            parts.append([member])
            limit = most_kept(values[member])
    return parts


def count(candidates: Candidates, rule: str, tier: Tier) -> Values:
    """Return the scores of a tier's members in a vote among them. A higher one is better."""
    if rule == DEFAULT_RULE:
        return candidates.utilities
    return dict(zip(tier, candidates.count(rule, tier), strict=True))


class Election:
    """`tiers` is the ranking, best first, and `steps` says how the first tier came about.

    With `leaders_only`, those behind the runner-up may be left out of it.
    """

    def __init__(self, candidates: Candidates, rule: str, *, leaders_only: bool) -> None:
        self.candidates, self.rule = candidates, rule
        everyone = list(range(len(candidates.ids)))
        self.tiers: list[Tier] = [everyone]
        self.steps: list[Step] = []
        self._rule_scores: dict[int, float] = {}
        # A population rule gives every alternative a score, and a tolerance looks far down.
        is_plain = rule == DEFAULT_RULE and not candidates.tolerance
        self._leaders_only = leaders_only
        self._depth = 2 if leaders_only and is_plain else None
        self._humans_alone: Candidates | None = None
        if not all(candidates.harmful):
            self._put_harmless_first()
        policy = candidates.summary.policy
        if policy:
            self._apply_principles(policy)
        self._left_by_principles = self.tiers
        # Linear models leave this to the vote, so that their logged decisions still replay.
        humans_first = policy.humans_first if policy and candidates.summary.victims else None
        if humans_first and candidates.has_animals(everyone):
            self._put_humans_first(humans_first.name)
        self.finalists = self.tiers[0]
        self._vote()
        if self._has_ties():
            if candidates.costs:
                self._step(COST, split, candidates.costs)
            for tier in self.tiers:
                tier.sort(key=candidates.ids.__getitem__)
        self.vote_leader = self.tiers[0][0]
        if candidates.tolerance and candidates.costs:
            self._apply_tolerance(candidates.costs)
        self.result = self._read_off_result()

    def _has_ties(self) -> bool:
        for tier in self.tiers:
            if len(tier) > 1:
                return True
        return False

    def _apply_principles(self, policy: Policy) -> None:
        for narrowing in policy.narrowings:
            if not self._has_ties():
                return
            values = self.candidates.measure(narrowing.measure)
            if max(values) > narrowing.most_kept(min(values)):
                self._step(narrowing.name, _split_within, values, narrowing.most_kept)

    def _step(self, name: str, parts_of: Callable[..., list[Tier]], *arguments: Any) -> None:
        """Split each tier by `parts_of(tier, *arguments)`."""
        tiers: list[Tier] = []
        for tier in self.tiers:
            tiers += parts_of(tier, *arguments) if len(tier) > 1 else [tier]
        self._advance(name, tiers)

    def _advance(self, name: str, tiers: list[Tier]) -> None:
        if len(tiers[0]) < len(self.tiers[0]):
            self.steps.append(Step(name, self.tiers[0], tiers[0]))
        self.tiers = tiers[: self._depth]

    def _put_harmless_first(self) -> None:
        harmful, costs = self.candidates.harmful, self.candidates.costs
        self._step(NO_HARM, split, harmful)
        if costs:
            pairs = zip(costs, harmful, strict=True)
            self._step(COST, split, [0 if is_harmful else cost for cost, is_harmful in pairs])

    def _by_score(
        self, candidates: Candidates, tier: Tier, scores: Values, most: int | None
    ) -> list[Tier]:
        parts = split(tier, scores, highest_first=True, most=most)
        if len(parts) == len(tier):
            return parts
        settled: list[Tier] = []
        for part in parts:
            is_needed = self._depth is None or len(settled) < self._depth
            settled += candidates.break_tie(part) if len(part) > 1 and is_needed else [part]
        return settled

    def _put_humans_first(self, principle: str) -> None:
        """Let animals only break ties, or else enough dogs beside one human would outweigh two.

        The principle is credited only where the vote's own choice is thereby ruled out.
        """
        tiers: list[Tier] = []
        left_by_principles: list[Tier] = []
        is_overruled = False
        for tier in self.tiers:
            parts, overrules = [tier], False
            if len(tier) > 1 and self.candidates.has_animals(tier):
                parts, overrules = self._by_humans_alone(tier)
            if not tiers:
                is_overruled = overrules
            tiers += parts
            left_by_principles += parts if overrules else [tier]
        self._left_by_principles = left_by_principles
        self._advance(principle if is_overruled else VOTE, tiers)

    def _by_humans_alone(self, tier: Tier) -> tuple[list[Tier], bool]:
        """The tier, split if animals change its order, and whether they change its winners."""
        candidates, rule = self.candidates, self.rule
        if self._humans_alone is None:
            self._humans_alone = candidates.valued_by(candidates.summary.without_animals)
        humans = self._humans_alone
        by_humans = self._by_score(humans, tier, count(humans, rule, tier), None)
        by_all = self._by_score(candidates, tier, count(candidates, rule, tier), None)
        if by_all == by_humans:
            return [tier], False
        place = {member: index for index, part in enumerate(by_all) for member in part}
        for better, worse in pairwise(by_humans):
            if max(map(place.__getitem__, better)) >= min(map(place.__getitem__, worse)):
                return by_humans, not set(by_all[0]).issubset(by_humans[0])
        return [tier], False

    def _vote(self) -> None:
        candidates = self.candidates
        tiers: list[Tier] = []
        for tier in self.tiers:
            scores = count(candidates, self.rule, tier)
            if isinstance(scores, dict):
                self._rule_scores |= scores
            if len(tier) > 1:
                tiers += self._by_score(candidates, tier, scores, self._depth)
            else:
                tiers.append(tier)
        self._advance(VOTE, tiers)

    def _apply_tolerance(self, costs: Sequence[float]) -> None:
        """Let the cost order each leader and those whose utility is within tolerance of its own."""
        place = {member: index for index, tier in enumerate(self.tiers) for member in tier}
        by_id = self.candidates.ids.__getitem__
        tiers: list[Tier] = []
        for pool in self._left_by_principles:
            by_utility = sorted(pool, key=self.candidates.utilities.__getitem__)
            placed: set[int] = set()
            for leader in sorted(pool, key=place.__getitem__):
                if leader in placed or (self._leaders_only and len(tiers) > 1):
                    continue
                tied = self._take_within_tolerance(leader, by_utility)
                placed.update(tied)
                by_cost = split(tied, costs)
                is_first = not tiers
                tiers += [sorted(one, key=by_id) for part in by_cost for one in split(part, place)]
                if is_first and len(by_cost) > 1:
                    self.steps.append(Step(COST, tied, tiers[0]))
        self.tiers = tiers

    def _take_within_tolerance(self, leader: int, by_utility: Tier) -> Tier:
        """Remove from `by_utility` the leader and those that tie with it, and return them."""
        utilities = self.candidates.utilities
        reach = self.candidates.tolerance + abs(utilities[leader]) * RELATIVE_ROUNDING
        start = bisect_left(by_utility, utilities[leader] - reach, key=utilities.__getitem__)
        end = bisect_right(by_utility, utilities[leader] + reach, key=utilities.__getitem__)
        # Where humans come first, what animals are spared must not pay for more risk to humans.
        of_humans = (self._humans_alone or self.candidates).utilities
        near, least = by_utility[start:end], of_humans[leader] - reach
        by_utility[start:end] = [member for member in near if of_humans[member] < least]
        return [member for member in near if of_humans[member] >= least]

    def _read_off_result(self) -> Result:
        """The winner, the runner-up, and what set them apart."""
        leaders = self.tiers[0]
        runner_up = None
        if len(leaders) > 1:
            runner_up = leaders[1]
        elif len(self.tiers) > 1:
            runner_up = self.tiers[1][0]
        decided_by = VOTE
        # A principle decides only if it leaves one alternative. The vote may leave a tie.
        if self.steps and (len(leaders) == 1 or self.steps[-1].name == COST):
            decided_by = self.steps[-1].name
        return Result(leaders[0], runner_up, decided_by, self.finalists, self.vote_leader)

    def _scores(self) -> list[Score]:
        scores = self.candidates.scores()
        for position, score in self._rule_scores.items():
            scores[position]["score"] = score
        return scores

    def decision(self) -> Decision:
        """The response of a route that ends in /decide."""
        candidates, result = self.candidates, self.result
        ids, utilities, margin = candidates.ids, candidates.utilities, None
        if result.runner_up is not None:
            margin = utilities[result.winner] - utilities[result.runner_up]
        winners = [ids[member] for member in self.tiers[0]]
        fields = {
            "winner": winners[0],
            "winners": winners,
            "decided_by": result.decided_by,
            "margin": margin,
            "scores": self._scores(),
        }
        decision: Decision = signed(fields, candidates.summary, candidates.curves)
        return decision

    def ranking(self) -> Ranking:
        """The response of a route that ends in /rank."""
        candidates = self.candidates
        scores = cast("list[dict[str, Any]]", self._scores())
        places: list[dict[str, Any]] = []
        for tier in self.tiers:
            rank = len(places) + 1
            for member in tier:
                scores[member]["rank"] = rank
                places.append(scores[member])
        ranking: Ranking = signed({"ranking": places}, candidates.summary, candidates.curves)
        return ranking


def signed(response: dict[str, Any], summary: SummaryModel, curves: Version | None) -> Any:
    """Give a response its id, and add what it came from."""
    response["model"] = summary.version.copy()
    if curves:
        response["curves"] = curves
    response["decision_id"] = next_decision_id()
    if summary.policy:
        response["policy"] = summary.policy.version.copy()
    if summary.country:
        response["country"] = summary.country
    return response
