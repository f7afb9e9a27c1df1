"""Reading a policy from TOML. docs/policies.md describes the format."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from moralvote.artifact.storage import content_digest
from moralvote.decision.policy.measures import (
    COMPARISONS,
    Condition,
    ExpectedSum,
    HasLevel,
    HeavierSide,
    Quantity,
    WorstHarm,
    avoiding,
    column_total,
)
from moralvote.decision.policy.principles import FeatureMask, Narrowing, Policy
from moralvote.decision.policy.toml_files import STRICT_SECTION, checked, read_versioned_toml
from moralvote.errors import PolicyError
from moralvote.faults import listing, unknown
from moralvote.features.moral_machine import ANIMALS, CHARACTERS, HUMANS, LEGALITY, RELATION
from moralvote.features.schema import FeatureSchema
from moralvote.features.validation import MAX_MAGNITUDE, Number

FORMAT_VERSION = 2  # 2 added the kinds about risk
EQUAL_LIVES = "equal-lives"
_EQUAL_LIVES_FILE = Path(__file__).with_name(f"{EQUAL_LIVES}.toml")

# The first field of each is required, unless it is the tolerance.
_FIELDS_OF_KIND = {
    "minimise": ("weights", "tolerance"),
    "maximise": ("weights", "tolerance"),
    "avoid": ("when",),
    "blind": ("features",),
    "alike": ("features",),
    "cap_harm": ("limit", "tolerance"),
    "protect_worst_off": ("tolerance",),
    "spread_evenly": ("tolerance",),
}
_RISK_KINDS = ("cap_harm", "protect_worst_off", "spread_evenly")
_TAKEN_NAMES = ("vote", "no_harm")  # by `decided_by`


class _Section(BaseModel):
    model_config = STRICT_SECTION


class _Test(_Section):
    feature: str
    equals: Any = None
    above: Number | None = None
    below: Number | None = None
    at_least: Number | None = None
    at_most: Number | None = None


class _Principle(_Section):
    name: Annotated[str, Field(min_length=1, max_length=80)]
    kind: str
    limit: Annotated[float, Field(ge=0, le=1)] | None = None
    weights: dict[str, Number] = {}
    tolerance: Annotated[Number, Field(ge=0)] = 0
    when: list[_Test] = []
    features: list[str] = []


class _PolicyFile(_Section):
    format_version: Literal[1, 2] = 1
    description: str = ""
    principle: Annotated[list[_Principle], Field(min_length=1, max_length=100)]


class _MistakeError(Exception):
    """Raised with a field of one principle, and what is wrong there."""


class _Vocabulary:
    """The names that a policy may use for a feature schema."""

    def __init__(self, schema: FeatureSchema) -> None:
        self.columns: dict[str, tuple[str, ...]] = {name: (name,) for name in schema.columns}
        self.levels: dict[str, dict[str, Quantity]] = {}
        self.counts_harm = schema.is_moral_machine
        if schema.is_moral_machine:
            self.columns |= {"humans": HUMANS, "animals": ANIMALS, "characters": CHARACTERS}
            for name, codes, default in (
                ("relation", RELATION, "pedestrians"),
                ("legality", LEGALITY, "none"),
            ):
                self.levels[name] = {level: HasLevel(name, level, default) for level in codes}
        for feature in schema.features:
            if feature.levels:
                self.columns[feature.name] = feature.columns
                self.levels[feature.name] = {
                    level: HasLevel(feature.name, level) for level in feature.levels
                }

    def columns_of(self, name: str, field: str) -> tuple[str, ...]:
        if name not in self.columns:
            raise _MistakeError(field, unknown("feature", name, list(self.columns)))
        return self.columns[name]

    def quantity(self, name: str, field: str) -> Quantity:
        if name in self.levels:
            example = f"{name}={next(iter(self.levels[name]))}"
            raise _MistakeError(field, f"{name} is a category; name a level, as in {example!r}")
        for category, levels in self.levels.items():
            if name.startswith(f"{category}="):
                level = name.removeprefix(f"{category}=")
                if level in levels:
                    return levels[level]
                if name not in self.columns:
                    raise _MistakeError(field, unknown("level", level, list(levels)))
        return column_total(self.columns_of(name, field), counts_harm=self.counts_harm)

    def conditions(self, test: _Test) -> list[Condition]:
        bounds = {word: getattr(test, word) for word in test.model_fields_set - {"feature"}}
        if not bounds:
            raise _MistakeError("when", f"a condition needs one of: {listing(list(COMPARISONS))}")
        if test.feature in self.levels:
            if set(bounds) != {"equals"}:
                raise _MistakeError("when", f"{test.feature} is a category; use `equals`")
            return [Condition(self.quantity(f"{test.feature}={test.equals}", "when"), "equals", 1)]
        quantity = self.quantity(test.feature, "when")
        equals = bounds.get("equals", 0)
        if not isinstance(equals, int | float) or not abs(equals) <= MAX_MAGNITUDE:
            raise _MistakeError("when", f"{test.feature} equals a number, true or false")
        return [Condition(quantity, word, bound) for word, bound in bounds.items()]


def _risk_principle(given: _Principle, vocabulary: _Vocabulary) -> Narrowing:
    if not vocabulary.counts_harm:
        raise _MistakeError("kind", f"{given.kind!r} is for Moral Machine features only")
    if given.kind == "spread_evenly":
        return Narrowing(given.name, given.kind, HeavierSide(), given.tolerance)
    if given.tolerance > 1:
        raise _MistakeError("tolerance", "one individual's harm is at most 1; write 0.05 for 5%")
    return Narrowing(given.name, given.kind, WorstHarm(given.limit), given.tolerance)


def _build(given: _Principle, vocabulary: _Vocabulary) -> Narrowing | FeatureMask:
    kind = given.kind.replace("ize", "ise")
    if kind not in _FIELDS_OF_KIND:
        raise _MistakeError("kind", unknown("kind", given.kind, list(_FIELDS_OF_KIND)))
    fields = _FIELDS_OF_KIND[kind]
    for stray in sorted(given.model_fields_set - {"name", "kind", *fields}):
        raise _MistakeError(stray, f"the kind {kind!r} takes only {' and '.join(fields)}")
    if getattr(given, fields[0]) in (None, [], {}):
        raise _MistakeError(fields[0], f"the kind {kind!r} needs it, and not empty")
    if kind in _RISK_KINDS:
        return _risk_principle(given, vocabulary)
    if kind == "avoid":
        conditions = tuple(one for test in given.when for one in vocabulary.conditions(test))
        return Narrowing(given.name, kind, avoiding(conditions))
    if kind in ("blind", "alike"):
        columns = {
            one for name in given.features for one in vocabulary.columns_of(name, "features")
        }
        if kind == "alike" and len(columns) < 2:
            raise _MistakeError("features", "it takes two or more features to be alike")
        return FeatureMask(given.name, kind, frozenset(columns))
    sign = 1 if kind == "minimise" else -1
    parts = [(sign * w, vocabulary.quantity(name, "weights")) for name, w in given.weights.items()]
    return Narrowing(given.name, kind, ExpectedSum(tuple(parts)), given.tolerance)


def _names_at(loc: tuple[str | int, ...]) -> tuple[str, ...]:
    return tuple((_Test if "when" in loc else _Principle if loc else _PolicyFile).model_fields)


@dataclass(frozen=True)
class PolicySource:
    """A policy file's content, not yet matched to a feature schema."""

    path: Path
    document: Mapping[str, Any]

    def compile(self, schema: FeatureSchema) -> Policy:
        """Raises PolicyError with the file and the place of the first mistake."""
        if self.path == _EQUAL_LIVES_FILE and not schema.is_moral_machine:
            raise PolicyError(f"{EQUAL_LIVES} is written for Moral Machine features only")
        file = checked(_PolicyFile, self.document, _names_at, self.path, PolicyError)
        vocabulary = _Vocabulary(schema)
        principles: dict[str, Narrowing | FeatureMask] = {}
        for number, given in enumerate(file.principle, start=1):
            try:
                if given.name in (*principles, *_TAKEN_NAMES):
                    raise _MistakeError("name", "this name is taken")
                principles[given.name] = _build(given, vocabulary)
            except _MistakeError as mistake:
                field, message = mistake.args
                place = f"principle {number} ({given.name!r}), {field}"
                raise PolicyError(f"{self.path}: {place}: {message}") from None
        digest = content_digest({"principle": self.document["principle"]})
        return Policy(self.path.stem, digest, file.description, list(principles.values()))


def policy_path(name_or_path: str | Path) -> Path:
    return _EQUAL_LIVES_FILE if name_or_path == EQUAL_LIVES else Path(name_or_path)


def read_policy(name_or_path: str | Path) -> PolicySource:
    path = policy_path(name_or_path)
    return PolicySource(path, read_versioned_toml(path, FORMAT_VERSION, PolicyError))
