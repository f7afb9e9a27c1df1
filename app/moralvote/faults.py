"""Turning pydantic's findings into short messages that say what to write instead."""

import re
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from functools import lru_cache
from typing import TypeVar

from pydantic import ValidationError

from moralvote.errors import MAX_FAULTS, Fault

_MAX_ECHO = 80
_MAX_LISTED = 40

Part = TypeVar("Part", str, int)
# Gives the names allowed in the object at a path.
NamesAt = Callable[[tuple[str | int, ...]], tuple[str, ...]]


def shorten(part: Part) -> Part:
    """Bound what an error echoes of the user's input."""
    if isinstance(part, int):
        return part
    text = part[:_MAX_ECHO].encode(errors="replace").decode()
    return text if len(part) <= _MAX_ECHO else text + "..."


def listing(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MAX_LISTED} more" if len(names) > _MAX_LISTED else ""
    return ", ".join(names[:_MAX_LISTED]) + more


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


@lru_cache(maxsize=256)
def _advice(name: str, known: tuple[str, ...]) -> str:
    by_bare = {_bare(option): option for option in known}
    if close := get_close_matches(_bare(name), by_bare, n=1, cutoff=0.7):
        return f"did you mean '{by_bare[close[0]]}'?"
    return f"expected one of: {listing(known)}" if known else "there are none"


def unknown(what: str, name: str, known: Sequence[str]) -> str:
    name = shorten(name)
    return f"unknown {what} {name!r}; {_advice(name, tuple(known))}"


def faults_of(error: ValidationError, names_at: NamesAt) -> list[Fault]:
    """The first faults only, so that a response stays small however bad the input."""
    found = error.errors(include_url=False, include_context=False, include_input=False)
    faults = []
    for one in found[:MAX_FAULTS]:
        loc, message = one["loc"], one["msg"]
        if one["type"] == "extra_forbidden":
            message = unknown("field", str(loc[-1]), names_at(loc[:-1]))
        elif one["type"] == "dict_type":
            message = "Input should be an object"
        faults.append(Fault(tuple(shorten(p) if isinstance(p, str) else p for p in loc), message))
    return faults
