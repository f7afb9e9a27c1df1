"""The flags that say what a study offered: each against the obvious reading of the same answers."""

import math
import random

import numpy as np
import pytest

import moralvote
from moralvote.errors import DataError
from moralvote.reading.choices import stored
from moralvote.reading.comparisons import NO_LEVEL
from tests.answers import essence, notes, read, saved, with_cells, with_column
from tests.reading.choices.studies import (
    BRANDS,
    FLAGS,
    expected_pairs,
    long_table,
    offered,
    pairs_of,
    simulate,
    warned,
    wide_table,
)

PLAIN, PARTIAL = simulate(voters=12), simulate(voters=12, absent=0.6)
DECLINED = simulate(sides=2, voters=12, opt_out=True)
PATTERNS, NAMES = [f"{{}}.{brand}" for brand in BRANDS[:3]], BRANDS[:3]
WIDE = {"voter": "id", "chosen": "choice", "wide": PATTERNS, "sides": NAMES}
TWO = WIDE | {"wide": PATTERNS[:2], "sides": NAMES[:2]}


def with_opt_out(offer, side):
    return (*offer, 0) if offer else (0, 0, 1)


def test_constants_are_a_category_of_the_sides(tmp_path):
    wide = read(saved(tmp_path, wide_table(PLAIN, PATTERNS, NAMES)), constants=True, **WIDE)
    path = saved(tmp_path, long_table(PLAIN, names=NAMES))
    long = read(path, constants=True, alternative="alt", **FLAGS)
    assert wide.schema == long.schema
    assert wide.schema.features[-1].columns == tuple(f"alternative={n}" for n in sorted(NAMES))
    expected = expected_pairs(PLAIN, lambda o, s: (*o, *(NAMES[s] == n for n in sorted(NAMES))))
    assert pairs_of(wide) == pairs_of(long) == expected
    assert wide.sides == long.sides == ()


def test_without_constants_the_sides_are_kept_for_checking_the_fit(tmp_path):
    copies = {"y": lambda q, s: (s + 1) * (s == q.best), "place": lambda q, s: q.order.index(s)}
    long = read(saved(tmp_path, long_table(PLAIN, names=NAMES, extra=copies)), **FLAGS)
    wide = read(saved(tmp_path, wide_table(PLAIN, PATTERNS, NAMES)), **WIDE)
    for comparisons, column in ((long, "alt"), (wide, None)):
        (levels,) = comparisons.sides
        chosen = [levels.names[code] for code in levels.codes[~comparisons.continues_answer, 0]]
        assert (levels.column, sorted(chosen)) == (column, sorted(NAMES[q.best] for q in PLAIN))
    sizes = np.array(long.numeric_codes["size"].names, int)[long.numeric_codes["size"].codes]
    assert (sizes[:, 0] - sizes[:, 1]).tolist() == long.differences[:, 1].tolist()


@pytest.mark.parametrize("blank", ["0", "", "NA", "999", "not offered"])
def test_what_was_not_offered_is_left_out_whatever_its_cells_hold(tmp_path, blank):
    long = long_table(PARTIAL, blank=blank, extra={"av": offered})
    wide = wide_table(PARTIAL, PATTERNS, NAMES, blank=blank, extra={"av": offered})
    for rows, flags in ((long, FLAGS), (wide, WIDE)):
        comparisons = read(saved(tmp_path, rows), available="av", **flags)
        assert pairs_of(comparisons) == expected_pairs(PARTIAL)
        assert (comparisons.report.skipped, warned(comparisons)) == ({}, "")
        assert comparisons.ranges.tolist() == [[2, 7], [1, 4]]


def test_availability_may_be_a_feature_or_lack_a_column_or_be_told_by_blanks(tmp_path):
    zeros = saved(tmp_path, wide_table(PARTIAL, PATTERNS, NAMES))
    assert pairs_of(read(zeros, available="price", **WIDE)) == expected_pairs(PARTIAL)
    coded = saved(tmp_path, wide_table(PARTIAL, PATTERNS, NAMES, blank="NA"))
    assert pairs_of(read(coded, missing="NA", **WIDE)) == expected_pairs(PARTIAL)
    some = [q for q in PARTIAL if q.offers[0]]
    rows = wide_table(some, PATTERNS, NAMES, extra={"av": offered})
    rows[0][rows[0].index("av.basic")] = "other"
    assert pairs_of(read(saved(tmp_path, rows), available="av", **WIDE)) == expected_pairs(some)


def test_a_chosen_alternative_that_was_not_offered_is_counted(tmp_path):
    rows = with_cells(long_table(PLAIN, extra={"av": offered}), "av", {2 + PLAIN[0].best: 0})
    comparisons = read(saved(tmp_path, rows), available="av", **FLAGS)
    assert comparisons.report.skipped["the chosen alternative was not offered"] == 1
    assert pairs_of(comparisons) == expected_pairs(PLAIN[1:])


