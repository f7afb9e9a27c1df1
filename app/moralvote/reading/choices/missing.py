"""The codes of `--missing`: `999` stands for an empty cell anywhere, `age=99` in one feature."""

from collections import defaultdict
from collections.abc import Iterable

import polars as pl

from moralvote.reading.cells import flag_codes
from moralvote.reading.choices.numbers import plain_numbers
from moralvote.reading.tables.table import name_key

_ANYWHERE = None


class MissingCodes:
    """Finds the codes in cells, and keeps track of those that were never found."""

    def __init__(self, values: Iterable[str], names: Iterable[str]) -> None:
        """`names` are those of the features and columns that a code may be kept to."""
        keys = set(map(name_key, names)) - {""}
        self._codes: defaultdict[str | None, dict[str, str]] = defaultdict(dict)
        self._unmatched = dict.fromkeys(values)
        for value in self._unmatched:
            name, _, code = value.rpartition("=")
            if name_key(name) in keys and code.strip():
                self._codes[name_key(name)][flag_codes([code])[0]] = value
            else:
                self._codes[_ANYWHERE][flag_codes([value])[0]] = value

    def found_in(self, name: str, cells: pl.Series) -> pl.Series:
        """True where a cell of this feature or column, as text or as a number, is a code."""
        found = pl.repeat(False, len(cells), eager=True)
        codes = self._codes[_ANYWHERE] | self._codes[name_key(name)]
        if codes and cells.dtype == pl.String:
            cells = cells.str.strip_chars().str.to_lowercase().str.replace(r"[.,]00?$", "")
        for code, value in codes.items():
            target = code if cells.dtype == pl.String else plain_numbers(pl.Series([code]))[0]
            if target is not None and (matches := (cells == target).fill_null(False)).any():
                found |= matches
                self._unmatched.pop(value, None)
        return found

    def blanked(self, name: str, cells: pl.Series) -> pl.Series:
        """The cells of this feature or column, null where they hold a code."""
        found = self.found_in(name, cells)
        return cells.set(found, None) if found.any() else cells

    def unmatched(self) -> list[str]:
        """The values of the flag that no cell has held so far."""
        return list(self._unmatched)
