"""A line of the decision log. docs/formats.md describes it."""

from collections.abc import Mapping
from datetime import UTC, datetime
from functools import lru_cache
from time import time_ns
from typing import Any

import msgspec

from moralvote.files import as_utf8

# Dilemmas are written as version 1. Risks, which add `curves_digest`, are version 3. Those of
# version 2 were valued in a way that this release no longer has.
LOG_VERSION = 3
OLD_RISK_VERSION = 2
RECORD_START = b'{"format_version":'

_LINE_FEED, _RETURN = b"\n\r"
_decode_fields = msgspec.json.Decoder(dict[str, msgspec.Raw]).decode
_STARTS = [b'%b%d,"id":"' % (RECORD_START, version) for version in (1, LOG_VERSION)]


@lru_cache(maxsize=16)
def _shared_fields(
    millisecond: int, route: str, model: str, policy: str | None, curves: str | None
) -> bytes:
    """What stands between the id and the request. Under load, many lines in a row share it."""
    stamp = datetime.fromtimestamp(millisecond / 1000, UTC).isoformat("T", "milliseconds")
    digests = f'"model_digest":"{model}","policy_digest":' + (f'"{policy}"' if policy else "null")
    if curves:
        digests += f',"curves_digest":"{curves}"'
    return f'","time":"{stamp}","route":"{route}",{digests},"request":'.encode()


def _with_options(request: bytes, added: Mapping[str, str]) -> bytes:
    may_be_given_blank = b"\\u" in request or any(
        b'"%b"' % one.encode() in request for one in added
    )
    if may_be_given_blank:
        # Field by field as text, so that a large request is not parsed again.
        return msgspec.json.encode(_decode_fields(request) | dict(added))
    return b"%b,%b" % (request[: request.rindex(b"}")], msgspec.json.encode(added)[1:])


def log_line(
    route: str, request: bytes, added: Mapping[str, str], response: Any, encoded: bytes
) -> bytes:
    """Return the line for a valid request's text, to which the query string `added` options.

    `encoded` is `response` as it was sent.
    """
    if request[:2] != b'{"':
        request = as_utf8(request)
    if added:
        request = _with_options(request, added)
    policy = response["policy"]["digest"] if "policy" in response else None
    curves = response["curves"]["digest"] if "curves" in response else None
    shared = _shared_fields(
        time_ns() // 1_000_000, route, response["model"]["digest"], policy, curves
    )
    if _LINE_FEED in request or _RETURN in request:  # in valid JSON, only ever white space
        request = request.replace(b"\n", b" ").replace(b"\r", b" ")
    start, name = _STARTS[curves is not None], response["decision_id"].encode()
    return b"".join((start, name, shared, request, b',"answer":', encoded, b"}\n"))
