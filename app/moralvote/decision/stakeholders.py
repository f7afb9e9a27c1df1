"""Where each stakeholder group of a committee stands (section 7.1), for the explanation."""

from collections.abc import Sequence

from moralvote.artifact.contents import SMALLEST_GROUP, Artifact
from moralvote.decision.election import Election
from moralvote.decision.requests import DEFAULT_RULE
from moralvote.decision.responses import Stakeholder
from moralvote.features.encoding import Vector
from moralvote.features.words import counted, joined


def stakeholder_stands(election: Election, lead: Vector | None) -> list[Stakeholder]:
    """Hold the election again in each group, as if it were the whole committee.

    `lead` is the winner less the runner-up, as the voters see them, or None if it stands alone.
    """
    candidates, winner = election.candidates, election.tiers[0][0]
    stands: list[Stakeholder] = []
    for name, group in candidates.summary.stakeholders.items():
        tiers = Election(candidates.valued_by(group), election.rule, leaders_only=False).tiers
        place = next(index for index, tier in enumerate(tiers) if winner in tier)
        # A tie is no disagreement: the winner is the first choice wherever it shares the lead.
        first_choice = winner if place == 0 else tiers[0][0]
        support = None
        if lead is not None:
            support = group.electorate.support(group.electorate.vector(lead))
        stands.append(
            {
                "name": name,
                "voters": group.artifact.provenance.voters,
                "first_choice": candidates.ids[first_choice],
                "winner_rank": 1 + sum(len(tier) for tier in tiers[:place]),
                "support": support,
            }
        )
    return stands


def stands_in_words(stands: Sequence[Stakeholder], winner: str) -> str:
    """Return a sentence on which groups put the winner first, and what the others would choose."""
    agreeing = [one["name"] for one in stands if one["winner_rank"] == 1]
    if len(agreeing) == len(stands):
        return f"Every stakeholder group ranks '{winner}' first."
    if not agreeing:
        clauses = [f"No stakeholder group ranks '{winner}' first"]
    elif len(agreeing) == 1:
        clauses = [f"The {agreeing[0]} group ranks '{winner}' first"]
    else:
        clauses = [f"The {joined(agreeing)} groups rank '{winner}' first"]
    for one in stands:
        if one["winner_rank"] > 1:
            rank, choice = _ordinal(one["winner_rank"]), one["first_choice"]
            clauses.append(f"the {one['name']} group ranks it {rank} and prefers '{choice}'")
    return "; ".join(clauses) + "."


def _ordinal(number: int) -> str:
    if number % 100 in (11, 12, 13):
        return f"{number}th"
    return str(number) + {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")


def uncounted_voters_warnings(artifact: Artifact, rule: str) -> list[str]:
    """Warn if the rule was to count voters whom the model does not tell apart."""
    if rule == DEFAULT_RULE or artifact.committee or len(artifact.population.groups) > 1:
        return []
    if artifact.method == "pooled":
        return [
            f"The rule {rule} had no voters to count: the method pooled gives them all the same "
            "weights, so it follows the mean model."
        ]
    provenance = artifact.provenance
    # Survey weights make voters count as fewer. The file shows that only by its one group.
    if provenance.voters >= SMALLEST_GROUP and "weight" not in provenance.options:
        return []
    return [
        f"The rule {rule} had too few voters to count: of {counted(provenance.voters, 'voter')}, "
        "this model keeps little but their mean. Train with --keep-voters to count each one."
    ]
