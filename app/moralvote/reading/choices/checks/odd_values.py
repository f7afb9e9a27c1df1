"""Values that are not what they seem: codes for a missing value, and levels spelled two ways."""

import re
import unicodedata
from difflib import SequenceMatcher
from itertools import combinations, takewhile
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from moralvote.features.words import counted
from moralvote.reading.cells import NO_NUMBER
from moralvote.reading.choices.choice_table import ChoiceTable
from moralvote.reading.choices.vectors import FeatureValues
from moralvote.reading.layout import as_flags
from moralvote.reading.tally import quoted

_HIGH_CODE = re.compile(r"9+|9+[678]|77+|88+")
_LOW_CODE = re.compile(r"-(9+[678]?|7+|8+|66+|1)")
_MARKUP = re.compile(r"</?[a-z]+>|&nbsp;|\x1b\[\d*m|\x00|^\*\*(?=\w)|(?<=\w)\*\*$")
_MANY_VALUES = 20  # enough for the steps between them to show where a scale ends
_RARE_SHARE = 0.2  # of the level that it resembles, or of the next rarest


def check_missing_codes(
    source: ChoiceTable, alternatives: pl.DataFrame, feature: FeatureValues
) -> None:
    """Warn if the feature holds a value such as 999 that seems to stand for no value."""
    name, levels = feature.feature.name, feature.feature.levels
    if not feature.columns:
        return
    if source.layout.winner == source.table.columns[feature.columns.positions[0]]:
        return  # its levels are the contestants' ids
    values, counts = np.unique(
        feature.values[~alternatives["opt_out"].to_numpy()], return_counts=True
    )
    if levels:
        found, use = _odd_levels(levels, counts), "a level"
    else:
        found, use = _odd_numbers(values.astype(np.float64), counts), "a number"
    if found:
        mend = {"missing": [f"{name}={code}" for code in found]}
        source.warn(
            f"{name} is {' or '.join(found)} in {counted(sum(found.values()), 'alternative')}, "
            f"which looks like a code for a missing value, but was fitted as {use}. If it is one, "
            f"add {as_flags(mend)}",
            mend,
        )


def _odd_numbers(values: NDArray[np.float64], counts: NDArray[Any]) -> dict[str, int]:
    """The counts of the codes, such as 999 and -9, that lie apart at either end of the values."""
    found: dict[str, int] = {}
    for pattern, inwards in ((_HIGH_CODE, -1), (_LOW_CODE, 1)):
        ordered, times = values[::inwards], counts[::inwards]
        spelled = [f"{value:.15g}" for value in ordered[:4]]
        codes = list(takewhile(pattern.fullmatch, spelled))
        for size in range(len(codes), 0, -1):
            if _lies_apart(ordered[size - 1], ordered[size:], int(times[:size].sum())):
                found |= dict(zip(spelled[:size], times.tolist()[:size], strict=False))
                break
    return found


def _lies_apart(code: float, rest: NDArray[np.float64], times: int) -> bool:
    """Whether the code is no part of the scale of the other values, given the nearest first."""
    if len(rest) < 2:
        return False
    steps, gap = np.abs(np.diff(rest)), abs(code - rest[0])
    if code == 9:  # which ends a scale such as 1 to 5
        return bool((steps == 1).all() and gap >= 4)
    if code > 0 and (np.floor(rest) % 10 == 9).all():  # prices such as 199, 299 and 999
        return False
    if code < 0 <= rest[0] and gap > steps.max() and (code < -1 or len(rest) > 2):
        return True
    if len(rest) >= _MANY_VALUES and times > 2 and gap >= 5 * steps[:_MANY_VALUES].max():
        return True
    return bool(gap >= 2 * steps.sum() and code != -1)


def _odd_levels(levels: tuple[str, ...], counts: NDArray[Any]) -> dict[str, int]:
    """A long code among words, or a rare `NA`. A common one is more likely to be meant."""
    times = dict(zip(levels, counts.tolist(), strict=True))
    numbers = [level for level in levels if re.fullmatch(r"-?\d+", level)]
    codes = [n for n in numbers if re.fullmatch(r"-?99+[78]?|-9", n)] if len(numbers) < 3 else []
    blanks = [level for level in levels if re.match(NO_NUMBER, level)]
    others = [times[level] for level in levels if level not in (*codes, *blanks)]
    if len(others) < 2:
        return {}
    rare = [level for level in blanks if times[level] < _RARE_SHARE * np.median(others)]
    return {level: times[level] for level in (*codes, *rare)}


def check_level_twins(source: ChoiceTable, feature: FeatureValues) -> None:
    """Note levels that look like spellings of one word, such as `nurse` and `Nurse.`."""
    levels = feature.feature.levels
    if not levels:
        return
    counts = np.bincount(feature.values + 1, minlength=len(levels) + 1)[1:].tolist()
    spellings = zip(levels, map(_bare, levels), counts, strict=True)
    for (one, bare, count), (other, other_bare, other_count) in combinations(spellings, 2):
        is_rare = min(count, other_count) <= _RARE_SHARE * max(count, other_count)
        if bare == other_bare or (is_rare and _is_slip(bare, other_bare)):
            source.tally.note(
                f"{feature.feature.name} has both {quoted(one)} and {quoted(other)}, which count "
                "as different levels"
            )


def _bare(level: str) -> str:
    """Without case, accents, spacing, markup and stray punctuation. `A+` and `A-` stay apart."""
    letters = _MARKUP.sub("", unicodedata.normalize("NFKD", level.casefold()))
    text = re.sub(r"[\u0300-\u036f'\u2019\"]", "", letters).rstrip(" .,;:!?")
    text = re.sub(r"(?<=[^\W\d])[-_.](?=[^\W\d])", "", text)
    return re.sub(r"[\s\u200b\ufeff]", "", text) or level


def _is_slip(one: str, other: str) -> bool:
    """Whether two words differ by about a letter, as `nurse` and `nurce` do."""
    if not (one.isalpha() and other.isalpha()) or abs(len(one) - len(other)) > 1:
        return False
    shared = sum(block.size for block in SequenceMatcher(None, one, other).get_matching_blocks())
    return shared >= max(len(one) - 1, len(other) - 1, 4)
