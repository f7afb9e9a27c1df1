"""However a table was saved, it reads like the clean one, or the error says why not."""

import base64
import bz2
import csv
import gzip
import io
import json
import lzma
import re
import tarfile
import threading
import zipfile

import pandas as pd
import polars as pl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from moralvote.errors import DataError
from moralvote.reading.tables import delimited, json_rows, streams, text
from moralvote.reading.tally import Tally
from tests.answers import (
    LONG,
    WIDE,
    as_csv,
    essence,
    long_rows,
    moral_machine_rows,
    notes,
    read,
    saved,
    wide_rows,
    with_cells,
    with_column,
)

TABLES = {
    "moral machine": (with_cells(moral_machine_rows(3), "Template", {2: "Télé"}), {}),
    "long": (long_rows(), LONG),
    "wide": (wide_rows(), WIDE | {"features": "price,job,urgent"}),
}
YES_OR_NO = {"Saved", "Barrier", "picked", "urgent", "answer", "left_urgent", "right_urgent"}


def each_cell(rows, change):
    return [rows[0], *([change(cell) for cell in row] for row in rows[1:])]


def as_floats(rows):
    return each_cell(rows, lambda cell: cell + ".0" if cell.isdigit() else cell)


def with_decimal_commas(rows):
    return each_cell(as_floats(rows), lambda cell: re.sub(r"^(\d+)\.(\d+)$", r"\1,\2", cell))


def with_booleans(rows):
    for column in YES_OR_NO.intersection(rows[0]):
        rows = with_column(rows, column, {"0": "FALSE", "1": "TRUE"}.get)
    return rows


def spaced(name):
    return " " + re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name).upper() + " "


def tar_gz(rows, names=("._answers.csv", "README", "data/answers.csv")):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        for name in names:
            content = as_csv(rows).encode() if name.startswith("data") else b"\0\5other"
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()


def zipped(rows):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("answers.csv", as_csv(rows))
        archive.writestr("__MACOSX/._answers.csv", "other")
    return packed.getvalue()


def frame(rows):
    return pl.read_csv(as_csv(rows).encode(), infer_schema_length=None)


def parquet(rows):
    packed = io.BytesIO()
    frame(rows).write_parquet(packed)
    return packed.getvalue()


def workbook(rows):
    packed = io.BytesIO()
    with xlsxwriter.Workbook(packed, {"strings_to_numbers": True, "in_memory": True}) as book:
        book.add_worksheet("About").write(0, 0, "A study")
        sheet = book.add_worksheet("Answers")
        sheet.write(1, 1, "Our answers")
        for number, row in enumerate([*rows[:3], [], *rows[3:]], 3):
            sheet.write_row(number, 1, row)
    return packed.getvalue()


PACKINGS = {
    "gzip": lambda rows: gzip.compress(as_csv(rows).encode()),
    "bzip2": lambda rows: bz2.compress(as_csv(rows).encode()),
    "xz": lambda rows: lzma.compress(as_csv(rows).encode(), preset=0),
    "tar.gz": tar_gz,
    "tar.gz, compressed again": lambda rows: gzip.compress(tar_gz(rows)),
    "zip": zipped,
    "parquet": parquet,
    "xlsx": workbook,
}
FORMS = PACKINGS | {
    "byte-order mark": lambda rows: as_csv(rows).encode("utf-8-sig"),
    "UTF-16, tabs": lambda rows: as_csv(rows, delimiter="\t", lineterminator="\r\n").encode(
        "utf-16"
    ),
    "UTF-16 with no mark": lambda rows: as_csv(rows).encode("utf-16-be"),
    "Windows": lambda rows: as_csv(rows, lineterminator="\r\n").encode("cp1252"),
    "old Mac OS": lambda rows: as_csv(rows, lineterminator="\r"),
    "decomposed accents": lambda rows: as_csv(rows).replace("é", "e\u0301"),
    "decimal commas": lambda rows: "sep=;\n" + as_csv(with_decimal_commas(rows), delimiter=";"),
    "all quoted": lambda rows: as_csv(rows, quoting=csv.QUOTE_ALL).rstrip(),
    "padded cells": lambda rows: each_cell(rows, " {} ".format),
    "header in capitals, with spaces": lambda rows: [list(map(spaced, rows[0])), *rows[1:]],
    "reordered and extra columns": lambda rows: [["a\nb", *row[::-1], "c"] for row in rows],
    "trailing delimiters": lambda rows: [rows[0], *([*row, ""] for row in rows[1:])],
    "empty last cells left off": lambda rows: [[*rows[0], "remarks"], *rows[1:]],
    "a title": lambda rows: 'The 5" study; results, May\n\n' + as_csv(rows),
    "empty rows": lambda rows: [[], *rows[:5], [], [""] * len(rows[0]), *rows[5:], [], []],
    "two files joined": lambda rows: [*rows[:9], rows[0], *rows[9:]],
    "1.0 for 1": as_floats,
    "TRUE for 1": with_booleans,
    "JSON Lines": lambda rows: frame(rows).write_ndjson(),
    "JSON": lambda rows: json.dumps(frame(rows).to_dicts(), indent=1),
}


