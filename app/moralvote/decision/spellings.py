"""A request as other languages' JSON writers spell it, brought to the schema's own spelling.

Go, .NET and Unity write a field that is not in use as null, "" or []. MATLAB and R write a list
of one item as the item, or a lone value as a list, and an empty object as []. Anything that is
not understood here is left as it is, for the schema to refuse.
"""

from collections.abc import Mapping
from typing import Any

from moralvote.decision.requests import MAX_ID_LENGTH
from moralvote.errors import MAX_FAULTS
from moralvote.features.validation import as_flag

# A JSON Schema, with its references written out.
JsonSchema = Mapping[str, Any]

ID_FIELDS = ("id", "baseline")  # these also take a whole number
_LARGEST_ID = 10**MAX_ID_LENGTH


def as_json(value: Any, depth: int = 7) -> Any:
    """Turn tuples, other mappings and numpy values into the lists, dicts and numbers of JSON."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if depth and isinstance(value, Mapping):
        return {key: as_json(item, depth - 1) for key, item in value.items()}
    if depth and isinstance(value, list | tuple):
        return [as_json(item, depth - 1) for item in value]
    return value


def is_blank(value: object) -> bool:
    """Whether it is null, "", [] or {}."""
    return value is None or (isinstance(value, str | list | dict) and not value)


def unboxed(value: Any) -> Any:
    """Return the item of a list of one, and anything else as it is."""
    return value[0] if isinstance(value, list) and len(value) == 1 else value


def as_list(value: Any) -> Any:
    """Return one object or number as a list of it, and anything else as it is."""
    return [value] if isinstance(value, dict | int | float) else value


def as_id(value: Any) -> Any:
    """Return a whole number as text. A float too large to be exact is left to be refused."""
    if type(value) is int and abs(value) < _LARGEST_ID:
        return str(value)
    if type(value) is float and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    return value


def respelt(value: Any, schema: JsonSchema) -> Any:
    """Return `value` as `schema` spells it."""
    match schema.get("type"):
        case "object":
            return _respelt_object({} if value == [] else value, schema)
        case "array":
            items = as_list(value)
            is_within_limit = isinstance(items, list) and len(items) <= schema.get("maxItems", 1e9)
            if is_within_limit and schema.get("items", {}).get("type") == "object":
                return [_respelt_object(item, schema["items"]) for item in items]
            return items
        case "boolean":
            return as_flag(unboxed(value))
    return unboxed(value)


def _respelt_object(given: Any, schema: JsonSchema) -> Any:
    if not isinstance(given, dict):
        return given
    known, required = schema["properties"], schema.get("required", ())
    fields, unknown = {}, 0
    for name, value in given.items():
        if name not in known:
            unknown += 1
            if unknown <= MAX_FAULTS:  # each costs pydantic a kilobyte, and no more are reported
                fields[name] = value
        elif name in required and known[name].get("type") == "array" and value is None:
            fields[name] = []  # as Go writes an empty list
        elif name in required or not _is_unused(value, known[name]):
            value = respelt(value, known[name])
            fields[name] = as_id(value) if name in ID_FIELDS else value
    return fields


def _is_unused(value: Any, schema: JsonSchema) -> bool:
    """Whether it is blank, and not an empty object or list that has a meaning of its own."""
    match schema.get("type"):
        case "object":
            return value is None or value == ""
        case "array":
            return is_blank(value) and (value != [] or schema.get("minItems", 0) > 0)
    return is_blank(unboxed(value))
