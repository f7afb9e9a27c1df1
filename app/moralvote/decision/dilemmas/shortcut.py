"""The commonest dilemma, decided by one sort: certain harm, under the default rule.

This is the election's one twin. It takes under half the time, and gives the same response to the
bit. It follows a policy's principles only for two alternatives. Whatever it declines, a faulty
request included, is left to the election.
"""

from collections.abc import Sequence
from operator import itemgetter
from typing import Any

from moralvote.decision.candidates import VOTE
from moralvote.decision.dilemmas.alternatives import read_outcome
from moralvote.decision.election import signed
from moralvote.decision.policy.measures import Outcome
from moralvote.decision.policy.principles import Policy
from moralvote.decision.requests import DEFAULT_RULE, Document
from moralvote.decision.summary import SummaryModel
from moralvote.errors import RequestError
from moralvote.features.formulas import FormulaError

Score = dict[str, Any]

_utility = itemgetter("utility")


def sort_plain_dilemma(document: Document, summary: SummaryModel, is_ranking: bool) -> Any:
    """Return the response of /decide or /rank to a request that has passed the schema, or None."""
    alternatives = document["alternatives"]
    if type(alternatives) is not list or len(alternatives) < 2:
        return None
    if "rule" in document and document["rule"] != DEFAULT_RULE:
        return None
    policy = summary.policy
    if policy and not policy.narrowings:
        policy = None
    if policy and len(alternatives) > 2:
        return None
    needs_outcomes = policy or not summary.victims
    utility_of = summary.utility
    scores: list[Score] = []
    outcomes: list[Outcome] = []
    names = set()
    try:
        for fields in alternatives:
            features = fields.get("features")
            name = fields.get("id", len(scores))
            if not features or name is None or len(fields) > 1 + ("id" in fields):
                return None
            if needs_outcomes or ("relation" in features and "legality" in features):
                outcome = read_outcome(1.0, features, summary, "legality")
                if summary.counts_harm and not (outcome.humans or outcome.animals):
                    return None
                outcomes.append(outcome)
                utility = utility_of(outcome.features)
            else:
                utility = utility_of(features)
                if not utility:  # with terms, that is the worth of harming nobody
                    return None
            name = str(name)
            names.add(name)
            scores.append({"id": name, "utility": utility})
    except (RequestError, FormulaError):
        return None
    if len(names) < len(scores):
        return None

    decided_by, ranking = VOTE, scores
    if len(scores) > 2:
        ranking = sorted(scores, key=_utility, reverse=True)
    else:
        first, second = scores
        lead = first["utility"] - second["utility"]
        if policy:
            lead, decided_by = _lead_by_principles(policy, summary, outcomes, scores)
        if lead < 0.0:
            ranking = [second, first]
    if is_ranking:
        rank, above, has_ties = 0, None, False
        for place, score in enumerate(ranking, 1):
            if score["utility"] == above and decided_by == VOTE:
                has_ties = True
            else:
                rank, above = place, score["utility"]
            score["rank"] = rank
        if has_ties:
            ranking.sort(key=itemgetter("rank", "id"))
        return signed({"ranking": ranking}, summary, None)
    first = ranking[0]
    winners = [first["id"]]
    margin = first["utility"] - ranking[1]["utility"]
    if not margin and decided_by == VOTE:
        for score in ranking[1:]:
            if score["utility"] == first["utility"]:
                winners.append(score["id"])
        winners.sort()
    decision = {
        "winner": winners[0],
        "winners": winners,
        "decided_by": decided_by,
        "margin": margin,
        "scores": scores,
    }
    return signed(decision, summary, None)


def _lead_by_principles(
    policy: Policy, summary: SummaryModel, pair: Sequence[Outcome], scores: Sequence[Score]
) -> tuple[float, str]:
    """A number that is above 0 if the first of a pair wins, and the step that decides so."""
    first, second = pair
    for narrowing in policy.narrowings:
        of_first, of_second = narrowing.measure.of((first,)), narrowing.measure.of((second,))
        if of_first < of_second:
            if narrowing.most_kept(of_first) < of_second:
                return 1.0, narrowing.name
        elif of_second < of_first and narrowing.most_kept(of_second) < of_first:
            return -1.0, narrowing.name
    of_first, of_second = scores[0]["utility"], scores[1]["utility"]
    in_vote = of_first - of_second
    if (first.animals or second.animals) and policy.humans_first and summary.victims:
        if first.animals:
            of_first = summary.without_animals.utility(first.features)
        if second.animals:
            of_second = summary.without_animals.utility(second.features)
        for_humans = of_first - of_second
        if (for_humans > 0.0 >= in_vote) or (for_humans < 0.0 <= in_vote):
            return for_humans, policy.humans_first.name
    return in_vote, VOTE
