"""What an xlsx sheet shows beyond its values: merged cells and percentages.

fastexcel reports neither, so they are taken from the workbook's XML (ECMA-376, part 1).
"""

import re
import zipfile
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import NamedTuple
from xml.etree import ElementTree

_BUILT_IN_PERCENTAGES = {"9", "10"}
_LITERAL_TEXT = re.compile(r'"[^"]*"|\\.')  # in a number format, where % does not scale
_MERGED_RANGE = re.compile(rb"mergeCell\s+ref=[\"']([A-Z]+)(\d+):([A-Z]+)(\d+)")
_FILLED_CELL = re.compile(rb"<(?:\w+:)?c\s([^>]*[^/>])>")
_CELL_STYLE = re.compile(rb"\bs=[\"'](\d+)")
_CELL_COLUMN = re.compile(rb"\br=[\"']([A-Z]+)")


class MergedCells(NamedTuple):
    """The rows and the columns, counted from 0, that show one cell."""

    rows: range
    columns: range


@dataclass(frozen=True)
class SheetFormats:
    """A sheet's merged ranges, and its columns, counted from 0, that are shown as percentages."""

    merged: list[MergedCells] = field(default_factory=list)
    percent_columns: set[int] = field(default_factory=set)


def sheet_formats(archive: zipfile.ZipFile, sheet: str) -> SheetFormats:
    """Read the formats of the sheet of this name. A workbook that is not xlsx gives none."""
    part = _sheet_part(archive, sheet)
    if part is None:
        return SheetFormats()
    content = archive.read(part)
    merged = [
        MergedCells(range(int(top) - 1, int(bottom)), range(_column(left), _column(right) + 1))
        for left, top, right, bottom in _MERGED_RANGE.findall(content)
    ]
    return SheetFormats(merged, _columns_in_styles(content, _percent_styles(archive)))


def _elements(archive: zipfile.ZipFile, part: str, path: str) -> list[ElementTree.Element]:
    if part not in archive.namelist():
        return []
    return ElementTree.fromstring(archive.read(part)).findall(path)


def _sheet_part(archive: zipfile.ZipFile, name: str) -> str | None:
    links = _elements(archive, "xl/_rels/workbook.xml.rels", "{*}Relationship")
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in _elements(archive, "xl/workbook.xml", "{*}sheets/{*}sheet"):
        for attribute, link in sheet.items():
            if sheet.get("name") == name and attribute.endswith("}id"):
                part = str(PurePosixPath("/xl", targets.get(link, ""))).lstrip("/")
                return part if part in archive.namelist() else None
    return None


def _percent_styles(archive: zipfile.ZipFile) -> set[int]:
    formats = set(_BUILT_IN_PERCENTAGES)
    for own in _elements(archive, "xl/styles.xml", "{*}numFmts/{*}numFmt"):
        if "%" in _LITERAL_TEXT.sub("", own.get("formatCode", "")):
            formats.add(own.get("numFmtId", ""))
    styles = _elements(archive, "xl/styles.xml", "{*}cellXfs/{*}xf")
    return {index for index, style in enumerate(styles) if style.get("numFmtId") in formats}


def _columns_in_styles(content: bytes, styles: set[int]) -> set[int]:
    if not styles:
        return set()
    letters = set()
    for cell in _FILLED_CELL.finditer(content):
        style, column = _CELL_STYLE.search(cell[1]), _CELL_COLUMN.search(cell[1])
        if style and column and int(style[1]) in styles:
            letters.add(column[1])
    return set(map(_column, letters))


def _column(letters: bytes) -> int:
    """A is 0, and AA is 26."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number - 1
