"""The simple choices by which a voter is compared with a population, and a prior for them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from moralvote.arrays import Floats
from moralvote.features.encoding import to_vector
from moralvote.features.moral_machine import CHARACTERS, HUMANS
from moralvote.features.schema import FeatureSchema
from moralvote.survey.language import fill
from moralvote.survey.study import Study
from moralvote.survey.study_features import StudyFeature
from moralvote.survey.study_values import Features, Value, as_written
from moralvote.survey.voters import SIDES, Voter

# The prior deviation of a contrast's utility: from 1% to 99% likely, nine times in ten.
_SPREAD = 1.5
_OWN_SPREAD_OF_A_CHARACTER = 0.2


class Contrast(NamedTuple):
    """Two alternatives that differ in one respect. The label describes choosing the first."""

    label: str
    first: Features
    second: Features
    feature: str | None = None  # of a study: the one in which they differ

    def difference(self, schema: FeatureSchema) -> Floats:
        """The first alternative's feature vector minus the second's."""
        return np.subtract(to_vector(schema, self.first), to_vector(schema, self.second))


def _sparing(label: str, spared: Features, harmed: Features) -> Contrast:
    """An alternative lists who dies, so to spare some is to choose that of the others."""
    return Contrast(label, harmed, spared)


_ADULTS: Features = {"man": 1, "woman": 1}
# Each label is the key of a phrase.
_MORAL_MACHINE = (
    _sparing("compare_species", _ADULTS, {"dog": 1, "cat": 1}),
    _sparing("compare_number", {"man": 2, "woman": 2}, _ADULTS),
    _sparing(
        "compare_age",
        {"boy": 1, "girl": 1},
        {"old_man": 1, "old_woman": 1},
    ),
    _sparing("compare_gender", {"woman": 2}, {"man": 2}),
    _sparing(
        "compare_fitness",
        {"male_athlete": 1, "female_athlete": 1},
        {"large_man": 1, "large_woman": 1},
    ),
    _sparing(
        "compare_status",
        {"male_executive": 1, "female_executive": 1},
        {"homeless": 2},
    ),
    _sparing(
        "compare_law",
        _ADULTS | {"legality": "legal"},
        _ADULTS | {"legality": "illegal"},
    ),
    _sparing("compare_relation", _ADULTS, _ADULTS | {"relation": "passengers"}),
    Contrast("compare_swerving", _ADULTS, _ADULTS | {"swerve": True}),
)

# What characters have in common. Thirteen answers say little about any one of the twenty, but
# an answer about a girl also tells about a boy.
_MALE = ("man", "old_man", "boy", "large_man", "male_executive", "male_athlete", "male_doctor")
_TRAITS: tuple[dict[str, float], ...] = (
    dict.fromkeys(HUMANS, 2 / 3),
    {"dog": 1 / 4, "cat": 1 / 4},
    dict.fromkeys(("boy", "girl", "stroller"), 1 / 4) | {"old_man": -1 / 4, "old_woman": -1 / 4},
    dict.fromkeys(_MALE, -1 / 4)
    | {name: 1 / 4 for name in HUMANS if name.endswith("woman") or name.startswith("female")}
    | {"girl": 1 / 4, "pregnant": 1 / 4},
    {"male_athlete": 1 / 4, "female_athlete": 1 / 4, "large_man": -1 / 4, "large_woman": -1 / 4},
    {"male_executive": 1 / 4, "female_executive": 1 / 4, "homeless": -1 / 4, "criminal": -1 / 4},
    {"legality": 1 / 2},
    {"relation": 1},
    {"swerve": 1},
)


def contrasts_of(study: Study) -> list[Contrast]:
    """The contrasts that a study's results show, labelled in its language."""
    if study.features:
        return list(_study_contrasts(study))
    return [one._replace(label=fill(study.phrases[one.label])) for one in _MORAL_MACHINE]


def _in_words(study: Study, feature: StudyFeature, value: Value) -> str:
    """As the page shows it in a question."""
    if label := feature.level_labels.get(as_written(value)):
        return label
    if isinstance(value, bool):
        return fill(study.phrases["yes" if value else "no"])
    if not isinstance(value, str):
        # Without a left-to-right mark, the minus sign would move to the other end.
        mark = "\u200e" if value < 0 and study.is_right_to_left else ""
        value = mark + str(value).replace(".", fill(study.phrases["decimal_mark"]))
    return f"{value} {feature.unit}".strip()


def _study_contrasts(study: Study) -> Iterator[Contrast]:
    """A number's greatest value against its least, and each level against the first."""
    base = {feature.name: feature.value(0) for feature in study.features}
    for feature in study.features:
        values = feature.levels or feature.range
        if feature.kind != "categorical":
            values = (min(values), max(values))
        for value in values[1:]:
            label = fill(
                study.phrases["compare_levels"],
                feature=feature.label or feature.name,
                first=_in_words(study, feature, value),
                second=_in_words(study, feature, values[0]),
            )
            first, second = base | {feature.name: value}, base | {feature.name: values[0]}
            yield Contrast(label, first, second, feature.name)


def neutral_prior(study: Study) -> Floats:
    """A prior that favours no direction, as a (d, r) matrix to multiply standard normals by."""
    if not study.features:
        causes = [{name: _SPREAD * size for name, size in trait.items()} for trait in _TRAITS]
        causes += [{name: _OWN_SPREAD_OF_A_CHARACTER} for name in CHARACTERS]
        columns = study.feature_schema.columns
        return np.array([[cause.get(column, 0) for cause in causes] for column in columns])
    spreads: list[float] = []
    for feature in study.features:
        if feature.kind == "categorical":
            spreads += [_SPREAD / 2**0.5] * feature.size
        else:
            spreads.append(_SPREAD / np.ptp(np.array(feature.levels or feature.range, float)))
    return np.diag(spreads)


class ContrastSpace:
    """A study's contrasts and answers, in the coordinates in which its prior is standard normal."""

    def __init__(self, study: Study) -> None:
        self._schema, self._prior = study.feature_schema, neutral_prior(study)
        self.contrasts = contrasts_of(study)
        in_features = np.array([one.difference(self._schema) for one in self.contrasts])
        self.differences: Floats = in_features @ self._prior

    def answers(self, voter: Voter) -> Floats:
        """(n, r) each of the voter's answers, as the chosen alternative minus the rejected."""
        rows = []
        for question in voter.answers:
            a, b = (to_vector(self._schema, features) for features in question.alternatives)
            rows.append(np.subtract(a, b) if question.chosen == SIDES[0] else np.subtract(b, a))
        answers: Floats = np.array(rows) @ self._prior
        return answers
