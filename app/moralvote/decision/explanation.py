"""Why an election came out as it did, in numbers and in words."""

from collections.abc import Iterable, Mapping, Sequence
from operator import itemgetter
from typing import cast

from moralvote.decision.candidates import COST, NO_HARM, VOTE, Candidates, Result
from moralvote.decision.election import Election, count, split
from moralvote.decision.requests import DEFAULT_RULE, MAX_ALTERNATIVES
from moralvote.decision.responses import (
    Contribution,
    Explanation,
    GroupedReason,
    PrincipleEffect,
    Reason,
)
from moralvote.decision.stakeholders import (
    stakeholder_stands,
    stands_in_words,
    uncounted_voters_warnings,
)
from moralvote.decision.summary import SummaryModel
from moralvote.features.encoding import Vector
from moralvote.features.words import counted

_MOST_WARNINGS = 20
_FEW_VOTERS = 30
_CLEAR_LEAD = 1e-3  # in utility: too large for a count of voters to round it to a tie
_contribution = itemgetter("contribution")


def explain(election: Election) -> Explanation:
    """The response of a route that ends in /explain."""
    candidates, result = election.candidates, election.result
    summary, ids, runner_up = candidates.summary, candidates.ids, result.runner_up
    decision = election.decision()
    # Voters see the alternatives as they are, whatever a policy hides from the vote.
    as_voters_see, vote_winner = candidates, result.winner
    if summary.policy:
        as_voters_see = candidates.valued_by(summary.without_policy)
        vote_winner = Election(as_voters_see, election.rule, leaders_only=True).tiers[0][0]
    breakdowns = candidates.breakdowns(result)
    reasons: list[Reason] = []
    grouped: list[GroupedReason] = []
    support = confidence = lead = None
    if runner_up is not None:
        reasons = _term_reasons(candidates, result.winner, runner_up)
        grouped = candidates.grouped_reasons((result.winner, runner_up), reasons, breakdowns)
        grouped.sort(key=_size, reverse=True)
        electorate = summary.electorate
        lead = candidates.lead(result, runner_up)
        vector = electorate.vector(lead)
        is_level = decision["margin"] == 0 and result.decided_by != NO_HARM
        confidence = electorate.confidence(vector, is_level=is_level)
        if summary.masks:
            lead = as_voters_see.lead(result, runner_up)
            vector = electorate.vector(lead)
        support = electorate.support(vector)
    by_borda, by_mean = _first_choices(candidates, result)
    borda_agrees = not set(by_borda).isdisjoint(by_mean)
    warnings = candidates.warnings(result) + _model_warnings(summary)
    warnings += uncounted_voters_warnings(summary.artifact, election.rule)
    if not borda_agrees:
        warnings.append(
            f"Borda over the population chooses '{ids[by_borda[0]]}', "
            f"but the mean model chooses '{ids[by_mean[0]]}'."
        )
    verdict = _verdict(election, result, grouped)
    explanation = {
        **decision,
        "runner_up": None if runner_up is None else ids[runner_up],
        "alternatives": breakdowns,
        "reasons": reasons,
        "grouped_reasons": grouped,
        "summary": verdict,
        "support": support,
        "confidence": confidence,
        "borda_winner": ids[by_borda[0]],
        "borda_agrees": borda_agrees,
        "principles": _principle_effects(election),
        "vote_winner": ids[vote_winner],
        "warnings": warnings,
        **candidates.extras(result),
    }
    if summary.stakeholders:
        explanation["stakeholders"] = stands = stakeholder_stands(election, lead)
        if runner_up is not None:
            explanation["summary"] = f"{verdict} {stands_in_words(stands, decision['winner'])}"
    return cast(Explanation, explanation)


def contributions(weights: Mapping[str, float], values: Vector) -> list[Contribution]:
    """Take a utility apart, in the order of the weights."""
    return [
        {"feature": name, "value": value, "weight": weight, "contribution": weight * value}
        for name, weight, value in zip(weights, weights.values(), values, strict=True)
        if value
    ]


def first_few(warnings: Iterable[str]) -> list[str]:
    """Cut a list of warnings short, and say so."""
    found = list(warnings)
    if len(found) > _MOST_WARNINGS:
        left_out = len(found) - _MOST_WARNINGS
        found[_MOST_WARNINGS:] = [f"{left_out:,} more warnings of this kind are left out."]
    return found


