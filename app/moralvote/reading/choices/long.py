"""The alternatives of a table with one row an alternative."""

import re

import polars as pl

from moralvote.reading.cells import as_codes, as_yes_or_no, flag_codes
from moralvote.reading.choices.availability import ONLY_ONE, is_offered, only_offered
from moralvote.reading.choices.choice_table import (
    NO_ANSWER,
    NO_MARK,
    NO_PREFERENCE,
    NONE_CHOSEN,
    SEVERAL_CHOSEN,
    STRAY_SHARE,
    UNRANKED,
    ChoiceTable,
    Spoilt,
    answer_has,
    answer_sums,
)
from moralvote.reading.choices.patterns import FlagError
from moralvote.reading.choices.ranks import settled, with_ranks
from moralvote.reading.layout import as_flags
from moralvote.reading.tables.table import name_key
from moralvote.reading.tally import quoted

NAMES_ALTERNATIVES = (
    r"^(alt|alternative|concept|option|profile|item|position)(id|no|nr|num(ber)?)?$"
)
_FEWEST_UNCHOSEN = 10  # questions with nothing chosen that are worth a warning


def long_alternatives(source: ChoiceTable, rows: pl.DataFrame) -> pl.DataFrame:
    """Give the rows of `identify_rows` their `side`, `rank` and `opt_out`.

    Unusable questions are dropped and counted. Raises FlagError if the flags do not fit the cells.
    """
    rows = rows.with_columns(side=pl.lit(0, pl.UInt16), opt_out=_opt_out_rows(source, rows))
    rows = rows.with_columns(offered=is_offered(source, rows))
    if source.layout.ranked:
        rows = with_ranks(source, rows)
        rows = source.drop(rows, answer_sums(rows) == 1, ONLY_ONE)
    else:
        rows = _one_chosen_each(source, _with_choices(source, rows))
    is_doubled = answer_sums(rows, rows["opt_out"]) > 1
    if 2 * is_doubled.sum() > len(rows):
        raise FlagError(f"--none {source.layout.none} marks several rows of most questions.")
    rows = source.drop(rows, is_doubled, 'more than one alternative is "none of these"')
    rows = only_offered(source, rows)
    return settled(source, rows) if source.layout.ranked else rows


def _opt_out_rows(source: ChoiceTable, rows: pl.DataFrame) -> pl.Series:
    """The rows that `--none` marks. If it names an answer, `_with_choices` sees to it."""
    opt_out = source.columns.opt_out
    if opt_out is None or (opt_out[0] in source.columns.chosen and not source.layout.ranked):
        return pl.repeat(False, len(rows), eager=True)
    place, value = opt_out
    marked = as_codes(source.cells(place, rows)).eq_missing(flag_codes([value])[0])
    if not marked.any():
        column = source.table.columns[place]
        raise FlagError(f"--none marks no row: column {column} is never {quoted(value)}.")
    return marked


def _with_choices(source: ChoiceTable, rows: pl.DataFrame) -> pl.DataFrame:
    """With a `rank` of 1 on the chosen rows."""
    place, ties, opt_out = source.columns.chosen[0], flag_codes(source.layout.tie), None
    if source.columns.opt_out and source.columns.opt_out[0] == place:
        opt_out = flag_codes([source.columns.opt_out[1]])[0]
    meaningful = ["0", "1", *ties, *filter(None, [opt_out])]
    rows = rows.with_columns(code=source.answers(source.cells(place, rows), meaningful))
    rows = source.drop(rows, answer_has(rows, rows["code"].is_in(ties)), NO_PREFERENCE)
    declined = pl.repeat(False, len(rows), eager=True)
    if opt_out:
        said = rows["code"] == opt_out
        if as_yes_or_no(pl.Series([opt_out]))[0] is None:
            declined = answer_has(rows, said)
        else:
            declined = answer_has(rows, said) & ~answer_has(rows, ~said)
    marks, names = _marks(source, rows, declined)
    rows = rows.with_columns(mark=marks, declined=declined)
    rows = source.drop(rows, ~answer_has(rows, rows["code"].is_not_null()), NO_ANSWER)
    is_blank = rows["code"].is_null()
    # People mark the chosen row and leave the others blank.
    if rows["mark"].filter(~rows["declined"]).all() and (is_blank & rows["mark"].is_null()).any():
        source.tally.note(f"an empty {source.table.columns[place]} is read as not chosen")
        rows = rows.with_columns(mark=rows["mark"].set(is_blank, False))
    marks = rows["mark"].set(rows["mark"].is_null() & ~rows["offered"].fill_null(True), False)
    rows = rows.with_columns(rank=marks.cast(pl.UInt16))
    reason = NO_MARK if names is None else "an answer that names no row"
    rows = source.drop_spoilt(rows, [Spoilt(marks.is_null(), reason, [place])])
    if opt_out:
        rows = _with_opt_outs(source, rows, opt_out, names)
    return rows.drop("code", "mark", "declined")


