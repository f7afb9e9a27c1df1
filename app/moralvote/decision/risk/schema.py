"""The pydantic schema of a request to /risk/*. It validates, and yields the OpenAPI document."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, NotRequired, Self, get_args

from msgspec import Struct
from pydantic import Field, GetPydanticSchema, WithJsonSchema
from pydantic_core import core_schema
from typing_extensions import TypeAliasType

from moralvote.decision.request_schema import RequestSchema
from moralvote.decision.requests import (
    ID_FIELD,
    MAX_ALTERNATIVES,
    OPTION_FIELDS,
    Document,
    optional_field,
)
from moralvote.errors import Fault
from moralvote.faults import shorten
from moralvote.features.moral_machine import ANIMALS, LEGALITY, MAX_COUNT
from moralvote.features.terms import Setting, setting_of
from moralvote.features.validation import MAX_MAGNITUDE, Legality, object_type
from moralvote.features.victims import BLENDS

MAX_RISK_ALTERNATIVES = 10_000
MAX_ROAD_USERS = 100
MAX_SPEED = 200
MAX_AGE = 130
DEFAULT_AGE = 40.0
KMH_PER_MS = 3.6

Mode = TypeAliasType(
    "Mode", Literal["pedestrian", "cyclist", "motorcyclist", "occupant", "passenger"]
)
MODES: tuple[str, ...] = get_args(Mode.__value__)
_TYPES: Any = Literal[tuple(BLENDS)]
RoadUserType: Any = TypeAliasType("RoadUserType", _TYPES)

# The fields that hold one number for each road user, and the most that each number may be.
ROW_LIMITS = {"collision": 1, "speed": MAX_SPEED, "harm": 1}


_ROW_UNITS = {
    "collision": "a probability from 0 to 1",
    "speed": f"a closing speed from 0 to {MAX_SPEED} m/s",
    "harm": "a harm from 0 to 1",
}
_ON_FOOT = {legality: setting_of("pedestrians", legality) for legality in LEGALITY}


class RoadUser(Struct):
    """`count` individuals who are alike, and who each run the same risk."""

    id: str
    type: str = "person"
    mode: str = "pedestrian"
    legality: str = "none"
    age: float = DEFAULT_AGE
    count: int = 1

    @classmethod
    def from_fields(cls, name: str, fields: Mapping[str, Any]) -> Self:
        """Make one from a request's valid fields. Any that are not a road user's are ignored."""
        get = fields.get
        kind, mode = get("type", "person"), get("mode", "pedestrian")
        return cls(
            name, kind, mode, get("legality", "none"), get("age", DEFAULT_AGE), get("count", 1)
        )

    @property
    def is_human(self) -> bool:
        return self.type not in ANIMALS

    @property
    def setting(self) -> Setting:
        """Where the vote takes them to be. All but our own passengers count as pedestrians."""
        return "passengers" if self.mode == "passenger" else _ON_FOOT[self.legality]


def _row(field: str, description: str) -> Any:
    number: Any = Annotated[float, Field(ge=0, le=ROW_LIMITS[field])]
    return optional_field(list[number], description, max_length=MAX_ROAD_USERS)


# The strict float keeps out `true` and "2"; the lax integer then lets 2.0 through.
_WHOLE_NUMBER = core_schema.chain_schema(
    [
        core_schema.float_schema(strict=True, ge=1, le=MAX_COUNT),
        core_schema.int_schema(strict=False),
    ]
)
_Individuals = Annotated[
    int,
    GetPydanticSchema(lambda _type, _handler: _WHOLE_NUMBER),
    WithJsonSchema({"type": "integer", "minimum": 1, "maximum": MAX_COUNT}),
]

ROAD_USER_FIELDS = {
    "id": ID_FIELD,
    "type": optional_field(RoadUserType, "Defaults to `person`, a human of unknown type."),
    "mode": optional_field(
        Mode,
        "Defaults to `pedestrian`. A `passenger` is in this car, an `occupant` in another.",
    ),
    "legality": optional_field(Legality, "Defaults to `none`, the only value for a passenger."),
    "age": optional_field(
        float, "In years, for the injury curves only. Defaults to 40.", ge=0, le=MAX_AGE
    ),
    "count": optional_field(_Individuals, "How many such individuals there are. Defaults to 1."),
}
ALTERNATIVE_FIELDS = {
    "id": ID_FIELD,
    "swerve": NotRequired[bool],
    "collision": _row("collision", "For each road user, in order: the probability of a collision."),
    "speed": _row("speed", "For each road user, in order: the closing speed in m/s."),
    "harm": _row("harm", "For each road user, in order: your own figure; 1 is certain death."),
    "cost": optional_field(
        float,
        "Your own cost. The lowest wins among the harmless, and among ties within `tolerance`.",
    ),
}
ROAD_USER_TYPE = object_type("RoadUser", "Someone who may be harmed.", ROAD_USER_FIELDS)
ALTERNATIVE_TYPE = object_type(
    "RiskAlternative",
    "One candidate trajectory. Give `collision` and `speed`, or else `harm`.",
    ALTERNATIVE_FIELDS,
)
# What a request about risks may say of how they are weighed.
RISK_OPTION_FIELDS = {
    "negligible": optional_field(
        float,
        "An alternative is harmless if no individual's harm exceeds this. Defaults to 0.",
        ge=0,
        le=1,
    ),
    "baseline": optional_field(
        str | None,
        "The id of the alternative whose harms everyone faces anyway, such as braking in lane. "
        "Harm beyond it counts as caused by swerving. Defaults to each road user's greatest harm "
        "under any alternative that does not swerve.",
    ),
    "tolerance": optional_field(
        float,
        "In deaths of a person on foot: alternatives whose utility is this near the best count as "
        "tied, and the lowest `cost` wins. Defaults to 0.",
        ge=0,
        le=MAX_MAGNITUDE,
    ),
    **OPTION_FIELDS,
}
_ALTERNATIVES = Annotated[
    list[ALTERNATIVE_TYPE],  # type: ignore[valid-type]
    Field(
        min_length=1,
        max_length=MAX_RISK_ALTERNATIVES,
        description=f"At most {MAX_ALTERNATIVES:,} under any `rule` but `utility`.",
    ),
]
RISK_REQUEST_TYPE = object_type(
    "RiskRequest",
    "Road users, and what each alternative risks for each of them.",
    {
        "road_users": Annotated[list[ROAD_USER_TYPE], Field(max_length=MAX_ROAD_USERS)],  # type: ignore[valid-type]
        **RISK_OPTION_FIELDS,
        "alternatives": _ALTERNATIVES,
    },
)


def _quoted_id(fields: Any, position: int | str) -> str:
    name = fields.get("id") if isinstance(fields, dict) else None
    is_usable = isinstance(name, str) or (type(name) is int and abs(name) < 2**64)
    return repr(shorten(str(name if is_usable else position)))


def alternative_fault(fault: Fault, fields: Any) -> Fault:
    """Name by its id the alternative that a fault lies in."""
    return Fault(fault.loc, f"alternative {_quoted_id(fields, fault.loc[1])}: {fault.msg}")


class RiskSchema(RequestSchema):
    """Its faults name the road user and the alternative by their ids."""

    def reword(self, fault: Fault, request: Document) -> Fault:
        match fault.loc:
            case ("road_users", int(position), *_):
                name = _quoted_id(request["road_users"][position], position)
                return Fault(fault.loc, f"road user {name}: {fault.msg}")
            case ("alternatives", int(position), *within):
                fields = request["alternatives"][position]
                users = request.get("road_users", ())
                match within:
                    case (str(row), int(column)) if row in _ROW_UNITS and column < len(users):
                        name, value = _quoted_id(users[column], column), fields[row][column]
                        is_short = type(value) is float or (
                            type(value) is int and abs(value) < 1e15
                        )
                        found = f", not {value}" if is_short else ""
                        fault = Fault(
                            fault.loc, f"for road user {name}, give {_ROW_UNITS[row]}{found}"
                        )
                return alternative_fault(fault, fields)
            case ("tolerance",):
                hint = "a tolerance is a number of deaths, such as 1e-5, and never negative"
                return Fault(fault.loc, f"{fault.msg}: {hint}")
        return fault


RISK_SCHEMA = RiskSchema(RISK_REQUEST_TYPE)

EXAMPLE_RISK_REQUEST = {
    "road_users": [
        {"id": "walker", "type": "woman", "legality": "legal", "age": 70},
        {"id": "rider", "mode": "cyclist"},
        {"id": "ego", "mode": "passenger", "count": 2},
    ],
    "alternatives": [
        {"id": "brake", "collision": [0.9, 0, 0], "speed": [6.2, 0, 0], "cost": 1.0},
        {"id": "left", "swerve": True, "collision": [0.05, 0.4, 0.4], "speed": [9, 11, 11]},
    ],
    "negligible": 1e-6,
}
