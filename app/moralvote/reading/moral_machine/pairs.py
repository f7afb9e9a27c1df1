"""Joining the two outcomes of each dilemma in a shard."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moralvote.reading.groups import NO_GROUP
from moralvote.reading.moral_machine.outcomes import Outcomes
from moralvote.reading.moral_machine.shards import MIXER, mapped_array
from moralvote.reading.runs import run_offsets, spans
from moralvote.reading.tally import DUPLICATE, Tally

UNPAIRED = "the other row of its ResponseID is missing or was skipped"


@dataclass(frozen=True)
class Pairs:
    """The answers of one shard's v voters."""

    differences: NDArray[Any]  # (n, d) voter by voter
    rejected: NDArray[Any]  # (n, d)
    answers: NDArray[np.int64]  # (v,) how many each gave
    voters: NDArray[np.uint64]  # (v,)
    groups: NDArray[np.int16]  # (v,)
    ranges: NDArray[Any]  # (2, d)
    mixed_groups: int


def pair_up(outcomes: Outcomes, tally: Tally) -> Pairs | None:
    """Join a shard's outcomes into answers, and count those that make none. None if none do."""
    first, second = _dilemmas(outcomes, tally)
    saved, swerves = outcomes["saved"], outcomes["vector"][:, -1]
    saved_first, saved_second = saved[first], saved[second]
    usable = np.ones(len(first), np.bool_)
    for reason, bad in (
        ("both rows of a pair have the same Intervention", swerves[first] == swerves[second]),
        ("both rows of a pair are Saved", saved_first & saved_second),
        ("neither row of a pair is Saved", ~saved_first & ~saved_second),
    ):
        bad &= usable
        # The two are one row in a wide table.
        tally.skip(reason, np.union1d(outcomes["row"][first[bad]], outcomes["row"][second[bad]]))
        usable &= ~bad
    if not usable.any():
        return None
    # The voter chose the outcome whose characters were not saved.
    chosen = outcomes.take(np.where(saved_first, second, first)[usable])
    rejected = outcomes.take(np.where(saved_first, first, second)[usable])
    mixed = chosen["group"] != rejected["group"]
    groups = np.where(mixed, NO_GROUP, chosen["group"])
    order = _answer_order(chosen, groups)
    voters, groups = chosen["voter"][order], groups[order]
    offsets = run_offsets(voters, groups)
    vectors = np.stack([chosen["vector"], rejected["vector"]])
    differences, spared = (mapped_array(vectors[0].shape, vectors.dtype) for _ in range(2))
    return Pairs(
        differences=(vectors[0] - vectors[1]).take(order, axis=0, out=differences),
        rejected=vectors[1].take(order, axis=0, out=spared),
        answers=np.diff(offsets),
        voters=voters[offsets[:-1]],
        groups=groups[offsets[:-1]],
        ranges=_ranges(vectors.reshape(-1, vectors.shape[-1])),
        mixed_groups=int(np.count_nonzero(mixed)),
    )


def _dilemmas(outcomes: Outcomes, tally: Tally) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The indices of the two rows of each ResponseID that has exactly two different ones."""
    keys = outcomes["response"] ^ (outcomes["voter"] * MIXER)
    order = np.argsort(keys)
    offsets = run_offsets(keys[order])
    starts, sizes = offsets[:-1], np.diff(offsets)
    saved = outcomes["saved"][order]
    suspect = (sizes > 2) | ((sizes == 2) & (saved[starts] == saved[offsets[1:] - 1]))
    if suspect.any():
        places = spans(starts[suspect], sizes[suspect])
        order = np.delete(order, places[_repeats(outcomes.take(order[places]), tally)])
        offsets = run_offsets(keys[order])
        starts, sizes = offsets[:-1], np.diff(offsets)
    rows, crowded = outcomes["row"], sizes > 2
    tally.skip(UNPAIRED, rows[order[starts[sizes == 1]]])
    tally.skip(
        "over two different rows share a ResponseID",
        np.unique(rows[order[spans(starts[crowded], sizes[crowded])]]),
    )
    starts = starts[sizes == 2]
    return order[starts], order[starts + 1]


def _repeats(outcomes: Outcomes, tally: Tally) -> NDArray[np.intp]:
    """The indices of the rows that say just what an earlier row says."""
    by_row = np.argsort(outcomes["row"])
    content = outcomes.take(by_row)
    content["row"] = 0
    _, firsts = np.unique(content.view(f"V{content.itemsize}"), return_index=True)
    repeats = np.delete(by_row, firsts)
    tally.skip(DUPLICATE, np.unique(outcomes["row"][repeats]))
    return repeats


def _answer_order(answers: Outcomes, groups: NDArray[np.int16]) -> NDArray[np.intp]:
    """By voter, group, session and ScenarioOrder. The data does not date the sessions."""
    _, voters = np.unique(answers["voter"], return_inverse=True)
    # One integer sorts faster than four keys: 12 bits of group, 16 of session and 8 of order.
    key = voters << 12 | (groups + 1)
    key = key << 16 | answers["session"] >> 16
    return np.argsort(key << 8 | answers["order"], kind="stable")


def _ranges(vectors: NDArray[Any]) -> NDArray[Any]:
    # numpy is slow down the columns of a narrow array, so many rows are laid side by side first.
    width, whole = vectors.shape[1], len(vectors) // 64 * 64
    if whole:
        wide = vectors[:whole].reshape(-1, 64 * width)
        extremes = np.concatenate([wide.min(axis=0), wide.max(axis=0)]).reshape(-1, width)
        vectors = np.concatenate([extremes, vectors[whole:]])
    return np.array([vectors.min(axis=0), vectors.max(axis=0)])
