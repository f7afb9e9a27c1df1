"""A study's own tables."""

import random
import re
import shlex
import tracemalloc

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from moralvote.errors import DataError
from moralvote.reading.choices.numbers import Numbers
from tests.answers import (
    LONG,
    WIDE,
    as_csv,
    essence,
    long_rows,
    notes,
    read,
    saved,
    wide_rows,
    with_cells,
    with_column,
)

ROWS, PAIRS = long_rows(), wide_rows()
REST = "another row of its question was skipped"


def read_numbers(folder, cells, delimiter=",", **flags):
    """The values of a feature whose cells are these, each compared with 0."""
    rows = [["v", "q", "c", "a_x", "b_x"], *(["v", i, "a", x, 0] for i, x in enumerate(cells))]
    layout = {"voter": "v", "question": "q", "chosen": "c", "wide": "a_{},b_{}", "sides": "a,b"}
    path = saved(folder, as_csv(rows, delimiter=delimiter))
    return read(path, **layout, **flags).differences[:, 0].tolist()


def test_a_long_table_by_hand(tmp_path):
    text = (
        "voter,question,alternative,chosen,size,job,new\n"
        "b,10,1,0,1.5,NA,true\nb,10,2,1,4,None,false\n"
        "b,9,1,1,2,NA,false\nb,9,2,0,3,NA,true\nb,9,3,0,3,NA,true\n"
        "a,9,1,1,0,None,true\na,9,2,0,7,NA,true\n"
    )
    comparisons = read(saved(tmp_path, text))
    assert [f.kind for f in comparisons.schema.features] == ["categorical", "boolean", "numeric"]
    assert comparisons.schema.columns == ("job=NA", "job=None", "new", "size")
    assert comparisons.voter_ids.to_list() == ["a", "b"]
    assert comparisons.offsets.tolist() == [0, 1, 4]
    assert comparisons.differences.tolist() == [
        [-1, 1, 0, -7],
        [0, 0, -1, -1],
        [0, 0, -1, -1],
        [-1, 1, -1, 2.5],
    ]
    assert comparisons.continues_answer.tolist() == [False, False, True, False]
    assert comparisons.ranges[3].tolist() == [0, 7]
    assert "the chosen one is taken as preferred to each other one: 1" in notes(comparisons)


def test_wide_and_long_agree(tmp_path):
    wide = read(saved(tmp_path, PAIRS), question="task", features=LONG["features"], **WIDE)
    assert essence(wide) == essence(read(saved(tmp_path, ROWS), **LONG))


def test_a_wide_table_may_offer_two_or_three_sides(tmp_path):
    text = "who,pick,x1,x2,x3\nann,C,1,2,7\nann,a,5,3,\nann,c,5,3,\n"
    flags = {"voter": "who", "chosen": "pick", "wide": "{}1,{}2,{}3", "sides": "a,b,c"}
    comparisons = read(saved(tmp_path, text), **flags)
    assert sorted(comparisons.differences[:, 0]) == [2, 5, 6]
    assert "row 4, column x3 is empty" in notes(comparisons)


@pytest.mark.parametrize(("rows", "flags"), [(long_rows(sizes=(2, 3)), LONG), (PAIRS, WIDE)])
def test_the_order_of_rows_changes_nothing(tmp_path, rows, flags):
    shuffled = [rows[0], *random.Random(0).sample(rows[1:], len(rows) - 1)]
    in_order = essence(read(saved(tmp_path, rows), **flags))
    assert essence(read(saved(tmp_path, shuffled), **flags)) == in_order


def test_question_ids_need_not_be_sorted_or_dense(tmp_path):
    ids = {"1": "1", "2": "5000", "3": "3"}
    header, *rows = with_column(long_rows((3, 3)), "task", ids.get)
    in_order = [header, *sorted(rows, key=lambda row: int(row[1]))]
    as_given = essence(read(saved(tmp_path, [header, *rows]), **LONG))
    assert as_given == essence(read(saved(tmp_path, in_order), **LONG))


def test_memory_is_linear_in_one_voters_answers(tmp_path):
    def peak(count):
        numbers = np.random.default_rng(0).integers(0, 2, (count, 3)).tolist()
        path = saved(
            tmp_path, [["person", "answer", "left_x", "right_x"], *(["a", *n] for n in numbers)]
        )
        tracemalloc.start()
        try:
            assert read(path, **WIDE).offsets.tolist() == [0, count]
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(56_000) < 12 * peak(5_600)


