"""Pairwise comparisons as every reader delivers them and the trainer takes them.

Shapes: n comparisons, v voters, d columns of the feature schema.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from moralvote.features.schema import FeatureSchema

NO_LEVEL = 255


class Levels(NamedTuple):
    """Which of a few named things each row's two alternatives are."""

    names: tuple[str, ...]
    # (n, 2) index in `names` of the chosen, then of the rejected; NO_LEVEL for "none of these".
    codes: NDArray[np.uint8]
    column: str | None = None  # the table's column; None for the sides of a wide table


@dataclass(frozen=True)
class ReadReport:
    """What a reader found. Nothing is left out of the data without being counted here."""

    source: str  # the file's name, never its folder
    rows: int
    skipped: dict[str, int] = field(default_factory=dict)  # rows, by reason
    notes: tuple[str, ...] = ()
    credit: str = ""
    simulated: bool = False
    warnings: tuple[str, ...] = ()  # doubts about the reading, which the model keeps
    # For the model's provenance: the flags that shaped the data, and "label:age" or "unit:age".
    options: dict[str, str | int | float | bool | None] = field(default_factory=dict)


@dataclass(frozen=True)
class Comparisons:
    """The answers as pairs of a chosen and a rejected alternative, voter by voter.

    Voter i owns `differences[offsets[i]:offsets[i + 1]]`: one row or more, in answer order. Neither
    that order nor the order of the voters depends on the order of the file's rows.
    """

    schema: FeatureSchema
    differences: NDArray[Any]  # (n, d) chosen minus rejected; int8, int16 or float64; C order
    offsets: NDArray[np.int64]  # (v + 1,)
    voter_ids: pl.Series  # (v,) text
    ranges: NDArray[np.float64]  # (d, 2) least and greatest value in any alternative
    report: ReadReport
    # (n,) true where a row continues the answer above it: a question with over two alternatives.
    continues_answer: NDArray[np.bool_] | None = None
    group_of_voter: NDArray[np.int32] | None = None  # (v,) index in `group_names`, or -1 for none
    group_names: tuple[str, ...] = ()
    # (n,) in a ranking, true where a row's chosen alternative is the next one down. A ranking of
    # a > b > c is the rows a-b, a-c, b-c, and b-c both continues the answer and starts a stage.
    starts_stage: NDArray[np.bool_] | None = None
    survey_weights: NDArray[np.float64] | None = None  # (v,) above 0, with a mean of 1
    # (n, d) of Moral Machine answers: the rejected outcome, for terms, which need both sides.
    rejected: NDArray[Any] | None = None
    # Formulas of `--terms`. Each adds one column to `differences`, after the schema's d.
    formulas: tuple[str, ...] = ()
    only_in_formulas: tuple[str, ...] = ()  # columns that are to have no weight of their own
    # For checking a fit. What names the alternatives and is no feature: a wide table's sides, or
    # a long table's columns such as `brand`.
    sides: tuple[Levels, ...] = ()
    # By feature, the values of those numeric ones that have a few whole values, in rising order.
    numeric_codes: dict[str, Levels] = field(default_factory=dict)
    answer_like: tuple[str, ...] = ()  # features that the reader has warned of as answers

    @property
    def voters(self) -> int:
        """The number of voters. One who answered in two groups of `--by` counts twice."""
        return len(self.offsets) - 1

    def __len__(self) -> int:
        return len(self.differences)
