"""The commonest dilemma, decided by one sort: certain harm, under the default rule.

This is the election's one twin. It takes under half the time, and gives the same response to the
bit. Whatever it declines, a faulty request included, is left to the election.
"""

from collections.abc import Sequence
from operator import itemgetter
from typing import Any

from moralvote.decision.candidates import VOTE
from moralvote.decision.dilemmas.alternatives import harms_no_animal, harms_nobody, read_outcome
from moralvote.decision.election import signed
from moralvote.decision.policy.principles import Policy
from moralvote.decision.requests import DEFAULT_RULE, Document
from moralvote.decision.summary import SummaryModel
from moralvote.errors import RequestError
from moralvote.features.encoding import Point
from moralvote.features.formulas import FormulaError

Score = dict[str, Any]

_MOST_UNDER_PRINCIPLES = 200  # it runs before a request is weighed, so it must always be quick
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
    if policy and len(alternatives) > _MOST_UNDER_PRINCIPLES:
        return None
    needs_points = policy or not summary.victims
    utility_of = summary.utility
    scores: list[Score] = []
    points: list[Point] = []
    names = set()
    try:
        for fields in alternatives:
            if "id" in fields:
                name = fields["id"]
                if name is None or len(fields) > 2:
                    return None
            elif len(fields) == 1:
                name = len(scores)
            else:
                return None
            features = fields.get("features")
            if not features:
                return None
            if needs_points:
                features, point = read_outcome(features, summary)
                if summary.counts_harm and harms_nobody(point):
                    return None
                points.append(point)
                utility = utility_of(features)
            else:
                utility = utility_of(features)
                if not utility:  # with terms, that is the worth of harming nobody
                    return None
                if "relation" in features and "legality" in features:
                    read_outcome(features, summary)  # not every pair of them is valid
            name = str(name)
            names.add(name)
            scores.append({"id": name, "utility": utility})
    except (RequestError, FormulaError):
        return None
    if len(names) < len(scores):
        return None

    decided_by = VOTE
    if policy:
        by_principles = _sort_by_principles(policy, summary, alternatives, points, scores)
        if by_principles is None:
            return None
        ranking, decided_by = by_principles
    elif len(scores) > 2:
        ranking = sorted(scores, key=_utility, reverse=True)
    elif scores[0]["utility"] < scores[1]["utility"]:
        ranking = [scores[1], scores[0]]
    else:
        ranking = scores
    if is_ranking:
        rank, above = 0, None
        for score in ranking:
            if score["utility"] == above and not policy:
                return None
            rank, above = rank + 1, score["utility"]
            score["rank"] = rank
        return signed({"ranking": ranking}, summary)
    winners = [ranking[0]["id"]]
    margin = ranking[0]["utility"] - ranking[1]["utility"]
    if not margin:
        if policy:
            return None
        winners = sorted(one["id"] for one in scores if one["utility"] == ranking[0]["utility"])
    decision = {
        "winner": winners[0],
        "winners": winners,
        "decided_by": decided_by,
        "margin": margin,
        "scores": scores,
        "model": None,  # room for `signed`, which would otherwise have to grow the dict
    }
    return signed(decision, summary)


def _sort_by_principles(
    policy: Policy,
    summary: SummaryModel,
    alternatives: Sequence[Document],
    points: Sequence[Point],
    scores: Sequence[Score],
) -> tuple[list[Score], str] | None:
    """The ranking, and what set its first two apart. None unless each is clear of the next."""
    keys = []
    for position, point in enumerate(points):
        outcomes = ((1.0, point),)
        measures = []
        for narrowing in policy.narrowings:
            measures.append(narrowing.measure.of(outcomes))
        of_humans = utility = scores[position]["utility"]
        if policy.humans_first and summary.victims and not harms_no_animal(point):
            of_humans = summary.without_animals.utility(alternatives[position]["features"])
        keys.append((measures, -of_humans, -utility, position))
    keys.sort()
    measures, _, loss, position = keys[0]
    ranking, steps = [scores[position]], []
    for next_measures, _, next_loss, position in keys[1:]:
        if measures != next_measures:
            place = 0
            while measures[place] == next_measures[place]:
                place += 1
            narrowing = policy.narrowings[place]
            if next_measures[place] <= narrowing.most_kept(measures[place]):
                return None
            steps.append(narrowing.name)
        elif loss < next_loss:
            steps.append(VOTE)
        elif policy.humans_first and loss > next_loss and len(keys) == 2:
            steps.append(policy.humans_first.name)  # the vote would have spared the animals
        else:
            return None
        ranking.append(scores[position])
        measures, loss = next_measures, next_loss
    return ranking, steps[0]
