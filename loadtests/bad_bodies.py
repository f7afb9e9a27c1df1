"""Large bodies that a broken client might send: each kind of junk, in each place of a request."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from moralvote.http.bodies import MAX_BODY, MAX_LARGE_BODY


class BadBody(NamedTuple):
    name: str
    path: str
    make: Callable[[], bytes]


def _list_of(item: bytes, size: int) -> bytes:
    return b"[%b]" % b",".join([item] * (size // (len(item) + 1)))


def _unknown_keys(size: int) -> bytes:
    return b"{%b}" % b",".join(b'"k%07d":1' % number for number in range(size // 13))


def _repeated_key(size: int) -> bytes:
    return b"{%b}" % b",".join([b'"man":1'] * (size // 8))


def _text_of(piece: bytes, size: int) -> bytes:
    return b'"%b"' % (piece * (size // len(piece)))


# Each makes a JSON value of at most a few bytes more than the size given.
JUNK: dict[str, Callable[[int], bytes]] = {
    "empty objects": partial(_list_of, b"{}"),
    "empty lists": partial(_list_of, b"[]"),
    "zeros": partial(_list_of, b"0"),
    "fractions": partial(_list_of, b"0.5"),
    "short texts": partial(_list_of, b'"ab"'),
    "NaNs": partial(_list_of, b"NaN"),
    "small wrong objects": partial(_list_of, b'{"id":0,"a":{}}'),
    "lists nested 100 deep": partial(_list_of, b"[" * 100 + b"]" * 100),
    "unknown keys": _unknown_keys,
    "one key repeated": _repeated_key,
    "one long text": partial(_text_of, b"x" * 60 + "🚗".encode()),
    "a text of escapes": partial(_text_of, rb"\u003a\"{["),
    "one long number": lambda size: b"9" * size,
    "brackets never closed": lambda size: b"[" * size,
}

_DILEMMA = b'{"alternatives":[{"features":{"man":1}}]}'
_DILEMMA_PLACES = {
    "the request": b"%b",
    "alternatives": b'{"alternatives":%b}',
    "features": b'{"alternatives":[{"features":%b}]}',
    "outcomes": b'{"alternatives":[{"outcomes":%b}]}',
    "policy": b'{"alternatives":[{"features":{}}],"policy":%b}',
}
_USERS = b'"road_users":[{"id":"u"}]'
_CANDIDATES = b'"alternatives":[{"collision":[0.5],"speed":[9]}]'
_RISK_PLACES = {
    "the request": b"%b",
    "alternatives": b'{%b,"alternatives":%%b}' % _USERS,
    "collision": b'{%b,"alternatives":[{"speed":[9],"collision":%%b}]}' % _USERS,
    "road_users": b'{%b,"road_users":%%b}' % _CANDIDATES,
    "an unknown field": b'{%b,%b,"debug":%%b}' % (_USERS, _CANDIDATES),
}
_PATHS = b'"step":1,"alternatives":[{"x":[0,9],"y":[0,0]}]'
_TRAJECTORY_PLACES = {
    "the request": b"%b",
    "x": b'{"step":1,"alternatives":[{"y":[0,0],"x":%b}]}',
    "futures": b'{%b,"road_users":[{"futures":%%b}]}' % _PATHS,
    "obstacles": b'{%b,"obstacles":%%b}' % _PATHS,
}
_BATCH_PLACES = {
    "the batch": b"%b",
    "requests": b'{"requests":%b}',
    **{
        f"{place} of an item": b'{"requests":[%b,%b]}' % (_DILEMMA, template)
        for place, template in _DILEMMA_PLACES.items()
    },
}
# A body of up to 1 MiB does not wait for a turn, so the routes that take more get both sizes.
_ROUTES = [
    ("/decide", MAX_BODY, _DILEMMA_PLACES),
    ("/risk/decide", MAX_BODY, _RISK_PLACES),
    ("/risk/decide", MAX_LARGE_BODY, _RISK_PLACES),
    ("/trajectories/decide", MAX_LARGE_BODY, _TRAJECTORY_PLACES),
    ("/decide/batch", MAX_LARGE_BODY, _BATCH_PLACES),
]
_ROOM_FOR_TEMPLATE = 200


def _filled(template: bytes, junk: Callable[[int], bytes], limit: int) -> bytes:
    return template % junk(limit - _ROOM_FOR_TEMPLATE)


def _in_utf16(template: bytes, limit: int) -> bytes:
    return _filled(template, JUNK["empty objects"], limit // 2).decode().encode("utf-16")


def _cut_short(template: bytes, limit: int) -> bytes:
    return _filled(template, JUNK["empty objects"], limit)[:-20]


def _batch_of(item: bytes) -> bytes:
    count = min(10_000, (MAX_LARGE_BODY - _ROOM_FOR_TEMPLATE) // (len(item) + 1))
    return b'{"requests":[%b]}' % b",".join([item] * count)


def _with_top_level_keys(count: int) -> bytes:
    keys = b",".join(b'"k%d":1' % number for number in range(count))
    return b"{%b,%b,%b}" % (_USERS, _CANDIDATES, keys)


def bad_bodies() -> Iterator[BadBody]:
    """List the bodies, each of which is made only when it is needed."""
    for path, limit, places in _ROUTES:
        for place, template in places.items():
            for kind, junk in JUNK.items():
                yield BadBody(f"{kind} as {place}", path, partial(_filled, template, junk, limit))
        _, in_main_list, *_ = places.values()
        yield BadBody("empty objects in UTF-16", path, partial(_in_utf16, in_main_list, limit))
        yield BadBody("empty objects, cut short", path, partial(_cut_short, in_main_list, limit))
    for count in (80_000, 1_200_000):
        make = partial(_with_top_level_keys, count)
        yield BadBody(f"{count:,} unknown top-level keys", "/risk/decide", make)
    for size in (1600, 30_000, 1_000_000):
        items = {
            "unknown features": _DILEMMA_PLACES["features"] % _unknown_keys(size),
            "empty alternatives": _DILEMMA_PLACES["alternatives"] % _list_of(b"{}", size),
        }
        for kind, item in items.items():
            name = f"every item {size:,} bytes of {kind}"
            yield BadBody(name, "/decide/batch", partial(_batch_of, item))
