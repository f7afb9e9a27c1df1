"""The tables of a store, as the steps from each version of the schema to the next."""

import sqlite3

_VERSION_1 = (
    """CREATE TABLE study (
        definition TEXT NOT NULL,             -- JSON
        finished INTEGER NOT NULL DEFAULT 0,  -- voters who ever finished, deleted ones too
        unswept INTEGER NOT NULL DEFAULT 0    -- deletions since the file was last rebuilt
    )""",
    """CREATE TABLE voters (
        id INTEGER PRIMARY KEY,
        digest TEXT NOT NULL UNIQUE,  -- SHA-256 of the voter's secret id
        finish_order INTEGER UNIQUE   -- from 0; null until every question is answered
    )""",
    """CREATE TABLE questions (
        voter INTEGER NOT NULL REFERENCES voters ON DELETE CASCADE,
        position INTEGER NOT NULL,  -- from 1
        id TEXT NOT NULL,
        a TEXT NOT NULL,            -- the features shown on the left, as JSON
        b TEXT NOT NULL,
        chosen TEXT CHECK (chosen IN ('a', 'b')),
        PRIMARY KEY (voter, position)
    ) WITHOUT ROWID""",
)
# Each new column is null unless the study asks for it.
_VERSION_2 = (
    "CREATE TABLE consents (version TEXT PRIMARY KEY, text TEXT NOT NULL)",
    "ALTER TABLE voters ADD participant TEXT COLLATE NOCASE",
    "CREATE UNIQUE INDEX participants ON voters (participant)",
    "ALTER TABLE voters ADD consent TEXT",  # its version in `consents`
    "ALTER TABLE voters ADD about TEXT",  # JSON
    "ALTER TABLE voters ADD started_at REAL",  # Unix time
    "ALTER TABLE questions ADD instructed TEXT",  # of an attention check: 'a' or 'b'
    "ALTER TABLE questions ADD seconds REAL",
)
_STEPS = (_VERSION_1, _VERSION_2)

SCHEMA_VERSION = len(_STEPS)


def schema_version(database: sqlite3.Connection) -> int:
    """The version of the store's tables; 0 for a blank database."""
    version: int = database.execute("PRAGMA user_version").fetchone()[0]
    return version


def migrate(database: sqlite3.Connection) -> None:
    """Bring the tables up to date. Call it in a transaction, so that a crash leaves them whole."""
    for version in range(schema_version(database), SCHEMA_VERSION):
        for statement in _STEPS[version]:
            database.execute(statement)
        database.execute(f"PRAGMA user_version = {version + 1}")
