"""The words of /risk/explain: reasons by road user, and warnings."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from moralvote.decision.candidates import Result
from moralvote.decision.responses import GroupedReason
from moralvote.decision.risk.harms import Harms
from moralvote.decision.risk.responses import RiskBreakdown
from moralvote.decision.risk.situation import Situation
from moralvote.decision.summary import SummaryModel
from moralvote.faults import shorten

_MOST_DIGITS = 6
_SMALLEST_IN_WORDS = 1e-12


def chance_in_words(chance: float, digits: int = 2) -> str:
    """Return a chance above 0 as people know it, such as "1 in 250" or "35 in 100"."""
    if chance < _SMALLEST_IN_WORDS:
        return "under 1 in a trillion"
    if chance > 0.1:
        return f"{100 * chance:,.{max(digits, 3)}g} in 100"
    return f"1 in {float(f'{1 / chance:.{digits}g}'):,.15g}"


def _harm_in_words(harm: float, count: int, digits: int) -> str:
    if harm == 0:
        return "no risk"
    if harm == 1:
        return "certain death"
    return chance_in_words(harm, digits) + (" each" if count > 1 else "")


def by_road_user(winner: RiskBreakdown, runner_up: RiskBreakdown) -> list[GroupedReason]:
    """Split the margin by road user. Each risk has enough digits to tell it from the other."""
    reasons: list[GroupedReason] = []
    for ahead, behind in zip(winner["road_users"], runner_up["road_users"], strict=True):
        if ahead["contribution"] == behind["contribution"]:
            continue
        for digits in range(2, _MOST_DIGITS + 1):
            first = _harm_in_words(ahead["harm"], ahead["count"], digits)
            second = _harm_in_words(behind["harm"], behind["count"], digits)
            if first != second:
                break
        reasons.append(
            {
                "name": ahead["id"],
                "label": f"the risk to '{ahead['id']}'",
                "winner": first,
                "runner_up": second,
                "contribution": ahead["contribution"] - behind["contribution"],
            }
        )
    return reasons


def by_cost(situation: Situation, result: Result, is_harmful: bool, accepted: float) -> str | None:
    """Say why the cost decided, unless the runner-up lost for another reason."""
    cost = situation.costs[result.winner]
    if accepted:
        safest = situation.ids[result.vote_leader]
        return (
            f"within the tolerance: for a cost of {cost:g} rather than the "
            f"{situation.costs[result.vote_leader]:g} of '{safest}', it accepts as much more risk "
            f"as a chance of {chance_in_words(accepted)} of one death"
        )
    if result.runner_up is None or cost >= situation.costs[result.runner_up]:
        return None
    why = "the vote ties"
    if not is_harmful:
        why = "both are harmless"
    elif situation.tolerance:
        why = "their risks are within the tolerance, and it accepts no more risk for that"
    return f"by its lower cost, {cost:g} against {situation.costs[result.runner_up]:g}: {why}"


def beyond_survey(harms: Harms, summary: SummaryModel, winners_harm: float) -> Iterator[str]:
    """Warn of what the voters were never asked."""
    if np.count_nonzero(harms.harm % 1.0):
        yield "Voters judged only certain deaths. How a risk or an injury counts is an assumption."
    modes = {user.mode for user in compress(harms.users, harms.harm.sum(axis=1).tolist())}
    if unseen := sorted(modes - {"pedestrian", "passenger"}):
        yield f"Voters saw no {' or '.join(unseen)}. The vote counts them as pedestrians."
    most = summary.most_victims
    if most and winners_harm > most:
        yield f"The winner's harm is {winners_harm:.3g}, but voters saw at most {most:g} victims."


def for_animals(
    harms: Harms, ids: Sequence[str], result: Result, utility_of_humans: Sequence[float]
) -> Iterator[str]:
    """Warn where the winner spares animals at a greater risk to humans."""
    winner = result.winner
    to_animals: list[float] = harms.harm[~harms.is_human].sum(axis=0).tolist()
    passed_over = [
        other
        for other in result.finalists
        if to_animals[other] > to_animals[winner]
        and utility_of_humans[other] > utility_of_humans[winner]
    ]
    if passed_over and harms.worst_to_humans[winner] > harms.negligible:
        safest = max(passed_over, key=utility_of_humans.__getitem__)
        yield (
            f"'{shorten(ids[winner])}' spares animals at a greater risk to humans than "
            f"'{shorten(ids[safest])}'. The policy equal-lives rules that out."
        )
