"""The page's fixed words: those shipped in languages/, and a study's own in their place."""

import re
import tomllib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, Literal

from moralvote.faults import unknown
from moralvote.survey.study_values import tidy

# One form, or a form for each of the language's plural categories (Unicode CLDR).
Phrase = str | dict[str, str]
Direction = Literal["ltr", "rtl"]

ENGLISH = "en"
_FOLDER = Path(__file__).with_name("languages")
_PLURALS = ("zero", "one", "two", "few", "many", "other")
_MAY_SPELL_THE_COUNT = ("zero", "one", "two")
_MAY_BE_EMPTY = "translation_note"
_LONGEST = 5000
_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_TAG = re.compile(r"([a-z]{2,3})(?:-([a-z]{4}))?(?:-([a-z]{2}|[0-9]{3}))?")
_RTL_LANGUAGES = {"ar", "arz", "ckb", "dv", "fa", "he", "iw", "ks", "ps", "sd", "ug", "ur", "yi"}
_RTL_SCRIPTS = {"Adlm", "Arab", "Hebr", "Nkoo", "Syrc", "Thaa"}


def as_language_tag(text: str) -> str:
    """Spell a language code in the standard way: `pt_br` is `pt-BR`. Raises ValueError."""
    if not (match := _TAG.fullmatch(text.strip().lower().replace("_", "-"))):
        raise ValueError('give a language code, such as "de", "pt-BR" or "zh-Hant"')
    language, script, region = match.groups("")
    return "-".join(filter(None, (language, script.title(), region.upper())))


def direction_of(tag: str) -> Direction:
    """The direction in which a language is written: by its script, if the tag names one."""
    language, *rest = tag.split("-")
    scripts = {part for part in rest if len(part) == 4}
    if scripts:
        return "rtl" if scripts & _RTL_SCRIPTS else "ltr"
    return "rtl" if language in _RTL_LANGUAGES else "ltr"


def language_file(tag: str) -> Path | None:
    """The shipped words of a language, in any of its regions."""
    file = _FOLDER / f"{tag.partition('-')[0]}.toml"
    return file if file.is_file() else None


def phrases_source(tag: str) -> str:
    """The [text] table of this language if it is shipped, else that of English."""
    return (language_file(tag) or _FOLDER / f"{ENGLISH}.toml").read_text(encoding="utf-8")


@cache
def shipped_phrases(tag: str) -> Mapping[str, Phrase]:
    """The page's phrases by key, in this language if it is shipped, else in English."""
    phrases: dict[str, Phrase] = tomllib.loads(phrases_source(tag))["text"]
    return phrases


def fill(phrase: Phrase, **values: str) -> str:
    """A phrase that has no plural forms, with its placeholders filled."""
    return _PLACEHOLDER.sub(lambda match: values[match[1]], str(phrase))


def checked_phrases(given: Any) -> dict[str, Phrase]:
    """A study's [text] table. Raises ValueError, which names the key."""
    if not isinstance(given, dict):
        raise ValueError("write it as a [text] table")
    english = shipped_phrases(ENGLISH)
    phrases = {}
    for key, phrase in given.items():
        if key not in english:
            raise ValueError(f"{unknown('key', key, list(english))} (--print-text lists them)")
        try:
            phrases[key] = _checked(phrase, english[key], key == _MAY_BE_EMPTY)
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None
    return phrases


def _checked(phrase: Any, english: Phrase, may_be_empty: bool) -> Phrase:
    example = english if isinstance(english, str) else english["other"]
    if not isinstance(phrase, dict):
        return _checked_form(phrase, example, may_be_empty=may_be_empty)
    if "{count}" not in example:
        raise ValueError("it has no {count}, so give one text in quotes")
    for category in phrase:
        if category not in _PLURALS:
            raise ValueError(unknown("plural form", category, _PLURALS))
    if "other" not in phrase:
        raise ValueError("plural forms need `other`, which serves for any that is left out")
    return {
        category: _checked_form(form, example, spells_count=category in _MAY_SPELL_THE_COUNT)
        for category, form in phrase.items()
    }


def _checked_form(
    form: Any, example: str, *, may_be_empty: bool = False, spells_count: bool = False
) -> str:
    """A lost placeholder would hide a victim or a number from the voter, so it is refused."""
    if not isinstance(form, str):
        forms = ', or forms such as { one = "...", other = "..." }' if "{count}" in example else ""
        raise ValueError(f"give text in quotes{forms}")
    text = tidy(form)
    if not (text or may_be_empty) or len(text) > _LONGEST:
        raise ValueError(f"it needs 1 to {_LONGEST:,} characters")
    found, expected = (set(_PLACEHOLDER.findall(one)) for one in (text, example))
    if strange := sorted(found - expected):
        raise ValueError(f"{{{strange[0]}}} means nothing here. In English it is {example!r}")
    if lost := sorted(expected - found - ({"count"} if spells_count else set())):
        raise ValueError(f"it lacks {{{lost[0]}}}. In English it is {example!r}")
    return text
