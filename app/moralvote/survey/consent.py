"""A consent text: paragraphs, headings and lists. Everything within them is plain text."""

import hashlib
import re
from typing import Literal, NotRequired

from typing_extensions import TypedDict

from moralvote.survey.study_values import tidy

_HEADING = re.compile(r"#+ (.+)")
_BULLET = re.compile(r"[-*\u2022] (.+)")
_NUMBERED = re.compile(r"(\d{1,2})[.)] (.+)")


class Block(TypedDict):
    """A heading, a paragraph or an item of a list, as the page shows it."""

    kind: Literal["heading", "paragraph", "item"]
    text: str
    number: NotRequired[int]  # of an item in a numbered list


def tidy_lines(text: str) -> str:
    """Tidy each line's spaces, and keep the line breaks."""
    return "\n".join(map(tidy, text.splitlines())).strip()


def consent_version(text: str) -> str:
    """A short name for this wording, however its lines are wrapped."""
    return hashlib.sha256(tidy(text).encode()).hexdigest()[:8]


def consent_blocks(text: str) -> list[Block]:
    """Divide a text into blocks. A blank line ends one; any other starts or continues one."""
    blocks: list[Block] = []
    unfinished: Block | None = None
    for line in text.splitlines():
        if started := _started_by(line, unfinished):
            blocks.append(started)
            unfinished = None if started["kind"] == "heading" else started
        elif line and unfinished:
            unfinished["text"] += f" {line}"
        else:
            unfinished = None
    return blocks


def _started_by(line: str, unfinished: Block | None) -> Block | None:
    if match := _HEADING.fullmatch(line):
        return Block(kind="heading", text=match[1])
    if match := _BULLET.fullmatch(line):
        return Block(kind="item", text=match[1])
    if match := _NUMBERED.fullmatch(line):
        number = int(match[1])
        # A wrapped sentence may go on with "18. You", which is no item.
        if not unfinished or number in (1, unfinished.get("number", 0) + 1):
            return Block(kind="item", text=match[2], number=number)
    return Block(kind="paragraph", text=line) if line and not unfinished else None
