"""Matching the flags to a table's columns."""

from dataclasses import dataclass

from moralvote.reading.choices.feature_columns import (
    ALTERNATIVE,
    FeatureColumns,
    check_distinct,
    chosen_features,
    possible_features,
    with_declared_kinds,
)
from moralvote.reading.choices.patterns import (
    FlagError,
    columns_by_side,
    named_column,
    side_patterns,
)
from moralvote.reading.layout import Layout
from moralvote.reading.tables.table import Table, name_key
from moralvote.reading.tally import quoted

# A long table with these columns needs no flags: all its other columns are features.
STANDARD = ("voter", "question", "chosen")


@dataclass(frozen=True)
class Columns:
    """Positions in the table. A tuple has one for each side, and a long table has one side."""

    voter: int | None
    question: int | None
    chosen: tuple[int, ...]  # one, or one for each side of a wide table; none in a list of winners
    features: tuple[FeatureColumns, ...]
    others: tuple[FeatureColumns, ...]  # what could be a feature, but is not
    weight: int | None = None
    alternative: int | None = None
    available: tuple[int | None, ...] = ()  # None for a side that is always offered
    opt_out: tuple[int, str] | None = None  # in a long table, the column and value of `--none`


def expected_names(layout: Layout) -> list[str]:
    """The names that the header probably has, by which to tell it from a title above it."""
    roles = (layout.voter, layout.question, layout.chosen, layout.winner, layout.loser)
    return [*STANDARD, *filter(None, roles), *layout.answer_columns, *layout.features]


def locate_columns(table: Table, layout: Layout) -> Columns:
    """Find the column of each flag. Raises FlagError if one is lacking, or has two uses."""
    voter, question = (named_column(table, role, getattr(layout, role)) for role in STANDARD[:2])
    chosen = _answer_columns(table, layout)
    _check_roles(layout, voter, question, chosen)
    weight = named_column(table, "weight", layout.weight) if layout.weight else None
    is_long = not side_patterns(layout)
    alternative = named_column(table, ALTERNATIVE, layout.alternative) if is_long else None
    taken = (voter, question, *chosen)
    offered = possible_features(
        table, layout, [p for p in range(len(table.columns)) if p not in taken]
    )
    by = table.find(layout.by) if layout.by else None
    features = chosen_features(table, layout, offered, {by, weight, alternative})
    if layout.constants and is_long:
        if alternative is None:
            raise FlagError("--constants needs --alternative, the column that names each row.")
        features.append(FeatureColumns(ALTERNATIVE, (alternative,), "categorical"))
    check_distinct(layout, features)
    used = {feature.positions for feature in features}
    return Columns(
        voter=voter,
        question=None if layout.per_question else question,
        chosen=chosen,
        features=with_declared_kinds(features, layout),
        others=tuple(feature for feature in offered if feature.positions not in used),
        weight=weight,
        alternative=alternative,
        available=_availability(table, layout, offered),
        opt_out=_opt_out(table, layout.none, alternative) if layout.none and is_long else None,
    )


def _answer_columns(table: Table, layout: Layout) -> tuple[int, ...]:
    if layout.winner:
        return ()
    if layout.wide and layout.ranked and layout.chosen:
        places = _per_side(table, layout.wide, layout.chosen)
        if None in places:
            column = layout.wide[places.index(None)].replace("{}", layout.chosen)
            raise FlagError(
                "with --wide and --ranked, --chosen names the feature that holds each side's "
                f"rank, but there is no column {quoted(column)}."
            )
        return tuple(place for place in places if place is not None)
    if layout.wide and layout.chosen and table.find(layout.chosen) is None:
        marks = _per_side(table, layout.wide, layout.chosen)
        if None not in marks:
            return tuple(place for place in marks if place is not None)
    place = named_column(table, "chosen", layout.chosen)
    return () if place is None else (place,)


def _check_roles(
    layout: Layout, voter: int | None, question: int | None, chosen: tuple[int, ...]
) -> None:
    if layout.winner:
        return
    if layout.sides and not layout.wide:
        raise FlagError("--sides goes with --wide, and takes one value for each of its patterns.")
    has_question = bool(layout.wide or layout.per_question) or question is not None
    given = {
        "--chosen": bool(chosen),
        "--question (or --wide)": has_question,
    }
    has_flags = layout.voter or layout.question or layout.chosen
    is_standard = voter is not None and all(given.values()) and not has_flags
    if layout.wide:
        given["--sides"] = bool(layout.sides or layout.ranked) or len(chosen) > 1
    else:
        given["--features"] = bool(layout.features or layout.terms or layout.constants)
        given["--features"] |= is_standard
    if missing := [flag for flag, is_given in given.items() if not is_given]:
        lead = "" if layout.describes_study else "this is not a Moral Machine file, so "
        raise FlagError(f"{lead}these flags must say what its columns mean: {', '.join(missing)}.")
    if voter in chosen or question in chosen:
        raise FlagError("--chosen names the same column as --voter or --question.")


def _per_side(table: Table, patterns: tuple[str, ...], name: str) -> list[int | None]:
    sides = columns_by_side(table, patterns, range(len(table.columns)))
    return [side[name_key(name)][1] if name_key(name) in side else None for side in sides]


def _availability(
    table: Table, layout: Layout, offered: list[FeatureColumns]
) -> tuple[int | None, ...]:
    if not layout.available:
        return ()
    if not (patterns := side_patterns(layout)):
        return (named_column(table, "available", layout.available),)
    places = _per_side(table, patterns, layout.available) if "{}" in patterns[0] else []
    if all(place is None for place in places):
        raise FlagError(
            f"--available names {quoted(layout.available)}, but it takes what stands for {{}} in "
            f"the sides' columns: one of {', '.join(feature.name for feature in offered)}."
        )
    return tuple(places)


def _opt_out(table: Table, flag: str, alternative: int | None) -> tuple[int, str]:
    splits = [(flag[:at], flag[at + 1 :]) for at, char in enumerate(flag) if char == "="]
    for name, value in splits:
        if name and (place := table.find(name)) is not None:
            return place, value
    if splits:
        raise FlagError(table.no_column("--none", splits[0][0]))
    if alternative is None:
        raise FlagError(
            "with one row an alternative, --none takes COLUMN=VALUE, which marks the rows that "
            'are "none of these", such as --none concept=3.'
        )
    return alternative, flag
