"""Finding columns by a flag's name for them, or by a side's pattern such as `left_{}`."""

import re
from collections.abc import Iterable, Sequence

from moralvote.reading.layout import Layout
from moralvote.reading.tables.table import Table, name_key
from moralvote.reading.tally import quoted


class FlagError(Exception):
    """The flags do not fit the table. Whoever catches it adds the columns and a suggestion."""


def named_column(table: Table, role: str, name: str | None) -> int | None:
    """The column that the flag `--role` names; without the flag, any that is called `role`."""
    place = table.find(name or role)
    if name and place is None:
        raise FlagError(table.no_column(f"--{role}", name))
    return place


def side_patterns(layout: Layout) -> tuple[str, ...]:
    """The pattern of each side's columns, such as `left_{}`. A long table has none."""
    return (layout.winner, layout.loser) if layout.winner and layout.loser else layout.wide


def _side_pattern(side: str) -> re.Pattern[str]:
    """`left_{}` also matches `Left Age`."""
    before, after = (
        r"[\s_]+".join(map(re.escape, re.split(r"[\s_]+", p))) for p in side.split("{}")
    )
    return re.compile(f"{before}(.+?){after}", re.IGNORECASE | re.DOTALL)


def columns_by_side(
    table: Table, patterns: Sequence[str], places: Iterable[int]
) -> list[dict[str, tuple[str, int]]]:
    """For each side, the name and position of each of its features, by `name_key`."""
    sides: list[dict[str, tuple[str, int]]] = [{} for _ in patterns]
    compiled = list(map(_side_pattern, patterns))
    for place in places:
        matches = [
            (m[1], side)
            for side, p in enumerate(compiled)
            if (m := p.fullmatch(table.columns[place]))
        ]
        if matches:
            # With '{},{}_b', the column `age_b` belongs to the second side.
            name, side = min(matches, key=lambda match: len(match[0]))
            if name_key(name) in sides[side]:
                raise FlagError(f"two columns are named {quoted(table.columns[place])}.")
            sides[side][name_key(name)] = name, place
    return sides
