"""Finding model files: the shipped ones by name, and those in a folder."""

from pathlib import Path

from moralvote.artifact.storage import WHOLE_POPULATION
from moralvote.errors import ArtifactError

DEFAULT_MODEL = "us-v2"


def shipped_folder() -> Path:
    """Find the folder of the shipped models, in an installed wheel or in a checkout."""
    package = Path(__file__).parent.parent
    in_wheel = package / "model_artifacts"
    if in_wheel.is_dir():
        return in_wheel
    return package.parent.parent / "model_artifacts"


def shipped_names() -> tuple[str, ...]:
    """List the shipped models' names, the default first."""
    names = [file.stem for file in shipped_folder().glob("*.json")]
    if not names:  # a broken install; loading the default then says which file is missing
        return (DEFAULT_MODEL,)
    return tuple(sorted(names, key=lambda name: (name != DEFAULT_MODEL, name)))


def model_files(name_or_path: str | Path) -> list[Path]:
    """List the files that a path or a shipped model's name stands for, the default model first.

    A folder stands for every model in it. Raises ArtifactError if there is none.
    """
    path = Path(name_or_path)
    if name_or_path in shipped_names() and not path.is_file():
        return [shipped_folder() / f"{name_or_path}.json"]
    if path.is_dir():
        files = [file for file in path.glob("*.json") if not file.name.startswith(".")]
        if not files:
            raise ArtifactError(f"{path}: this folder holds no .json model")
        return sorted(files, key=lambda file: (file.stem != WHOLE_POPULATION, file.stem))
    if not path.exists():
        names = ", ".join(shipped_names())
        raise ArtifactError(f"{path}: no such model file (the shipped models are {names})")
    return [path]
