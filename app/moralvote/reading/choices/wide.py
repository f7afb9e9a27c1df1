"""The alternatives of a table with one row a question."""

import numpy as np
import polars as pl

from moralvote.reading.cells import as_yes_or_no, flag_codes
from moralvote.reading.choices.availability import is_offered, only_offered, without_blank_sides
from moralvote.reading.choices.choice_table import (
    NO_ANSWER,
    NO_MARK,
    NO_PREFERENCE,
    NONE_CHOSEN,
    SEVERAL_CHOSEN,
    ChoiceTable,
)
from moralvote.reading.choices.patterns import FlagError, side_patterns
from moralvote.reading.choices.ranks import settled, with_ranks
from moralvote.reading.choices.side_names import answers_by_side, side_labels
from moralvote.reading.layout import as_flags
from moralvote.reading.tables.table import name_key


def wide_alternatives(source: ChoiceTable, rows: pl.DataFrame) -> pl.DataFrame:
    """Turn each row of `identify_rows` into one for each side, with `rank` and `opt_out`.

    Unusable questions are dropped and counted. Raises FlagError if the flags do not fit the cells.
    """
    layout = source.layout
    sides, opt_out = _side_codes(source)
    if layout.winner:
        rows = rows.with_columns(picked=0)
    elif not layout.ranked and len(source.columns.chosen) > 1:
        rows = _with_marked_side(source, rows, opt_out)
    elif not layout.ranked:
        rows = _with_picked_side(source, rows, sides, opt_out)
    count = max(len(sides), len(side_patterns(layout)))
    side = pl.Series(np.tile(np.arange(count, dtype=np.uint16), len(rows)))
    alternatives = rows[np.arange(len(rows), dtype=np.uint32).repeat(count)]
    alternatives = alternatives.with_columns(side=side, opt_out=side.eq_missing(opt_out))
    alternatives = alternatives.with_columns(offered=is_offered(source, alternatives))
    if layout.ranked:
        alternatives = with_ranks(source, alternatives)
    else:
        is_picked = pl.col("side") == pl.col("picked")
        alternatives = alternatives.with_columns(rank=is_picked.cast(pl.UInt16)).drop("picked")
    alternatives = without_blank_sides(source, only_offered(source, alternatives))
    return settled(source, alternatives) if layout.ranked else alternatives


def _side_codes(source: ChoiceTable) -> tuple[list[str], int | None]:
    """The answer that picks each side, and the side, perhaps a new one, that is the opt-out."""
    layout = source.layout
    sides, ties = flag_codes(source.side_names), flag_codes(layout.tie)
    if len(set(sides) - set(ties)) < len(sides):
        raise FlagError("--sides and --tie must not name a value twice.")
    by_name = answers_by_side(source.side_names, side_labels(layout.wide)) if layout.wide else None
    if by_name and tuple(by_name) != source.side_names:
        source.warn(
            f"{source.side_names[0]} is taken to pick {layout.wide[0]}, and so on in order, but "
            "the names say otherwise. If they are right, the weights are wrong: use "
            f"{as_flags({'sides': by_name})}",
            {"sides": by_name},
        )
    if not layout.none:
        return sides, None
    column, _, value = layout.none.partition("=")
    names_column = value.strip() and name_key(column) == name_key(layout.chosen or "chosen")
    none = flag_codes([value if names_column else layout.none])[0]
    if none in ties:
        raise FlagError("--none and --tie must not name the same value.")
    if none not in sides and layout.ranked:
        raise FlagError("with --ranked, --none must be one of --sides, so that it has a rank.")
    if none not in sides:
        sides.append(none)
    return sides, sides.index(none)


def _with_marked_side(source: ChoiceTable, rows: pl.DataFrame, opt_out: int | None) -> pl.DataFrame:
    """For a table in which each side has a column that is 1 if it was chosen."""
    places, ties = source.columns.chosen, flag_codes(source.layout.tie)
    sides = [source.answers(source.cells(place, rows), ["0", "1", *ties]) for place in places]
    marks = pl.DataFrame([as_yes_or_no(side).alias(str(i)) for i, side in enumerate(sides)])
    is_tie = pl.select(pl.any_horizontal(side.is_in(ties).fill_null(False) for side in sides))
    unknown = pl.repeat(False, len(rows), eager=True)
    for place, codes, side in zip(places, sides, marks, strict=True):
        is_stray = side.is_null() & ~codes.is_in(ties).fill_null(True)
        source.refuse_strays(rows, is_stray, [place], "1 (chosen) or 0 (not chosen).")
        unknown |= is_stray
    is_marked = marks.fill_null(False).to_numpy()
    rows = rows.with_columns(
        tie=is_tie.to_series(),
        unknown=unknown,
        blank=marks.select(pl.all_horizontal(pl.all().is_null())).to_series(),
        marked=is_marked.sum(axis=1),
        picked=is_marked.argmax(axis=1),
    )
    rows = source.drop(rows, rows["tie"], NO_PREFERENCE)
    rows = source.drop(rows, rows["unknown"], NO_MARK)
    rows = source.drop(rows, rows["blank"], NO_ANSWER)
    rows = source.drop(rows, rows["marked"] > 1, SEVERAL_CHOSEN)
    if opt_out == len(places):  # "none of these" has no columns, and so no mark
        rows = rows.with_columns(picked=rows["picked"].set(rows["marked"] == 0, opt_out))
    else:
        rows = source.drop(rows, rows["marked"] == 0, NONE_CHOSEN)
    return rows.drop("tie", "unknown", "blank", "marked")


def _with_picked_side(
    source: ChoiceTable, rows: pl.DataFrame, sides: list[str], opt_out: int | None
) -> pl.DataFrame:
    place, ties = source.columns.chosen[0], flag_codes(source.layout.tie)
    rows = rows.with_columns(code=source.answers(source.cells(place, rows), sides + ties))
    rows = source.drop(rows, rows["code"].is_null(), NO_ANSWER, place)
    unknown = ~rows["code"].is_in(sides + ties)
    advice = (
        f"one of --sides {','.join(source.layout.sides)}. Name any value that means no preference "
        'with --tie, "none of these" with --none, and no answer with --missing.'
    )
    source.refuse_strays(rows, unknown, [place], advice)
    rows = source.drop(rows, unknown, "an answer that is not in --sides or --tie", place)
    rows = source.drop(rows, rows["code"].is_in(ties), NO_PREFERENCE)
    picked = rows["code"].cast(pl.Enum(sides)).to_physical()
    if opt_out is not None and not (picked == opt_out).any():
        source.warn(
            f"--none {source.layout.none} is never the answer: is it spelled as the cells are?"
        )
    return rows.drop("code").with_columns(picked=picked)
