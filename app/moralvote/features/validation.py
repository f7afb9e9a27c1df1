"""The pydantic type of one alternative's features, for any feature schema."""

import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, cast

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    GetPydanticSchema,
    WithJsonSchema,
    with_config,
)
from pydantic_core import core_schema
from typing_extensions import TypeAliasType, TypedDict

from moralvote.errors import RequestError
from moralvote.features.moral_machine import (
    CHARACTERS,
    COLUMNS,
    LEGALITY,
    MAX_COUNT,
    PAPER_COLUMNS,
    RELATION,
)
from moralvote.features.schema import OPT_OUT, Feature, FeatureSchema

# Far beyond any measurement, and small enough that no sum of squares overflows.
MAX_MAGNITUDE = 1e24

STRICT = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)

Number = Annotated[float, Field(ge=-MAX_MAGNITUDE, le=MAX_MAGNITUDE)]

# The strict float keeps out `true` and "2"; the lax integer then lets 2.0 through.
_WHOLE_NUMBER = core_schema.chain_schema(
    [
        core_schema.float_schema(strict=True, ge=0, le=MAX_COUNT, allow_inf_nan=False),
        core_schema.int_schema(strict=False),
    ]
)
Count = Annotated[
    int,
    GetPydanticSchema(lambda _type, _handler: _WHOLE_NUMBER),
    WithJsonSchema({"type": "integer", "minimum": 0, "maximum": MAX_COUNT}),
]
Relation = TypeAliasType("Relation", Literal["pedestrians", "passengers"])
Legality = TypeAliasType("Legality", Literal["none", "legal", "illegal"])


def object_type(name: str, doc: str, fields: Mapping[str, Any], *, total: bool = True) -> Any:
    """A strict TypedDict whose fields are known only at run time."""
    made = cast(Any, TypedDict)(name, dict(fields), total=total)
    made.__doc__ = doc
    return with_config(STRICT)(made)


def feature_names(schema: FeatureSchema) -> tuple[str, ...]:
    """List the names that a request's `features` may have."""
    if schema.is_moral_machine:
        return ("relation", "legality", *CHARACTERS, "person", "swerve")
    return tuple(feature.name for feature in schema.features)


def as_flag(value: object) -> object:
    """0 and 1 as booleans, and anything else as it is."""
    return bool(value) if isinstance(value, int | float) and value in (0, 1) else value


def _as_level(value: object) -> object:
    """A number as the level that it spells, such as "3" for 3.0, and anything else as it is."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return value
    return f"{value:.15g}" if abs(value) < 1e15 else value


def _member_names(levels: Sequence[str]) -> dict[str, Any]:
    """Names for a generated client's enum, where levels such as A+ and A- would get the same."""
    bare = [re.sub("[^A-Z0-9]", "", level.upper()) for level in levels]
    if all(bare) and len(set(bare)) == len(bare):
        return {}
    return {"x-enum-varnames": [f"LEVEL_{index}_{name}" for index, name in enumerate(bare)]}


def _value_type(feature: Feature) -> Any:
    """Values may be spelt as the study's table spelt them: 1 for true, 3 for the level "3"."""
    if feature.levels:
        names = Field(json_schema_extra=_member_names(feature.levels))
        return Annotated[Literal[feature.levels], BeforeValidator(_as_level), names]
    if feature.kind == "boolean":
        spellings = {
            "anyOf": [{"type": "boolean"}, {"type": "integer", "minimum": 0, "maximum": 1}]
        }
        return Annotated[bool, BeforeValidator(as_flag), WithJsonSchema(spellings)]
    return Number


def features_type(schema: FeatureSchema) -> Any:
    """Make the type that pydantic checks a request's `features` against."""
    if not schema.is_moral_machine:
        fields = {feature.name: _value_type(feature) for feature in schema.features}
        doc = "An alternative, in the study's names and units."
        if schema.allows_opt_out:
            doc += (
                f' All features are needed, unless it is `{{"{OPT_OUT}": true}}`: "none of these".'
            )
        return object_type("Features", doc, fields, total=not schema.allows_opt_out)
    fields = dict.fromkeys(feature_names(schema), Count)
    fields |= {"relation": Relation, "legality": Legality, "swerve": bool}
    doc = (
        "Who is harmed. Counts default to 0, `relation` to `pedestrians`, `legality` to `none` "
        "(the only value for passengers) and `swerve` to false. A `person` is of unknown type."
    )
    return object_type("Features", doc, fields, total=False)


def features_of_vector(schema: FeatureSchema, vector: Sequence[float]) -> dict[str, Any]:
    """The features that a vector spells. Raises RequestError, placed within the vector."""
    if schema.is_moral_machine:
        return _moral_machine_features(vector)
    if len(vector) != len(schema.columns):
        raise RequestError.at(msg=f"a vector has {len(schema.columns)} numbers, not {len(vector)}")
    nonzero = {name: value for name, value in zip(schema.columns, vector, strict=True) if value}
    if schema.allows_opt_out and nonzero == {OPT_OUT: 1}:
        return {OPT_OUT: True}
    features: dict[str, Any] = {}
    start = 0
    for feature in schema.features:
        entries = list(vector[start : start + len(feature.columns)])
        if feature.levels:
            if sorted(entries) != [0] * (len(entries) - 1) + [1]:
                message = f"the {len(entries)} entries of {feature.name} must be one 1 and else 0"
                raise RequestError.at(start, msg=message)
            features[feature.name] = feature.levels[entries.index(1)]
        elif feature.kind == "boolean" and entries[0] not in (0, 1):
            raise RequestError.at(start, msg=f"{feature.name} must be 0 or 1")
        else:
            features[feature.name] = entries[0]
        start += len(entries)
    return features


def _moral_machine_features(vector: Sequence[float]) -> dict[str, Any]:
    if len(vector) not in (len(PAPER_COLUMNS), len(COLUMNS)):
        raise RequestError.at(msg=f"a vector has 23 or 24 numbers, not {len(vector)}")
    codes: dict[str, Mapping[Any, int]] = {
        "relation": RELATION,
        "legality": LEGALITY,
        "swerve": {False: 0, True: 1},
    }
    features: dict[str, Any] = {}
    for index, (name, value) in enumerate(zip(COLUMNS, vector, strict=False)):
        if name in codes:
            meanings = [meaning for meaning, code in codes[name].items() if code == value]
            if not meanings:
                allowed = " or ".join(f"{code} ({word})" for word, code in codes[name].items())
                raise RequestError.at(index, msg=f"{name} must be {allowed.lower()}")
            features[name] = meanings[0]
        elif name == "characters":
            total = sum(features.get(character, 0) for character in CHARACTERS)
            if value != total:
                raise RequestError.at(
                    index, msg=f"characters must be the sum of the counts, {total}"
                )
        elif value % 1 or not 0 <= value <= MAX_COUNT:
            raise RequestError.at(index, msg=f"{name} must be a whole number from 0 to {MAX_COUNT}")
        elif value:
            features[name] = int(value)
    return features
