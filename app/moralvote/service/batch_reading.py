"""Reading a batch a slice at a time, so that a large one never holds up other callers."""

import re
from collections.abc import Iterator
from typing import Any

import orjson
from pydantic_core import from_json

from moralvote.decision.requests import Request, RequestSchema, as_utf8
from moralvote.errors import MalformedRequestError, RequestError
from moralvote.faults import unknown

MAX_REQUESTS = 10_000
_SLICE_BYTES = 8 << 10
_SLICE_ITEMS = 32
_OPENING = re.compile(rb'\s{0,99}\{\s*"requests"\s*:\s*\[')
_CLOSING = re.compile(rb"\]\s*\}\s*\Z")
_LIKELY_GAP = re.compile(rb',\s{0,99}\{\s{0,99}"(?:alternatives|model|rule|policy)"')

Item = Request | RequestError


def _parse(body: bytes) -> Any:
    try:
        return orjson.loads(body)
    except orjson.JSONDecodeError:
        pass
    try:
        # This parser takes NaN, so that it fails only the item that holds it.
        return from_json(as_utf8(body))
    except ValueError as error:
        raise MalformedRequestError.at(msg=f"Invalid JSON: {error}") from None


def _not_a_short_list() -> RequestError:
    return RequestError.at("requests", msg=f"give a list of at most {MAX_REQUESTS:,} requests")


def _items(body: bytes) -> list[Any]:
    batch = _parse(body)
    if not isinstance(batch, dict):
        raise RequestError.at(msg='a batch is an object: {"requests": [...]}')
    for name in batch:
        if name != "requests":
            raise RequestError.at(msg=unknown("field", name, ["requests"]))
    items = batch.get("requests")
    if not isinstance(items, list):
        raise _not_a_short_list()
    return items


def _checked(schema: RequestSchema, item: object) -> Item:
    try:
        return schema.check(item)
    except RequestError as error:
        return error.with_traceback(None)


def _cuts(body: bytes) -> Iterator[tuple[bytes, bool]]:
    """Stretches of the list, cut where a request seems to start, and whether each is the last.

    A guess is enough: a stretch that starts between two requests parses as an array only if it
    also ends between two.
    """
    opening, closing = _OPENING.match(body), _CLOSING.search(body, max(0, len(body) - 100))
    if opening and closing and body.count(b'"requests"') == 1:
        start, end = opening.end(), closing.start()
        while gap := _LIKELY_GAP.search(body, start + _SLICE_BYTES, end):
            yield body[start : gap.start()], False
            start = gap.start() + 1
        yield body[start:end], True


def read_slices(schema: RequestSchema, body: bytes) -> Iterator[list[Item]]:
    """Each request, validated, or its error. Raises RequestError if the whole batch is at fault."""
    done = 0
    for stretch, is_last in _cuts(body):
        if len(stretch) > 32 * _SLICE_BYTES or stretch.isspace():
            break
        array = b"[%b]" % stretch
        items: list[Any] | None = schema.parse_several(array)
        if items is None:
            try:
                raw_items = orjson.loads(array)
            except orjson.JSONDecodeError:
                break
            if len(raw_items) > 8 * _SLICE_ITEMS:
                break
            items = [_checked(schema, item) for item in raw_items]
        done += len(items)
        if done > MAX_REQUESTS:
            raise _not_a_short_list()
        yield items
        if is_last:
            return
    # Any other spelling is parsed whole, and taken up where the slices stopped.
    raw_items = _items(body)
    if len(raw_items) > MAX_REQUESTS:
        raise _not_a_short_list()
    del raw_items[:done]
    while raw_items:
        yield [_checked(schema, item) for item in raw_items[:_SLICE_ITEMS]]
        del raw_items[:_SLICE_ITEMS]