def _term_reasons(candidates: Candidates, winner: int, runner_up: int) -> list[Reason]:
    ahead, behind = candidates.term_values(winner), candidates.term_values(runner_up)
    weights, principles = candidates.weights(), candidates.summary.treated_alike_by
    reasons: list[Reason] = []
    for name, weight, first, second in zip(weights, weights.values(), ahead, behind, strict=True):
        if first != second and (contribution := weight * (first - second)):
            reason: Reason = {
                "feature": name,
                "winner_value": first,
                "runner_up_value": second,
                "weight": weight,
                "contribution": contribution,
            }
            if name in principles:
                reason["principle"] = principles[name]
            reasons.append(reason)
    reasons.sort(key=_size, reverse=True)
    return reasons


def _size(reason: Reason | GroupedReason) -> float:
    return abs(reason["contribution"])


def _first_choices(candidates: Candidates, result: Result) -> tuple[list[int], list[int]]:
    """Borda's winners and the mean model's among the finalists, or the best 1,000 of those."""
    finalists, utilities = result.finalists.copy(), candidates.utilities
    if len(finalists) == 2 and candidates.summary.electorate.majority_follows_mean:
        first, second = finalists
        if abs(utilities[first] - utilities[second]) > _CLEAR_LEAD:
            finalists = [first if utilities[first] > utilities[second] else second]
    if len(finalists) == 1:
        return finalists, finalists
    finalists.sort(key=candidates.ids.__getitem__)
    if candidates.costs:
        finalists.sort(key=candidates.costs.__getitem__)
        finalists.sort(key=utilities.__getitem__, reverse=True)
        del finalists[MAX_ALTERNATIVES:]
    by_mean = split(finalists, utilities, highest_first=True)
    by_borda = split(finalists, count(candidates, "borda", finalists), highest_first=True)
    return by_borda[0], by_mean[0]


def _principle_effects(election: Election) -> list[PrincipleEffect]:
    candidates, policy = election.candidates, election.candidates.summary.policy
    effects: list[PrincipleEffect] = []
    if not all(candidates.harmful):
        effects.append({"name": NO_HARM, "kind": NO_HARM, "removed": []})
    for principle in policy.principles if policy else ():
        effects.append({"name": principle.name, "kind": principle.kind, "removed": []})
    for effect in effects:
        for step in election.steps:
            if step.name == effect["name"]:
                removed = set(step.before).difference(step.after)
                effect["removed"] += [candidates.ids[member] for member in removed]
                effect["removed"].sort()
    return effects


def _verdict(election: Election, result: Result, reasons: Sequence[GroupedReason]) -> str:
    candidates, winner = election.candidates, election.candidates.ids[result.winner]
    if result.runner_up is None:
        return f"'{winner}' is the only alternative."
    runner_up = candidates.ids[result.runner_up]
    if len(election.tiers[0]) > 1:
        return f"'{winner}' ties with '{runner_up}', and is chosen only because its id sorts first."
    chosen = f"'{winner}' is chosen over '{runner_up}'"
    if result.decided_by not in (NO_HARM, VOTE) and not (
        result.decided_by == COST and candidates.costs
    ):
        return f"{chosen} by the principle '{result.decided_by}', ahead of the vote."
    # The reasons are the mean model's, so none holds where a population rule overrules it.
    main = None
    if sum(map(_contribution, reasons)) > 0:
        main = max(reasons, key=_contribution)
    vote = "the vote" if election.rule == DEFAULT_RULE else f"the {election.rule} vote"
    return f"{chosen} {candidates.why(result, result.runner_up, main, vote)}."


def _model_warnings(summary: SummaryModel) -> list[str]:
    """Those that hold for any request."""
    provenance, found = summary.artifact.provenance, []
    if summary.country:
        found.append(
            f"The model for {summary.country} is the US model, shifted to match published effects. "
            "It was not learned from that country's answers."
        )
    if provenance.voters < _FEW_VOTERS:
        voters = counted(provenance.voters, "voter")
        found.append(f"This model was learned from only {voters}, and speaks for no one else.")
    if provenance.simulated:
        found.append("This model was trained on simulated answers.")
    return found
