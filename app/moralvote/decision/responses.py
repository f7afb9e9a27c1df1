"""The shapes of the responses, in Python and over HTTP alike."""

from typing import Annotated, NotRequired

from pydantic import Field
from typing_extensions import TypedDict

from moralvote.artifact.contents import Method, Process
from moralvote.features.schema import FeatureSchema

RuleScore = Annotated[
    float,
    Field(description="The rule's score among the alternatives that no principle told apart."),
]


class Version(TypedDict):
    """A model or a policy, and the digest of its content."""

    name: str
    digest: str


class Score(TypedDict):
    id: str
    utility: float
    score: NotRequired[RuleScore]


class Decision(TypedDict):
    winner: Annotated[str, Field(description="The tied winner whose id sorts first.")]
    winners: list[str]
    decided_by: Annotated[str, Field(description="`vote`, `no_harm` or a principle's name.")]
    margin: Annotated[
        float | None,
        Field(description="The winner's utility less the runner-up's; null if there is none."),
    ]
    scores: Annotated[list[Score], Field(description="In the order of the request.")]
    model: Version
    decision_id: str
    policy: NotRequired[Version]
    country: NotRequired[str]


class Place(Score):
    rank: Annotated[int, Field(description="From 1. Ties share a rank.")]


class Ranking(TypedDict):
    ranking: Annotated[list[Place], Field(description="Best first.")]
    model: Version
    decision_id: str
    policy: NotRequired[Version]
    country: NotRequired[str]


class Contribution(TypedDict):
    feature: str
    value: float
    weight: float
    contribution: float


class Breakdown(TypedDict):
    """An alternative's utility, as the sum of its contributions."""

    id: str
    utility: float
    contributions: list[Contribution]


class Reason(TypedDict):
    """A feature in which the two best differ. A positive contribution favours the winner."""

    feature: str
    winner_value: float
    runner_up_value: float
    weight: float
    contribution: float
    principle: NotRequired[
        Annotated[str, Field(description="The `alike` principle that spread a total over it.")]
    ]


class GroupedReason(TypedDict):
    """One respect in which the two best differ, in words. A positive contribution favours the
    winner.
    """

    name: Annotated[
        str,
        Field(
            description="A study's attribute; or `species`, `number`, `setting`, `manoeuvre` or "
            "`traits`."
        ),
    ]
    label: str
    winner: str
    runner_up: str
    contribution: float


class PrincipleEffect(TypedDict):
    name: str
    kind: str
    removed: list[str]


class Stakeholder(TypedDict):
    """Where one group of a committee stands, by its own vote under the request's rule."""

    name: str
    voters: int
    first_choice: str
    winner_rank: Annotated[int, Field(description="In the group's own ranking, from 1.")]
    support: Annotated[
        float | None,
        Field(description="The group's predicted share who prefer the winner to the runner-up."),
    ]


class Explanation(Decision):
    runner_up: str | None
    alternatives: list[Breakdown]
    reasons: Annotated[list[Reason], Field(description="Largest first.")]
    grouped_reasons: Annotated[
        list[GroupedReason], Field(description="Largest first. They sum to `margin`.")
    ]
    summary: str
    support: Annotated[
        float | None,
        Field(description="The predicted share of voters who prefer the winner to the runner-up."),
    ]
    confidence: Annotated[
        float | None,
        Field(
            description="The chance that the winner's utility is the higher, given sampling error."
        ),
    ]
    borda_winner: Annotated[str, Field(description="The winner under `rule: borda`.")]
    borda_agrees: Annotated[bool, Field(description="Whether Borda and the mean model agree.")]
    principles: Annotated[list[PrincipleEffect], Field(description="In the order applied.")]
    vote_winner: Annotated[str, Field(description="The winner without the policy.")]
    warnings: list[str]
    stakeholders: NotRequired[
        Annotated[list[Stakeholder], Field(description="If trained with `--stakeholder`. By name.")]
    ]


class ModelSummary(Version):
    process: Process
    method: Method
    voters: int
    comparisons: int
    source: str
    credit: str
    simulated: bool
    countries: Annotated[list[str], Field(description="What a request's `country` may be.")]


class WeightedTerm(TypedDict):
    """A function of one alternative. The utility is the sum of each term times its weight."""

    name: str
    meaning: str
    weight: float


class ModelDetails(ModelSummary):
    features: Annotated[list[str], Field(description="The order of a vector.")]
    weights: Annotated[
        dict[str, float],
        Field(description="utility = weights . vector; with `terms`, the closest linear model."),
    ]
    terms: Annotated[list[WeightedTerm], Field(description="What decides. Empty if it is linear.")]
    warnings: Annotated[list[str], Field(description="What the trainer warned of.")]
    labels: Annotated[dict[str, str], Field(description="A study's words for its features.")]
    units: dict[str, str]
    has_opt_out: Annotated[
        bool, Field(description='Whether `{"none": true}` alone stands for "none of these".')
    ]
    held_out: dict[str, float]
    feature_schema: FeatureSchema
    ranges: Annotated[
        dict[str, list[float]],
        Field(description="Each feature's least and greatest value in training."),
    ]
