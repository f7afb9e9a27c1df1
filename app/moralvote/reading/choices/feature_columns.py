"""Which of a table's columns are features."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Literal

from moralvote.features.formulas import FormulaError, parse_formula
from moralvote.reading.choices.patterns import (
    FlagError,
    columns_by_side,
    named_column,
    side_patterns,
)
from moralvote.reading.layout import Layout
from moralvote.reading.tables.table import Table, name_key
from moralvote.reading.tally import quoted

Kind = Literal["numeric", "boolean", "categorical"]

ALTERNATIVE = "alternative"  # the category that `--constants` adds; no feature by default
_KIND_IN_HEADER = re.compile(r"(.+?)\s*\[(numeric|categorical)\]", re.IGNORECASE | re.DOTALL)


@dataclass(frozen=True)
class FeatureColumns:
    """Where the table holds one feature."""

    name: str
    positions: tuple[int, ...]  # one for each side of a wide table; just one in a long table
    kind: Kind | None  # None if it is left to the cells to say
    only_in_formulas: bool = False


def possible_features(table: Table, layout: Layout, places: list[int]) -> list[FeatureColumns]:
    """List what could be a feature among the columns at `places`, with a column for each side."""
    patterns = side_patterns(layout)
    if not patterns:
        return [_feature(table.columns[place], (place,)) for place in places]
    if "{}" not in patterns[0]:
        pair = (
            named_column(table, "winner", layout.winner),
            named_column(table, "loser", layout.loser),
        )
        return [FeatureColumns(ALTERNATIVE, tuple(p for p in pair if p is not None), "categorical")]
    sides = columns_by_side(table, patterns, places)
    shared = [key for key in sides[0] if all(key in side for side in sides)]
    if not shared and not (layout.ranked and layout.constants):
        raise FlagError(f"no feature has a column for each of {' and '.join(patterns)}.")
    known = {*shared, name_key(layout.available or "")}
    lone = [table.columns[p] for side in sides for key, (_, p) in side.items() if key not in known]
    if lone and not layout.features:
        table.tally.note(f"not features, for want of a column on every side: {', '.join(lone)}")
    return [_feature(sides[0][key][0], tuple(side[key][1] for side in sides)) for key in shared]


def chosen_features(
    table: Table, layout: Layout, offered: list[FeatureColumns], roles: set[int | None]
) -> list[FeatureColumns]:
    """Pick the features of `--features`, and add those that only `--terms` names.

    Without that flag, all are picked but the columns of `roles`, which have other uses.
    """
    offered = _spelled_as_in(layout.terms, offered)
    by_key = defaultdict(list)
    for feature in offered:
        by_key[name_key(feature.name)].append(feature)
    features = [_named(table, layout, by_key, name) for name in layout.features]
    features = features or _all_features(layout, offered, roles)
    return features + _formula_features(table, layout, offered, features)


def _all_features(
    layout: Layout, offered: list[FeatureColumns], roles: set[int | None]
) -> list[FeatureColumns]:
    if not side_patterns(layout) and (layout.voter or layout.question or layout.chosen):
        return []
    unwanted = ("",) if layout.winner else ("", ALTERNATIVE)
    features = [
        feature
        for feature in offered
        if name_key(feature.name) not in unwanted and not roles.issuperset(feature.positions)
    ]
    return sorted(features, key=lambda feature: (name_key(feature.name), feature.name))


def _spelled_as_in(terms: tuple[str, ...], offered: list[FeatureColumns]) -> list[FeatureColumns]:
    """As with `--features`, a header saved in capitals changes nothing."""
    names = {feature.name for feature in offered}
    parts = (part.strip() for term in terms for part in re.split(r"[*^()]|=[^*]*", term))
    spellings = {name_key(part): part for part in parts if part and part not in names}
    return [replace(each, name=spellings.get(name_key(each.name), each.name)) for each in offered]


def _formula_features(
    table: Table, layout: Layout, offered: list[FeatureColumns], features: list[FeatureColumns]
) -> list[FeatureColumns]:
    """What `--terms` speaks of besides the features. It may be a column about the voter."""
    sides = len(side_patterns(layout)) or 1
    whole_row = [_feature(name, (place,) * sides) for place, name in enumerate(table.columns)]
    known = {feature.name: feature for feature in (*whole_row, *offered) if feature.name}
    present = {feature.name for feature in features}
    if layout.constants:
        present.add(ALTERNATIVE)
    names, added = [*present, *known], {}
    for text in layout.terms:
        # Levels, as in `age*job=nurse`, are not known until the cells are read.
        parts = (part.strip() for part in text.split("*"))
        levels = {part: name for part in parts for name in names if part.startswith(f"{name}=")}
        try:
            factors = parse_formula(text, [*names, *levels]).factors
        except FormulaError as error:
            raise table.error(f"--terms {quoted(text)}: {error}") from None
        for name in (levels.get(factor.column, factor.column) for factor in factors):
            if name not in present:
                added[name] = FeatureColumns(name, known[name].positions, known[name].kind, True)
    return list(added.values())


def check_distinct(layout: Layout, features: list[FeatureColumns]) -> None:
    """Raise FlagError if there is no feature, or if one is there twice."""
    if not features and not layout.constants:
        raise FlagError("it has no column left over to be a feature.")
    names, positions = set(), set()
    for feature in features:
        if feature.name in names or feature.positions in positions:
            raise FlagError(f"the feature {quoted(feature.name)} appears twice.")
        names.add(feature.name)
        positions.add(feature.positions)


def _feature(header: str, positions: tuple[int, ...]) -> FeatureColumns:
    if match := _KIND_IN_HEADER.fullmatch(header):
        kind: Kind = "numeric" if match[2].lower() == "numeric" else "categorical"
        return FeatureColumns(match[1], positions, kind)
    return FeatureColumns(header, positions, None)


def _named(
    table: Table, layout: Layout, offered: dict[str, list[FeatureColumns]], name: str
) -> FeatureColumns:
    """The model takes the flag's spelling, so that a header saved in capitals changes nothing."""
    alike = offered.get(name_key(name), [])
    found = [feature for feature in alike if feature.name == name] or alike
    if len(found) == 1:
        return FeatureColumns(name, found[0].positions, found[0].kind)
    if found:
        raise FlagError(f"two columns are named {quoted(name)}; rename or remove one.")
    if side_patterns(layout):
        names = ", ".join(feature.name for each in offered.values() for feature in each)
        raise FlagError(f"--features names {quoted(name)}, but every side has only: {names}.")
    if table.find(name) is not None:
        raise FlagError(
            f"{quoted(name)} cannot be both a feature and the voter, question or answer."
        )
    raise FlagError(table.no_column("--features", name))


def with_declared_kinds(
    features: list[FeatureColumns], layout: Layout
) -> tuple[FeatureColumns, ...]:
    """Apply `--categorical` and `--numeric`. Raises FlagError if they name no feature."""
    declared: dict[str, Kind] = {}
    keys = {name_key(feature.name) for feature in features}
    kind: Kind
    for kind in ("categorical", "numeric"):
        for name in getattr(layout, kind):
            if name_key(name) not in keys:
                raise FlagError(f"--{kind} names {quoted(name)}, which is not one of the features.")
            if declared.setdefault(name_key(name), kind) != kind:
                raise FlagError(f"{quoted(name)} is named by both --categorical and --numeric.")
    return tuple(
        replace(each, kind=declared.get(name_key(each.name), each.kind)) for each in features
    )
