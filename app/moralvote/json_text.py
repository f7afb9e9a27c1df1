"""What JSON parsers do not do: find a field that is given twice, and cut a large text in pieces.

Parsing in pieces bounds the memory that a parser takes, and lets other threads run in between.
"""

import json
import re
from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import orjson
from pydantic_core import from_json

from moralvote.errors import MalformedRequestError, RequestError
from moralvote.faults import shorten

Location = tuple[str | int, ...]

PIECE_BYTES = 512 << 10
# In what is parsed at once. No valid alternative comes near, and these take about 50 MB.
_MOST_VALUES = 400_000
_MOST_OBJECTS = 100_000
_MOST_MARKS_OUTSIDE_THE_LIST = 5_000
_LONG_TEXT = 64 << 10
_SCAN_BYTES = 256 << 10

_COLON, _BACKSLASH = b":\\"
_BLANK = re.compile(rb"[ \t\r\n]*+")
_IS_MARK = bytes(byte in b'"[]{},' for byte in range(256))
_AS_WHITE_SPACE = bytes(byte if byte in b"\n" else ord(" ") for byte in range(256))


def parse_json(text: bytes | bytearray) -> Any:
    """Parse UTF-8. Whole numbers stay exact, and NaN is let through for a schema to place it.

    Raises MalformedRequestError.
    """
    try:
        return from_json(text)
    except ValueError as error:
        raise MalformedRequestError.at(msg=f"Invalid JSON: {error}") from None


def count_colons(text: bytes) -> int:
    """Each field of an object has one, and a string may hold more."""
    if len(text) <= _LONG_TEXT:
        return text.count(b":")
    import numpy as np  # six times as quick; start-up does not wait for it

    return int(np.count_nonzero(np.frombuffer(text, np.uint8) == _COLON))


def has_every_field(text: bytes, parsed: Any) -> bool:
    """Tell quickly whether `parsed` holds each field of `text`. False means "perhaps not".

    Each field has a colon, which goes missing with it.
    """
    try:
        encoded = orjson.dumps(parsed)
    except orjson.JSONEncodeError:
        return False
    if encoded == text:
        return True
    if _BACKSLASH in text and (b"\\u003a" in text or b"\\u003A" in text):
        return False  # an escaped colon could make up for a missing one
    return count_colons(encoded) == count_colons(text)


class _WrittenFields(list[tuple[str, Any]]):
    """An object's fields as they were written, repeats included."""


def find_repeated_field(text: bytes, parsed: Any) -> Location | None:
    """Return where `text` first gives a field again. `parsed` is what `parse_json` made of it."""
    if has_every_field(text, parsed):
        return None
    return _first_repeat(json.loads(text, object_pairs_hook=_WrittenFields, parse_int=float))


def _first_repeat(value: Any) -> Location | None:
    children: Any = enumerate(value) if isinstance(value, list) else ()
    if isinstance(value, _WrittenFields):
        children = value
        names = set()
        for name, _ in value:
            if name in names:
                return (shorten(name),)
            names.add(name)
    for key, child in children:
        if isinstance(child, list) and (place := _first_repeat(child)):
            return (shorten(key), *place)
    return None


def repeat_error(place: Location) -> RequestError:
    """The error for a field that is given twice."""
    return RequestError.at(*place, msg="this field is given twice; give it once, with its total")


class Piece(NamedTuple):
    """JSON text that stands for a part of `whole`: the spans of it that are `kept`."""

    text: bytes
    whole: bytes
    kept: tuple[tuple[int, int], ...] = ()
    items: range = range(0)  # the positions of the items that it holds, if it is a part of a list

    def parse(self) -> Any:
        """Parse it. A MalformedRequestError gives the line and the column in the whole text."""
        try:
            return parse_json(self.text)
        except MalformedRequestError:
            if self.kept:
                parse_json(self._in_place())
            raise

    def _in_place(self) -> bytearray:
        text = bytearray(self.whole.translate(_AS_WHITE_SPACE))
        for start, end in self.kept:
            text[start:end] = self.whole[start:end]
        if len(self.kept) == 1:  # some items, which need their brackets
            ((start, end),) = self.kept
            text[start - 1], text[end : end + 1] = ord("["), b"]"
        return text


