"""The SQLite file of collected answers: opening it, and reading it without changing it."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from pydantic import ValidationError

from moralvote.errors import DataError
from moralvote.survey.store_schema import SCHEMA_VERSION, migrate, schema_version
from moralvote.survey.study import Study

APPLICATION_ID = int.from_bytes(b"mvot")
_LOCK_WAIT_SECONDS = 20
_SIDE_FILES = ("-wal", "-shm", "-journal")


class StoreError(DataError):
    """The database cannot be opened, read or written."""


@contextmanager
def explaining_failures(path: Path) -> Iterator[None]:
    """Turn SQLite's and the system's errors within a block into a StoreError that names `path`."""
    try:
        yield
    except sqlite3.Error as error:
        is_locked = getattr(error, "sqlite_errorname", "") == "SQLITE_BUSY"
        advice = "; close the other program that is using it" if is_locked else ""
        raise StoreError(f"{path}: {error}{advice}") from None
    except OSError as error:
        raise StoreError(f"{path}: {error.strerror}") from None


def connect(path: Path) -> sqlite3.Connection:
    """Open an existing database. Raises StoreError if there is none.

    Readers get write access too if they can, since the first one after a crash must recover.
    """
    if not path.is_file():
        raise StoreError(f"{path}: {'not a file' if path.exists() else 'no such database'}")
    # A plain path, since SQLite refuses the `file:` URI of a Windows network path.
    return sqlite3.connect(
        path.absolute(), timeout=_LOCK_WAIT_SECONDS, isolation_level=None, check_same_thread=False
    )


@contextmanager
def without_waiting(database: sqlite3.Connection) -> Iterator[None]:
    """Within a block, fail at once where another connection holds a lock."""
    database.execute("PRAGMA busy_timeout = 0")
    try:
        yield
    finally:
        database.execute(f"PRAGMA busy_timeout = {_LOCK_WAIT_SECONDS * 1000}")


def side_files(path: Path) -> list[Path]:
    """Where SQLite keeps its logs while the file is in use, and after a crash."""
    return [Path(f"{path.resolve()}{ending}") for ending in _SIDE_FILES]


def is_blank(database: sqlite3.Connection) -> bool:
    """Whether the database has no tables yet."""
    return database.execute("SELECT 1 FROM sqlite_master").fetchone() is None


def recorded_study(database: sqlite3.Connection, path: Path) -> Study:
    """The study in an open store. Raises StoreError if it is no store, too new or damaged."""
    if database.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise StoreError(f"{path}: this SQLite file was not made by `moralvote collect`")
    if (version := schema_version(database)) > SCHEMA_VERSION:
        raise StoreError(
            f"{path}: schema version {version} is newer than this moralvote reads "
            f"({SCHEMA_VERSION}); upgrade moralvote"
        )
    try:
        (definition,) = database.execute("SELECT definition FROM study").fetchone() or [""]
        return Study.model_validate_json(definition)
    except ValidationError:
        raise StoreError(f"{path}: damaged: its study cannot be read") from None


def study_of(path: Path) -> Study:
    """The study of the store at `path`. Raises StoreError."""
    with explaining_failures(path), closing(connect(path)) as database:
        return recorded_study(database, path)


@contextmanager
def snapshot(path: Path) -> Iterator[tuple[sqlite3.Connection, Study]]:
    """A copy in memory, in the newest schema. A slow reader of it holds up no deletion."""
    with explaining_failures(path), closing(sqlite3.connect(":memory:")) as copy:
        with closing(connect(path)) as database:
            database.execute("BEGIN")
            study = recorded_study(database, path)
            database.backup(copy)
        migrate(copy)
        yield copy, study
