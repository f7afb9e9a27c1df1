"""The shape of the response of /trajectories/explain. The other two are those of /risk/*."""

from typing import Annotated

from pydantic import Field
from typing_extensions import TypedDict

from moralvote.decision.risk.responses import Injuries, RiskBreakdown, RiskExplanation, RoadUserRisk


class Encounter(TypedDict):
    """How one alternative may meet one road user. For passengers: any crash that may harm them."""

    collision: Annotated[float, Field(description="The chance of a collision.")]
    speed: Annotated[
        float | None, Field(description="The mean closing speed in m/s; null with no collision.")
    ]
    time: Annotated[
        float | None,
        Field(description="The likeliest time, in seconds from now; null with no collision."),
    ]


class EncounterInjuries(Encounter, Injuries):
    """An encounter, and what it may do to each individual."""


class RoadUserEncounter(Encounter, RoadUserRisk):
    """What one alternative risks for one road user. Each injury includes the graver ones."""


class TrajectoryBreakdown(RiskBreakdown):
    """An alternative's utility, by the model's terms and by road user."""

    road_users: Annotated[  # type: ignore[misc]
        list[RoadUserEncounter], Field(description="The `road_users`, and then the passengers.")
    ]


class TrajectoryExplanation(RiskExplanation):
    alternatives: Annotated[  # type: ignore[misc]
        list[TrajectoryBreakdown], Field(description="The winner and the runner-up.")
    ]
