"""How a table of answers is laid out. Each field is the command-line flag of the same name."""

import codecs
import csv
import io
import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from moralvote.errors import DataError

_LISTS = ("wide", "sides", "tie", "features", "categorical", "numeric", "missing", "terms")
_SWITCHES = ("constants", "ranked", "drop_failed")


@dataclass(frozen=True)
class Layout:
    """The flags that say how to read a table. Raises DataError if they contradict each other.

    A Moral Machine file needs none of them: its header is recognised.
    """

    voter: str | None = None
    question: str | None = None
    chosen: str | None = None  # one column; of a Qualtrics export, a list: see `answer_columns`
    wide: tuple[str, ...] = ()  # a column pattern for each side, such as "left_{}"
    sides: tuple[str, ...] = ()  # the value of `chosen` for each side
    tie: tuple[str, ...] = ()  # the values of `chosen` that mean "no preference"
    features: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    numeric: tuple[str, ...] = ()
    by: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    constants: bool = False
    available: str | None = None
    none: str | None = None  # in a wide table an answer, in a long one "COLUMN=VALUE"
    weight: str | None = None
    missing: tuple[str, ...] = ()
    ranked: bool = False
    per_question: int | None = None
    terms: tuple[str, ...] = ()
    alternative: str | None = None  # the column that names or numbers a long table's alternatives
    winner: str | None = None  # a column, or a pattern such as "winner_{}"
    loser: str | None = None
    drop_failed: bool = False
    stakeholder: str | None = None  # set with `by`, to the same column: each voter has one group

    def __post_init__(self) -> None:
        if self.wide and (len(self.wide) < 2 or any(side.count("{}") != 1 for side in self.wide)):
            raise DataError(
                "--wide takes a column pattern for each side, with {} for the feature's name, "
                "such as --wide 'left_{},right_{}'"
            )
        if len(set(self.wide)) < len(self.wide):
            raise DataError("--wide names the same pattern twice")
        if self.sides and self.wide and len(self.sides) != len(self.wide):
            raise DataError(
                "--sides goes with --wide, and takes one value for each of its patterns"
            )
        for flag in ("by", "available", "weight", "alternative", "winner", "loser"):
            if getattr(self, flag) == "":
                raise DataError(f"--{flag} takes the name of a column")
        if self.none == "":
            raise DataError('--none takes the answer, or COLUMN=VALUE, that means "none of these"')
        if self.per_question is not None and self.per_question < 2:
            raise DataError("--per-question takes the number of rows of a question: 2 or more")
        if self.per_question and (self.question or self.wide):
            raise DataError("--per-question is for a table with neither --question nor --wide")
        if (self.winner is None) != (self.loser is None):
            raise DataError("--winner and --loser go together")
        if self.winner is not None:
            self._check_contests()
        if self.alternative and self.wide:
            raise DataError("--alternative is for a table with one row an alternative, not --wide")
        if self.decimal not in (None, ".", ","):
            raise DataError("--decimal is either '.' or ','")
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
                "a".encode(self.encoding)  # refuses codecs that are not for text, such as hex
            except (LookupError, ValueError):
                raise DataError(
                    f"--encoding {self.encoding!r} is unknown; try utf-8, cp1252 or shift_jis"
                ) from None

    def _check_contests(self) -> None:
        others = ("chosen", "wide", "sides", "tie", "ranked", "per_question", "alternative")
        for flag in (*others, "constants", "none"):
            if getattr(self, flag):
                raise DataError(f"--{flag.replace('_', '-')} does not go with --winner and --loser")
        gaps = {str(side).count("{}") for side in (self.winner, self.loser)}
        if self.winner == self.loser or gaps not in ({0}, {1}):
            raise DataError(
                "--winner and --loser take two columns, or two patterns such as 'winner_{}'"
            )

    @classmethod
    def from_options(cls, **options: Any) -> "Layout":
        """Take lists as a flag spells them, "a,b", or as sequences; values may be numbers."""
        given = {name: value for name, value in options.items() if value is not None}
        return cls(**{name: _as_field(name, value) for name, value in given.items()})

    @property
    def answer_columns(self) -> tuple[str, ...]:
        """`chosen` read as a list. A column whose whole name is `chosen` goes before that."""
        return _as_list(self.chosen) if self.chosen else ()

    @property
    def by_flag(self) -> str:
        """The flag with which the user named the column `by`."""
        return "--stakeholder" if self.stakeholder else "--by"

    @property
    def describes_study(self) -> bool:
        """Whether any flag is set that a Moral Machine file has no use for."""
        bare = replace(self, by=None, encoding=None, decimal=None, sheet=None, drop_failed=False)
        return any(vars(replace(bare, stakeholder=None)).values())


def as_flag_value(values: Iterable[object]) -> str:
    """A list as a flag spells it."""
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(values)
    return line.getvalue()


def as_flags(options: Mapping[str, Any]) -> str:
    """Keywords of `Layout.from_options` as the words of a command, quoted for a shell."""
    words = []
    for name, value in options.items():
        words.append(f"--{name.replace('_', '-')}")
        if value is not True:
            is_list = isinstance(value, list | tuple)
            words.append(as_flag_value(value) if is_list else str(value))
    return shlex.join(words)


def _as_field(name: str, value: Any) -> Any:
    if name in _LISTS:
        return _as_list(value)
    if name in _SWITCHES:
        return bool(value)
    if name == "per_question":
        if not str(value).strip().isdecimal():
            raise DataError(f"--per-question takes a whole number, not {value!r}")
        return int(value)
    if name == "chosen" and isinstance(value, Iterable) and not isinstance(value, str):
        return as_flag_value(value)
    return str(value)


def _as_list(value: Any) -> tuple[str, ...]:
    if isinstance(value, str):
        # Read as a CSV row, so that a name with a comma can be given in double quotes.
        value = next(csv.reader([value.replace("\n", " ")], skipinitialspace=True), [])
    elif not isinstance(value, Iterable):
        value = [value]
    return tuple(text for item in value if (text := str(item).strip()))
