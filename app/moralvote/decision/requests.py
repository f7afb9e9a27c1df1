"""What every kind of request shares: its options, its limits and its ids."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, NotRequired, TypedDict, get_args

from pydantic import Field
from typing_extensions import TypeAliasType

from moralvote.errors import RequestError
from moralvote.faults import shorten

MAX_ALTERNATIVES = 1000
MAX_ID_LENGTH = 200

Rule = TypeAliasType(
    "Rule", Literal["utility", "borda", "copeland", "maximin", "plurality", "bucklin"]
)
RULES: tuple[str, ...] = get_args(Rule.__value__)
DEFAULT_RULE = "utility"
SAMPLED_RULES = ("plurality", "bucklin")  # counted on a panel, for want of a closed form

# A request as JSON, once it has passed its schema. A study's schema exists only at run time.
Document = dict[str, Any]


class Options(TypedDict, total=False):
    """How a request is to be decided. A blank value stands for the default."""

    model: str | None
    rule: str
    policy: str | None
    country: str | None


OPTIONS = tuple(Options.__annotations__)


def optional_field(kind: Any, description: str, **limits: Any) -> Any:
    """Annotate a field that may be left out. `limits` are keywords of pydantic's `Field`."""
    return NotRequired[Annotated[kind, Field(description=description, **limits)]]


OPTION_FIELDS = {
    "model": optional_field(str | None, "A name from `GET /models`. Defaults to its `default`."),
    "rule": optional_field(Rule, "How the vote is counted. Defaults to `utility`."),
    "policy": optional_field(str | None, "A policy's name from `GET /models`."),
    "country": optional_field(
        str | None,
        "One of the model's `countries` in `GET /models` (ISO 3166 alpha-3, in any case). The "
        "model is shifted to match effects published for it.",
    ),
}
ID_FIELD = optional_field(
    str | None,
    "Unique in its list. Defaults to the position, as text.",
    min_length=1,
    max_length=MAX_ID_LENGTH,
)


def read_ids(field: str, given: Sequence[str | int | None]) -> list[str]:
    """Return as text the ids given in the list `field`. Raises RequestError for a repeat."""
    ids: list[str] = []
    for name in given:
        ids.append(str(len(ids) if name is None else name))
    if len(set(ids)) < len(ids):
        seen = set()
        for position, name in enumerate(ids):
            if name in seen:
                message = f"the id {shorten(name)!r} is used twice"
                raise RequestError.at(field, position, "id", msg=message)
            seen.add(name)
    return ids
