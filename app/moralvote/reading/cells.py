"""What the text of a cell means: as a label, as an id, or as yes or no."""

from collections.abc import Iterable
from decimal import Decimal
from functools import cache

import numpy as np
import polars as pl
from numpy.typing import NDArray

# As spreadsheets spell them in their commonest languages.
TRUE = ("true", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar")
FALSE = ("false", "falsch", "faux", "falso", "onwaar")
# What statistics packages and spreadsheets write for a number that is missing or not finite.
NO_NUMBER = r"(?i)^(na|n/a|<na>|[+-]?nan|[+-]?inf(inity)?|null|\.|-|#[a-z/0]+[!?]?)$"

_CELL = pl.first()
_SCIENTIFIC = r"^\d(?:[.,]\d+)?[eE]\+?[0-2]?\d$"
# A spreadsheet shows, and saves, a long number with six digits or fewer: 8.8892E+15.
_ROUNDED = r"^\d(?:[.,]\d{1,5})?E\+[1-9]\d$"


def valid_text(text: str) -> str:
    """Spell out any lone surrogate in the text, since UTF-8 cannot hold one."""
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()


def trimmed(cells: pl.Series) -> pl.Series:
    """Strip the cells' outer white space, and make them null where nothing is left."""
    cells = cells.str.strip_chars()
    return cells.set(cells == "", None)


def distinct(cells: pl.Series) -> tuple[pl.Series, pl.Series]:
    """The different cells, and where each cell is among them. Most columns have few."""
    spellings = cells.drop_nulls().unique()
    return spellings, cells.cast(pl.Enum(spellings)).to_physical()


def spelling_numbers(cells: pl.Series) -> NDArray[np.intp]:
    """A number for each cell that only the cells spelled just like it share. Null has 0."""
    return cells.rank("dense").fill_null(0).to_numpy().astype(np.intp)


def _by_spelling(cells: pl.Series, meaning: pl.Expr) -> pl.Series:
    """Work out an expression of `_CELL` once for each spelling, and in a single query."""
    spellings, places = distinct(cells)
    return spellings.to_frame().select(meaning).to_series().gather(places)


def as_labels(cells: pl.Series) -> pl.Series:
    """One spelling for one label: `7.0` is `7`, and a spreadsheet's guard `'=x` is `=x`."""
    return _by_spelling(cells, _label(_CELL))


def _label(cell: pl.Expr) -> pl.Expr:
    text = cell.str.strip_chars().replace("", None).str.normalize("NFC")
    return text.str.replace(r"^(-?\d+)[.,]00?$", "${1}").str.replace(r"^'([=+\-@])", "${1}")


def as_ids(cells: pl.Series) -> pl.Series:
    """Spell cells as `as_labels` does, and `1.25e+15`, as R writes it, as `1250000000000000`."""
    ids = _by_spelling(cells, _with_ascii_digits(_label(_CELL)))
    scientific = ids.filter(ids.str.contains(_SCIENTIFIC) & ids.str.contains(r"[.,+]")).unique()
    spelled = {text: f"{Decimal(text.replace(',', '.')):f}" for text in scientific}
    return as_labels(ids.replace(spelled)) if spelled else ids


def _with_ascii_digits(cell: pl.Expr) -> pl.Expr:
    """East Asian keyboards type full-width digits."""
    return cell.str.replace_many({chr(ord(digit) + 0xFEE0): digit for digit in "0123456789"})


def is_rounded_id(cells: pl.Series) -> pl.Series:
    """True where a spreadsheet has saved a long id as a number of a few digits."""
    return cells.str.strip_chars().str.contains(_ROUNDED).fill_null(False)


def as_codes(cells: pl.Series) -> pl.Series:
    """Spell cells for comparing: as lower-case labels, with `TRUE` as `1` and `FALSE` as `0`."""
    return _by_spelling(cells, _code())


@cache
def _code() -> pl.Expr:
    spelled = dict.fromkeys(TRUE, "1") | dict.fromkeys(FALSE, "0")
    code = _with_ascii_digits(_label(_CELL)).str.to_lowercase().replace(spelled)
    return code.str.replace(r"^(\d)([.,]0+)?e\+00$", "${1}")


def flag_codes(values: Iterable[str]) -> list[str]:
    """A flag's values, spelled as `as_codes` spells cells."""
    return as_codes(pl.Series(list(map(valid_text, values)), dtype=pl.String)).to_list()


def as_yes_or_no(cells: pl.Series) -> pl.Series:
    """Read cells such as `1`, `yes` and `FALSE` as booleans. Any other cell is null."""
    meanings = dict.fromkeys(("1", "yes", "y", "t"), True)
    meanings |= dict.fromkeys(("0", "no", "n", "f"), False)
    answer = _code().replace_strict(meanings, default=None, return_dtype=pl.Boolean)
    return _by_spelling(cells, answer)
