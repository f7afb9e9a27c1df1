"""Numbers as people write them: 1.5 or 1,5, with thousands marks, a currency or a percent sign."""

from dataclasses import dataclass

import polars as pl

from moralvote.reading.cells import FALSE, TRUE, distinct

# Far beyond any measurement; a square of it still fits a float.
_LARGEST = 1e100
_SLICE_ROWS = 200_000  # each step of the reading makes a copy of the text
_PLAIN = r"^-?[0-9]{1,40}(\.[0-9]+)?([eE][+-]?[0-2]?[0-9])?$"
_THOUSANDS = r"^-?[1-9][0-9]{0,2}\.[0-9]{3}([eE]|$)"
_UNIT = r"[$€£¥₹%]"
_GAP = r"[ '\u2019\u00a0\u202f]"
_LOOKALIKES = {chr(ord(char) + 0xFEE0): char for char in "0123456789+-.,"} | {"\u2212": "-"}


def _spelling(decimal: str) -> str:
    point, group = (r"\.", ",") if decimal == "." else (",", r"\.")
    whole = rf"(\d+|[1-9]\d{{0,2}}(({group}|{_GAP})\d{{3}})+)"
    return rf"^[+-]?({whole}({point}\d*)?|{point}\d+)([eE][+-]?\d+)?$"


@dataclass(frozen=True)
class Numbers:
    """One column's cells, read both ways. Each reading is null where it does not fit."""

    with_point: pl.Series
    with_comma: pl.Series
    units: tuple[str, ...]

    @classmethod
    def of(cls, cells: pl.Series) -> "Numbers":
        """Read cells of text. A currency or percent sign is set aside, and listed in `units`."""
        starts = range(0, max(len(cells), 1), _SLICE_ROWS)
        parts = [cls._of_slice(cells.slice(start, _SLICE_ROWS)) for start in starts]
        return cls(
            pl.concat(part.with_point for part in parts),
            pl.concat(part.with_comma for part in parts),
            tuple(sorted({unit for part in parts for unit in part.units})),
        )

    @classmethod
    def _of_slice(cls, cells: pl.Series) -> "Numbers":
        if cells.str.contains(_PLAIN).all():
            return cls._of_plain(cells)
        cells, places = distinct(cells)
        text = cells.str.to_lowercase().replace(
            dict.fromkeys(TRUE, "1") | dict.fromkeys(FALSE, "0")
        )
        text = text.str.replace_many(_LOOKALIKES).str.replace(r"^'([+-])", "${1}")
        text = text.str.replace(rf"^([+-]?){_UNIT}\s*|\s*{_UNIT}$", "${1}")
        point, comma = _read(text, "."), _read(text, ",")
        units = cells.filter(point.is_not_null() | comma.is_not_null()).str.extract(_UNIT, 0)
        return cls(
            point.gather(places), comma.gather(places), tuple(sorted(units.drop_nulls().unique()))
        )

    @classmethod
    def _of_plain(cls, cells: pl.Series) -> "Numbers":
        """The same readings, sooner, of numbers as programs write them."""
        point = cells.cast(pl.Float64)
        comma = point.set(cells.str.contains(".", literal=True).fill_null(False), None)
        may_be_thousands = cells.str.contains(_THOUSANDS).fill_null(False)
        thousands = cells.filter(may_be_thousands).str.replace(".", "", literal=True)
        return cls(
            point, comma.scatter(may_be_thousands.arg_true(), thousands.cast(pl.Float64)), ()
        )

    def is_number(self) -> pl.Series:
        """True of the cells that are numbers with either decimal mark."""
        return self.with_point.is_not_null() | self.with_comma.is_not_null()

    def is_ambiguous(self) -> pl.Series:
        """True of 1,234 and of 1.234."""
        return (self.with_point != self.with_comma).fill_null(False)

    def needs(self, decimal: str) -> pl.Series:
        """True of the cells that are numbers only with this decimal mark."""
        other = "," if decimal == "." else "."
        return self.read(decimal).is_not_null() & self.read(other).is_null()

    def marks(self) -> set[str]:
        """The decimal marks that some cell needs: none, one, or both if the column is mixed."""
        return {decimal for decimal in ".," if self.needs(decimal).any()}

    def read(self, decimal: str) -> pl.Series:
        """The numbers under this decimal mark, "." or ","."""
        return self.with_point if decimal == "." else self.with_comma


def plain_numbers(cells: pl.Series) -> pl.Series:
    """Read cells as numbers, with a point or a comma as the decimal mark; null where they are none.

    For ranks and codes, where a doubt about thousands is not worth an error.
    """
    text = cells.str.strip_chars().str.replace(",", ".", literal=True)
    numbers = text.cast(pl.Float64, strict=False)
    return numbers.set(~numbers.is_finite().fill_null(False), None)


def _read(text: pl.Series, decimal: str) -> pl.Series:
    group = "," if decimal == "." else r"\."
    bare = text.str.replace_all(f"{group}|{_GAP}", "").str.replace(",", ".", literal=True)
    numbers = bare.cast(pl.Float64, strict=False)
    fits = text.str.contains(_spelling(decimal)) & (numbers.abs() <= _LARGEST)
    return numbers.set(~fits.fill_null(False), None)
