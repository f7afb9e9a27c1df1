"""Alternatives as lotteries over outcomes, with the checks that span several fields."""

from collections.abc import Mapping, Sequence
from math import fsum
from typing import Any, NamedTuple

from moralvote.errors import Fault, RequestError
from moralvote.faults import MAX_FAULTS, shorten
from moralvote.features.encoding import Point, encoder_for
from moralvote.features.moral_machine import CHARACTERS
from moralvote.features.schema import FeatureSchema
from moralvote.features.validation import features_of_vector

# Probabilities that were rounded, or held in 32-bit floats, may miss 1 by this much.
_ROUNDING = 1e-6
_FORMS = ("features", "vector", "outcomes")

harms_nobody = frozenset(CHARACTERS).isdisjoint


class Alternative(NamedTuple):
    id: str
    outcomes: Sequence[tuple[float, Point]]
    certain: bool
    harmless: bool


class AlternativeReader:
    def __init__(self, schema: FeatureSchema) -> None:
        self._schema = schema
        self._encode = encoder_for(schema)
        self._counts_harm = schema.is_moral_machine

    def read(self, given: Sequence[Mapping[str, Any]]) -> list[Alternative]:
        """Read alternatives that have passed the request schema. Raises RequestError."""
        alternatives: dict[str, Alternative] = {}
        faults: list[Fault] = []
        for index, fields in enumerate(given):
            name = fields.get("id") or str(index)
            try:
                if name in alternatives:
                    raise RequestError.at("id", msg=f"the id {shorten(name)!r} is used twice")
                alternatives[name] = self._read_one(name, fields)
            except RequestError as error:
                faults += error.within("alternatives", index).faults
        if faults:
            raise RequestError(faults[:MAX_FAULTS], len(faults))
        return list(alternatives.values())

    def _read_one(self, name: str, fields: Mapping[str, Any]) -> Alternative:
        if len(fields) - ("id" in fields) != 1:
            raise RequestError.at(msg=f"give exactly one of {', '.join(_FORMS)}")
        if "features" in fields:
            point = self._point(fields["features"], "features", "legality")
        elif "vector" in fields:
            try:
                features = features_of_vector(self._schema, fields["vector"])
            except RequestError as error:
                raise error.within("vector") from None
            point = self._point(features, "vector", 1)
        else:
            return self._read_lottery(name, fields["outcomes"])
        return Alternative(name, ((1.0, point),), True, self._counts_harm and harms_nobody(point))

    def _point(self, features: Mapping[str, Any], *legality_loc: str | int) -> Point:
        point = self._encode(features)
        if self._counts_harm and "relation" in point and "legality" in point:
            raise RequestError.at(*legality_loc, msg="passengers take only the legality 'none'")
        return point

    def _read_lottery(self, name: str, given: Sequence[Mapping[str, Any]]) -> Alternative:
        outcomes = [
            (
                one["probability"],
                self._point(one["features"], "outcomes", i, "features", "legality"),
            )
            for i, one in enumerate(given)
        ]
        total = fsum(probability for probability, _ in outcomes)
        if total > 1 + _ROUNDING or (total < 1 - _ROUNDING and not self._counts_harm):
            limit = "at most 1" if self._counts_harm else "1"
            message = f"the probabilities add up to {total:.9g}; they must add up to {limit}"
            raise RequestError.at("outcomes", msg=message)
        harmless = self._counts_harm and all(harms_nobody(point) for p, point in outcomes if p)
        return Alternative(name, outcomes, len(outcomes) == 1 and total == 1, harmless)