def test_no_preference_is_left_out_and_counted(tmp_path):
    wide = read(
        saved(tmp_path, with_cells(PAIRS, "answer", dict.fromkeys(range(2, 9), "2.0"))), **WIDE
    )
    assert (wide.report.skipped, wide.voters, len(wide)) == ({"no preference": 7}, 11, 65)
    long = read(saved(tmp_path, with_cells(ROWS, "picked", {2: "Tie"})), tie="tie", **LONG)
    assert long.report.skipped == {"no preference": 2}


def test_faulty_questions_are_counted_by_reason(tmp_path):
    rows = with_cells(ROWS, "picked", {2: "1", 3: "1", 4: "0", 5: "0", 6: "maybe", 8: "", 9: ""})
    rows = with_cells(with_cells(rows, "person", {10: ""}), "job", {12: " "})
    comparisons = read(saved(tmp_path, [*rows, rows[20], rows[21]]), **LONG)
    assert comparisons.report.skipped == {
        "more than one alternative of a question is chosen": 2,
        "no alternative of a question is chosen": 2,
        "an answer that is not 1 or 0": 1,
        "no answer": 2,
        "no voter": 1,
        "a question with only one alternative": 1,
        "an empty category": 1,
        REST: 2,
        "a duplicate of another row": 2,
    }
    assert len(comparisons) == 72 - 6


def test_duplicates_in_a_wide_table_are_dropped_only_if_questions_have_ids(tmp_path):
    path = saved(tmp_path, [*PAIRS, PAIRS[1]])
    assert read(path, question="task", **WIDE).report.skipped == {"a duplicate of another row": 1}
    kept = read(path, **WIDE)
    assert len(kept) == 73
    assert "duplicate rows kept" in notes(kept)


def test_rows_that_are_not_chosen_may_be_blank(tmp_path):
    blank = read(saved(tmp_path, with_column(ROWS, "picked", {"0": "", "1": "yes"}.get)), **LONG)
    assert essence(blank) == essence(read(saved(tmp_path, ROWS), **LONG))


@pytest.mark.parametrize("cell", ["NaN", "inf", "-Infinity", "1e999", "about 5", "#DIV/0!", "NA"])
def test_a_cell_that_is_no_number_is_named_and_counted(tmp_path, cell):
    long = read(saved(tmp_path, with_cells(ROWS, "price", {5: cell})), **LONG)
    assert long.report.skipped == {"a cell that is not a finite number": 1, REST: 1}
    assert f"row 5, column price is {cell!r}" in notes(long)
    wide = read(saved(tmp_path, with_cells(PAIRS, "right_price", {5: cell})), **WIDE)
    assert f"row 5, column right_price is {cell!r}" in notes(wide)
    assert (len(wide), sum(wide.report.skipped.values())) == (71, 1)


def test_a_column_of_numbers_and_words_needs_a_flag(tmp_path):
    path = saved(tmp_path, with_column(ROWS, "price", lambda x: x[0] if x < "7" else "7+"))
    with pytest.raises(DataError, match=r"column price is '7\+'.*--categorical.*--numeric"):
        read(path, **LONG)
    levels = read(path, categorical="price", **LONG).schema.features[0].levels
    assert levels == ("1", "2", "3", "4", "5", "6", "7+")
    assert read(path, numeric="price,urgent", **LONG).schema.features[2].kind == "numeric"


def test_a_header_may_state_a_kind(tmp_path):
    text = 'voter,question,chosen,dose [categorical],n [numeric]\na,1,1,5.0,1\na,1,0,"5,000",0\n'
    features = read(saved(tmp_path, text)).schema.features
    assert [(f.name, f.kind, f.levels) for f in features] == [
        ("dose", "categorical", ("5", "5,000")),
        ("n", "numeric", ()),
    ]


def test_levels_that_differ_only_in_case_are_pointed_out(tmp_path):
    comparisons = read(saved(tmp_path, with_cells(ROWS, "job", {2: "none"})), **LONG)
    assert "job has both 'None' and 'none'" in notes(comparisons)


@pytest.mark.parametrize(
    ("cells", "delimiter", "flags", "numbers"),
    [
        (["1.234", "2"], ",", {}, [1.234, 2]),
        (["1,234", "2"], ";", {}, [1.234, 2]),
        (["1,234", "2.5", "1,000,000"], ",", {}, [1234, 2.5, 1e6]),
        (["1.234", "2,5", "1 000,5"], ";", {}, [1234, 2.5, 1000.5]),
        (["1,234", "2"], ",", {"decimal": "."}, [1234, 2]),
        (["1.234", "2"], ";", {"decimal": ","}, [1234, 2]),
        (["$5", "-$1,200.50"], ",", {}, [5, -1200.5]),
        (["5 %", "\u22122,5%"], ";", {}, [5, -2.5]),
        (["1E-9", ".5", "+3.", "\uff14\uff12"], "\t", {}, [1e-9, 0.5, 3, 42]),
    ],
)
def test_numbers_as_people_write_them(tmp_path, cells, delimiter, flags, numbers):
    assert read_numbers(tmp_path, cells, delimiter, **flags) == numbers


