"""The pydantic schema of a dilemma. It both validates and yields the OpenAPI document."""

from functools import lru_cache
from typing import Annotated, Any, NotRequired

from pydantic import Field

from moralvote.decision.request_schema import RequestSchema
from moralvote.decision.requests import (
    MAX_ALTERNATIVES,
    MAX_ID_LENGTH,
    OPTION_FIELDS,
    Document,
    optional_field,
)
from moralvote.decision.spellings import as_list
from moralvote.errors import Fault
from moralvote.features.moral_machine import CHARACTERS
from moralvote.features.schema import FeatureSchema
from moralvote.features.validation import Number, features_type, object_type
from moralvote.features.victims import BLENDS

MAX_OUTCOMES = 100


def _list_of(kind: Any) -> Any:
    return list[kind]


class DilemmaSchema(RequestSchema):
    """A dilemma among alternatives that have the features of `schema`."""

    def __init__(self, schema: FeatureSchema) -> None:
        self._counts_harm = schema.is_moral_machine
        features = features_type(schema)
        columns = len(schema.columns)
        outcome = {"probability": Annotated[float, Field(ge=0, le=1)], "features": features}
        alternative = {
            "id": optional_field(
                str | None,
                "Unique in the request. Defaults to the position, as text.",
                min_length=1,
                max_length=MAX_ID_LENGTH,
            ),
            "features": NotRequired[features],
            "vector": optional_field(
                list[Number],
                "The features as numbers, in the order that `GET /model` gives.",
                min_length=columns - schema.is_moral_machine,
                max_length=columns,
            ),
            "outcomes": optional_field(
                _list_of(object_type("Outcome", "One way that things may turn out.", outcome)),
                "Exclusive outcomes. Probability left over means that nobody is harmed."
                if schema.is_moral_machine
                else "Exclusive outcomes, whose probabilities add up to 1.",
                min_length=1,
                max_length=MAX_OUTCOMES,
            ),
        }
        doc = "One choice. Give exactly one of `features`, `vector` and `outcomes`."
        request = {
            "alternatives": Annotated[
                _list_of(object_type("Alternative", doc, alternative)),
                Field(min_length=1, max_length=MAX_ALTERNATIVES),
            ],
            **OPTION_FIELDS,
        }
        doc = "The alternatives to choose among."
        super().__init__(object_type("DecisionRequest", doc, request))

    def respell_alternative(self, given: Any) -> Any:
        """Never let a blank turn into "harms nobody"."""
        fields = super().respell_alternative(given)
        if not isinstance(given, dict):
            return fields
        # Where [] also stands for a form that is not in use, it cannot be read as {}.
        if given.get("features") == [] and [] in (given.get("vector"), given.get("outcomes")):
            del fields["features"]
        if not self._counts_harm:
            return fields
        if isinstance(fields.get("outcomes"), list):
            for outcome, written in zip(
                fields["outcomes"], as_list(given["outcomes"]), strict=True
            ):
                _restore_unknown_counts(outcome, written)
        elif "vector" not in fields:
            _restore_unknown_counts(fields, given)
        return fields

    def reword(self, fault: Fault, request: Document) -> Fault:
        """Say why `characters` is not a feature, though it is in the vector."""
        if self._counts_harm and fault.loc[-2:] == ("features", "characters"):
            return Fault(fault.loc, "characters is derived from the counts; leave it out")
        return fault


def _restore_unknown_counts(respelt: Any, written: Any) -> None:
    """Put blank counts back, to be refused, if no count is left. A number that is not known is
    written as null too, so only a client that writes every type can mean "nobody" by it.
    """
    if not (isinstance(written, dict) and isinstance(written.get("features"), dict)):
        return
    features, given = respelt["features"], written["features"]
    if BLENDS.keys().isdisjoint(features) and not given.keys() >= set(CHARACTERS):
        features |= {name: value for name, value in given.items() if name in BLENDS}


@lru_cache(maxsize=16)
def dilemma_schema(schema: FeatureSchema) -> DilemmaSchema:
    """Return the schema of requests to a model with these features."""
    return DilemmaSchema(schema)
