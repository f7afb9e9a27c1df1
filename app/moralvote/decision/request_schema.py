"""From a request's text, or from Python values, to a document that has passed its schema.

pydantic is the schema and the author of errors. Most requests need neither its errors nor other
languages' spellings, so they are read by a msgspec decoder, which is compiled from the schema.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, reduce
from operator import or_
from typing import Annotated, Any, Literal, NotRequired, cast, get_args, get_type_hints

import msgspec
from pydantic import TypeAdapter, ValidationError
from typing_extensions import TypedDict

from moralvote import json_text
from moralvote.decision.requests import Document
from moralvote.decision.spellings import ID_FIELDS, JsonSchema, as_json, as_list, respelt
from moralvote.errors import MAX_FAULTS, Fault, RequestError
from moralvote.faults import faults_of
from moralvote.features.validation import object_type
from moralvote.files import as_utf8
from moralvote.json_text import (
    CutList,
    Location,
    Piece,
    bounded,
    count_colons,
    find_repeated_field,
    has_every_field,
    repeat_error,
)

Decode = Callable[[bytes], Any]

_PLAIN_TYPES = {"string": str, "number": float, "integer": int, "boolean": bool, "null": type(None)}
_LIMITS = {
    "minimum": "ge",
    "exclusiveMinimum": "gt",
    "maximum": "le",
    "exclusiveMaximum": "lt",
    "minLength": "min_length",
    "maxLength": "max_length",
    "minItems": "min_length",
    "maxItems": "max_length",
}
_WHOLE_NUMBER_ID = Annotated[int, msgspec.Meta(ge=-(2**63), le=2**63 - 1)]
_NOT_PLAIN = (msgspec.DecodeError, UnicodeError, RecursionError)


class RequestSchema:
    """The schema of one kind of request: a strict TypedDict with a list of `alternatives`.

    In the documents that it returns, an id may be a whole number, and `alternatives` may be an
    iterator that reads on as it goes. Any rule that spans fields is left to the caller.
    """

    def __init__(self, request_type: Any) -> None:
        self.type = request_type

    def prepare(self) -> None:
        """Compile the decoder now, so that the first request does not wait for it."""
        _if_plain(self._decode_request, b"{}", _fields_of_request)

    def read(self, text: bytes) -> Document:
        """Check JSON text in any Unicode encoding. Raises RequestError."""
        if len(text) <= json_text.PIECE_BYTES:
            document: Document | None = _if_plain(self._decode_request, text, _fields_of_request)
            if document is not None:
                return document
        text = as_utf8(text)
        if len(text) > json_text.PIECE_BYTES:
            return self._read_in_pieces(text)
        return self._check_text(Piece(text, text))

    def read_list(self, text: bytes) -> list[Document] | None:
        """Read a JSON list of requests at once. None unless all are valid, and spelt plainly."""
        documents: list[Document] | None = _if_plain(
            self._decode_requests, text, _fields_of_requests
        )
        return documents

    def check(self, value: object) -> Document:
        """Check Python values, which may include tuples and numpy arrays. Raises RequestError."""
        try:
            document: Document = self._validate_request(value)
        except ValidationError:
            return self._check_in_parts(as_json(value))
        return document

    def check_head(self, given: dict[str, Any]) -> Document:
        """Check all of a request but its alternatives, and return it without them."""
        head = respelt(given, self._json_schema)
        head.pop("alternatives", None)
        try:
            checked: Document = self._validate_head(head)
        except ValidationError as error:
            faults = faults_of(error, self._names_at)
            raise RequestError([self.reword(one, head) for one in faults]) from None
        return checked

    def respell_alternative(self, given: Any) -> Any:
        """Bring an alternative to the schema's spelling. A kind may have more to say."""
        return respelt(given, self._alternatives["items"])

    def reword(self, fault: Fault, request: Document) -> Fault:
        """Say more than pydantic does. `request` holds at least what `fault.loc` leads to."""
        return fault

    def _check_text(self, piece: Piece) -> Document:
        parsed = piece.parse()
        document = self._check_in_parts(parsed)
        if place := find_repeated_field(piece.text, parsed):
            raise repeat_error(place)
        return document

    def _check_in_parts(self, value: object) -> Document:
        if not isinstance(value, dict):
            raise RequestError.at(msg="Input should be an object")
        head = self.check_head({name: one for name, one in value.items() if name != "alternatives"})
        given, most = as_list(value.get("alternatives")), self._alternatives["maxItems"]
        if not isinstance(given, list) or not 0 < len(given) <= most:
            raise RequestError.at("alternatives", msg=f"give a list of 1 to {most:,} alternatives")
        return head | {"alternatives": self._check_alternatives(given, head, 0)}

    def _check_alternatives(self, given: Sequence[Any], head: Document, first: int) -> list[Any]:
        """One at a time, so that a request full of faults is given up early."""
        valid, faults = [], []
        for position, alternative in enumerate(map(self.respell_alternative, given), first):
            try:
                valid.append(self._validate_alternative(alternative))
            except ValidationError as error:
                request = head | {"alternatives": {position: alternative}}
                for loc, message in faults_of(error, self._names_in_alternative):
                    fault = Fault(("alternatives", position, *loc), message)
                    faults.append(self.reword(fault, request))
                if len(faults) >= MAX_FAULTS:
                    break
        if faults:
            raise RequestError(faults[:MAX_FAULTS])
        return valid

    def _read_in_pieces(self, text: bytes) -> Document:
        cut = CutList(text, "alternatives", self._alternatives["maxItems"])
        outline = cut.outline()
        if not len(cut):
            return self._check_text(outline)
        parsed = outline.parse()
        if not isinstance(parsed, dict):
            raise RequestError.at(msg="Input should be an object")
        head = self.check_head(parsed)
        if place := find_repeated_field(outline.text, parsed):
            raise repeat_error(place)
        return head | {"alternatives": self._read_alternatives(cut, head)}

    def _read_alternatives(self, cut: CutList, head: Document) -> Iterator[Any]:
        for piece in map(bounded, cut.pieces(json_text.PIECE_BYTES)):
            alternatives = _if_plain(self._decode_alternatives, piece.text, _fields_of_alternatives)
            if alternatives is None:
                parsed = piece.parse()
                alternatives = self._check_alternatives(parsed, head, piece.items.start)
                if place := find_repeated_field(piece.text, parsed):
                    position = piece.items[int(place[0])]
                    raise repeat_error(("alternatives", position, *place[1:]))
            yield from alternatives

    def _names_at(self, loc: Location) -> tuple[str, ...]:
        schema = self._json_schema
        for part in loc:
            schema = schema["items"] if isinstance(part, int) else schema["properties"][part]
        return tuple(schema["properties"])

    def _names_in_alternative(self, loc: Location) -> tuple[str, ...]:
        return self._names_at(("alternatives", 0, *loc))

    # All below is made on first use, so that start-up pays for none of it.

    @cached_property
    def _json_schema(self) -> JsonSchema:
        schema = TypeAdapter(self.type).json_schema()
        written_out: JsonSchema = _without_references(schema, schema.pop("$defs", {}))
        return written_out

    @cached_property
    def _alternatives(self) -> JsonSchema:
        schema: JsonSchema = self._json_schema["properties"]["alternatives"]
        return schema

    @cached_property
    def _decode_request(self) -> Decode:
        return msgspec.json.Decoder(_msgspec_type(self._json_schema)).decode

    @cached_property
    def _decode_requests(self) -> Decode:
        return msgspec.json.Decoder(
            _msgspec_type({"type": "array", "items": self._json_schema})
        ).decode

    @cached_property
    def _decode_alternatives(self) -> Decode:
        return msgspec.json.Decoder(_msgspec_type(self._alternatives)).decode

    @cached_property
    def _validate_request(self) -> Callable[[object], Any]:
        return TypeAdapter(self.type).validator.validate_python

    @cached_property
    def _validate_head(self) -> Callable[[object], Any]:
        fields = get_type_hints(self.type, include_extras=True)
        del fields["alternatives"]
        return TypeAdapter(object_type("Head", "", fields)).validator.validate_python

    @cached_property
    def _validate_alternative(self) -> Callable[[object], Any]:
        (alternative_type,) = get_args(get_type_hints(self.type)["alternatives"])
        return TypeAdapter(alternative_type).validator.validate_python


