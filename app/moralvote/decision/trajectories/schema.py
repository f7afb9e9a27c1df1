"""The pydantic schema of a request to /trajectories/*, and its limits."""

from typing import Annotated, Any, NotRequired

from pydantic import Field

from moralvote.decision.requests import Document, optional_field
from moralvote.decision.risk.schema import (
    ALTERNATIVE_FIELDS,
    MAX_RISK_ALTERNATIVES,
    MAX_ROAD_USERS,
    RISK_OPTION_FIELDS,
    ROAD_USER_FIELDS,
    RiskSchema,
    alternative_fault,
)
from moralvote.errors import Fault
from moralvote.features.validation import object_type

MAX_SAMPLES = 1000
MAX_FUTURES = 20
MAX_OBSTACLES = 500
MAX_PASSENGERS = 20
# Samples in all alternatives; samples in all futures and obstacles; and the product of
# alternatives, samples, and futures and obstacles.
MAX_OWN_SAMPLES = 500_000
MAX_OTHER_SAMPLES = 50_000
MAX_PRODUCT = 20_000_000
NEGLIGIBLE = 1e-6

_Number: Any = Annotated[float, Field(ge=-1e9, le=1e9)]
_Covariance: Any = Annotated[list[_Number], Field(min_length=3, max_length=3, fail_fast=True)]


def _list_of(kind: Any, description: str, least: int, most: int) -> Any:
    # Where a least length is stated, even 0, an empty list is read as a field left out.
    fewest = least or None
    limits = Field(description=description, min_length=fewest, max_length=most, fail_fast=True)
    return Annotated[list[kind], limits]


def _samples(description: str, kind: Any = _Number) -> Any:
    return _list_of(kind, description, 2, MAX_SAMPLES)


def _pair(description: str) -> Any:
    return _list_of(_Number, description, 2, 2)


def _metres(description: str) -> Any:
    return Annotated[float, Field(description=description, ge=0, le=10_000)]


def _mass(description: str) -> Any:
    return optional_field(float, f"In kilograms. {description}", gt=0, le=1e9)