@pytest.fixture(scope="module", params=TABLES)
def table(request, tmp_path_factory):
    rows, flags = TABLES[request.param]
    return rows, flags, essence(read(saved(tmp_path_factory.mktemp("clean"), rows), **flags))


@pytest.mark.parametrize("form", FORMS)
def test_any_form_reads_like_the_clean_file(tmp_path, table, form):
    rows, flags, clean = table
    assert essence(read(saved(tmp_path, FORMS[form](rows), "no [suffix]"), **flags)) == clean


def test_data_frames_read_like_the_clean_file(table):
    rows, flags, clean = table
    pandas_frame = pd.read_csv(io.StringIO(as_csv(rows)), keep_default_na=False, na_values=[""])
    whole = pandas_frame.select_dtypes("int").columns
    for source in (
        frame(rows),
        frame(with_booleans(rows)).lazy().with_columns(nested=pl.lit([1, 2])),
        pandas_frame.set_index(rows[0][0]),
        pandas_frame.astype(dict.fromkeys(whole, "float64")),
        pandas_frame.convert_dtypes(),
        pandas_frame.astype("category"),
    ):
        assert essence(read(source, **flags)) == clean


def test_levels_that_pandas_has_emptied_are_explained():
    emptied = pd.read_csv(io.StringIO(as_csv(long_rows())))
    assert "keep_default_na=False" in notes(read(emptied, **LONG))


@pytest.mark.parametrize("form", ["UTF-16, tabs", "reordered and extra columns", "Windows"])
def test_block_boundaries_may_fall_anywhere(tmp_path, monkeypatch, table, form):
    monkeypatch.setattr(streams, "CHUNK_BYTES", 1501)
    monkeypatch.setattr(delimited, "_PARSED_ROWS", 17)
    rows, flags, clean = table
    assert essence(read(saved(tmp_path, FORMS[form](rows)), **flags)) == clean


def test_a_json_key_may_first_appear_in_a_later_batch(tmp_path, monkeypatch):
    monkeypatch.setattr(json_rows, "_BATCH_ROWS", 10)
    rows = with_cells(long_rows(), "price", dict.fromkeys(range(2, 14), ""))
    objects = ({k: v for k, v in zip(rows[0], row, strict=True) if v} for row in rows[1:])
    lines = saved(tmp_path, "\n".join(map(json.dumps, objects)), "answers.jsonl")
    assert essence(read(lines, **LONG)) == essence(read(saved(tmp_path, rows), **LONG))


@given(st.lists(st.binary(max_size=12).map(lambda line: line.replace(b"\n", b"") + b"\n")))
def test_lines_are_found_across_pages(lines):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text, "_PAGE", 8)
        found = text.Lines(b"".join(lines))
        assert [found[index] for index in range(len(found))] == lines


def cells_and_report(content):
    table = delimited.DelimitedTable(iter([b"a,b,c\n", content.encode()]), (), Tally("t"))
    try:
        rows = [row for batch in table.batches({"a": 0, "c": 2}) for row in batch.rows()]
    except DataError as error:
        return str(error)
    return sorted(rows), table.tally.report()


CELLS = ["", " ", "b", "c", "é", " 1", "\t", '""', '"x,y"', '"x\ny"', '"x\r\ny"', '"5"" z"', "#"]
ODD_CELLS = ['5"', ' "x,y"', '"x" ', '"', "\r", "x,y", "\n"]


@settings(max_examples=150)
@given(
    st.lists(st.lists(st.sampled_from(CELLS * 6 + ODD_CELLS), min_size=3, max_size=3), max_size=6),
    st.sampled_from(["\n", "\r\n"]),
)
def test_polars_reads_text_as_the_csv_module_does(rows, end):
    content = "".join(",".join(row) + end for row in [*rows, ["1", "2", "3"]])
    fast = cells_and_report(content)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "row_bounds", lambda block, delimiter: None)
        assert fast == cells_and_report(content)


