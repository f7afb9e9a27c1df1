"""Moral Machine answers with one row a dilemma: the official columns twice, as Man_1 and Man_2."""

from dataclasses import dataclass

from moralvote.reading.moral_machine.header import (
    COUNTS,
    MANY_COUNTS,
    SCENE,
    VOTER,
    OutcomeColumns,
    lacking,
)
from moralvote.reading.tables.table import Table, name_key

# Characters whose names are no part of another's, as Man is of Woman.
_TELLING = ("Stroller", "Pregnant", "Homeless", "Criminal")
_SWERVES = dict.fromkeys(("stay", "noint", "nonint", "omission"), 0) | dict.fromkeys(
    ("swerve", "int", "intervention"), 1
)


@dataclass(frozen=True)
class Side:
    """What stands before and after the official name in the columns of one outcome."""

    before: str
    after: str

    def column(self, name: str) -> str:
        """This side's column for an official name."""
        return f"{self.before}{name}{self.after}"

    @property
    def word(self) -> str:
        """What the side is called, such as `1` or `swerve`."""
        return "".join(filter(str.isalnum, self.before + self.after)).casefold()


def find_sides(table: Table) -> list[Side]:
    """The two sides of a wide table, and none for any other table."""
    keys = set(map(name_key, table.columns))
    affixes = {}
    for column in table.columns:
        for name in _TELLING:
            if (start := column.lower().find(name.lower())) >= 0:
                side = Side(column[:start], column[start + len(name) :])
                affixes[name_key(side.column("{}"))] = side

    def holds(side: Side, names: tuple[str, ...]) -> int:
        return sum(name_key(side.column(name)) in keys for name in names)

    sides = [side for side in affixes.values() if holds(side, COUNTS) >= MANY_COUNTS]
    # An official file may have further counts beside its own, such as differences.
    if len(sides) > 2 or holds(Side("", ""), SCENE) == len(SCENE):
        sides = [side for side in sides if holds(side, ("Barrier", "CrossingSignal")) == 2]
    return sides if len(sides) == 2 else []


def locate_wide_columns(table: Table, sides: list[Side]) -> list[OutcomeColumns]:
    """Find each side's columns. Raises DataError if some are lacking.

    One side's `Saved` and `Intervention` tell the other's, and a side's name may tell the latter.
    """

    def positions(side: Side, names: tuple[str, ...]) -> dict[str, int]:
        places = {name: table.find(side.column(name)) for name in names}
        return {name: place for name, place in places.items() if place is not None}

    shared: dict[str, int] = {}
    for side in (*reversed(sides), Side("", "")):
        shared |= positions(side, ("ResponseID", *VOTER, "ScenarioOrder"))
    found = [positions(side, (*SCENE, *COUNTS)) for side in sides]
    swerves = [_SWERVES.get(side.word) for side in sides]
    outcomes, missing = [], []
    for side, own, other, swerve in zip(sides, found, found[::-1], swerves, strict=True):
        opposite = {n: other[n] for n in ("Saved", "Intervention") if n in other and n not in own}
        is_named = set(swerves) == {0, 1} and "Intervention" not in own | opposite
        known = {*own, *opposite}
        if is_named:
            known.add("Intervention")
        missing += [side.column(name) for name in (*SCENE, *COUNTS) if name not in known]
        outcomes.append(
            OutcomeColumns(shared | own | opposite, tuple(opposite), swerve if is_named else None)
        )
    if shared.keys().isdisjoint(VOTER):
        missing.append(" or ".join(VOTER))
    if missing:
        raise lacking(
            table,
            missing,
            f" With one row a dilemma, each column must name its side: {sides[0].column('Saved')} "
            "is 1 where the voter spared that side's characters.",
        )
    return outcomes
