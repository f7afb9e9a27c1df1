"""What the voters see of an alternative. Unlike the electorate, this needs no numpy."""

from collections.abc import Sequence

from msgspec import Struct

from moralvote.features.encoding import Vector


class Prospect(Struct):
    """What the voters see of an alternative of a dilemma."""

    values: Vector  # the expected value of each term or feature
    spared: float  # the chance that nobody is harmed, where a linear model must give that a worth
    outcomes: Sequence[Vector]
