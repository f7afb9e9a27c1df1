"""Tables that would train to wrong weights in silence, under names that tell nothing."""

import numpy as np
import polars as pl
import pytest

from moralvote.reading.choices.stored import StoredCells
from tests.answers import notes, read
from tests.reading.choices.studies import (
    GUESS,
    advice,
    as_options,
    fitted,
    pairs_of,
    warned,
)

FLAGS = {"voter": "kuka", "question": "osa", "chosen": "valinta", "features": "hinta,ala"}
WIDE = {"voter": "kuka", "chosen": "valinta", "wide": "{}_1,{}_2,{}_3", "sides": "1,2,3"}
CHOSEN, PRICE = pl.col("valinta"), pl.col("hinta")


def study(sides=3, voters=50, bonus=lambda cells: 0):
    """Voters dislike a price (`hinta`) and have a favourite trade (`ala`)."""
    rng, shape = np.random.default_rng(0), (voters, 8, sides)
    cells = dict(zip(("kuka", "osa", "side"), np.indices(shape) + 1, strict=True))
    cells |= {"hinta": rng.integers(1, 10, shape), "noise": rng.normal(size=shape)}
    trade = rng.integers(3, size=shape)
    utility = -0.4 * cells["hinta"] + np.array([0, 0.8, -0.6])[trade] + bonus(cells)
    cells["utility"] = utility + rng.gumbel(size=shape)
    cells["valinta"] = 1 * (cells["side"] == 1 + cells["utility"].argmax(axis=2, keepdims=True))
    cells["ala"] = np.array(["kokki", "hoitaja", "kuski"])[trade]
    return pl.DataFrame({name: values.ravel() for name, values in cells.items()})


def long(frame, **columns):
    """The table as a user would have it."""
    return frame.with_columns(**columns).drop("side", "noise", "utility")


def wide(frame, *more):
    table = frame.pivot("side", index=["kuka", "osa"], values=["hinta", "ala", *more])
    return table.with_columns(valinta=frame.filter(valinta=1)["side"])


def guessed(table, **flags):
    message = advice(table, **flags)
    assert GUESS in message
    return as_options(message.partition(GUESS)[2])


STUDY, PAIRS = study(), study(sides=2)
RIGHT = pairs_of(read(STUDY, **FLAGS))
ANSWERS = {
    "a copy": CHOSEN,
    "a copy in words": CHOSEN.replace_strict({1: "kyllä", 0: "ei"}),
    "a copy with slips": pl.when(pl.col("noise") > 1.8).then(1 - CHOSEN).otherwise(CHOSEN),
    "a rating": (pl.col("utility") + 0.4 * pl.col("noise")).round().clip(-4, 2),
    "a rough rating": (0.4 * pl.col("utility") + 0.7 * pl.col("noise")).round().clip(-3, 1),
    "a rating that follows the choice": (2 * CHOSEN - 0.15 * PRICE + pl.col("noise")).round(),
    "a rank": pl.col("utility").rank(descending=True).over("kuka", "osa"),
    "what was spent": CHOSEN * PRICE,
}


@pytest.mark.parametrize("kind", ANSWERS)
def test_a_column_that_behaves_like_an_answer(kind):
    table = long(STUDY, tuki=ANSWERS[kind])
    assert guessed(table, chosen="valinta") == FLAGS
    named = read(table, **FLAGS | {"features": "hinta,ala,tuki"})
    assert named.answer_like == ("tuki",)
    assert warned(named).endswith("drop tuki: --features hinta,ala")


@pytest.mark.parametrize("filled", [0, 1])
def test_a_column_that_is_filled_in_after_the_choice(filled):
    table = long(STUDY, tuki=pl.when(CHOSEN.eq(filled)).then(pl.col("noise").round()))
    assert guessed(table, chosen="valinta") == FLAGS
    assert "tuki (behaves like an answer)" in advice(table, chosen="valinta")
    assert "drop tuki" in advice(table, **FLAGS | {"features": "hinta,ala,tuki"})


def fare(cells):
    return 2 * cells["hinta"] + 6 * cells["noise"]


@pytest.mark.parametrize(
    ("attribute", "weight"),
    [(lambda cells: cells["noise"], 5), (lambda cells: cells["noise"], 1e6), (fare, -0.3)],
    ids=["strong", "all that counts", "goes with another"],
)
def test_an_honest_attribute_is_not_accused(attribute, weight):
    frame = study(sides=2, voters=100, bonus=lambda cells: weight * attribute(cells))
    comparisons = read(long(frame, x=attribute(frame)), **FLAGS | {"features": "hinta,ala,x"})
    assert warned(comparisons) == ""


def test_nor_is_a_mark_that_goes_with_a_good_offer():
    def is_promoted(cells):
        return (cells["hinta"] + 2 * cells["noise"] < 4) * 1

    frame = study(sides=2, voters=100, bonus=lambda cells: 0.5 * is_promoted(cells))
    promoted = (PRICE + 2 * pl.col("noise") < 4).cast(int)
    table = long(frame, x=promoted, y=promoted * (pl.int_range(pl.len()) % 3 == 0))
    assert warned(read(table, **FLAGS | {"features": "hinta,ala,x,y"})) == ""


NEEDLESS = {
    "row numbers": pl.int_range(pl.len()),
    "row names": pl.format("r{}", pl.int_range(pl.len()).shuffle(0)),
    "another currency": PRICE * 1.2,
    "a logarithm": PRICE.log().round(3),
    "a dummy of a level": (pl.col("ala") == "kokki").cast(int),
    "positions that differ by nothing": pl.col("side"),
    "a question asked again": pl.when(pl.col("osa") == 1).then(CHOSEN),
}


