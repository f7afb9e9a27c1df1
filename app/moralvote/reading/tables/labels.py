"""The labels of Stata, SPSS and R files: which columns are read as words, and which as codes."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import polars as pl

from moralvote.errors import DataError
from moralvote.reading.cells import as_codes, as_yes_or_no, flag_codes, valid_text
from moralvote.reading.layout import Layout
from moralvote.reading.tables.frames import FrameTable, as_text, numbered
from moralvote.reading.tables.table import name_key
from moralvote.reading.tally import Tally, quoted

Spellings = dict[str, str]  # the text that a cell is read as, by its code

_MORAL_MACHINE_CODES = ("intervention", "barrier", "crossingsignal", "saved")
_ANSWER_WORDS = dict.fromkeys(("chosen", "selected", "available"), "1") | dict.fromkeys(
    ("not chosen", "not selected", "not available", "unavailable"), "0"
)


@dataclass(frozen=True)
class Variable:
    """A column, with what its file says about it."""

    name: str
    cells: pl.Series
    label: str = ""
    value_labels: dict[float | str, str] = field(default_factory=dict)
    missing: Sequence[tuple[float | str, float | str]] = ()  # ranges of codes that mean no value


def feature_key(column: str, layout: Layout) -> str:
    """The `name_key` of the feature that a column holds: in a wide table, without its side."""
    key = name_key(column)
    patterns = [*layout.wide, layout.winner or "", layout.loser or ""]
    affixes = [name_key(pattern).split("{}") for pattern in patterns if pattern.count("{}") == 1]
    inner = [
        key[len(before) : len(key) - len(after)]
        for before, after in affixes
        if key.startswith(before) and key.endswith(after) and len(key) > len(before + after)
    ]
    return min(inner, key=len, default=key)


def _keys(*names: str | None) -> set[str]:
    return {name_key(name) for name in names if name}


def _labels_by_code(variable: Variable) -> Spellings:
    def code(value: float | str) -> str:
        return value if isinstance(value, str) else as_text(pl.Series([float(value)]))[0]

    labels = {code(value): text.strip() for value, text in variable.value_labels.items()}
    uses = Counter(labels.values())
    return {c: text if uses[text] == 1 else f"{text} ({c})" for c, text in labels.items() if text}


class _Reader:
    """Decides from the flags how each column is spelled."""

    def __init__(self, layout: Layout, tally: Tally) -> None:
        self._layout, self._tally = layout, tally
        self.remarks: dict[str, str] = {}
        self._answers = _keys(layout.chosen or "chosen", *layout.answer_columns)
        self._coded = _keys(layout.voter or "voter", layout.question or "question", layout.weight)
        none_column, _, none = (layout.none or "").rpartition("=")
        self._none_column = name_key(none_column)
        self._none = flag_codes([none] if none else [])
        self._named_answers = flag_codes([*layout.sides, *layout.tie])
        if not none_column:
            self._named_answers += self._none
        self._missing = flag_codes(layout.missing)

    def family(self, name: str) -> str:
        """Columns of one family hold the same kind of thing, and must be spelled alike."""
        layout, key = self._layout, name_key(name)
        if layout.alternative and key in _keys(layout.alternative, layout.chosen):
            return name_key(layout.alternative)
        if layout.winner and key in _keys(layout.winner, layout.loser):
            return name_key(layout.winner)
        return key if key in self._answers else feature_key(name, layout)

    def without_missing(self, variable: Variable) -> pl.Series:
        """Its cells, empty where the file declares the code missing and no flag gives it a use."""
        cells = variable.cells
        if not variable.missing:
            return cells
        is_missing = pl.repeat(False, len(cells), eager=True)
        for low, high in variable.missing:
            is_missing |= ((cells >= low) & (cells <= high)).fill_null(False)
        if name_key(variable.name) in self._answers and self._named_answers:
            codes = as_text(cells)
            for spelling in (codes, codes.replace(_labels_by_code(variable))):
                is_missing &= ~as_codes(spelling).is_in(self._named_answers).fill_null(False)
        self._tally.count(
            "cells read as empty, since the file declares their codes missing",
            int(is_missing.sum()),
        )
        return cells.set(is_missing, None)

    def spellings(
        self, family: str, name: str, labels: Spellings, codes: set[str], has_answers: bool
    ) -> Spellings:
        """How to spell the `codes` in use. One that is not in the result is read as it stands."""
        layout = self._layout
        labels = {code: text for code, text in labels.items() if code in codes}
        if family in self._coded or not labels:
            return {}
        if not has_answers and any(key in family for key in _MORAL_MACHINE_CODES):
            return {}
        if family in self._answers:
            return self._of_answers(name, labels, codes)
        if family in _keys(layout.available):
            return _as_yes_and_no(labels)
        if not has_answers and codes <= {"0", "1"}:
            return {}  # so that the flags that get suggested may name it as the answer
        named = list(self._missing)  # the values that a flag names, by code or by label
        if family == self._none_column:
            named += self._none
        if family in _keys(layout.alternative):
            named += self._named_answers
        kept = {c for c, folded in zip(codes, flag_codes(codes), strict=True) if folded in named}
        words = {code: text for code, text in labels.items() if code not in kept}
        by_label = zip(words.items(), flag_codes(words.values()), strict=True)
        named_by_label = {code: text for (code, text), folded in by_label if folded in named}
        is_whole = codes - kept <= words.keys()
        if family in _keys(*layout.numeric):
            if is_whole and all(_is_number(words[c]) for c in words if c not in named_by_label):
                return words
        elif is_whole or family in _keys(*layout.categorical):
            return words
        if unused := sorted(words.keys() - named_by_label.keys()):
            code = unused[-1]
            self.remarks[name] = (
                f"{name} is read by its codes, though {code} is labelled {quoted(words[code])}. "
                f"If that means no value, use --missing {code}; to read the labels, --categorical"
            )
        return named_by_label

    def _of_answers(self, name: str, labels: Spellings, codes: set[str]) -> Spellings:
        """Flags may name an answer by its code or by its label."""
        named = set(self._named_answers)
        code_of = dict(zip(flag_codes(labels.values()), labels, strict=True))
        spellings = {code_of[value]: labels[code_of[value]] for value in named & code_of.keys()}
        if both := sorted(v for v in named & codes & code_of.keys() if code_of[v] != v):
            if named <= codes or not named <= code_of.keys():
                raise DataError(
                    f"{self._tally.source}: in the column {name}, {quoted(both[0])} is both a code "
                    f"and the label of the code {code_of[both[0]]}, so the flags could mean "
                    "either. Remove the column's value labels, or give it words for labels"
                )
            return labels
        if self._layout.sides or self._layout.ranked:
            return spellings
        others = {c: t for c, t in labels.items() if c not in spellings and c not in named}
        return spellings | _as_yes_and_no(others)


def _is_number(text: str) -> bool:
    return pl.Series([text]).cast(pl.Float64, strict=False)[0] is not None


def _as_yes_and_no(labels: Spellings) -> Spellings:
    """Where the labels all say yes or no, they hold, as in the usual 1 "Yes", 2 "No"."""
    words = pl.Series(flag_codes(labels.values()), dtype=pl.String).replace(_ANSWER_WORDS)
    meanings = as_yes_or_no(words)
    if meanings.has_nulls():
        return {}
    return {code: str(int(meaning)) for code, meaning in zip(labels, meanings, strict=True)}


def labelled_table(variables: Sequence[Variable], layout: Layout, tally: Tally) -> FrameTable:
    """Make a table in which each labelled column holds its labels or its codes, as the flags need.

    Rows count from 1, as they do in the statistics packages.
    """
    reader = _Reader(layout, tally)
    names = [valid_text(variable.name) for variable in variables]
    columns = [reader.without_missing(variable) for variable in variables]
    families = defaultdict(list)
    for place, name in enumerate(names):
        families[reader.family(name)].append(place)
    has_answers = bool(layout.chosen or layout.winner) or "chosen" in families
    for family, places in families.items():
        own = [_labels_by_code(variables[place]) for place in places]
        if not any(own):
            continue
        # Often only one side's column was given the labels.
        shared = {code: text for labels in own for code, text in labels.items()}
        agree = all(labels.items() <= shared.items() for labels in own)
        used = [set(as_text(columns[place].unique().drop_nulls())) - {""} for place in places]
        for place, labels, codes in zip(places, own, used, strict=True):
            meant = (shared, set().union(*used)) if agree else (labels, codes)
            if spellings := reader.spellings(family, names[place], *meant, has_answers):
                columns[place] = as_text(columns[place]).replace(spellings)
    rows = range(1, len(columns[0]) + 1 if columns else 1)
    table = FrameTable(numbered(columns, rows).lazy(), names, tally)
    table.labels = {n: v.label.strip() for n, v in zip(names, variables, strict=True) if v.label}
    table.remarks = reader.remarks
    return table
