"""What training writes: a model, a folder of models, and each voter's weights."""

import hashlib
import os
import re
import shutil
import sys
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import polars as pl

from moralvote.artifact.contents import Artifact
from moralvote.artifact.storage import WHOLE_POPULATION, save_artifact
from moralvote.errors import MoralVoteError
from moralvote.files import check_target, is_within
from moralvote.learning.trainer import Training
from moralvote.reading.comparisons import Comparisons

_LONGEST_NAME = 48  # characters; at four bytes each, still within what file systems allow
_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d")  # no file on Windows may have these names
_MODEL_START = re.compile(rb'\s*\{.*"format_version"', re.DOTALL)


def check_outputs(source: Path | None, out: Path | None, by: bool, voters_out: Path | None) -> None:
    """Refuse, before the long work, whatever could not be written or would destroy something."""
    if out:
        check_target("--out", out, source, folder=by)
        if by:
            _check_holds_only_models(out)
        elif out.suffix != ".json" and out.exists() and out.stat().st_size and not _is_model(out):
            raise MoralVoteError(f"--out {out} exists and is not a model, so it is left alone")
    if voters_out:
        check_target("--voters-out", voters_out, source)
        if out and is_within(voters_out, out):
            raise MoralVoteError(f"--voters-out {voters_out} must lie apart from --out {out}")
        if voters_out.exists() and _is_model(voters_out):
            raise MoralVoteError(f"--voters-out {voters_out} is a model, so it is left alone")


def _is_model(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return _MODEL_START.match(file.read(1 << 20)) is not None
    except OSError:
        return False


def _check_holds_only_models(folder: Path) -> None:
    if not folder.is_dir():
        return
    if Path.cwd().is_relative_to(folder.resolve()):
        raise MoralVoteError(f"--out {folder} is the working folder; name a new folder in it")
    entries = [entry for entry in sorted(folder.iterdir()) if entry.name != ".DS_Store"]
    foreign = [entry for entry in entries if entry.suffix != ".json" or not _is_model(entry)]
    if entries and (foreign or folder / f"{WHOLE_POPULATION}.json" not in entries):
        raise MoralVoteError(
            f"--by replaces the whole folder, but {folder} holds {(foreign or entries)[0].name!r} "
            "and was not written by --by alone. Name a new or empty folder"
        )


def model_names(groups: Sequence[str]) -> dict[str, str]:
    """A file stem for each group: its own name where that is safe on every system."""

    def folded(name: str) -> str:
        return unicodedata.normalize("NFKC", name).casefold()

    def safe_name(group: str) -> str:
        encoding = sys.getfilesystemencoding()
        storable = group.encode(encoding, "replace").decode(encoding)
        return re.sub(r"[^\w-]+", "_", storable).strip("_-")[:_LONGEST_NAME] or "group"

    safe = {group: safe_name(group) for group in groups}
    uses = Counter(map(folded, [WHOLE_POPULATION, *safe.values()]))
    # No safe name has a tilde, so one with a suffix clashes with none.
    return {
        group: f"{name}~{hashlib.sha256(group.encode()).hexdigest()[:8]}"
        if uses[folded(name)] > 1 or _DEVICES.fullmatch(folded(name))
        else name
        for group, name in safe.items()
    }


@contextmanager
def _replacing_folder(path: Path) -> Iterator[Path]:
    """Yield an empty folder that takes the place of `path` only if the block succeeds."""
    target, token = path.resolve(), os.urandom(4).hex()
    new, old = (target.with_name(f".{target.name}.{token}.{age}") for age in ("new", "old"))
    try:
        new.mkdir(parents=True)
        yield new
        _check_holds_only_models(path)  # again, for training took a while
        if target.exists():
            shutil.copymode(target, new)
            target.rename(old)
        new.rename(target)
    except OSError as error:
        raise MoralVoteError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        if old.exists() and not target.exists():
            old.rename(target)
        for leftover in (new, old):
            shutil.rmtree(leftover, ignore_errors=True)


def save_folder(models: Mapping[str, Artifact], path: Path) -> None:
    """Write each model as NAME.json. The folder is replaced whole, or left as it was."""
    with _replacing_folder(path) as folder:
        for name, artifact in models.items():
            save_artifact(artifact, folder / f"{name}.json")


def _as_inert_text(cells: pl.Series) -> pl.Series:
    """A spreadsheet would run a cell that starts like a formula; an apostrophe stops it."""
    return cells.str.replace(r"^([=+\-@\t\r])", "'${1}")


def write_voters(comparisons: Comparisons, training: Training, path: Path) -> None:
    """Write a CSV file with each voter's id, number of comparisons and weights."""
    names, weights = ["voter", "comparisons"], training.voter_weights
    for column in _as_inert_text(pl.Series(training.weight_names)):
        while column in names:
            column += "_weight"
        names.append(column)
    ids, counts, step = _as_inert_text(comparisons.voter_ids), np.diff(comparisons.offsets), 100_000
    with path.open("wb") as file:
        for start in range(0, len(ids), step):
            part = slice(start, start + step)
            table = pl.DataFrame(
                dict(zip(names, [ids[part], counts[part], *weights[part].T], strict=True))
            )
            # Without the mark, Excel reads UTF-8 as the local code page.
            needs_mark = not start and not ("".join(names).isascii() and _all_ascii(ids))
            table.write_csv(file, include_header=not start, include_bom=needs_mark)


def _all_ascii(cells: pl.Series) -> bool:
    return (cells.str.len_bytes() == cells.str.len_chars()).all()
