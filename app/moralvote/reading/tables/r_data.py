"""R's .rds, .rda and .RData files, through the parser of rdata. Nothing in them is run.

rdata's own conversion to pandas drops the attributes that hold labels, so its tree is read here.
"""

import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from moralvote.errors import DataError
from moralvote.reading.tables.labels import Variable
from moralvote.reading.tables.streams import damaged
from moralvote.reading.tally import Tally, quoted

# A workspace has a line of its own first. Then come the form and the version, 2 or 3.
R_START = re.compile(
    rb"(RD[XAB][23]\r?\n)?(X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n)"
)

_LATIN_1, _UTF_8 = 1 << 2, 1 << 3  # how R marks a string's encoding
_NO_INTEGER_64 = -(2**63)

Node = Any  # an rdata.parser.RObject


def r_variables(
    content: bytes, wanted: str | None, encoding: str | None, tally: Tally
) -> list[Variable]:
    """The columns of the file's only data frame, or of the one that is `wanted`."""
    from rdata.parser import parse_data

    try:
        with warnings.catch_warnings(action="ignore"):  # about the file's name, which it lacks
            parsed = parse_data(content)
        tree = _Tree(encoding or parsed.extra.encoding or "utf-8", tally)
        frames = dict(tree.data_frames(parsed.object, ""))
        return list(tree.variables(_pick(frames, wanted, tally)))
    except (DataError, MemoryError):
        raise
    except NotImplementedError as error:
        raise DataError(
            f"{tally.source}: it holds an R object that cannot be read ({error}). Save the data "
            "frame alone, with saveRDS()"
        ) from None
    except Exception as error:  # the parser has no error of its own, and fails in any way
        raise damaged(tally.source, str(error) or type(error).__name__) from None


def _pick(frames: dict[str, Node], wanted: str | None, tally: Tally) -> Node:
    if wanted in frames:
        return frames[wanted]
    if not frames:
        raise DataError(f"{tally.source}: this R file holds no data frame")
    # A name with a suffix is that of this file in an archive.
    if len(frames) == 1 and (wanted is None or re.search(r"(?i)\.r(ds|da|data)$", wanted)):
        return next(iter(frames.values()))
    raise DataError(
        f"{tally.source}: name the data frame to read with --sheet; it has "
        f"{', '.join(map(quoted, list(frames)[:20]))}"
    )


def _target(node: Node) -> Node:
    while node.referenced_object is not None:
        node = node.referenced_object
    return node


class _Tree:
    def __init__(self, encoding: str, tally: Tally) -> None:
        self._encoding, self._tally = encoding, tally

    def data_frames(self, node: Node, name: str) -> Iterator[tuple[str, Node]]:
        """Those in a workspace or a list too, named as R would: `study$answers`."""
        if self._is(node, "data.frame"):
            yield name, node
        elif node.info.type.name in ("LIST", "VEC"):
            members = self._pairs(node) if node.info.type.name == "LIST" else self._members(node)
            for own, member in members:
                yield from self.data_frames(member, f"{name}${own}" if name else own)

    def variables(self, frame: Node) -> Iterator[Variable]:
        rows = self._rows(frame)
        own_names = {name for name, _ in self._members(frame)}
        # Package foreign keeps the labels on the data frame.
        attributes = dict(self._pairs(frame.attributes))
        listed = attributes.get("variable.labels") or attributes.get("var.labels")
        labels = list(self._values(listed)) if listed and listed.info.type.name == "STR" else []
        for place, (name, column) in enumerate(self._members(frame)):
            if self._is(column, "data.frame"):  # such as the index of an mlogit table
                yield from (v for v in self.variables(column) if v.name not in own_names)
            elif column.info.type.name in ("LGL", "INT", "REAL", "STR") and (
                len(column.value) == rows
            ):
                yield self._variable(name, column, labels[place] if place < len(labels) else "")
            else:
                self._tally.note(f"the column {name} is a list or a matrix, and is not read")

    def _variable(self, name: str, column: Node, label: str | None) -> Variable:
        attributes = dict(self._pairs(column.attributes))
        values = {
            key: self._values(node).drop_nulls().to_list()
            for key, node in attributes.items()
            if key in ("label", "na_values", "na_range") and node.info.type.name != "VEC"
        }
        label = str(values["label"][0]) if values.get("label") else label
        cells = self._values(column)
        if self._is(column, "factor"):
            # R writes NA for no level, and rdata's own writer 0.
            cells = self._values(attributes["levels"]).gather(cells.set(cells == 0, None) - 1)
        missing = [(code, code) for code in values.get("na_values", ())]
        if len(span := values.get("na_range", [])) == 2:
            missing.append((span[0], span[1]))
        named = attributes.get("labels") or attributes.get("value.labels")
        value_labels = {}
        if named and not self._is(column, "factor"):
            pairs = zip(self._values(named), self._names(named), strict=False)
            value_labels = {code: text for code, text in pairs if code is not None}
        return Variable(name, cells, label or "", value_labels, missing)

    def _rows(self, frame: Node) -> int:
        names = dict(self._pairs(frame.attributes))["row.names"].value
        # R stores the row names 1 to n as NA, -n.
        is_short = np.ma.is_masked(names) and len(names) == 2
        return abs(int(names[1])) if is_short else len(names)

    def _values(self, node: Node) -> pl.Series:
        if node.info.type.name == "STR":
            return pl.Series([self._text(each) for each in node.value], dtype=pl.String)
        numbers = np.asarray(node.value)  # a masked array, where there are NAs
        numbers = numbers.astype(numbers.dtype.newbyteorder("="))
        if self._is(node, "integer64"):  # package bit64 keeps whole numbers in the bits of doubles
            return pl.Series(numbers.view(np.int64)).replace(_NO_INTEGER_64, None)
        cells = pl.Series(numbers.astype(np.int8) if numbers.dtype == bool else numbers)
        cells = cells.fill_nan(None) if cells.dtype.is_float() else cells
        return cells.set(pl.Series(node.value.mask), None) if np.ma.is_masked(node.value) else cells

    def _text(self, string: Node) -> str | None:
        if string.value is None:
            return None
        marks = string.info.gp
        encoding = self._encoding
        if marks & _UTF_8:
            encoding = "utf-8"
        elif marks & _LATIN_1:
            encoding = "latin-1"
        try:
            return bytes(string.value).decode(encoding)
        except (UnicodeError, LookupError):
            raise DataError(
                f"{self._tally.source}: its text is not {encoding}. Name its code page with "
                "--encoding, such as cp1252"
            ) from None

    def _pairs(self, node: Node | None) -> Iterator[tuple[str, Node]]:
        """The entries of a pairlist, which is how R keeps attributes and workspaces."""
        while node is not None and node.info.type.name == "LIST":
            name = self._text(_target(node.tag).value) if node.tag else None
            yield name or "", _target(node.value[0])
            node = node.value[1]

    def _names(self, node: Node) -> list[str]:
        names = dict(self._pairs(node.attributes)).get("names")
        return [] if names is None else self._values(names).fill_null("").to_list()

    def _members(self, node: Node) -> Iterator[tuple[str, Node]]:
        names = self._names(node) or [str(n + 1) for n in range(len(node.value))]
        return zip(names, map(_target, node.value), strict=True)

    def _is(self, node: Node, r_class: str) -> bool:
        classes = dict(self._pairs(node.attributes)).get("class")
        return classes is not None and r_class in map(self._text, classes.value)