def _if_plain(decode: Decode, text: bytes, count_fields: Callable[[Any], int]) -> Any:
    """What the text holds, if it is valid and in the schema's own spelling; else None."""
    try:
        value = decode(text)
    except _NOT_PLAIN:
        return None
    # The decoder passes over a field that is unknown or repeated, but each field has a colon.
    is_whole = count_colons(text) == count_fields(value) or has_every_field(text, value)
    return value if is_whole else None


def _fields_of_request(request: Document) -> int:
    """Count a request's fields. To miss some costs time, but hides no fault."""
    fields = len(request)
    for alternative in request["alternatives"]:
        fields += len(alternative)
        if "features" in alternative:
            fields += len(alternative["features"])
        elif "outcomes" in alternative:
            for outcome in alternative["outcomes"]:
                fields += len(outcome) + len(outcome["features"])
    if "road_users" in request:
        for user in request["road_users"]:
            fields += len(user)
            if "futures" in user:
                fields += sum(map(len, user["futures"]))
    if "step" in request:
        vehicle = request.get("vehicle", {})
        others = [vehicle, *vehicle.get("passengers", ()), *request.get("obstacles", ())]
        fields += sum(map(len, others))
    return fields


def _fields_of_alternatives(alternatives: Sequence[Document]) -> int:
    return _fields_of_request({"alternatives": alternatives}) - 1


def _fields_of_requests(requests: Sequence[Document]) -> int:
    return sum(map(_fields_of_request, requests))


def _without_references(schema: Any, definitions: dict[str, Any]) -> Any:
    if isinstance(schema, list):
        return [_without_references(one, definitions) for one in schema]
    if not isinstance(schema, dict):
        return schema
    if isinstance(reference := schema.get("$ref"), str):
        return _without_references(definitions[reference.removeprefix("#/$defs/")], definitions)
    return {key: _without_references(value, definitions) for key, value in schema.items()}


def _msgspec_type(schema: JsonSchema) -> Any:
    """The type that takes what `schema` does, in the plain dicts and lists that pydantic gives."""
    if "anyOf" in schema:
        return reduce(or_, map(_msgspec_type, schema["anyOf"]))
    if "enum" in schema or "const" in schema:
        return Literal[tuple(schema.get("enum") or [schema["const"]])]
    if schema["type"] == "object":
        fields = {}
        for name, field_schema in schema["properties"].items():
            kind = _msgspec_type(field_schema)
            if name in ID_FIELDS and "anyOf" in field_schema:
                kind |= _WHOLE_NUMBER_ID
            fields[name] = kind if name in schema.get("required", ()) else NotRequired[kind]
        return cast(Any, TypedDict)("Fields", fields)
    if schema["type"] == "array":
        kind = cast(Any, list)[_msgspec_type(schema["items"])]
    else:
        kind = _PLAIN_TYPES[schema["type"]]
    limits = {_LIMITS[keyword]: schema[keyword] for keyword in schema.keys() & _LIMITS}
    return Annotated[kind, msgspec.Meta(**limits)] if limits else kind