def test_the_csv_module_gets_only_the_odd_rows(monkeypatch):
    held = []
    monkeypatch.setattr(delimited.DelimitedTable, "_hold", lambda _, row, n: held.append(n))
    rows, _ = cells_and_report('1,"x\ny",3\n\n"4",,"6"""\na,b,c\n7,8\n7,8,9\n')
    assert (rows, held) == ([(2, "1", "3"), (4, "4", '6"'), (7, "7", "9")], [3, 5, 6])


@pytest.mark.parametrize("packing", PACKINGS)
def test_a_truncated_file_is_an_error(tmp_path, packing):
    whole, threads = PACKINGS[packing](TABLES["moral machine"][0]), threading.active_count()
    for size in (20, len(whole) // 2, len(whole) - 3):
        with pytest.raises(DataError, match="truncated or damaged"):
            read(saved(tmp_path, whole[:size]))
    assert threading.active_count() <= threads


def test_a_tar_that_was_cut_before_it_was_compressed_is_an_error(tmp_path):
    cut = gzip.compress(gzip.decompress(tar_gz(TABLES["moral machine"][0]))[:8192])
    with pytest.raises(DataError, match=r"bytes of 'data/answers\.csv' are missing"):
        read(saved(tmp_path, cut))


def test_a_wrong_checksum_is_an_error(tmp_path):
    packed = bytearray(tar_gz(TABLES["moral machine"][0]))
    packed[-6] ^= 1
    with pytest.raises(DataError, match="truncated or damaged"):
        read(saved(tmp_path, bytes(packed)))


@settings(max_examples=40)
@given(st.sampled_from(["Windows", "UTF-16, tabs", "JSON Lines", "tar.gz", "xlsx"]), st.data())
def test_a_corrupted_file_raises_nothing_but_data_errors(tmp_path_factory, form, data):
    rows, flags = TABLES[data.draw(st.sampled_from(list(TABLES)))]
    content = FORMS[form](rows[:21])
    content = bytearray(content.encode() if isinstance(content, str) else content)
    for place in data.draw(st.lists(st.integers(0, len(content) - 1), min_size=1, max_size=3)):
        content[place] = data.draw(st.sampled_from(b'\0\n\r",;{9\xff'))
    try:
        found = read(
            saved(tmp_path_factory.mktemp("corrupt"), bytes(content)), **flags
        ).report.source
    except DataError as error:
        found = str(error)
    assert found.startswith("answers.csv")


def test_an_archive_of_two_tables_needs_one_named(tmp_path):
    path = saved(tmp_path, tar_gz(long_rows(), names=("data/a.csv", "data/b.csv")))
    with pytest.raises(DataError, match=r"'data/a\.csv', 'data/b\.csv'.*--sheet"):
        read(path, **LONG)
    assert len(read(path, sheet="b.csv", **LONG)) == 72


def test_a_workbook_names_its_sheets_and_rows_and_keeps_tiny_numbers(tmp_path):
    rows = with_cells(with_column(long_rows(), "price", "{}e-12".format), "price", {9: "n/a"})
    path = saved(tmp_path, workbook(rows), "answers.xlsx")
    comparisons = read(path, **LONG)
    assert essence(comparisons) == essence(read(saved(tmp_path, rows), **LONG))
    assert "row 13, column price is 'n/a'" in notes(comparisons)
    assert "read only the sheet 'Answers' of 'About', 'Answers'" in notes(comparisons)
    with pytest.raises(DataError, match="no sheet is named 'x'; it has 'About', 'Answers'"):
        read(path, sheet="x", **LONG)


@pytest.mark.parametrize("margin", [0, 2])
def test_merged_cells_hold_their_value_and_percentages_are_noted(tmp_path, margin):
    header, *rows = wide_rows()
    with xlsxwriter.Workbook(tmp_path / "a.xlsx", {"strings_to_numbers": True}) as book:
        book.add_worksheet("About").merge_range(1, 2, 30, 3, "A study")
        sheet = book.add_worksheet("Answers")
        formats = {"left_price": "0.0%", "person": "0%", "left_urgent": '0"%"'}
        styles = [book.add_format({"num_format": formats.get(name, "0")}) for name in header]
        sheet.merge_range(margin, margin, margin, margin + 8, "Our answers")
        sheet.write_row(margin + 1, margin, header)
        for number, row in enumerate(rows, margin + 2):
            if row[1] == "1":
                sheet.merge_range(number, margin, number + 5, margin, row[0], styles[0])
            for place in range(1, len(row)):
                sheet.write(number, margin + place, row[place], styles[place])
    comparisons = read(tmp_path / "a.xlsx", **WIDE)
    assert essence(comparisons) == essence(read(saved(tmp_path, wide_rows()), **WIDE))
    assert re.findall(r"(\w+) is shown in %", notes(comparisons)) == ["left_price"]


@pytest.mark.parametrize("labels", [b"X\n\xfe\0", b"text"])
def test_parquet_with_the_labels_of_r(tmp_path, labels):
    labelled = pl.Extension("arrow.r.vctrs", pl.Float64, "text")
    packed = io.BytesIO()
    frame(long_rows()).with_columns(pl.col("price").ext.to(labelled)).write_parquet(packed)
    schema = pl.read_parquet_metadata(packed.getvalue())["ARROW:schema"].encode()
    as_from_r = base64.b64encode(base64.b64decode(schema).replace(b"text", labels))
    path = saved(tmp_path, packed.getvalue().replace(schema, as_from_r))
    assert essence(read(path, **LONG)) == essence(read(saved(tmp_path, long_rows()), **LONG))


@pytest.mark.parametrize("start", [b"[{}", b"{}", b"X\n\0\0\0\3", b"<stata_dta>", b"a,b"])
def test_a_small_file_that_unpacks_to_too_much_is_refused(tmp_path, monkeypatch, start):
    monkeypatch.setattr(streams, "MOST_UNPACKED_BYTES", 1000)
    with pytest.raises(DataError, match=r"unpacks to over .* 100 times its size"):
        read(saved(tmp_path, gzip.compress(start + b"\n" * 10**6)))
    assert len(read(saved(tmp_path, gzip.compress(as_csv(long_rows()).encode())), **LONG)) == 72


def test_a_workbook_that_unpacks_to_too_much_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(streams, "MOST_UNPACKED_BYTES", 1000)
    path = saved(tmp_path, workbook(long_rows()))
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet9.xml", b" " * 10**7)
    with pytest.raises(DataError, match="unpacks to over"):
        read(path, **LONG)


def test_a_guessed_code_page_is_reported_and_an_unlikely_one_refused(tmp_path):
    western = read(saved(tmp_path, as_csv(long_rows()).encode("cp1252")), **LONG)
    assert re.search("read as Windows-1252: .*Médecin", notes(western))
    russian = saved(tmp_path, as_csv(long_rows()).replace("Médecin", "Доктор").encode("cp1251"))
    with pytest.raises(DataError, match=r"not UTF-8.*--encoding"):
        read(russian, **LONG)
    assert "job=Доктор" in read(russian, encoding="cp1251", **LONG).schema.columns


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "the file is empty"),
        (b"\xef\xbb\xbf\r\n", "the file is empty"),
        (as_csv(long_rows()[:1]), "a header, but no rows"),
        (as_csv(TABLES["moral machine"][0][:1]), "a header, but no rows"),
        (b"%PDF" + bytes(range(256)) * 8, "not a table that moralvote reads"),
        ("<!DOCTYPE html><title>Sign in</title>", "a web page"),
        ('a,b\n1,2\n3,"4\n', "row 3 is not valid CSV"),
        ('a\tb\n"1\t2\n3\t4\n', "row 2 is not valid CSV"),
        ("a,b\n1,2,3\n", "(?s)no row fits its header.*more cells"),
        ('{"a": 1}\n{"a": \n', "line 2 is not valid JSON"),
        ('# answers\n{"a": 1}\n', "line 1 is not valid JSON"),
        ('{"a": 1}\n[1]\n', "row 2 is .* not a JSON object"),
        ("a,b\n1,2\n".encode("utf-16")[:-1], "not utf-16 text"),
    ],
    ids=lambda value: ascii(value)[:24],
)
def test_what_is_not_a_table_is_named(tmp_path, content, message):
    with pytest.raises(DataError, match=message):
        read(saved(tmp_path, content))


def test_what_is_not_a_file_is_named(tmp_path):
    for source, message in [(tmp_path, "a folder"), (tmp_path / "x", "No such file"), ([], "list")]:
        with pytest.raises(DataError, match=message):
            read(source)
