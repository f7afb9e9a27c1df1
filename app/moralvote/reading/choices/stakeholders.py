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
    stating = np.flatnonzero(stated != NO_GROUP)
    with_group, first_of_each = np.unique(voters[stating], return_index=True)
    group_of_voter[with_group] = stated[stating[first_of_each]]
    differs = (stated != NO_GROUP) & (stated != group_of_voter[voters])
    if differs.any():
        voter, column = int(voters[differs.argmax()]), [source.groups.position]
        agrees = (voters == voter) & (stated == group_of_voter[voter])
        raise source.table.error(
            f"--stakeholder takes one group for each voter, but {quoted(ids[voter])} is in two: "
            f"{source.example(rows, pl.Series(agrees), column)}, and "
            f"{source.example(rows, pl.Series(differs), column)}"
        )
    return rows.with_columns(group=group_of_voter[voters])
