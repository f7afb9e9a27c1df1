"""What the voters see of an alternative. Unlike the electorate, this needs no numpy."""

from collections.abc import Sequence
from dataclasses import dataclass

from moralvote.features.encoding import Point


@dataclass(slots=True)
class Prospect:
    """What the voters see of an alternative of a dilemma."""

    point: Point  # the expected value of each term or feature
    spared: float  # the chance that nobody is harmed, where a linear model must give that a worth
    outcomes: Sequence[Point]