PLAIN_NUMBER = st.from_regex(r"-?[0-9]{1,4}(\.[0-9]{1,4})?(e-?[0-9])?", fullmatch=True)


@given(st.lists(PLAIN_NUMBER | st.none()))
def test_plain_numbers_read_as_they_do_beside_a_word(cells):
    fast = Numbers.of(pl.Series(cells, dtype=pl.String))
    slow = Numbers.of(pl.Series([*cells, "word"], dtype=pl.String))
    for mark in ".,":
        assert fast.read(mark).to_list() == slow.read(mark).to_list()[:-1]


@pytest.mark.parametrize(
    ("cells", "delimiter", "message"),
    [
        (["2", "1,234"], ",", "row 3, column a_x is '1,234'.*--decimal"),
        (["2", "1.234"], ";", "row 3, column a_x is '1.234'.*--decimal"),
        (["2.5", "1,5"], ";", "both decimal points .row 2.* and decimal commas .row 3"),
        (["$5", "€5"], ",", "mixes"),
    ],
)
def test_ambiguous_numbers_are_refused(tmp_path, cells, delimiter, message):
    with pytest.raises(DataError, match=message):
        read_numbers(tmp_path, cells, delimiter)


@pytest.mark.parametrize(
    ("rows", "flags", "message"),
    [
        (ROWS, {}, "not a Moral Machine file"),
        (ROWS, LONG | {"voter": "persno"}, "did you mean 'person'"),
        (ROWS, LONG | {"features": None}, "columns mean: --features"),
        (ROWS, LONG | {"features": "price,picked"}, "cannot be both"),
        (ROWS, LONG | {"features": "price,Price"}, "appears twice"),
        (ROWS, LONG | {"question": "person"}, "do not seem to mark out one question"),
        (ROWS, LONG | {"chosen": "job", "features": "price"}, "are not 1 .chosen. or 0"),
        (ROWS, LONG | {"numeric": "task"}, "not one of the features"),
        (PAIRS, {}, "not a Moral Machine file"),
        (PAIRS, WIDE | {"wide": "a_{},b_{}"}, "no feature has a column for each"),
        (PAIRS, WIDE | {"sides": None}, "columns mean: --sides"),
        (PAIRS, WIDE | {"sides": "1,2", "tie": None}, "column answer is '0'.*--tie"),
        (PAIRS, WIDE | {"tie": 1}, "must not name a value twice"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_wrong_flags_get_the_columns_and_flags_that_work(tmp_path, rows, flags, message):
    path = saved(tmp_path, rows)
    with pytest.raises(DataError, match=message) as caught:
        read(path, **flags)
    assert f"Its columns: {', '.join(rows[0])}\n" in str(caught.value)
    if rows is PAIRS:  # whose answers, 0 and 1, could mean either side
        assert "seem to be: --voter person --chosen answer --wide" in str(caught.value)
        return
    if re.search("both|twice|mark out|not 1|not one of", message):  # a guess would contradict them
        assert "No guess fits the flags given" in str(caught.value)
        return
    words = shlex.split(str(caught.value).partition("before use: ")[2])
    suggested = {flag[2:]: value for flag, value in zip(words[::2], words[1::2], strict=True)}
    right = LONG
    assert essence(read(path, **suggested)) == essence(read(path, **right))


@pytest.mark.parametrize(
    ("rows", "flags", "message"),
    [
        (ROWS, {"wide": "left,right"}, "pattern for each side"),
        (ROWS, WIDE | {"sides": "0,1,2"}, "one value for each"),
        (with_column(ROWS, "price", "{}e200".format), LONG, "(?s)no usable.*not a finite"),
        (ROWS, {"encoding": "hex"}, "is unknown"),
        ([[*row, row[0]] for row in ROWS], LONG, "columns 1 and 7 are all named 'person'"),
        (with_cells(ROWS, "person", {3: "1.23457E+15"}), LONG, "row 3.*has rounded the ids"),
        (with_column(long_rows((150,)), "price", "p{}".format), LONG, "different values"),
        (with_column(PAIRS, "answer", lambda cell: "2"), WIDE, "(?s)no usable.*72 rows: no pref"),
        (with_column(ROWS, "price", lambda cell: ""), LONG, "(?s)no usable.*column price is empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_refusals(tmp_path, rows, flags, message):
    with pytest.raises(DataError, match=message):
        read(saved(tmp_path, rows), **flags)