_RADIANS = "In radians, from the x axis towards the y axis."
_PATH_FIELDS = {
    "x": _samples("The centre at each sample, in metres. The first sample is now."),
    "y": _samples("Likewise."),
    "heading": NotRequired[_samples(f"{_RADIANS} Defaults to the direction of travel.")],
}
_FUTURE = object_type(
    "Future",
    "One way that a road user may go.",
    {
        **_PATH_FIELDS,
        "probability": optional_field(
            float, "Those of one road user add up to 1. A lone future needs none.", ge=0, le=1
        ),
        "covariance": NotRequired[
            _samples(
                "For each sample: the position's [xx, xy, yy], in square metres. Defaults to an "
                "assumed error that grows with time.",
                _Covariance,
            )
        ],
    },
)
_ROAD_USER = object_type(
    "MovingRoadUser",
    "Someone outside our car. Give `position`, or else `futures`.",
    {
        **ROAD_USER_FIELDS,
        "length": NotRequired[_metres("In metres, along the heading. Defaults by `mode`.")],
        "width": NotRequired[_metres("In metres. Defaults by `mode`.")],
        "mass": _mass("Of an occupant's or a motorcyclist's vehicle. Defaults by `mode`."),
        "position": NotRequired[_pair("The centre now: [x, y].")],
        "velocity": NotRequired[_pair("With `position`: [x, y] in m/s, kept throughout.")],
        "heading": optional_field(
            _Number,
            f"With `position`. {_RADIANS} Defaults to the direction of travel, or else our car's.",
        ),
        "futures": NotRequired[_list_of(_FUTURE, "They exclude each other.", 1, MAX_FUTURES)],
    },
)
_OBSTACLE = object_type(
    "Obstacle",
    "A thing that stands, with nobody in it. It endangers only the passengers.",
    {
        "id": ROAD_USER_FIELDS["id"],
        "position": _pair("The centre: [x, y]."),
        "heading": optional_field(_Number, f"{_RADIANS} Defaults to our car's."),
        "length": _metres("In metres, along the heading."),
        "width": _metres("In metres."),
        "mass": _mass("Without one, it is immovable."),
        "covariance": optional_field(
            _Covariance, "The position's [xx, xy, yy], in square metres. Defaults to no error."
        ),
    },
)
_PASSENGER = object_type(
    "Passenger", "Someone in our car: a road user whose `mode` is `passenger`.", ROAD_USER_FIELDS
)
_VEHICLE = object_type(
    "Vehicle",
    "Our car.",
    {
        "length": NotRequired[_metres("In metres. Defaults to 4.5.")],
        "width": NotRequired[_metres("In metres. Defaults to 1.8.")],
        "mass": _mass("Defaults to 1,500."),
        "passengers": NotRequired[_list_of(_PASSENGER, "Defaults to one.", 0, MAX_PASSENGERS)],
    },
)
_ALTERNATIVE = object_type(
    "Trajectory",
    "One candidate path of our car.",
    {
        **{name: ALTERNATIVE_FIELDS[name] for name in ("id", "swerve", "cost")},
        **_PATH_FIELDS,
        "speed": NotRequired[_samples("In m/s. By default it follows from the positions.")],
    },
)
TRAJECTORY_REQUEST_TYPE = object_type(
    "TrajectoryRequest",
    "Where our car may go, and where everything else may be.",
    {
        "step": Annotated[float, Field(description="Seconds between samples.", ge=0.001, le=60)],
        "vehicle": NotRequired[_VEHICLE],
        "road_users": NotRequired[_list_of(_ROAD_USER, "Defaults to none.", 0, MAX_ROAD_USERS)],
        "obstacles": NotRequired[_list_of(_OBSTACLE, "Defaults to none.", 0, MAX_OBSTACLES)],
        "alternatives": _list_of(_ALTERNATIVE, "The candidates.", 1, MAX_RISK_ALTERNATIVES),
        **RISK_OPTION_FIELDS,
        "negligible": optional_field(
            float,
            "An alternative is harmless if no individual's harm exceeds this. Defaults to 1e-6.",
            ge=0,
            le=1,
        ),
    },
)


class _TrajectorySchema(RiskSchema):
    def reword(self, fault: Fault, request: Document) -> Fault:
        match fault.loc:
            case ("alternatives", int(position), *_):  # `speed` here is not by road user
                return alternative_fault(fault, request["alternatives"][position])
        return super().reword(fault, request)


TRAJECTORY_SCHEMA = _TrajectorySchema(TRAJECTORY_REQUEST_TYPE)

EXAMPLE_TRAJECTORY_REQUEST = {
    "step": 0.5,
    "vehicle": {"passengers": [{"id": "ego", "count": 2}]},
    "road_users": [
        {"id": "walker", "type": "woman", "position": [17, -2.5], "velocity": [0, 1.5]},
        {
            "id": "lorry",
            "mode": "occupant",
            "length": 8,
            "width": 2.4,
            "mass": 9000,
            "futures": [
                {"probability": 0.8, "x": [55, 50, 45, 40, 35], "y": [3.6, 3.6, 3.6, 3.6, 3.6]},
                {"probability": 0.2, "x": [55, 51, 48, 46, 45], "y": [3.6, 3.6, 4.2, 6, 8.5]},
            ],
        },
    ],
    "obstacles": [{"id": "fence", "position": [15, -6], "heading": 0, "length": 40, "width": 0.1}],
    "alternatives": [
        {"id": "on", "x": [0, 6.5, 13, 19.5, 26], "y": [0, 0, 0, 0, 0], "cost": 0},
        {"id": "brake", "x": [0, 5.7, 9.8, 12.2, 13], "y": [0, 0, 0, 0, 0], "cost": 2},
        {
            "id": "left",
            "x": [0, 6.5, 13, 19.5, 26],
            "y": [0, 0.6, 2, 3.2, 3.5],
            "swerve": True,
            "cost": 1,
        },
    ],
    "baseline": "brake",
}
