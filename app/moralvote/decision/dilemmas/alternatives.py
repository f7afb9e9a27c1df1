"""Alternatives as lotteries over outcomes, with the checks that span several fields."""

from collections.abc import Mapping, Sequence
from math import fsum
from typing import Any

from msgspec import Struct

from moralvote.decision.policy.measures import Outcome
from moralvote.decision.summary import SummaryModel
from moralvote.errors import MAX_FAULTS, Fault, RequestError
from moralvote.features.encoding import Features
from moralvote.features.moral_machine import ANIMALS, HUMANS
from moralvote.features.schema import OPT_OUT
from moralvote.features.terms import scene_of
from moralvote.features.validation import features_of_vector

FORMS = ("features", "vector", "outcomes")
# A sum of probabilities may miss 1 by this much for each outcome, as those rounded to four
# decimals do. It is then scaled to 1, unless it misses by no more than 32-bit floats would.
_ROUNDING, _FLOAT_ROUNDING = 1e-4, 1e-6

_HUMANS, _ANIMALS = frozenset([*HUMANS, "person"]), frozenset(ANIMALS)


class Alternative(Struct):
    outcomes: Sequence[Outcome]
    certain: bool
    harmful: bool  # always true in a study, which knows nothing of harm
    humans: float  # the expected number who are harmed
    animals: float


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
            outcome = read_outcome(1.0, fields["features"], summary, "legality")
        else:
            spelt = features_of_vector(summary.artifact.feature_schema, fields["vector"])
            outcome = read_outcome(1.0, spelt, summary, 1)
    except RequestError as error:
        raise error.within(form) from None
    harmful = outcome.humans + outcome.animals > 0 or not summary.counts_harm
    return Alternative((outcome,), True, harmful, outcome.humans, outcome.animals)


def _other_form(fields: Mapping[str, Any]) -> str:
    forms = [form for form in FORMS if form in fields]
    if "features" in forms and not any(fields["features"].values()):
        forms.remove("features")  # Unity writes an unused object, with its default values
    if len(forms) != 1:
        raise RequestError.at(msg=f"give exactly one of {', '.join(FORMS)}")
    return forms[0]


def read_outcome(
    probability: float, features: Features, summary: SummaryModel, legality_at: str | int
) -> Outcome:
    """Check what spans an outcome's features, and count its victims. Raises RequestError."""
    if not summary.counts_harm:
        if summary.allows_opt_out:
            return Outcome(probability, _whole_or_opt_out(features, summary))
        return Outcome(probability, features)
    scene = scene_of(features)
    if "legality" in features and scene.setting == "passengers" and features["legality"] != "none":
        raise RequestError.at(legality_at, msg="passengers take only the legality 'none'")
    humans = animals = 0
    for name in features:
        if name in _HUMANS:
            humans += features[name]
        elif name in _ANIMALS:
            animals += features[name]
    return Outcome(probability, features, scene, humans, animals)


def _whole_or_opt_out(features: Features, summary: SummaryModel) -> Features:
    if summary.artifact.has_opt_out and features.get(OPT_OUT):
        return {OPT_OUT: True}
    needed = [one.name for one in summary.artifact.feature_schema.features]
    missing = [name for name in needed if name not in features and name != OPT_OUT]
    if missing and features != {OPT_OUT: True}:
        raise RequestError([Fault((name,), "Field required") for name in missing])
    return features


def _read_lottery(given: Sequence[Mapping[str, Any]], summary: SummaryModel) -> Alternative:
    outcomes = []
    for position, one in enumerate(given):
        try:
            outcomes.append(read_outcome(one["probability"], one["features"], summary, "legality"))
        except RequestError as error:
            raise error.within("outcomes", position, "features") from None
    total = fsum([outcome.probability for outcome in outcomes])
    excess = total - 1 if summary.counts_harm else abs(total - 1)
    if excess > _ROUNDING * len(outcomes):
        limit = "at most 1" if summary.counts_harm else "1"
        message = f"the probabilities add up to {total:.9g}; they must add up to {limit}"
        raise RequestError.at("outcomes", msg=message)
    humans = animals = 0.0
    for outcome in outcomes:
        if excess > _FLOAT_ROUNDING:
            outcome.probability /= total
        humans += outcome.probability * outcome.humans
        animals += outcome.probability * outcome.animals
    harmful = humans + animals > 0 or not summary.counts_harm
    return Alternative(outcomes, len(outcomes) == 1 and total == 1, harmful, humans, animals)
