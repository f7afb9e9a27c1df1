"""`model`, `rule`, `policy` and `country` in the query string, as if the body had given them."""

from collections.abc import Sequence
from difflib import get_close_matches
from functools import lru_cache
from urllib.parse import parse_qsl

from moralvote.artifact.locate import shipped_names
from moralvote.decision.requests import DEFAULT_RULE, OPTIONS, RULES, Document
from moralvote.errors import RequestError
from moralvote.faults import shorten, unknown

QueryOptions = dict[str, str]

_BODY_ONLY = ("negligible", "baseline", "tolerance")
# These look like an option's name, but a gateway or a client may well mean them.
_ORDINARY_WORDS = ("mode", "module", "role", "route", "count", "counter")


def _agree(name: str, one: str, other: str) -> bool:
    return one.upper() == other.upper() if name == "country" else one == other


@lru_cache(maxsize=256)
def _meant(name: str, names: tuple[str, ...]) -> str | None:
    return next(iter(get_close_matches(name.casefold(), names, n=1, cutoff=0.7)), None)


def _refuse_if_meant_as_option(name: str, value: str, names: Sequence[str]) -> None:
    """Ignoring it would decide otherwise than the caller wished, in silence."""
    if name in _BODY_ONLY:
        raise RequestError.at(
            name, msg="this is for risks and trajectories, and belongs in their body"
        )
    if name in _ORDINARY_WORDS and value not in (*RULES, *shipped_names()):
        return
    if meant := _meant(name, tuple(names)):
        raise RequestError.at(
            name, msg=f"unknown query parameter {name!r}; did you mean {meant!r}?"
        )


def read_options(query: bytes, names: Sequence[str] = OPTIONS) -> QueryOptions:
    """Read a query string. Unrelated and empty parameters are ignored. Raises RequestError."""
    options: QueryOptions = {}
    for name, value in parse_qsl(query.decode(errors="replace")) if query else ():
        if name not in names:
            _refuse_if_meant_as_option(shorten(name), value, names)
        elif not _agree(name, options.setdefault(name, value), value):
            given = f"{shorten(options[name])!r} and {shorten(value)!r}"
            raise RequestError.at(name, msg=f"the query string gives both {given}")
    if options.get("rule", DEFAULT_RULE) not in RULES:
        raise RequestError.at("rule", msg=unknown("rule", options["rule"], RULES))
    return options


def add_options(document: Document, of_query: QueryOptions) -> QueryOptions:
    """Fill in a body's options, and return those that it lacked. Raises RequestError."""
    added = {}
    for name, value in of_query.items():
        in_body = document.get(name)
        if not in_body:
            document[name] = added[name] = value
        elif not _agree(name, in_body, value):
            both = f"says {shorten(value)!r} and the body says {shorten(in_body)!r}"
            raise RequestError.at(name, msg=f"the query string {both}; give one of them")
    return added
