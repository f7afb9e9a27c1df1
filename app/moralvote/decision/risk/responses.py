"""The shapes of the responses of /risk/*: those of /decide, with harms and the curves added."""

from typing import Annotated, NotRequired

from pydantic import Field
from typing_extensions import TypedDict

from moralvote.decision.responses import (
    Breakdown,
    GroupedReason,
    PrincipleEffect,
    Reason,
    Score,
    Version,
)

TotalHarm = Annotated[float, Field(description="The sum over all individuals; a death counts 1.")]
Chance = Annotated[
    float | None,
    Field(description="For each individual, collision included; null if `harm` was given."),
]


class RiskScore(Score):
    harm: TotalHarm


class RiskPlace(RiskScore):
    rank: Annotated[int, Field(description="From 1. Ties share a rank.")]


class RiskOrigin(TypedDict):
    """What a response came from."""

    model: Version
    curves: Annotated[Version, Field(description="The injury curves and severity weights.")]
    decision_id: str
    policy: NotRequired[Version]
    country: NotRequired[str]


class RiskDecision(RiskOrigin):
    winner: Annotated[str, Field(description="The tied winner whose id sorts first.")]
    winners: list[str]
    decided_by: Annotated[
        str, Field(description="`vote`, `no_harm`, `cost` or a principle's name.")
    ]
    margin: Annotated[
        float | None,
        Field(description="The winner's utility less the runner-up's; null if there is none."),
    ]
    scores: Annotated[list[RiskScore], Field(description="In the order of the request.")]


class RiskRanking(RiskOrigin):
    ranking: Annotated[list[RiskPlace], Field(description="Best first.")]


class Injuries(TypedDict):
    """Each chance includes the graver ones."""

    death: Chance
    serious_injury: Chance
    moderate_injury: Chance


class RoadUserRisk(Injuries):
    """What one alternative risks for one road user. Each chance includes the graver ones."""

    id: str
    count: int
    harm: Annotated[float, Field(description="For each individual.")]
    contribution: Annotated[
        float, Field(description="Of all `count` individuals. These sum to the utility.")
    ]


class RiskBreakdown(Breakdown):
    """An alternative's utility, by the model's terms and by road user."""

    harm: TotalHarm
    road_users: list[RoadUserRisk]


class RiskExplanation(RiskDecision):
    runner_up: str | None
    alternatives: Annotated[list[RiskBreakdown], Field(description="The winner and the runner-up.")]
    reasons: Annotated[list[Reason], Field(description="By term, largest first.")]
    grouped_reasons: Annotated[
        list[GroupedReason], Field(description="By road user, largest first. They sum to `margin`.")
    ]
    summary: str
    support: Annotated[
        float | None,
        Field(
            description="The predicted share of voters who prefer the winner to the runner-up, "
            "with both scaled up until the greatest harm in them is 1."
        ),
    ]
    confidence: Annotated[
        float | None,
        Field(
            description="The chance that the winner's utility is the higher, given the survey's "
            "sampling error alone."
        ),
    ]
    borda_winner: Annotated[str, Field(description="The winner under `rule: borda`.")]
    borda_agrees: Annotated[bool, Field(description="Whether Borda and the mean model agree.")]
    principles: Annotated[list[PrincipleEffect], Field(description="In the order applied.")]
    vote_winner: Annotated[str, Field(description="The winner without the policy.")]
    warnings: list[str]
    accepted_risk: Annotated[
        float,
        Field(
            description="The risk that `tolerance` let the winner add for its lower cost, in "
            "deaths of a person on foot."
        ),
    ]
