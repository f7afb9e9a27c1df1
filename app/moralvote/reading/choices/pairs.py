"""Answers as rows of chosen minus rejected, in an order that the file's own does not affect."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from moralvote.reading.choices.choice_table import UNRANKED
from moralvote.reading.choices.vectors import FeatureValues, vectors
from moralvote.reading.runs import run_offsets, spans

_BLOCK_NUMBERS = 1 << 19
_LAST = np.iinfo(np.uint16).max


def list_pairs(alternatives: pl.DataFrame, features: Sequence[FeatureValues]) -> NDArray[np.uint32]:
    """(pairs, 2) the places in `alternatives` of the preferred one and of the other.

    Each ranked alternative is paired with all below it. Pairs are ordered by voter, group, question
    and rank, and then as if at random.
    """
    pairs = _unordered_pairs(alternatives)
    keys = np.concatenate([_scrambled(block) for block in _blocks(features, pairs)])
    answers = alternatives["answer"].to_numpy()[pairs[:, 0]]
    starts = run_offsets(answers)
    ranks = alternatives["rank"].replace(UNRANKED, _LAST).to_numpy()
    voters, groups, questions = (alternatives[name] for name in ("voter", "group", "question"))
    order = np.lexsort(
        (
            keys,
            ranks[pairs[:, 1]],
            ranks[pairs[:, 0]],
            answers,
            np.add.reduceat(keys, starts[:-1]).repeat(np.diff(starts)),
            *(column.to_numpy()[pairs[:, 0]] for column in (questions, groups, voters)),
        )
    )
    return pairs[order]


def _unordered_pairs(alternatives: pl.DataFrame) -> NDArray[np.uint32]:
    answers, ranks = alternatives["answer"].to_numpy(), alternatives["rank"].to_numpy()
    order = np.lexsort((np.where(ranks == UNRANKED, _LAST, ranks), answers)).astype(np.uint32)
    ends = run_offsets(answers[order])[1:]
    ranked = np.flatnonzero(ranks[order] != UNRANKED)
    below = ends[np.searchsorted(ends, ranked, side="right")] - ranked - 1
    return np.column_stack([order[ranked].repeat(below), order[spans(ranked + 1, below)]])


def _blocks(
    features: Sequence[FeatureValues], pairs: NDArray[np.uint32]
) -> Iterator[NDArray[np.float64]]:
    step = _BLOCK_NUMBERS // sum(len(each.feature.columns) for each in features)
    for start in range(0, len(pairs), step):
        preferred, other = pairs[start : start + step].T
        yield vectors(features, preferred) - vectors(features, other)


def _scrambled(differences: NDArray[np.float64]) -> NDArray[np.uint64]:
    """A key that depends on a row's content alone, and orders rows as if at random."""
    keys = np.zeros(len(differences), np.uint64)
    for column in differences.view(np.uint64).T:
        keys = (keys ^ column) * np.uint64(0x9E3779B97F4A7C15)
        keys ^= keys >> np.uint64(32)
    return keys


def differences(features: Sequence[FeatureValues], pairs: NDArray[np.uint32]) -> NDArray[Any]:
    """(pairs, columns) each pair's preferred vector minus the other, in the smallest exact type."""
    width = sum(len(each.feature.columns) for each in features)
    result, start = np.empty((len(pairs), width), _smallest_type(features)), 0
    for block in _blocks(features, pairs):
        result[start : start + len(block)] = block
        start += len(block)
    return result


def _smallest_type(features: Sequence[FeatureValues]) -> type[np.number[Any]]:
    numbers = [each.values for each in features if not each.feature.levels]
    if any(values.dtype.kind == "f" for values in numbers):
        return np.float64
    widest = max((int(values.max()) - int(values.min()) for values in numbers), default=1)
    if widest < 2**7:
        return np.int8
    return np.int16 if widest < 2**15 else np.float64
