"""Whose each row is, and which of their questions it belongs to."""

import numpy as np
import polars as pl

from moralvote.reading.cells import (
    as_ids,
    as_labels,
    as_yes_or_no,
    distinct,
    is_rounded_id,
    trimmed,
)
from moralvote.reading.choices.choice_table import ChoiceTable, answer_has, answer_sums
from moralvote.reading.choices.patterns import FlagError
from moralvote.reading.tally import DUPLICATE, NO_VOTER

_NO_VOTER_FLAG = (
    "with no --voter, each {} counts as a voter of its own, which suits --method pooled"
)
_USUAL_SHARE = 0.9
_SLICE = 200_000  # rows whose text is copied at once


def identify_rows(source: ChoiceTable) -> tuple[pl.DataFrame, pl.Series]:
    """Work out whose each row is, and of which question. Rows that do not tell are dropped.

    Returns the rows with their `index`, `voter`, `question`, `answer` and `group`, and the ids that
    `voter` indexes.
    """
    columns, indexes = source.columns, pl.int_range(len(source.stored), dtype=pl.UInt32, eager=True)
    rows = pl.DataFrame({"index": indexes})
    if columns.voter is None and not source.is_wide and columns.question is not None:
        source.tally.note(_NO_VOTER_FLAG.format("question"))
        voters, ids = _numbered_ids(source, rows, columns.question, by_value=False)
    elif columns.voter is None and (size := source.layout.per_question):
        source.tally.note(_NO_VOTER_FLAG.format("question"))
        voters, ids = indexes // size, source.stored.row_numbers.gather_every(size).cast(pl.String)
    elif columns.voter is None:
        source.tally.note(_NO_VOTER_FLAG.format("row"))
        voters, ids = indexes, source.stored.row_numbers.cast(pl.String)
    else:
        voters, ids = _numbered_ids(source, rows, columns.voter, by_value=False)
    rows = rows.with_columns(voter=voters, question=pl.lit(0, pl.UInt32))
    if columns.question is not None:
        rows = rows.with_columns(question=_numbered_ids(source, rows, columns.question, True)[0])
    if columns.voter is not None:
        rows = source.drop(rows, rows["voter"].is_null(), NO_VOTER, columns.voter)
    rows = source.drop(rows, rows["question"].is_null(), "no question", columns.question)
    if source.layout.per_question:
        rows = _counted_off(source, rows, source.layout.per_question)
    question = pl.col("voter").cast(pl.UInt64) * 2**32 + pl.col("question")
    rows = rows.with_columns(answer="index" if source.is_wide else question.rank("dense"))
    if not source.layout.per_question:
        rows = _without_duplicates(source, rows)
    groups = source.groups
    group = pl.Series(groups.codes(source.cells(groups.position, rows))) if groups else 0
    return rows.with_columns(group=group).cast({"group": pl.Int16}), ids


def _numbered_ids(
    source: ChoiceTable, rows: pl.DataFrame, place: int, by_value: bool
) -> tuple[pl.Series, pl.Series]:
    """Each row's index in the sorted ids, and those. `by_value` puts 9 before 10."""
    spellings, places = distinct(source.stored.column(place))
    if (is_rounded := is_rounded_id(spellings)).any():
        raise source.table.error(
            f"{source.example(rows, is_rounded.gather(places).fill_null(False), [place])}: a "
            "spreadsheet has rounded the ids, so different ones may look alike. Format the column "
            "as text in the original, and save it again"
        )
    ids = as_ids(spellings)
    ordered = ids.drop_nulls().unique().sort()
    if by_value:
        named = pl.DataFrame({"value": ordered.cast(pl.Float64, strict=False), "id": ordered})
        ordered = named.sort("value", "id")["id"]
    return ids.cast(pl.Enum(ordered)).to_physical().cast(pl.UInt32).gather(places), ordered


def _counted_off(source: ChoiceTable, rows: pl.DataFrame, size: int) -> pl.DataFrame:
    """Each `size` rows of a voter as a question. After a lost row, all would be mismatched."""
    voters = rows["voter"].to_numpy()
    is_uneven = pl.Series(np.bincount(voters)[voters] % size != 0)
    if 2 * is_uneven.sum() > len(rows):
        raise FlagError(f"most voters' rows do not divide into questions of --per-question {size}.")
    rows = source.drop(rows, is_uneven, "its voter's rows do not divide by --per-question")
    return rows.with_columns(question=pl.int_range(pl.len(), dtype=pl.UInt32).over("voter") // size)


def _without_duplicates(source: ChoiceTable, rows: pl.DataFrame) -> pl.DataFrame:
    repeats = _repeats(source, rows)
    if source.columns.question is None:
        source.tally.count(
            "duplicate rows kept, since without --question they may be questions asked twice",
            int(repeats.sum()),
        )
        return rows
    if repeats.any() and not source.is_wide:
        repeats &= ~_offers_twins(source, rows, repeats)
    return source.drop(rows, repeats, DUPLICATE)


def _repeats(source: ChoiceTable, rows: pl.DataFrame) -> pl.Series:
    """True where an earlier row is the same in every column.

    Column by column, the rows that are still like another are split further. Few stay for long.
    """
    alike = rows.select("index", kind=pl.col("voter").cast(pl.UInt64) * 2**32 + pl.col("question"))
    for place in range(len(source.table.columns)):
        if place in (source.columns.voter, source.columns.question) or alike.is_empty():
            continue
        cells = source.cells(place, alike).to_frame()
        labels = pl.concat(as_labels(part.to_series()).hash() for part in cells.iter_slices(_SLICE))
        alike = alike.with_columns(label=labels).select(
            "index", kind=pl.struct("kind", "label").hash()
        )
        alike = alike.filter(pl.col("kind").is_duplicated())
    later = alike.filter(~pl.col("kind").is_first_distinct())
    return rows["index"].is_in(later["index"].implode())


def _offers_twins(source: ChoiceTable, rows: pl.DataFrame, repeats: pl.Series) -> pl.Series:
    """True in a question whose rejected alternatives are alike by chance, and all were offered.

    It shows in the question's size, if nearly all questions have one size.
    """
    sizes = answer_sums(rows)
    is_usual = sizes == np.bincount(sizes.to_numpy()).argmax()
    cells = trimmed(source.cells(source.columns.chosen[0], rows))
    is_rejected = cells.is_null() | ~as_yes_or_no(cells).fill_null(True)
    has_one_size = is_usual.sum() >= _USUAL_SHARE * len(rows)
    return is_usual & (sizes > 2) & ~answer_has(rows, repeats & ~is_rejected) & has_one_size
