"""Some of a table's rows, and what its columns' names suggest."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import polars as pl
from numpy.typing import NDArray

from moralvote.reading.cells import NO_NUMBER, as_codes, as_labels, flag_codes, spelling_numbers
from moralvote.reading.choices.choice_table import Flags
from moralvote.reading.choices.patterns import side_patterns
from moralvote.reading.choices.qualtrics import SKIP_TASK, find_conjoints
from moralvote.reading.choices.side_names import words
from moralvote.reading.choices.stored import StoredCells
from moralvote.reading.layout import Layout
from moralvote.reading.tables.frames import FrameTable
from moralvote.reading.tables.table import ROW, Table, name_key
from moralvote.reading.tally import Tally

SAMPLE_ROWS = 20_000
# Each lists patterns, the most telling first.
_VOTER = (
    "voter|user|resp(?!onse)|participant|subject|person|judge|rater|worker|panel|individual|case|"
    "^r?id$|^pid$|id$"
)
_QUESTION = "question|task|contest|trial|round|set|scenario|situation|obs|^q|id$"
_CHOSEN = re.compile(
    r"\w*(chosen|choice)\w*|chose|choose|decision|select(ed|ion)?|pick(ed)?|winner|won|best|answer|"
    r"prefer(red|ence)?|response|depvar|y|"
    r"(aus)?wahl|(aus)?gew(ä|ae)hlt|choix|choisie?|elecci[oó]n|elegid[oa]|scelt[ao]|escolha|"
    r"escolhid[oa]|keuze|gekozen|wyb[oó]r|выбор|選択|选择"
)
_NOT_CHOSEN = re.compile(
    r"not?|non|un\w+|(not|non?)(chosen|choice)|reject\w*|worst|least|lose\w*|lost|dis\w+|rank\w*|"
    r"time|rt|id|set|prev\w*|last|lag\w*|confidence|nicht|niet|nie|n[aã]o|pas|не"
)
_JUDGEMENT = re.compile(r"rank(s|ed|ing)?|rat(ed|ing)|reject(ed)?|worst|loser")


@dataclass(frozen=True)
class Guess:
    """Flags that seem to fit a table, and what to tell the user with them."""

    flags: Flags
    question: str | None = None  # what only the user can tell; `flags` are then the others
    left_out: dict[str, str] = field(default_factory=dict)  # why, by would-be feature
    naming_column: str | None = None  # of a long table: it numbers or names the alternatives
    reply: Flags = field(default_factory=dict)  # a likely one to `question`, to try the others with
    unnamed_answer: str | None = None  # the column of answers, if only its cells say that it is


def is_judgement(name: str) -> bool:
    """Whether a column seems to hold what the voter said, and so is no feature."""
    said = words(name)
    return any(_JUDGEMENT.fullmatch(w) or (_CHOSEN.fullmatch(w) and w != "y") for w in said)


def says_otherwise(name: str) -> bool:
    """Whether the name says that a column holds something other than what was chosen."""
    return any(map(_NOT_CHOSEN.fullmatch, words(name)))


def names_ranks(name: str) -> bool:
    """Whether a column is called something like `rank`."""
    return any(word.startswith("rank") for word in words(name))


class Sample:
    """The rows that a guess is made from and tried on, and the flags that it must keep."""

    def __init__(self, stored: StoredCells, layout: Layout) -> None:
        self.layout, self._table, self.source = layout, stored.table, stored.table.tally.source
        self.is_conjoint = bool(find_conjoints(stored.table))
        names = self._table.columns
        uses = Counter(map(name_key, names))
        places = {
            name: place for place, name in enumerate(names) if name and uses[name_key(name)] == 1
        }
        self.places, self.names = places, list(places)
        self.given = _usable_flags(self._table, layout)
        indexes = self._drawn(stored)
        cells = {str(place): stored.column(place, indexes) for place in range(len(names))}
        self._frame = pl.DataFrame({ROW: stored.row_numbers.gather(indexes)} | cells)
        self._cells = {name: cells[str(place)] for name, place in places.items()}
        self._codes: dict[str, pl.Series] = {}
        self._spelling_numbers: dict[str, NDArray[np.intp]] = {}
        self._missing = flag_codes(layout.missing)
        self.varying = [name for name in self.names if self._cells[name].n_unique() > 1]

    def _drawn(self, stored: StoredCells) -> pl.Series:
        """The rows of some voters, which may lie far apart. Failing that, the first rows."""
        voters = self.voters(self.names)
        if len(stored) > SAMPLE_ROWS and voters and not self.is_conjoint:
            hashes = as_labels(stored.column(self.places[voters[0]])).hash(0)
            indexes = (hashes % (len(stored) // SAMPLE_ROWS + 1) == 0).arg_true()
            if SAMPLE_ROWS / 10 < len(indexes) < 5 * SAMPLE_ROWS:
                return indexes
        return pl.int_range(min(len(stored), SAMPLE_ROWS), eager=True)

    def __len__(self) -> int:
        return len(self._frame)

    def stored(self) -> StoredCells:
        """The sample as a table of its own, whose tally is thrown away."""
        table = FrameTable(self._frame.lazy(), self._table.columns, Tally(self.source))
        table.delimiter = self._table.delimiter
        return StoredCells(table)

    def spelling_numbers(self, name: str) -> NDArray[np.intp]:
        """The column as numbers that equal cells share, which is far quicker than `codes`."""
        if name not in self._spelling_numbers:
            self._spelling_numbers[name] = spelling_numbers(self._cells[name])
        return self._spelling_numbers[name]

    def labels(self, name: str) -> pl.Series:
        """The column, with one spelling for each label."""
        return as_labels(self._cells[name])

    def codes(self, name: str) -> pl.Series:
        """The column as `as_codes` spells it; null where a cell is empty, `NA` or `--missing`."""
        if name not in self._codes:
            codes = as_codes(self._cells[name])
            is_blank = codes.str.contains(NO_NUMBER) | codes.is_in(self._missing)
            self._codes[name] = codes.set(is_blank.fill_null(False), None)
        return self._codes[name]

    def says_chosen(self, name: str) -> bool:
        """Whether the name, or the user, says that this column tells what was chosen."""
        if "chosen" in self.given:
            return name_key(name) == name_key(self.given["chosen"])
        return any(map(_CHOSEN.fullmatch, words(name))) and not says_otherwise(name)

    def may_be_unnamed_answer(self, name: str) -> bool:
        """Whether neither the name nor the user rules out that this column holds the answers."""
        return "chosen" not in self.given and not says_otherwise(name)

    def may_hold_ranks(self, name: str) -> bool:
        """Whether the name, or the user, says that this column or feature holds the answers."""
        return self.says_chosen(name) or ("chosen" not in self.given and names_ranks(name))

    def voters(self, names: Iterable[str]) -> list[str]:
        """Those of `names` that may hold the voter, the likeliest first.

        With no telling name, only the table's first column is likely.
        """
        names = list(names)
        if "voter" in self.given:
            return _named(names, self.given["voter"])
        if hinted := _hinted(names, _VOTER):
            return hinted
        first = [name for name in self.names[:1] if name in names]
        return [] if _hinted(first, _QUESTION) else first

    def questions(self, names: list[str]) -> list[str]:
        """Order `names` by how likely each is to hold the question, unless the user named it."""
        if "question" in self.given:
            return _named(names, self.given["question"])
        return list(dict.fromkeys([*_hinted(names, _QUESTION), *names]))


def _named(names: list[str], given: str) -> list[str]:
    return [name for name in names if name_key(name) == name_key(given)]


def _hinted(names: list[str], hints: str) -> list[str]:
    found = (name for hint in hints.split("|") for name in names if re.search(hint, name_key(name)))
    return list(dict.fromkeys(found))


def _usable_flags(table: Table, layout: Layout) -> Flags:
    """The user's flags for reading, less those that name a column which the table lacks."""
    given = {name: value for name, value in vars(layout).items() if value}
    for name in ("by", "stakeholder", "drop_failed"):  # no guess depends on these
        given.pop(name, None)
    keys = set(map(name_key, table.columns))

    def is_found(name: str) -> bool:
        """As a column, or as the part of one that a side's columns share."""
        key = name_key(name)
        return any(each.startswith(key) or each.endswith(key) for each in keys)

    lacking: list[str] = [
        flag
        for flag in ("voter", "question", "weight", "alternative")
        if flag in given and name_key(given[flag]) not in keys
    ]
    answers = [name for name in layout.answer_columns if name != SKIP_TASK]
    if layout.chosen and not is_found(layout.chosen) and not all(map(is_found, answers)):
        lacking.append("chosen")
    if find_conjoints(table):  # its features are named in the cells, and it needs every task
        tasks = {len(design.tasks) for design in find_conjoints(table).values()}
        if len(layout.answer_columns) not in tasks:
            lacking.append("chosen")
    elif not all(name_key(name) in keys or is_found(name) for name in layout.features):
        lacking.append("features")
    for pattern in side_patterns(layout):
        before, _, after = name_key(pattern).partition("{}")
        if not any(key.startswith(before) and key.endswith(after) for key in keys):
            lacking += ["wide", "winner", "loser"]
    return {flag: value for flag, value in given.items() if flag not in lacking}