class CutList:
    """The text of an object, cut between the items of its list `name`.

    A lone object in the list's place counts as a list of it. Nothing is parsed here, so the pieces
    may yet prove malformed. Raises RequestError if the list has over `most` items.
    """

    def __init__(self, text: bytes, name: str, most: int) -> None:
        self._text = text
        # Item i lies between the positions i and i + 1. Empty if there is no such list.
        self._bounds = _find_bounds(text, name, most)

    def __len__(self) -> int:
        return max(len(self._bounds) - 1, 0)

    def outline(self) -> Piece:
        """The object, with the list left empty. Raises RequestError if that is still huge."""
        text = self._text
        if not self._bounds:
            return bounded(Piece(text, text))
        start, end = self._bounds[0] + 1, self._bounds[-1]
        if text[start - 1] == ord("["):
            kept = (0, start), (end, len(text))
            return bounded(Piece(text[:start] + text[end:], text, kept))
        kept = (0, start + 1), (end - 1, len(text))
        return bounded(Piece(b"%b[]%b" % (text[:start], text[end:]), text, kept))

    def item(self, position: int) -> bytes:
        """The text of one item."""
        return self._text[self._bounds[position] + 1 : self._bounds[position + 1]]

    def pieces(self, size: int) -> Iterator[Piece]:
        """The items, as lists of at most `size` bytes, or else of one item."""
        bounds, first = self._bounds, 0
        while first < len(self):
            last = max(first + 1, bisect_right(bounds, bounds[first] + size) - 1)
            start, end = bounds[first] + 1, bounds[last]
            parts = b"[", memoryview(self._text)[start:end], b"]"
            yield Piece(b"".join(parts), self._text, ((start, end),), range(first, last))
            first = last


def _too_many_values() -> RequestError:
    return RequestError.at(msg="a list is too long, or an object has far too many fields")


def bounded(piece: Piece) -> Piece:
    """Return the piece, or raise RequestError if parsing it would take too much memory."""
    text = piece.text
    if len(text) > PIECE_BYTES and (
        text.count(b"{") > _MOST_OBJECTS or text.count(b",") + text.count(b"[") > _MOST_VALUES
    ):
        raise _too_many_values()
    return piece


def _find_bounds(text: bytes, name: str, most: int) -> list[int]:
    bounds: list[int] = []
    opening = None  # the bracket that the list opened with, while we are in it
    field_start = other_marks = 0
    for position, depth in _outer_marks(text):
        mark = text[position : position + 1]
        if opening is None:
            other_marks += 1
            if other_marks > _MOST_MARKS_OUTSIDE_THE_LIST:
                raise _too_many_values()
            if depth == 1:
                field_start = position + 1
            elif mark in b"[{" and not bounds and _is_named(text[field_start:position], name):
                opening = mark
                bounds.append(position if mark == b"[" else position - 1)
        elif depth == 1:
            if opening + mark not in (b"[]", b"{}"):
                raise MalformedRequestError.at(msg=f"Invalid JSON: {name} ends in a wrong bracket")
            bounds.append(position if opening == b"[" else position + 1)
            opening = None
        elif opening == b"[" and mark == b",":
            bounds.append(position)
            if len(bounds) > most:
                raise RequestError.at(name, msg=f"give a list of 1 to {most:,} {name}")
    if len(bounds) == 2 and _BLANK.fullmatch(text, bounds[0] + 1, bounds[1]):
        return []
    if any(_BLANK.fullmatch(text, start + 1, end) for start, end in pairwise(bounds)):
        raise MalformedRequestError.at(msg=f"Invalid JSON: {name} has a stray comma")
    return bounds


def _is_named(before_value: bytes, name: str) -> bool:
    try:
        return bool(from_json(before_value.strip().removesuffix(b":")) == name)
    except ValueError:
        return False


def _outer_marks(text: bytes) -> Iterator[tuple[int, int]]:
    """Yield the brackets and commas of an object and of its fields' values, with the depth that
    follows each. Raises MalformedRequestError if the text ends too soon.
    """
    import numpy as np  # start-up does not wait for it

    # Without its escaped quotes, a text is inside a string after every odd quote.
    text = text.replace(b"\\\\", b"__").replace(b'\\"', b"__") if b"\\" in text else text
    changes = np.zeros(256, np.int32)
    changes[list(b"[{")], changes[list(b"]}")] = 1, -1
    in_string, depth = False, 0
    for start in range(0, len(text), _SCAN_BYTES):
        block = text[start : start + _SCAN_BYTES]
        positions = np.flatnonzero(np.frombuffer(block.translate(_IS_MARK), np.bool_))
        marks = np.frombuffer(block, np.uint8).take(positions)
        is_quote = marks == ord('"')
        is_one_text = in_string and not is_quote.any()
        is_one_number = not len(marks) and block[-_SCAN_BYTES // 2 :].isdigit()
        if len(block) == _SCAN_BYTES and (is_one_text or is_one_number):
            # No field takes one, and each step of reading it would make a copy.
            raise RequestError.at(msg=f"the value at byte {start:,} is far too long")
        is_quoted = np.logical_xor.accumulate(is_quote) ^ in_string
        in_string ^= bool(np.count_nonzero(is_quote) % 2)
        outside = np.flatnonzero(~(is_quote | is_quoted))
        steps = changes.take(marks.take(outside))
        depths = steps.cumsum() + depth
        depth += int(steps.sum())
        outer = np.flatnonzero(np.maximum(depths, depths - steps) <= 2)
        found = positions.take(outside.take(outer)) + start
        yield from zip(found.tolist(), depths.take(outer).tolist(), strict=True)
    if in_string or depth > 0:
        raise MalformedRequestError.at(msg="Invalid JSON: the text ends before all is closed")
