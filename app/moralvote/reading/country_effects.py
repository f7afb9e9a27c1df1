"""The nine effects of Awad et al. 2018 for each country, laid out as in CountriesChangePr.csv."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from moralvote.reading.choices.numbers import Numbers
from moralvote.reading.layout import Layout
from moralvote.reading.tables.opening import open_table
from moralvote.reading.tables.table import ROW, Table
from moralvote.reading.tally import Tally, quoted

# Each effect's name here, and the start of its two columns' names. Despite its published name,
# the first is the preference for not swerving.
EFFECTS = {
    "not swerving": "[Omission -> Commission]",
    "pedestrians": "[Passengers -> Pedestrians]",
    "the lawful": "Law [Illegal -> Legal]",
    "females": "Gender [Male -> Female]",
    "the fit": "Fitness [Large -> Fit]",
    "higher status": "Social Status [Low -> High]",
    "the young": "Age [Elderly -> Young]",
    "more characters": "No. Characters [Less -> More]",
    "humans": "Species [Pets -> Humans]",
}
_ESTIMATES = [f"{start}: Estimates" for start in EFFECTS.values()]
_ERRORS = [f"{start}: se" for start in EFFECTS.values()]
_CODE = "^[A-Z]{3}$"


@dataclass(frozen=True)
class CountryEffects:
    """Changes in the probability of being spared. Shapes: c countries, in alphabetical order."""

    source: str
    countries: tuple[str, ...]  # ISO 3166 alpha-3
    estimates: NDArray[np.float64]  # (c, 9) in the order of EFFECTS
    errors: NDArray[np.float64]  # (c, 9) standard errors


def read_country_effects(path: Path, encoding: str | None = None) -> CountryEffects:
    """Read a table with one row a country. Raises DataError with the row and column at fault."""
    tally, layout = Tally(path.name), Layout(encoding=encoding)
    with open_table(path, layout, _ESTIMATES + _ERRORS, tally, lambda fraction: None) as table:
        places = [_place(table, name) for name in _ESTIMATES + _ERRORS]
        cells = table.text()
    if tally.skipped:  # a country that went missing would be noticed only by its requests
        raise table.error(f"some rows cannot be read.\n{tally.account()}")
    cells = cells.with_columns(pl.exclude(ROW).fill_null("").str.strip_chars())
    codes = _codes(table, cells, places)
    numbers = np.column_stack([_numbers(table, cells, place) for place in places])
    countries, first, which = np.unique(codes.to_list(), return_index=True, return_inverse=True)
    differs = (numbers != numbers[first[which]]).any(axis=1)
    if differs.any():
        again = int(differs.argmax())
        rows = cells[ROW][int(first[which[again]])], cells[ROW][again]
        raise table.error(f"rows {rows[0]} and {rows[1]} give different effects for {codes[again]}")
    estimates, errors = np.hsplit(numbers[first], 2)
    return CountryEffects(tally.source, tuple(countries.tolist()), estimates, errors)


def _letters(name: str) -> str:
    """R writes a dot for every other character of a name, and an X before a bracket."""
    return re.sub(r"^X(?=\.)|[\W_]", "", name).casefold()


def _place(table: Table, name: str) -> int:
    found = [i for i, column in enumerate(table.columns) if _letters(column) == _letters(name)]
    if len(found) != 1:
        raise table.error(
            f"it needs one column {quoted(name)}, as CountriesChangePr.csv has, but it has "
            f"{len(found) or 'none'}. {table.listing()}"
        )
    return found[0]


def _codes(table: Table, cells: pl.DataFrame, taken: list[int]) -> pl.Series:
    """The column of countries has no name in the published file, so its content tells it."""
    others = [str(place) for place in range(len(table.columns)) if place not in taken]
    if not others:
        raise table.error("it has no column of country codes")
    columns = [cells[name].str.to_uppercase() for name in others]
    codes = max(columns, key=lambda one: one.filter(one.str.contains(_CODE)).n_unique())
    is_code = codes.str.contains(_CODE)
    if not is_code.all():
        index = (~is_code).arg_true()[0]
        raise table.error(
            f"row {cells[ROW][index]}: {quoted(cells[codes.name][index])} is not a country's "
            "ISO 3166 alpha-3 code, such as JPN"
        )
    return codes


def _numbers(table: Table, cells: pl.DataFrame, place: int) -> NDArray[np.float64]:
    name, text = table.columns[place], cells[str(place)]
    numbers = Numbers.of(text)
    # No effect reaches 1,000, so a comma can only be the decimal mark.
    values = numbers.with_comma.zip_with(text.str.contains(","), numbers.with_point).to_numpy()
    values = values / np.where(text.str.contains("%"), 100, 1)
    is_error = _letters(name).endswith("se")
    valid = (np.abs(values) <= 1) & ((values > 0) | (not is_error))
    if not valid.all():
        index = int(valid.argmin())
        wanted = "a standard error above 0 and up to 1" if is_error else "an effect from -1 to 1"
        raise table.error(
            f"row {cells[ROW][index]}, column {quoted(name)}: {quoted(text[index])} is not {wanted}"
        )
    return np.asarray(values)
