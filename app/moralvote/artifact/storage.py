"""Saving and loading artifacts."""

import hashlib
import struct
from pathlib import Path
from typing import Any, TypeGuard

import orjson
from pydantic import ValidationError

from moralvote.artifact.contents import FORMAT_VERSION, Artifact
from moralvote.errors import ArtifactError, Fault
from moralvote.files import is_sqlite, read_text, replacing

# In a folder written by `train --by`, the model of all voters.
WHOLE_POPULATION = "all"

_LATER_FIELDS = ("utility", "countries", "committee")  # which version 1 lacks
_BULKY_FIELDS = ("population", "countries", "committee")


def _canonical(value: Any) -> bytes:
    """Spell a JSON value so that key order, white space and `1` for `1.0` make no difference."""
    if isinstance(value, dict):
        return b"{%b}" % b"".join(_canonical(key) + _canonical(value[key]) for key in sorted(value))
    if isinstance(value, list):
        if set(map(type, value)) <= {int, float}:
            return b"#%d:%b" % (
                len(value),
                struct.pack(f"<{len(value)}d", *(x + 0.0 for x in value)),
            )
        return b"[%b]" % b"".join(map(_canonical, value))
    if isinstance(value, str):
        text = value.encode()
        return b"s%d:%b" % (len(text), text)
    if value is None or isinstance(value, bool):
        return orjson.dumps(value)
    return b"n" + struct.pack("<d", value + 0.0)


def content_digest(document: dict[str, Any]) -> str:
    """The SHA-256 of a JSON document's values, whatever their order and spelling in a file."""
    return hashlib.sha256(_canonical(document)).hexdigest()


def _document(artifact: Artifact) -> dict[str, Any]:
    unused = {name for name in _LATER_FIELDS if not getattr(artifact, name)}
    fields = artifact.model_dump(mode="json", exclude=unused)
    return {"format_version": artifact.format_version, **fields}


def artifact_digest(artifact: Artifact) -> str:
    """The digest that the artifact's file has, or would have."""
    return content_digest(_document(artifact))


def save_artifact(artifact: Artifact, path: Path) -> str:
    """Write the artifact to `path` atomically, and return its digest."""
    document = _document(artifact)
    document["digest"] = digest = content_digest(document)
    # One field a line, the bulky ones last, so that `head` shows what a model is.
    fields = sorted(document.items(), key=lambda field: field[0] in _BULKY_FIELDS)
    lines = b",\n".join(b' "%b": %b' % (key.encode(), orjson.dumps(value)) for key, value in fields)
    with replacing(path) as scratch:
        scratch.write_bytes(b"{\n%b\n}\n" % lines)
    return digest


def _is_version(value: object) -> TypeGuard[float]:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return False
    return value >= 1


def load_artifact(path: Path) -> tuple[Artifact, str]:
    """Read a model file, and return its artifact and its digest.

    Raises ArtifactError, with a one-line reason, if it is missing, damaged, edited or too new.
    """
    if is_sqlite(path):
        raise ArtifactError(
            f"{path}: this is a store of collected answers, not a model. `moralvote train` makes "
            "a model of it, and `moralvote collect --status` shows its progress"
        )
    try:
        document = orjson.loads(read_text(path, ArtifactError))
    except orjson.JSONDecodeError as error:
        raise ArtifactError(f"{path}: damaged, or not a model: invalid JSON: {error}") from None
    version = document.get("format_version") if isinstance(document, dict) else None
    if not _is_version(version):
        raise ArtifactError(f"{path}: not a model: it has no valid format_version")
    if version > FORMAT_VERSION:
        raise ArtifactError(
            f"{path}: format version {version} is newer than this moralvote reads "
            f"({FORMAT_VERSION}); upgrade moralvote"
        )
    claimed = document.pop("digest", None)
    content = {key: value for key, value in document.items() if key != "format_version"}
    try:
        artifact = Artifact.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        raise ArtifactError(f"{path}: damaged: {Fault(first['loc'], first['msg'])}") from None
    digest = content_digest(document)
    if digest != claimed:
        raise ArtifactError(f"{path}: damaged or edited: its content does not match its digest")
    return artifact, digest
