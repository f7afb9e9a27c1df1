"""Reading a study from its TOML file."""

import tomllib
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from moralvote.errors import DataError, Fault
from moralvote.faults import faults_of, shorten, unknown
from moralvote.files import read_text
from moralvote.survey.exclusions import FeatureCondition
from moralvote.survey.study import Study
from moralvote.survey.study_features import AboutQuestion, StudyFeature

FORMAT_VERSION = 2  # it adds keys to version 1, and changes none

_TABLES: dict[str, type[BaseModel]] = {
    "feature": StudyFeature,
    "about": AboutQuestion,
    "exclude": FeatureCondition,
}
_KEYS = ("format_version", "kind", "feature", *(k for k in Study.model_fields if k != "features"))


def read_study(path: Path) -> Study:
    """Read and check a study file. Raises DataError with the file, the place and the cause."""
    document = _parse(path)
    if fault := _version_fault(document) or _layout_fault(document) or _kind_fault(document):
        raise DataError(f"{path}: {fault}")
    fields = {key: value for key, value in document.items() if key in Study.model_fields}
    try:
        return Study.model_validate({**fields, "features": document.get("feature", [])})
    except ValidationError as error:
        first = faults_of(error, lambda loc: tuple(_TABLES[_key_at(loc)].model_fields))[0]
        raise DataError(f"{path}: {_placed(first, document)}") from None


def _parse(path: Path) -> dict[str, Any]:
    text = read_text(path, DataError).replace("\r\n", "\n").replace("\r", "\n")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = ""
        if any(char in text for char in "\u201c\u201d\u00a0"):
            hint = "; it has curly quotes or no-break spaces, where TOML needs plain ones"
        raise DataError(f"{path}: not valid TOML: {error}{hint}") from None


def _version_fault(document: dict[str, Any]) -> str | None:
    version = document.get("format_version", FORMAT_VERSION)
    if not isinstance(version, bool) and version in range(1, FORMAT_VERSION + 1):
        return None
    advice = "; drop the quotes" if isinstance(version, str) else ""
    return (
        f"format_version is {shorten(repr(version))}, but this moralvote reads only the numbers "
        f"1 to {FORMAT_VERSION}{advice}"
    )


def _layout_fault(document: dict[str, Any]) -> str | None:
    for key in document:
        if key not in _KEYS:
            return unknown("key", key, _KEYS)
    for key, shape in _TABLES.items():
        tables = document.get(key, [])
        if not (isinstance(tables, list) and all(isinstance(one, dict) for one in tables)):
            return f"write one [[{key}]] table, with double brackets, for each"
        own = _feature_names(document) if key == "exclude" else list(shape.model_fields)
        if stray := [name for one in tables for name in one if name in _KEYS and name not in own]:
            return _below_a_table(stray[0], f"[[{key}]]")
    text = document.get("text")
    if isinstance(text, dict) and (stray := [key for key in text if key in _KEYS]):
        return _below_a_table(stray[0], "[text]")
    if isinstance(consent := document.get("consent"), str) and not consent.strip():
        return "consent is empty; write the text, or leave the key out"
    return None


def _feature_names(document: dict[str, Any]) -> list[Any]:
    return [feature.get("name") for feature in document.get("feature", [])]


def _below_a_table(key: str, table: str) -> str:
    return f"`{key}` stands below {table}, so TOML reads it as part of that; move it to the top"


def _kind_fault(document: dict[str, Any]) -> str | None:
    if "kind" not in document:
        if document.get("feature"):
            return None
        return 'a study needs one [[feature]] table for each feature, or kind = "moral_machine"'
    if document["kind"] != "moral_machine":
        return 'kind is "moral_machine" for car dilemmas; leave it out for [[feature]] tables'
    if "feature" in document:
        return "car dilemmas have their own features; drop either `kind` or the [[feature]] tables"
    return None


def _key_at(loc: tuple[str | int, ...]) -> str:
    return "feature" if loc[0] == "features" else str(loc[0])


def _placed(fault: Fault, document: dict[str, Any]) -> str:
    message = fault.msg.removeprefix("Value error, ").replace("valid tuple", "list in [ ]")
    message = message.replace("a valid string", "text in quotes")
    if len(fault.loc) < 2 or (key := _key_at(fault.loc)) not in _TABLES:
        return str(Fault(fault.loc, message))
    index = int(fault.loc[1])
    name = document[key][index].get("name")
    named = f" ({shorten(name)!r})" if isinstance(name, str) and key != "exclude" else ""
    return f"{key} {index + 1}{named}: {Fault(fault.loc[2:3], message)}"
