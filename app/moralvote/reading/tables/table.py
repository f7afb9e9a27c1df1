"""What every format gives: a header, and rows in batches."""

import difflib
import re
import unicodedata
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Collection, Generator, Mapping, Sequence
from functools import lru_cache

import polars as pl

from moralvote.errors import DataError
from moralvote.reading.tally import Tally, quoted

ROW = "#row"  # the column of row numbers, as the user's own program shows them
HEADER_SEARCH_ROWS = 100
EMPTY_ROWS = "empty rows passed over"
_LISTED_COLUMNS = 60


@lru_cache(maxsize=1 << 16)
def name_key(name: str) -> str:
    """What is left of a column's name when case, spaces and underscores do not count."""
    return re.sub(r"[\s_\ufeff]", "", unicodedata.normalize("NFKC", name)).casefold()


def find_header(rows: Sequence[Sequence[str]], expected: Collection[str]) -> tuple[int, int, int]:
    """The header's index in `rows`, how many expected names it holds, and how many names in all.

    A title above the header has fewer of the expected names or, failing that, fewer cells.
    """
    keys = set(map(name_key, expected))
    found = [len(keys.intersection(map(name_key, row))) for row in rows]
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    if max(found) > 1:
        index = found.index(max(found))
    else:
        widths = sorted(filter(None, filled)) or [0]
        usual = widths[len(widths) // 2]
        index = next(i for i, width in enumerate(filled) if width >= max(usual - 1, min(usual, 2)))
    return index, found[index], filled[index]


class Table(ABC):
    """A header and rows. `columns` has the names, and `tally` counts what is read and skipped."""

    delimiter: str | None = None
    why_empty: str | None = None  # a likely cause of empty cells where there should be text

    def __init__(self, columns: Sequence[str], tally: Tally) -> None:
        self.columns = [unicodedata.normalize("NFC", name).strip() for name in columns]
        self.tally = tally
        self._by_key: defaultdict[str, list[int]] = defaultdict(list)  # the columns' places
        for place, name in enumerate(self.columns):
            self._by_key[name_key(name)].append(place)
        self.answer_columns: dict[str, str] = {}  # by task, if made of a Qualtrics export
        # Words for people, by the name of a column or a feature, where the source has them.
        self.labels: dict[str, str] = {}
        self.units: dict[str, str] = {}
        self.remarks: dict[str, str] = {}  # by column: a note for the report, if it is a feature

    @abstractmethod
    def batches(
        self, columns: Mapping[str, int], numeric: Collection[str] = ()
    ) -> Generator[pl.DataFrame, None, None]:
        """The rows, once and in any order: `ROW`, and the columns at these positions as text.

        A column named in `numeric` may come as numbers instead, in a batch where all its cells are.
        """

    def text(self) -> pl.DataFrame:
        """The whole table as text, each column named by its position."""
        columns = {str(index): index for index in range(len(self.columns))}
        batches = list(self.batches(columns))
        if not sum(map(len, batches)):
            if self.tally.rows:
                raise self.error(f"no row fits its header.\n{self.tally.account()}")
            raise self.error("it has a header, but no rows")
        return pl.concat(batches).sort(ROW).rechunk()

    def find(self, name: str) -> int | None:
        """The position of the column of this name, however it is spelled."""
        alike = self._by_key.get(name_key(name), [])
        found = [place for place in alike if self.columns[place] == name] or alike
        if len(found) > 1:
            places = " and ".join(str(index + 1) for index in found)
            raise self.error(f"columns {places} are all named {quoted(name)}; rename or remove one")
        return found[0] if found else None

    def no_column(self, flag: str, name: str) -> str:
        """The message for a flag that names no column, with the nearest name if there is one."""
        keys = {name_key(column): column for column in self.columns}
        close = difflib.get_close_matches(name_key(name), keys, 1)
        hint = f"; did you mean {quoted(keys[close[0]])}?" if close else "."
        return f"{flag} names {quoted(name)}, but there is no such column{hint}"

    def listing(self) -> str:
        """A line that lists the columns, for an error message."""
        names = [
            quoted(name)[1:-1] if name else "(unnamed)" for name in self.columns[:_LISTED_COLUMNS]
        ]
        more = len(self.columns) - len(names)
        return f"Its columns: {', '.join(names)}{f' and {more:,} more' if more else ''}"

    def error(self, message: str) -> DataError:
        """An error to raise, with the file's name before the message."""
        return DataError(f"{self.tally.source}: {message}")
