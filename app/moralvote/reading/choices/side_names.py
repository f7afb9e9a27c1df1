"""Which answer means which side, as far as their names tell."""

import re
import string
from collections.abc import Callable, Sequence
from itertools import takewhile

_WORDS = re.compile(r"[^\W\d_]+|\d+")
_PLACES = ("left", "right", "l", "r", "middle", "centre", "center", "top", "bottom")
_ORDINALS = ("first", "second", "third", "fourth", "fifth")


def words(name: str) -> list[str]:
    """Split a name into lower-case words and numbers: `choseLeft_2` is chose, left, 2."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return [word.lstrip("0") or "0" for word in _WORDS.findall(spaced.casefold())]


def side_labels(patterns: Sequence[str]) -> list[str]:
    """What tells the patterns apart: `alt1_{}` and `alt2_{}` are 1 and 2."""
    parts = [words(pattern) for pattern in patterns]
    start = _shared_start(parts)
    end = _shared_start([part[start:][::-1] for part in parts])
    labels = [" ".join(part[start : len(part) - end]) for part in parts]
    if all(labels) and len(set(labels)) == len(labels):
        return labels
    return [str(number) for number in range(1, len(patterns) + 1)]


def _shared_start(lists: Sequence[list[str]]) -> int:
    """How many words they all begin with."""
    by_position = zip(*lists, strict=False)
    return len(list(takewhile(lambda each: len(set(each)) == 1, by_position)))


def is_place(label: str) -> bool:
    """Whether it says where an alternative was shown, as `left`, `B` or `option 2` do."""
    parts = words(label)
    return bool(parts) and (parts[-1] in _PLACES or _number(parts[-1]) is not None)


def _number(word: str) -> int | None:
    if word.isdecimal():
        return int(word)
    if word in _ORDINALS:
        return _ORDINALS.index(word) + 1
    return string.ascii_lowercase.index(word) + 1 if word in list("abcdefgh") else None


def side_named(answer: str, labels: Sequence[str]) -> int | None:
    """The index of the one label that this answer names, as `Option B` names `b` or `2`."""
    said = words(answer)
    if not said or re.match(r"\s*-\d", answer) or {"not", "no", "neither", "both"} & set(said[:-1]):
        return None
    parts = [words(label) for label in labels]
    counts_from_one = [_number(label) for label in labels] == list(range(1, len(labels) + 1))
    # The surest first: the same words, the label among them, the same number, an initial.
    tests: Sequence[Callable[[list[str]], bool]] = (
        lambda part: "".join(part) == "".join(said),
        lambda part: any(said[start : start + len(part)] == part for start in range(len(said))),
        lambda part: counts_from_one and _number(said[-1]) == _number(part[0]),
        lambda part: (
            (*said, *part) in (("l", "left"), ("r", "right"), ("left", "l"), ("right", "r"))
        ),
    )
    for test in tests:
        if found := [index for index, part in enumerate(parts) if test(part)]:
            return found[0] if len(found) == 1 else None
    return None


def answers_by_side(answers: Sequence[str], labels: Sequence[str]) -> list[str] | None:
    """For each label the one answer that names it; None if any is in doubt."""
    if "0" in answers and "0" not in labels and any(answer.isdecimal() for answer in answers):
        named_in_words = [answer for answer in answers if not answer.isdecimal()]
        # 0, 1, 2 may count the sides from 0, or begin with "no preference".
        return answers_by_side(named_in_words, labels)
    sides = [side_named(answer, labels) for answer in answers]
    if any(sides.count(index) != 1 for index in range(len(labels))):
        return None
    return [answers[sides.index(index)] for index in range(len(labels))]