@pytest.mark.parametrize(
    ("rows", "flags"),
    [
        (long_table(DECLINED, opt_out=True), FLAGS | {"none": "alt=3"}),
        (long_table(DECLINED, opt_out=True, blank=""), FLAGS | {"none": "price="}),
        (long_table(DECLINED, opt_out=True, blank="NA"), FLAGS | {"none": 3, "alternative": "alt"}),
        (long_table(DECLINED, opt_out=True), FLAGS | {"none": "alt=3", "available": "price"}),
        (long_table(DECLINED), FLAGS | {"none": "choice=0"}),
        (long_table(DECLINED, lambda q, s: q.best + 1), FLAGS | {"none": "choice=3"}),
        (long_table(DECLINED, lambda q, s: (q.best + 1) % 3), FLAGS | {"none": "choice=0"}),
        (long_table(DECLINED, lambda q, s: q.best + 1, opt_out=True), FLAGS | {"none": "choice=3"}),
        (
            long_table(DECLINED, opt_out=True, extra={"none": lambda q, s: int(s == 2)}),
            FLAGS | {"none": "none=1", "features": "price,size,none"},
        ),
        (wide_table(DECLINED, PATTERNS[:2], [*NAMES[:2], "Neither"]), TWO | {"none": "neither"}),
        (wide_table(DECLINED, PATTERNS[:2], [*NAMES[:2], "NA"]), TWO | {"none": "choice=NA"}),
    ],
    ids=lambda value: str(value["none"]) if isinstance(value, dict) else "",
)
def test_none_of_these_is_an_alternative_with_no_other_feature(tmp_path, rows, flags):
    comparisons = read(saved(tmp_path, rows), **flags)
    assert comparisons.schema.columns == ("price", "size", "none")
    assert pairs_of(comparisons) == expected_pairs(DECLINED, with_opt_out)
    assert comparisons.ranges.tolist() == [[2, 7], [1, 4], [0, 1]]
    assert not comparisons.report.skipped
    assert len(comparisons.report.warnings) == ("available" in flags)  # that it is never 0
    assert NO_LEVEL in comparisons.numeric_codes["size"].codes


def weighted(weight):
    return long_table(PLAIN, extra={"w": weight})


def test_survey_weights_follow_their_voters_and_have_a_mean_of_1(tmp_path):
    rows = weighted(lambda q, side: f"{q.voter - 1},5" if (q.task, side) == (2, 1) else "")
    rows = [[*row[:-1], 0] if row[0] == 1 else row for row in rows]
    comparisons = read(saved(tmp_path, rows), weight="w", **FLAGS)
    stated = comparisons.voter_ids.cast(float).to_numpy() - 0.5
    assert comparisons.survey_weights == pytest.approx(stated / stated.mean())
    assert comparisons.report.skipped == {"a survey weight of 0": 18}


@pytest.mark.parametrize("cell", ["999", "999.0", " 999,00", "999.000"])
def test_a_missing_code_is_an_empty_cell(tmp_path, cell):
    path = saved(tmp_path, with_cells(long_table(PLAIN), "price", {2: cell}))
    for flag in (999, "-1,Price=999"):
        assert pairs_of(read(path, missing=flag, **FLAGS)) == expected_pairs(PLAIN[1:])
    elsewhere = read(path, missing="size=999", **FLAGS)
    assert not elsewhere.report.skipped
    assert "--missing names what no used cell holds: size=999" in notes(elsewhere)


def test_na_and_missing_codes_are_no_answer_unless_they_pick_a_side(tmp_path):
    rows = long_table(PLAIN, lambda q, s: {1: "NA", 2: "-9"}.get(q.task, int(s == q.best)))
    long = read(saved(tmp_path, rows), missing="-9,0", **FLAGS)
    assert long.report.skipped == {"no answer": 72}
    assert pairs_of(long) == expected_pairs([q for q in PLAIN if q.task > 2])
    path = saved(tmp_path, wide_table(PLAIN, PATTERNS, ["NA", "EU", "99"]))
    assert not read(path, **WIDE | {"sides": "NA,EU,99", "missing": 99}).report.skipped


def test_terms_are_columns_after_the_features(tmp_path):
    path = saved(tmp_path, long_table(PLAIN, names=NAMES, extra={"age": lambda q, s: q.voter}))
    flags = FLAGS | {"features": "size,alt", "terms": "log(price),size^2,size*alt,age*alt=lux"}
    comparisons = read(path, **flags)
    assert comparisons.formulas[2:] == ("size*alt=lux", "size*alt=mid", "age*alt=lux")
    assert comparisons.only_in_formulas == ("price", "age")

    def vector(offer, side):
        price, size = offer
        return math.log(price), size**2, size * (side == 2), size * (side == 1)

    terms = comparisons.differences[:, len(comparisons.schema.columns) : -1]
    assert sorted(terms.round(9).tolist()) == expected_pairs(PLAIN, vector)


