"""Voters' stakeholder groups."""

import numpy as np
import polars as pl

from moralvote.reading.choices.choice_table import ChoiceTable
from moralvote.reading.groups import NO_GROUP
from moralvote.reading.tally import quoted


def with_one_group_a_stakeholder(
    source: ChoiceTable, rows: pl.DataFrame, ids: pl.Series
) -> pl.DataFrame:
    """Under `--stakeholder`, give all of a voter's rows the group that any of them states.

    Raises DataError if a voter's rows state two groups.
    """
    if not (source.groups and source.groups.are_stakeholders):
        return rows
    voters, stated = rows["voter"].to_numpy(), rows["group"].to_numpy()
    group_of_voter = np.full(len(ids), NO_GROUP, np.int16)
    np.maximum.at(group_of_voter, voters, stated)
    differs = (stated != NO_GROUP) & (stated != group_of_voter[voters])
    if differs.any():
        voter, column = int(voters[differs.argmax()]), [source.groups.position]
        other = (voters == voter) & (stated == group_of_voter[voter])
        first, second = sorted((differs & (voters == voter), other), key=np.argmax)
        raise source.table.error(
            f"--stakeholder takes one group for each voter, but {quoted(ids[voter])} is in two: "
            f"{source.example(rows, pl.Series(first), column)}, and "
            f"{source.example(rows, pl.Series(second), column)}"
        )
    return rows.with_columns(group=group_of_voter[voters])
