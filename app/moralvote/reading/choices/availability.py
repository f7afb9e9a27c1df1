"""Leaving out the alternatives that were not offered."""

import polars as pl

from moralvote.reading.cells import NO_NUMBER, as_yes_or_no, trimmed
from moralvote.reading.choices.choice_table import (
    STRAY_SHARE,
    ChoiceTable,
    Spoilt,
    answer_has,
    answer_sums,
)
from moralvote.reading.choices.numbers import Numbers
from moralvote.reading.choices.patterns import FlagError

ONLY_ONE = "a question with only one alternative"


def is_offered(source: ChoiceTable, alternatives: pl.DataFrame) -> pl.Series:
    """Whether each alternative was offered; null where the cell of `--available` does not say."""
    positions = source.columns.available
    if not positions:
        return pl.repeat(True, len(alternatives), eager=True)
    cells = source.side_cells(positions, alternatives)
    cells = source.missing.blanked(source.layout.available or "", cells)
    offered = as_yes_or_no(cells)
    if offered.null_count() > cells.null_count():
        numbers = Numbers.of(cells)
        offered = offered.fill_null(numbers.with_point.fill_null(numbers.with_comma) != 0)
    has_column = alternatives["side"].is_in([i for i, p in enumerate(positions) if p is not None])
    if offered.all():  # with no 0 anywhere, it is the empty cells that were not offered
        is_empty = trimmed(cells).str.contains(NO_NUMBER).fill_null(True)
        offered = offered.set(is_empty, False)
    offered, opt_outs = offered | ~has_column, alternatives["opt_out"]
    # All the cells of "none of these" may be 0 or empty, this one among them.
    says_nothing = offered.is_null() if offered.filter(opt_outs).any() else True
    return offered | (opt_outs & says_nothing)


def only_offered(source: ChoiceTable, alternatives: pl.DataFrame) -> pl.DataFrame:
    """Drop the alternatives that were not offered, and the questions that this leaves unusable.

    `alternatives` has the column `offered`, which the result lacks. Raises FlagError if many chosen
    alternatives were not offered.
    """
    positions, offered = source.columns.available, alternatives["offered"]
    if not positions:
        return alternatives.drop("offered")
    flag = f"--available {source.layout.available}"
    advice = f"1 (offered) or 0 (not offered), as {flag} needs."
    source.refuse_strays(alternatives, offered.is_null(), positions, advice)
    is_first = alternatives["rank"] == 1
    impossible = is_first & ~offered.fill_null(True)
    if impossible.sum() > max(STRAY_SHARE * int(is_first.sum()), 1):
        cause = " Or --sides is not in the order of --wide." if source.is_wide else ""
        raise FlagError(
            f"{impossible.sum():,} chosen alternatives were not offered, says {flag} "
            f"({source.example(alternatives, impossible, positions)}). It must be 0 only where "
            f"one was not offered.{cause}"
        )
    if offered.all():
        source.warn(f"{flag} is never 0, so every alternative counts as offered")
    faults = [
        Spoilt(offered.is_null(), "an availability that is not 1 or 0", positions),
        Spoilt(impossible, "the chosen alternative was not offered", positions),
    ]
    alternatives = source.drop_spoilt(alternatives, faults)
    offered = alternatives["offered"]
    alternatives = source.drop(alternatives, answer_sums(alternatives, offered) < 2, ONLY_ONE)
    source.tally.count("alternatives that were not offered", int((~alternatives["offered"]).sum()))
    return alternatives.filter("offered").drop("offered")


def without_blank_sides(source: ChoiceTable, alternatives: pl.DataFrame) -> pl.DataFrame:
    """Drop a wide table's empty sides: a question may offer fewer than the row has room for."""
    features = [each for each in source.columns.features if len(set(each.positions)) > 1]
    if not features or (len(features[0].positions) < 3 and not source.layout.none):
        return alternatives
    blank = alternatives.with_row_index("place").filter(pl.col("rank") != 1, ~pl.col("opt_out"))
    for feature in features:
        if not blank.is_empty():
            cells = source.missing.blanked(
                feature.name, source.side_cells(feature.positions, blank)
            )
            blank = blank.filter(cells.str.strip_chars().fill_null("") == "")
    is_blank = pl.repeat(False, len(alternatives), eager=True).scatter(blank["place"], True)
    has_rival = answer_has(alternatives, ~is_blank & (alternatives["rank"] != 1))
    return alternatives.filter(~(is_blank & has_rival))
