"""The kinds of value that a study file holds, each in one spelling."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

LARGEST = 1e15  # whole numbers stay exact in a browser and in a spreadsheet

Value = bool | int | float | str
Features = dict[str, Value]


class StudyPart(BaseModel):
    """A table of a study file: frozen, and with no unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid")


def tidy(text: str) -> str:
    """Make text one line, so that neither line ends nor stray spaces make a study another one."""
    text = " ".join(unicodedata.normalize("NFC", text).split())
    if any(unicodedata.category(char) == "Cc" for char in text):
        raise ValueError("it holds a control character")
    return text


def as_number(value: Any) -> int | float:
    """Check a number, and make it an int if it is whole. Raises ValueError."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError("expected a number, without quotes")
    if not abs(value) < LARGEST:
        raise ValueError(f"a number must lie within {LARGEST:g} of 0")
    return int(value) if value == int(value) else value


def as_level(value: Any) -> Value:
    """Check a level, which must survive an export to CSV as it is. Raises ValueError."""
    if isinstance(value, bool):
        return value
    if isinstance(value, int | float):
        return as_number(value)
    if not isinstance(value, str):
        raise ValueError("a level is text in quotes, a number, true or false")
    text = tidy(value)
    if not 0 < len(text) <= 200:
        raise ValueError("a level has 1 to 200 characters")
    # A CSV reader takes these for other spellings of `7` and `=x`.
    if re.fullmatch(r"-?\d+[.,]0+", text):
        raise ValueError(f"{text!r} is ambiguous; write it as a number, or add its unit")
    if re.match(r"'[=+\-@]", text):
        raise ValueError(f"{text!r} looks like a spreadsheet's escape; leave out the apostrophe")
    return text


def as_written(value: Value) -> str:
    """A value as TOML spells it, but without quotes."""
    return str(value).lower() if isinstance(value, bool) else str(value)


def name_key(name: str) -> str:
    """A name without case, spaces and underscores.

    Training takes names with one key for one column.
    """
    return re.sub(r"[\s_]", "", unicodedata.normalize("NFKC", name)).casefold()


def check_column_name(name: str, reserved: Sequence[str]) -> str:
    """Return a name that can head a column of the export beside `reserved`, or raise ValueError."""
    if not re.fullmatch(r"[^\W_][^=\[\]]*", name):
        raise ValueError("a name starts with a letter or digit, and has no = [ or ]")
    if name_key(name) in map(name_key, reserved):
        raise ValueError(f"{name!r} is a column of the export; choose another name")
    return name


Text = Annotated[str, Field(max_length=300), AfterValidator(tidy)]
Number = Annotated[int | float, BeforeValidator(as_number)]
Level = Annotated[Value, BeforeValidator(as_level)]
