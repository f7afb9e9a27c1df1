"""Rankings: 1 is the best, and alternatives with no rank come after those that have one."""

import polars as pl

from moralvote.reading.cells import flag_codes
from moralvote.reading.choices.choice_table import (
    NO_ANSWER,
    NO_PREFERENCE,
    UNRANKED,
    ChoiceTable,
    Spoilt,
    answer_has,
    answer_sums,
)
from moralvote.reading.choices.numbers import plain_numbers

_LOWEST_RANK = 30_000


def with_ranks(source: ChoiceTable, alternatives: pl.DataFrame) -> pl.DataFrame:
    """Give each alternative the `rank` that its cell states, and drop answers that state none."""
    positions, ties = source.columns.chosen, flag_codes(source.layout.tie)
    codes = source.answers(source.side_cells(positions, alternatives), ties)
    alternatives = alternatives.with_columns(code=codes)
    is_tie = answer_has(alternatives, codes.is_in(ties))
    alternatives = source.drop(alternatives, is_tie, NO_PREFERENCE)
    numbers = plain_numbers(alternatives["code"])
    is_rank = (numbers.is_between(1, _LOWEST_RANK) & (2 * numbers % 1 == 0)).fill_null(False)
    unknown = ~is_rank & alternatives["code"].is_not_null()
    if "offered" in alternatives.columns:
        unknown &= alternatives["offered"].fill_null(True)
    advice = "a rank from 1, the best. Name any value that means unranked with --missing."
    source.refuse_strays(alternatives, unknown, positions, advice)
    stated = numbers.set(~is_rank, UNRANKED)
    alternatives = alternatives.drop("code").with_columns(
        rank=stated.ceil().cast(pl.UInt16), stated=stated.cast(pl.Float32)
    )
    alternatives = source.drop_spoilt(alternatives, [Spoilt(unknown, "not a rank", positions)])
    is_answered = answer_has(alternatives, alternatives["rank"] != UNRANKED)
    alternatives = source.drop(alternatives, ~is_answered, NO_ANSWER)
    too_low = answer_has(alternatives, alternatives["rank"] > answer_sums(alternatives))
    if 2 * too_low.sum() > len(alternatives):
        source.warn(
            "most questions have a rank beyond their number of alternatives. --ranked takes the "
            "lowest number for the best: if these are ratings, every sign is reversed"
        )
    return alternatives


def settled(source: ChoiceTable, alternatives: pl.DataFrame) -> pl.DataFrame:
    """Renumber ranks 1, 2, ... as far down as each ranking is a strict order, and UNRANKED below.

    A tie ends that order. So does a gap, if some have no rank: they may belong in it.
    """
    stated = pl.col("stated").replace(UNRANKED, None)
    place = stated.rank("min").over("answer")
    is_tied = stated.rank("max").over("answer") != place
    is_unclear = is_tied | (stated.is_null().any().over("answer") & (stated != place))
    marked = alternatives.with_columns(place=place, unclear=is_unclear.fill_null(False))
    end = pl.when("unclear").then("place").min().over("answer")
    is_kept = (pl.col("place") < end).fill_null(True)
    marked = marked.with_columns(
        rank=pl.when(is_kept).then("place").fill_null(UNRANKED).cast(pl.UInt16)
    )
    has_first = answer_has(marked, marked["rank"] == 1)
    marked = source.drop(marked, ~has_first, "no alternative is ranked first alone")
    source.tally.count(
        "rankings used only down to a tie or a gap",
        marked["answer"].filter(marked["unclear"]).n_unique(),
    )
    return marked.drop("stated", "place", "unclear")