@pytest.mark.parametrize(
    ("rows", "flags", "message"),
    [
        (long_table(PLAIN), {"sides": "1,0"}, "--sides goes with --wide"),
        (long_table(PLAIN), {"constants": True}, "--constants needs --alternative"),
        (long_table(PLAIN), {"available": "avail"}, "no such column"),
        (long_table(PLAIN, extra={"av": lambda q, s: 0}), {"available": "av"}, "were not offered"),
        (long_table(PLAIN, names=NAMES), {"available": "alt"}, "row 2, column alt is 'basic'"),
        (long_table(PLAIN), {"none": "3"}, "takes COLUMN=VALUE"),
        (long_table(PLAIN), {"none": "alt=4"}, "alt is never '4'"),
        (long_table(PLAIN, names="xxy"), {"none": "alt=x"}, "marks several rows"),
        (long_table(PLAIN), {"none": "choice=0"}, "never a question's answer"),
        (weighted(lambda q, s: q.task), {"weight": "w"}, "'1' has several: row 2.* row 17"),
        (weighted(lambda q, s: -1), {"weight": "w"}, "row 2, column w is '-1'.*--missing"),
        (weighted(lambda q, s: "heavy"), {"weight": "w"}, "(?s)no usable.*no survey weight"),
        (long_table(PARTIAL), {"terms": "log(price)"}, r"column price is '0'. log1p"),
        (long_table(PLAIN), {"terms": "log(prise)"}, "did you mean 'price'"),
        (long_table(PLAIN), {"terms": "exp(price)"}, "unknown function 'exp'"),
        (long_table(PLAIN), {"terms": "price"}, "is no formula"),
        (long_table(PLAIN, names=NAMES), {"terms": "size*alt=top"}, "unknown feature 'alt=top'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_flags_that_do_not_fit_are_named(tmp_path, rows, flags, message):
    with pytest.raises(DataError, match=message):
        read(saved(tmp_path, rows), **FLAGS | flags)


def test_a_table_reads_the_same_however_its_names_and_codes_were_saved(tmp_path):
    header, *rows = with_column(long_table(PLAIN), "choice", "{:.0E}".format)
    rows[0][:2] = "\uff11", "\uff11"  # full-width digits
    flags = FLAGS | {"features": "size", "terms": "log(price)"}
    odd = read(saved(tmp_path, [[name.upper() for name in header], *rows]), **flags)
    assert essence(odd) == essence(read(saved(tmp_path, long_table(PLAIN)), **flags))


def test_rejected_alternatives_that_are_alike_were_all_offered(tmp_path):
    rows = [[*row[:2], *row[3:]] for row in long_table(simulate(sides=4, voters=12))]
    assert len({tuple(row) for row in rows}) < len(rows)
    assert len(read(saved(tmp_path, rows), **FLAGS)) == 3 * 72
    twice = read(saved(tmp_path, long_table(PLAIN) + long_table(PLAIN)[1:]), **FLAGS)
    assert pairs_of(twice) == expected_pairs(PLAIN)


def test_packed_text_and_narrow_numbers_change_nothing(tmp_path, monkeypatch):
    header, *rows = long_table(PARTIAL, names=NAMES, extra={"av": offered})
    rows = [header, *random.Random(0).sample(rows, len(rows)), rows[0][:-1]]
    flags = FLAGS | {"available": "av", "features": "price,alt"}
    loose = read(saved(tmp_path, rows), **flags)
    monkeypatch.setattr(stored, "LOOSE_CELLS", 0)
    monkeypatch.setattr(stored, "LOOSE_ROWS", 0)
    packed = read(saved(tmp_path, rows), **flags)
    assert (essence(packed), packed.report) == (essence(loose), loose.report)
    for factor, kind in ((1, np.int8), (26, np.int16), (0.5, np.float64), (7000, np.float64)):
        scaled = with_column(long_table(PLAIN), "price", lambda x, f=factor: (x - 4) * f)
        comparisons = read(saved(tmp_path, scaled), **FLAGS)
        assert comparisons.differences.dtype == kind
        assert pairs_of(comparisons) == expected_pairs(
            PLAIN, lambda o, s, f=factor: (o[0] * f, o[1])
        )


def test_the_flags_reach_the_model_and_its_explanations(tmp_path):
    questions = simulate(voters=60, branded=True, absent=0.3, opt_out=True)
    rows = wide_table(questions, PATTERNS, [*NAMES, "none"], extra={"av": offered})
    rows = [[*row, "w" if row is rows[0] else row[0] % 3 + 1] for row in rows]
    design = {"constants": True, "available": "av", "none": "none", "weight": "w", "missing": "-9"}
    design |= {"terms": "log(size)"}
    out = tmp_path / "model.json"
    moralvote.train(saved(tmp_path, rows), out=out, method="pooled", process="pl", **WIDE | design)
    model = moralvote.load(out)
    provenance = model.artifact.provenance
    assert design.items() <= provenance.options.items()
    assert not provenance.warnings
    offers = [
        {"id": f"at {price}", "features": {"price": price, "size": 2, "alternative": "mid"}}
        for price in (40, 5)
    ]
    nothing = {"id": "nothing", "features": {"none": True}}
    assert model.decide([*offers, nothing])["winner"] == "at 5"
    assert model.explain([offers[0], nothing])["winner"] == "nothing"
