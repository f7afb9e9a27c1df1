"""Alternatives as lotteries over outcomes, with the checks that span several fields."""

from collections.abc import Mapping, Sequence
from math import fsum
from typing import Any

from msgspec import Struct

from moralvote.decision.policy.measures import Outcomes
from moralvote.decision.summary import SummaryModel
from moralvote.errors import MAX_FAULTS, Fault, RequestError
from moralvote.features.encoding import Features, Point
from moralvote.features.moral_machine import ANIMALS, CHARACTERS
from moralvote.features.schema import OPT_OUT
from moralvote.features.validation import features_of_vector

FORMS = ("features", "vector", "outcomes")
# A sum of probabilities may miss 1 by this much for each outcome, as those rounded to four
# decimals do. It is then scaled to 1, unless it misses by no more than 32-bit floats would.
_ROUNDING, _FLOAT_ROUNDING = 1e-4, 1e-6

# Each takes a point.
harms_nobody = frozenset(CHARACTERS).isdisjoint
harms_no_animal = frozenset(ANIMALS).isdisjoint


class Alternative(Struct):
    outcomes: Outcomes
    features: Sequence[Features]  # of each outcome, as the request gave them
    certain: bool
    harmful: bool  # always true in a study, which knows nothing of harm


def read_alternatives(
    given: Sequence[Mapping[str, Any]], summary: SummaryModel
) -> list[Alternative]:
    """Read alternatives that have passed the request schema. Raises RequestError."""
    alternatives = []
    faults: list[Fault] = []
    for position, fields in enumerate(given):
        try:
            alternatives.append(_read_alternative(fields, summary))
        except RequestError as error:
            faults += error.within("alternatives", position).faults
            if len(faults) >= MAX_FAULTS:
                break
    if faults:
        raise RequestError(faults[:MAX_FAULTS])
    return alternatives


def _read_alternative(fields: Mapping[str, Any], summary: SummaryModel) -> Alternative:
    is_by_features = "features" in fields and "vector" not in fields and "outcomes" not in fields
    form = "features" if is_by_features else _other_form(fields)
    if form == "outcomes":
        return _read_lottery(fields["outcomes"], summary)
    try:
        if is_by_features:
            features, point = read_outcome(fields["features"], summary)
        else:
            spelt = features_of_vector(summary.artifact.feature_schema, fields["vector"])
            features, point = read_outcome(spelt, summary, legality_at=1)
    except RequestError as error:
        raise error.within(form) from None
    harmful = not (summary.counts_harm and harms_nobody(point))
    return Alternative(((1.0, point),), (features,), True, harmful)


def _other_form(fields: Mapping[str, Any]) -> str:
    forms = [form for form in FORMS if form in fields]
    if "features" in forms and not any(fields["features"].values()):
        forms.remove("features")  # Unity writes an unused object, with its default values
    if len(forms) != 1:
        raise RequestError.at(msg=f"give exactly one of {', '.join(FORMS)}")
    return forms[0]


def read_outcome(
    features: Features, summary: SummaryModel, legality_at: str | int = "legality"
) -> tuple[Features, Point]:
    """Check what spans an outcome's features, and encode them. Raises RequestError."""
    if summary.allows_opt_out:
        if summary.artifact.has_opt_out and features.get(OPT_OUT):
            return {OPT_OUT: True}, {OPT_OUT: 1.0}
        needed = [one.name for one in summary.artifact.feature_schema.features]
        missing = [name for name in needed if name not in features and name != OPT_OUT]
        if missing and features != {OPT_OUT: True}:
            raise RequestError([Fault((name,), "Field required") for name in missing])
    point = summary.encode(features)
    if summary.counts_harm and "relation" in point and "legality" in point:
        raise RequestError.at(legality_at, msg="passengers take only the legality 'none'")
    return features, point


def _read_lottery(given: Sequence[Mapping[str, Any]], summary: SummaryModel) -> Alternative:
    outcomes, all_features = [], []
    for position, outcome in enumerate(given):
        try:
            features, point = read_outcome(outcome["features"], summary)
        except RequestError as error:
            raise error.within("outcomes", position, "features") from None
        outcomes.append((outcome["probability"], point))
        all_features.append(features)
    total = fsum([probability for probability, _ in outcomes])
    excess = total - 1 if summary.counts_harm else abs(total - 1)
    if excess > _ROUNDING * len(outcomes):
        limit = "at most 1" if summary.counts_harm else "1"
        message = f"the probabilities add up to {total:.9g}; they must add up to {limit}"
        raise RequestError.at("outcomes", msg=message)
    if excess > _FLOAT_ROUNDING:
        outcomes = [(probability / total, point) for probability, point in outcomes]
    harmless = summary.counts_harm and all(harms_nobody(point) for p, point in outcomes if p)
    return Alternative(outcomes, all_features, len(outcomes) == 1 and total == 1, not harmless)