def _marks(
    source: ChoiceTable, rows: pl.DataFrame, declined: pl.Series
) -> tuple[pl.Series, int | None]:
    """Whether each row is the chosen one, and the column whose values the answers are, if any."""
    marks = as_yes_or_no(rows["code"]).set(declined, False)
    unknown = marks.is_null() & rows["code"].is_not_null()
    strays = STRAY_SHARE * len(rows)
    has_strays = unknown.sum() > strays
    is_clear = (answer_sums(rows, marks) == 1) & ~answer_has(rows, unknown)
    place = _naming_column(source, may_search=has_strays)
    if place is not None and not (is_clear | declined).all():
        named = named_rows(rows, as_codes(source.cells(place, rows))).set(declined, False)
        fits_more = (answer_sums(rows, named) == 1).sum() > is_clear.sum()
        fits_most = (named.is_null() & rows["code"].is_not_null()).sum() <= strays
        # 1 and 0 may be names as well as marks. Where they read well as marks, they are marks.
        overrules_marks = not has_strays and (is_clear & (named != marks)).any()
        if fits_more and fits_most and not overrules_marks:
            chosen, names = (source.table.columns[p] for p in (*source.columns.chosen, place))
            source.tally.note(f"{chosen} is read as the chosen row's {names}")
            return named, place
    advice = "1 (chosen) or 0 (not chosen). "
    # --tie skips the whole question, so it is no use for a value that most questions have.
    if 2 * answer_has(rows, unknown).sum() < len(rows):
        advice += "Name any value that means no preference with --tie. "
    advice += (
        "If they are ranks, or mark the best and the worst, add --ranked; if they name the chosen "
        "row, --alternative."
    )
    source.refuse_strays(rows, unknown, source.columns.chosen, advice)
    return marks, None


def _naming_column(source: ChoiceTable, may_search: bool) -> int | None:
    """`--alternative`; else the one unused column that is called something like it."""
    if source.columns.alternative is not None:
        return source.columns.alternative
    others = source.columns.others
    found = [
        one.positions[0] for one in others if re.search(NAMES_ALTERNATIVES, name_key(one.name))
    ]
    return found[0] if may_search and len(found) == 1 else None


def named_rows(rows: pl.DataFrame, names: pl.Series) -> pl.Series:
    """Whether each row's name is its answer's `code`; null in an answer that names no one row.

    The code is on every row, or just on the chosen or the first one, with 0 or nothing elsewhere.
    """
    frame = rows.select("answer", "code").with_columns(name=names)
    code = pl.col("code")
    telling = pl.when(code != "0").then(code)
    said = telling.max().over("answer").fill_null(code.max().over("answer"))
    is_named = (pl.col("name") == said).fill_null(False)
    is_placed = is_named | pl.col("answer").is_first_distinct()
    frame = frame.with_columns(named=is_named, said=said, placed=is_placed)
    codes, has_said = frame["code"], frame["code"].eq_missing(frame["said"])
    is_repeated = ~answer_has(frame, ~has_said)
    is_filler = (codes == "0") & (not (names == "0").any())
    is_misplaced = has_said & ~frame["placed"] & ~is_repeated
    is_odd = is_misplaced | (codes.is_not_null() & ~has_said & ~is_filler)
    fits = (answer_sums(frame, frame["named"]) == 1) & ~answer_has(frame, is_odd)
    is_unchosen = (frame["said"] == "0").fill_null(False) & ~answer_has(frame, frame["named"])
    return frame["named"].set(~(fits | is_unchosen), None)


def _with_opt_outs(
    source: ChoiceTable, rows: pl.DataFrame, answer: str, names: int | None
) -> pl.DataFrame:
    """Add "none of these" to every question as an alternative, where it is only an answer."""
    if not rows["declined"].any():
        raise FlagError(f"--none {source.layout.none} is never a question's answer.")
    if names is not None:
        rows = rows.with_columns(opt_out=as_codes(source.cells(names, rows)).eq_missing(answer))
    lacking = rows.filter(~answer_has(rows, rows["opt_out"]) & rows["answer"].is_first_distinct())
    rows = pl.concat([rows, lacking.with_columns(opt_out=True, offered=True)])
    return rows.with_columns(rank=pl.when("opt_out").then("declined").otherwise("rank")).cast(
        {"rank": pl.UInt16}
    )


def _one_chosen_each(source: ChoiceTable, rows: pl.DataFrame) -> pl.DataFrame:
    total, size = len(rows), source.layout.per_question
    rows = source.drop(rows, answer_sums(rows) == 1, ONLY_ONE)
    several = answer_sums(rows, rows["rank"]) > 1
    rows = source.drop(rows, several, SEVERAL_CHOSEN)
    # Rows that are paired at random have two chosen in only a quarter of the pairs.
    if size and several.sum() > 2 * STRAY_SHARE * total:
        raise FlagError(
            f"many runs of {size} rows have several that are chosen, so they do not seem to be "
            "questions. Was the table sorted in another order?"
        )
    if 2 * len(rows) < total:
        raise FlagError(
            "most questions have one row only, or several that are chosen, so --voter and "
            f"--question do not seem to mark out one question.\n{source.tally.account()}"
        )
    unchosen = ~answer_has(rows, rows["rank"] != UNRANKED)
    questions = rows["answer"].filter(unchosen).n_unique()
    if questions >= _FEWEST_UNCHOSEN and unchosen.sum() > STRAY_SHARE * total:
        flag = as_flags({"none": f"{source.table.columns[source.columns.chosen[0]]}=0"})
        doubt = f"Is --per-question {size} right? " if size else ""
        source.warn(
            f"{questions:,} questions in which nothing is chosen were skipped. {doubt}If that "
            f'means "none of these", add {flag}'
        )
    return source.drop(rows, unchosen, NONE_CHOSEN)
