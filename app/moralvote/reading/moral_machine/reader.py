"""Reading the official layout: one pass over the rows, then one over the shards."""

from contextlib import closing
from functools import partial

import numpy as np
import polars as pl

from moralvote.errors import DataError
from moralvote.features.schema import MORAL_MACHINE
from moralvote.progress import Progress
from moralvote.reading.comparisons import Comparisons
from moralvote.reading.groups import Groups
from moralvote.reading.layout import Layout
from moralvote.reading.moral_machine.header import CREDIT, is_moral_machine, locate_columns
from moralvote.reading.moral_machine.outcomes import OutcomeReader
from moralvote.reading.moral_machine.pairs import UNPAIRED, Pairs, pair_up
from moralvote.reading.moral_machine.shards import Shards
from moralvote.reading.moral_machine.wide import find_sides, locate_wide_columns
from moralvote.reading.runs import spans
from moralvote.reading.tables.table import Table
from moralvote.threads import in_order


def holds_moral_machine_answers(table: Table) -> bool:
    """Whether the header is the Moral Machine's, with one row an outcome or one a dilemma."""
    return is_moral_machine(table) or (table.find("chosen") is None and bool(find_sides(table)))


def read_moral_machine(table: Table, layout: Layout, progress: Progress) -> Comparisons:
    """Read the answers, in the order of the voters' ids. Raises DataError if there is none."""
    if sides := find_sides(table):
        columns = locate_wide_columns(table, sides)
        table.tally.note(
            f"each row is a dilemma, with the sides {' and '.join(s.column('{}') for s in sides)}. "
            "Say whose answers these are with --credit"
        )
    else:
        columns = [locate_columns(table)]
    groups = Groups(table, layout) if layout.by else None
    reader, shards = OutcomeReader(table, columns, groups), Shards()
    interventions: set[int] = set()
    with closing(reader.batches()) as batches:
        for outcomes in batches:
            shards.add(outcomes)
            if len(interventions) < 2 and len(outcomes):
                swerves = outcomes["vector"][:, -1]
                interventions |= {int(swerves.min()), int(swerves.max())}

    parts: list[Pairs] = []
    total = len(shards)
    for done, pairs in enumerate(in_order(partial(pair_up, tally=table.tally), shards.drain()), 1):
        progress("Pairing rows", done / total)
        if pairs:
            parts.append(pairs)
    if not parts:
        raise _no_pairs(table, interventions)

    ids = reader.voters.ids(np.concatenate([part.voters for part in parts]))
    group_of_voter = None
    group_names: tuple[str, ...] = ()
    voters = pl.DataFrame({"id": ids})
    if groups:
        mixed = sum(part.mixed_groups for part in parts)
        groups.check_agreement(mixed, sum(len(part.differences) for part in parts))
        group_of_voter, group_names = groups.finish(np.concatenate([part.groups for part in parts]))
        groups.count_ungrouped(group_of_voter)
        voters = voters.with_columns(group=group_of_voter)
    order = voters.select(pl.arg_sort_by(voters.columns)).to_series().to_numpy()
    answers = np.concatenate([part.answers for part in parts])
    offsets = np.concatenate([[0], np.cumsum(answers[order])])
    ranges = np.concatenate([part.ranges for part in parts]).astype(np.float64)

    starts = np.empty_like(answers)
    starts[order] = offsets[:-1]
    differences = np.empty((offsets[-1], ranges.shape[1]), parts[0].differences.dtype)
    rejected = np.empty_like(differences)
    whole_row = f"V{differences.strides[0]}"  # copies a row at a time, not a number at a time
    while parts:
        part = parts.pop()
        starts, own = np.split(starts, [len(starts) - len(part.answers)])
        places = spans(own, part.answers)
        differences.view(whole_row).put(places, part.differences.view(whole_row))
        rejected.view(whole_row).put(places, part.rejected.view(whole_row))
    return Comparisons(
        schema=MORAL_MACHINE,
        differences=differences,
        offsets=offsets,
        voter_ids=ids[order],
        ranges=np.column_stack([ranges.min(axis=0), ranges.max(axis=0)]),
        report=table.tally.report(CREDIT if reader.from_site else "", reader.simulated),
        group_of_voter=None if group_of_voter is None else group_of_voter[order],
        group_names=group_names,
        rejected=rejected,
    )


def _no_pairs(table: Table, interventions: set[int]) -> DataError:
    if not table.tally.rows:
        return table.error("it has a header, but no rows")
    cause = "A pair is two usable rows with the same ResponseID and voter."
    if len(interventions) == 1 and table.tally.skipped[UNPAIRED]:
        (intervention,) = interventions
        cause = (
            f"It has only {('stay', 'swerve')[intervention]} rows (Intervention = {intervention}), "
            "and a pair needs one of each. The public file holds all stay rows, then all swerve "
            "rows, so its head or tail has no pairs: train on the whole file, or cut it by UserID."
        )
    return table.error(f"no pair was found. {cause}\n{table.tally.account()}")
