"""Telling numeric, boolean and categorical features apart, and reading their cells."""

from collections.abc import Sequence

import polars as pl

from moralvote.reading.cells import NO_NUMBER, as_labels, distinct, trimmed
from moralvote.reading.choices.choice_table import STRAY_SHARE, ChoiceTable
from moralvote.reading.choices.feature_columns import FeatureColumns
from moralvote.reading.choices.numbers import Numbers
from moralvote.reading.tally import quoted

_NEEDS_TRIMMING = r"^\s|\s$|^$"


class FeatureReader:
    """Reads the features of these alternatives. An opt-out's cells count as empty."""

    def __init__(self, source: ChoiceTable, alternatives: pl.DataFrame) -> None:
        self._source, self._table, self._alternatives = source, source.table, alternatives
        self._marks: set[str] = set()  # the decimal marks that the features so far need

    def values(self, features: Sequence[FeatureColumns]) -> list[pl.Series]:
        """For each feature its numbers, or its levels as an Enum; null where a cell is unusable."""
        # One whose own cells do not show the decimal mark waits until the others have shown theirs.
        first = [self._read(feature, may_wait=True) for feature in features]
        return [
            self._read(feature, may_wait=False) if values.dtype == pl.Null else values
            for feature, values in zip(features, first, strict=True)
        ]

    def numbers(self, column: FeatureColumns) -> pl.Series:
        """Read a column that is declared numeric, such as the weights; null where it has none."""
        return self._read(column, may_wait=False).cast(pl.Float64)

    def _text(self, feature: FeatureColumns) -> pl.Series:
        source, alternatives = self._source, self._alternatives
        if "side" not in alternatives.columns:
            text = source.cells(feature.positions[0], alternatives)
        else:
            text = source.side_cells(feature.positions, alternatives)
            if source.layout.none:
                text = text.set(alternatives["opt_out"], None)
        if text.str.contains(_NEEDS_TRIMMING).any():  # which copies all the text
            text = trimmed(text)
        return source.missing.blanked(feature.name, text)

    def _read(self, feature: FeatureColumns, may_wait: bool) -> pl.Series:
        """A series of the type Null if it must wait."""
        text = self._text(feature)
        numbers = self._numbers(feature, text)
        if numbers is None:
            spellings, places = distinct(text)
            labels = as_labels(spellings)
            return labels.cast(pl.Enum(labels.drop_nulls().unique().sort())).gather(places)
        self._marks |= numbers.marks()
        mark = self._source.layout.decimal or self._own_mark(feature, text, numbers)
        if mark is None and may_wait:
            return pl.Series(dtype=pl.Null)
        values = numbers.read(mark or self._borrowed_mark(feature, text, numbers))
        del text, numbers
        return _narrowed(self._source.missing.blanked(feature.name, values))

    def _example(self, feature: FeatureColumns, which: pl.Series) -> str:
        return self._source.example(self._alternatives, which, feature.positions)

    def _numbers(self, feature: FeatureColumns, text: pl.Series) -> Numbers | None:
        """None for a category."""
        if feature.kind == "categorical":
            return None
        numbers = Numbers.of(text)
        others = text.filter(~numbers.is_number()).drop_nulls().alias("text").value_counts()
        is_filled = ~others["text"].str.contains(NO_NUMBER)
        # 1e200 is too large to use, but is no word.
        is_word = is_filled & others["text"].cast(pl.Float64, strict=False).is_null()
        too_large = int(others["count"].filter(is_filled & ~is_word).sum())
        count = int(numbers.is_number().sum()) + too_large
        words = int(others["count"].filter(is_word).sum())
        if feature.kind is None and (count == 0 or words > count):
            return None
        if feature.kind is None and words > STRAY_SHARE * (count + words):
            which = text.is_in(others["text"].filter(is_word).implode())
            raise self._table.error(
                f"{quoted(feature.name)} has {count:,} numbers and {words:,} other values "
                f"({self._example(feature, which)}). If they are categories, name it with "
                "--categorical; to skip the rows that hold no number, with --numeric"
            )
        if len(numbers.units) > 1:
            units = " and ".join(numbers.units)
            raise self._table.error(f"{quoted(feature.name)} mixes {units}; convert it to one unit")
        if numbers.units:
            unit = numbers.units[0]
            self._table.tally.note(f"{feature.name} is in {unit}: a request gives 5 for 5 {unit}")
            self._table.tally.options[f"unit:{feature.name}"] = unit
        return numbers

    def _own_mark(self, feature: FeatureColumns, text: pl.Series, numbers: Numbers) -> str | None:
        """The decimal mark, unless the feature's cells leave it open and it matters."""
        own, ambiguous = numbers.marks(), numbers.is_ambiguous()
        # 1.234 in a workbook or data frame was a number to begin with; so it is in most CSV.
        points = ambiguous & text.str.contains(".", literal=True) if ambiguous.any() else ambiguous
        if self._table.delimiter is None and points.any():
            own.add(".")
        if len(own) == 2:
            raise self._table.error(
                f"{quoted(feature.name)} has both decimal points "
                f"({self._example(feature, numbers.needs('.') | points)}) and decimal commas "
                f"({self._example(feature, numbers.needs(','))}). Use one, or name the right "
                "one with --decimal to skip the other rows"
            )
        if own:
            return own.pop()
        return None if ambiguous.any() else "."

    def _borrowed_mark(self, feature: FeatureColumns, text: pl.Series, numbers: Numbers) -> str:
        if len(self._marks) == 1:
            return next(iter(self._marks))
        ambiguous, usual = numbers.is_ambiguous(), "," if self._table.delimiter == ";" else "."
        if not self._marks and text.filter(ambiguous).str.contains(usual, literal=True).all():
            return usual
        raise self._table.error(
            f"{self._example(feature, ambiguous)}, where the mark may be for decimals or "
            "for thousands. Name the decimal mark with --decimal . or --decimal ,"
        )


def _narrowed(values: pl.Series) -> pl.Series:
    """In two bytes each, if that loses nothing."""
    narrow = values.cast(pl.Int16, strict=False)
    return narrow if narrow.eq_missing(values).all() else values