def test_a_guess_adds_nothing_that_the_data_does_not_ask_for():
    columns = {
        f"x{letter}": column for letter, column in zip("zyxwvut", NEEDLESS.values(), strict=True)
    }
    assert guessed(long(STUDY, **columns)) == FLAGS


def test_the_flags_beside_a_question_are_tried_too():
    question, others = advice(long(PAIRS, tuki=ANSWERS["a rating"])).splitlines()[-2:]
    assert question.endswith("add --chosen valinta")
    assert others.endswith("--voter kuka --question osa --features hinta,ala")


TABLES = {
    "wide, with a copy": wide(STUDY.with_columns(ch=CHOSEN), "ch"),
    "wide, marks only": wide(STUDY, "valinta").drop("valinta"),
    "wide, no voter": wide(STUDY).drop("kuka", "osa"),
    "wide, beside another column of 1, 2 and 3": wide(STUDY).select(
        "kuka", pl.col("osa").mod(3).add(1).alias("lohko"), pl.exclude("kuka")
    ),
    "wide, beside a questionnaire": wide(STUDY).with_columns(
        (pl.col("kuka") * number % 7).alias(f"Q{number}") for number in range(1, 31)
    ),
    "long, no ids": long(STUDY).drop("kuka", "osa"),
    "best and worst": long(STUDY, valinta=CHOSEN - (ANSWERS["a rank"] == 3).cast(int)),
}


@pytest.mark.parametrize("layout", TABLES)
def test_a_guess_from_the_cells_alone_reads_every_answer(layout):
    flags = guessed(TABLES[layout]) | {"features": "hinta,ala"}
    assert pairs_of(read(TABLES[layout], **flags)) == RIGHT
    assert "constants" not in flags


def test_a_guess_keeps_the_flags_given():
    table = long(STUDY, selected=pl.when(pl.col("osa") == 1).then(CHOSEN))
    assert guessed(table, chosen="valinta", features="hinta") == FLAGS | {"features": "hinta"}
    assert GUESS not in advice(table, chosen="hinta")


@pytest.mark.parametrize("lists_all", [True, False])
def test_a_table_of_totals(lists_all):
    frame = study(sides=2, voters=400 if lists_all else 40).with_columns(PRICE // 4)
    answers = wide(frame).drop("kuka", "osa")
    totals = answers.group_by(pl.all(), maintain_order=True).len("kpl")
    flags = {"chosen": "valinta", "wide": "{}_1,{}_2", "sides": "1,2"}
    assert warned(read(totals, **flags)).endswith("add --weight kpl")
    assert guessed(totals) == flags | {"weight": "kpl"}
    assert warned(read(answers, **flags)) == ""


@pytest.mark.parametrize("value", [pl.col("noise").round(1), (pl.col("noise") > 0).cast(str)])
def test_an_attribute_that_a_question_did_not_show_cancels(value):
    is_shown, flags = pl.col("osa") % 2 == 0, FLAGS | {"features": "hinta,x"}
    comparisons = read(long(STUDY, x=pl.when(is_shown).then(value)), **flags)
    alike = long(STUDY, x=pl.when(is_shown).then(value).otherwise(value.first()))
    assert pairs_of(comparisons) == pairs_of(read(alike, **flags))
    assert "x is empty for every alternative, and so cancels: 200" in notes(comparisons)


def test_a_large_loss_leads_the_report():
    table = long(STUDY, hinta=pl.when(pl.col("noise") < 1.2).then(PRICE))
    lead = read(table, **FLAGS).report.notes[0]
    assert "The main cause: a cell that is not a finite number, in the column hinta. Fill" in lead
    table = long(STUDY, hinta=pl.when(pl.col("noise") < 2.5).then(PRICE))
    assert read(table, **FLAGS).report.notes[0].startswith("skipped")


def reversed_where(where):
    return pl.when(where).then(1 - CHOSEN).otherwise(CHOSEN)


IS_LATE = pl.col("kuka") > 35


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"valinta": reversed_where(pl.col("osa") == 3)}, "the answers in task 3 contradict"),
        ({"valinta": reversed_where(IS_LATE), "erä": IS_LATE}, "where erä is 'true' contradict"),
        ({"valinta": reversed_where(IS_LATE)}, "several files were joined"),
        ({"valinta": CHOSEN.shift(-2)}, "each answer fits the question after it"),
    ],
)
def test_a_part_that_contradicts_the_rest_is_named(columns, words):
    assert words in warned(read(long(PAIRS, **columns), **FLAGS))


def test_sides_whose_codes_are_swapped():
    table = wide(STUDY).with_columns(CHOSEN.replace({2: 3, 3: 2}))
    assert "for side '1'" in warned(read(table, **WIDE))
    assert fitted(read(table, **WIDE | {"sides": "1,3,2"}))["hinta"] < -0.3


def test_an_unused_column_is_read_a_few_times_however_many_there_are(monkeypatch):
    reads, column = [], StoredCells.column

    def counted(stored, place, indexes=None):
        reads.append(place)
        return column(stored, place, indexes)

    monkeypatch.setattr(StoredCells, "column", counted)
    table = long(STUDY, **{f"v{n}": pl.col("kuka") % 3 if n % 2 else None for n in range(60)})
    assert guessed(table, chosen="valinta") == FLAGS
    assert np.bincount(reads)[5:].max() <= 8
