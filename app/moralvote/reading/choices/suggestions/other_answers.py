"""Answers that pick no side."""

import re
from collections.abc import Sequence

from moralvote.reading.cells import flag_codes
from moralvote.reading.choices.choice_table import Flags
from moralvote.reading.choices.suggestions.sample import Guess
from moralvote.reading.layout import Layout

_TIE = re.compile(
    r"\b(tied?|draw|equal\w*|both|either|same|indifferent|no ?pref\w*|coin|flip|undecided|unsure|"
    r"not sure|(don.?t|do not) know|(can.?t|cannot) \w+)\b"
)
_NONE = re.compile(r"\b(none|neither|opt.?out|no.?(choice|purchase|buy))\b")


def with_other_answers(flags: Flags, answers: Sequence[str], layout: Layout) -> Guess:
    """Add `--tie` and `--none` for these answers, or a question if their words do not say which."""
    ties, nones, unknown = list[str](), list[str](), list[str]()
    given_ties, given_none = flag_codes(layout.tie), flag_codes([layout.none or ""])
    for answer, code in zip(answers, flag_codes(answers), strict=True):
        words = code.replace("_", " ")
        if code in given_ties or (code not in given_none and _TIE.search(words)):
            ties.append(answer)
        elif not nones and (code in given_none or _NONE.search(words)):
            nones.append(answer)
        else:
            unknown.append(answer)
    flags = dict(flags)
    if ties:
        flags["tie"] = ties
    if nones:
        flags["none"] = nones[0]
    if not unknown:
        return Guess(flags)
    return Guess(
        flags,
        f"What does the answer {' or '.join(unknown)} mean? Name it with --tie if no preference, "
        'with --none if "none of these", or with --missing if no answer.',
    )
