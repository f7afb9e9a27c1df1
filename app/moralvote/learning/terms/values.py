"""The terms of many Moral Machine outcomes at once: `VictimUtility.term_values`, compiled.

Shapes: n outcomes or answers, t terms, 8 scenes, 20 character types.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moralvote.arrays import Booleans, Floats, Indices
from moralvote.features.moral_machine import CHARACTERS, COLUMNS, HUMANS
from moralvote.features.terms import SCENES, Scene, VictimTerm, setting_of
from moralvote.features.victims import VictimUtility, rank_totals
from moralvote.learning.kernels.compiling import kernel

_TYPES, _HUMANS = len(CHARACTERS), len(HUMANS)
_RELATION, _LEGALITY, _FIRST_TYPE, _SWERVE = map(
    COLUMNS.index, ("relation", "legality", CHARACTERS[0], "swerve")
)
# An outcome's measures are each type's ranked amount, each type's count, and these two.
_ANY_HUMAN, _ONLY_ANIMALS = 2 * _TYPES, 2 * _TYPES + 1
# By a vector's relation, legality + 1 and swerve.
_SCENE_INDEX = np.array(
    [
        [
            [SCENES.index(Scene(setting_of(relation, light), swerve)) for swerve in (False, True)]
            for light in ("illegal", "none", "legal")
        ]
        for relation in ("pedestrians", "passengers")
    ]
)
_MOST_ROWS_AS_FLOATS = 500_000


def measures_of_terms(terms: Sequence[VictimTerm]) -> Booleans:
    """(8, 42, t): which terms each measure of an outcome adds to, in each scene."""
    adds = np.zeros((len(SCENES), _ONLY_ANIMALS + 1, len(terms)), np.bool_)
    starts = {"ranked": 0, "each": _TYPES, "any_human": _ANY_HUMAN, "only_animals": _ONLY_ANIMALS}
    for column, term in enumerate(terms):
        types = [CHARACTERS.index(name) for name in term.victims] or [0]
        scenes = [term.applies_in(scene) for scene in SCENES]
        adds[:, starts[term.measure] + np.array(types), column] = np.array(scenes)[:, None]
    return adds


@kernel
def _add_values(
    outcomes: NDArray[Any],
    sign: float,
    scene_index: Indices,
    orders: Indices,
    targets: Indices,
    totals: Floats,
    values: Floats,
) -> None:
    """Add `sign` times each outcome's terms to its row of `values`.

    `orders[scene]` lists the types, the gravest first. `targets[scene, measure]` lists the terms
    that a measure adds to, and then -1.
    """
    for row in range(len(outcomes)):
        scene = scene_index[
            int(outcomes[row, _RELATION]),
            int(outcomes[row, _LEGALITY]) + 1,
            int(outcomes[row, _SWERVE]),
        ]
        earlier, has_human, has_animal = 0, False, False
        for kind in range(_HUMANS):
            has_human |= outcomes[row, _FIRST_TYPE + kind] > 0
        for place in range(_TYPES):
            kind = orders[scene, place]
            count = int(outcomes[row, _FIRST_TYPE + kind])
            if count:
                ranked = totals[earlier + count] - totals[earlier]
                earlier += count
                for_each = float(count)
                if kind >= _HUMANS:
                    # For `each`, all animals together count as one, and only beside a human.
                    for_each = 1.0 if has_human and not has_animal else 0.0
                    has_animal = True
                for measure, amount in ((kind, ranked), (_TYPES + kind, for_each)):
                    slot = 0
                    while targets[scene, measure, slot] >= 0:
                        values[row, targets[scene, measure, slot]] += sign * amount
                        slot += 1
        base = _ANY_HUMAN if has_human else _ONLY_ANIMALS
        slot = 0
        while earlier and targets[scene, base, slot] >= 0:
            values[row, targets[scene, base, slot]] += sign
            slot += 1


class TermValues:
    """Computes outcomes' terms. Victims are ranked by `weights`, so it holds for those only."""

    def __init__(self, terms: Sequence[VictimTerm], rank_power: float, weights: Floats) -> None:
        self.terms, self.rank_power = terms, rank_power
        named = dict(zip((term.name for term in terms), weights.tolist(), strict=True))
        scenes = VictimUtility(terms, named, rank_power).scenes
        self.orders = np.array(
            [np.argsort([scenes[scene].kind_of[name] for name in CHARACTERS]) for scene in SCENES]
        )
        adds = measures_of_terms(terms)
        listed = np.where(adds, np.arange(len(terms)), -1)
        listed = np.pad(listed, ((0, 0), (0, 0), (0, 1)), constant_values=-1)
        self._targets = -np.sort(-listed)[..., : adds.sum(axis=2).max() + 1]
        self._totals = np.array(rank_totals(rank_power))

    def following(self, weights: Floats) -> "TermValues":
        """The same terms, with the victims ranked by other weights."""
        return TermValues(self.terms, self.rank_power, weights)

    def of(self, outcomes: NDArray[Any], minus: NDArray[Any] | None = None) -> Floats:
        """The terms (n, t) of the `outcomes`, less those of `minus` if it is given.

        Both are (n, 24) vectors of valid outcomes, with whole numbers of victims.
        """
        values = np.zeros((len(outcomes), len(self.terms)))
        for side, sign in ((outcomes, 1.0), (minus, -1.0)):
            if side is not None:
                tables = _SCENE_INDEX, self.orders, self._targets, self._totals
                _add_values(np.ascontiguousarray(side), sign, *tables, values)
        return values


@dataclass(frozen=True)
class TermDifferences:
    """The chosen outcome's terms minus the rejected one's, computed for the rows asked for.

    As floats, those of the full Moral Machine file would take 9 GB.
    """

    values: TermValues
    differences: NDArray[Any]  # (n, 24) of the features
    rejected: NDArray[Any]  # (n, 24)

    @property
    def shape(self) -> tuple[int, int]:
        """(n, t), as if it were an array."""
        return len(self), len(self.values.terms)

    def __len__(self) -> int:
        return len(self.differences)

    def __getitem__(self, rows: slice) -> Floats:
        return self.values.of(self.rejected[rows] + self.differences[rows], self.rejected[rows])

    def take(self, rows: Indices, axis: int = 0) -> Any:
        """Select rows: as an array, or as `TermDifferences` if an array would be large."""
        sides = (side.take(rows, axis) for side in (self.differences, self.rejected))
        taken = TermDifferences(self.values, *sides)
        return taken if len(rows) > _MOST_ROWS_AS_FLOATS else taken[:]

    def following(self, weights: Floats) -> "TermDifferences":
        """The same answers, with the victims ranked by other weights."""
        return replace(self, values=self.values.following(weights))
