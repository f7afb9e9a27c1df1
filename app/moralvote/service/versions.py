"""The last good version of each served file, and how workers pass them to each other.

A worker that starts, or that missed a change, cannot count on the disk: the file there may be
damaged by now. So all keep one record up to date, in which the latest reading of a file wins.
"""

import os
import pickle
from pathlib import Path
from typing import Any, NamedTuple

from moralvote.service.shared_folder import check_private, make_private


class Stamp(NamedTuple):
    """What changes whenever a file is written or replaced."""

    inode: int
    size: int
    modified_ns: int
    changed_ns: int


def stamp_of(path: Path) -> Stamp | None:
    """Return a file's stamp, or None if it is missing."""
    try:
        status = path.stat()
    except OSError:
        return None
    return Stamp(status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


class FileVersion(NamedTuple):
    content: Any  # a model, a policy or injury curves; None for a model that was withdrawn
    stamp: Stamp | None
    read_at: int  # time.monotonic_ns(), which is the same clock in all processes


Versions = dict[Path, FileVersion]


def newer(offered: Versions, held: Versions) -> Versions:
    """Return the offered versions of files that are not held, or that have changed since."""
    found = {}
    for path, version in offered.items():
        old = held.get(path)
        if old is None or (version.stamp != old.stamp and version.read_at > old.read_at):
            found[path] = version
    return found


class SharedVersions:
    """The workers' record, as a file in their shared folder.

    It takes no lock. A worker whose update was overwritten sees that, and writes it again.
    """

    def __init__(self, folder: Path) -> None:
        self._file = folder / "versions.pickle"
        self._stamp: Stamp | None = None
        self._versions: Versions = {}

    def read(self) -> Versions:
        """Return what the record holds, which is nothing if it cannot be read."""
        stamp = stamp_of(self._file)
        if stamp != self._stamp:
            self._stamp, self._versions = stamp, {}
            try:
                check_private(self._file.parent)
                self._versions = pickle.loads(self._file.read_bytes())
            except Exception:  # gone or damaged, in any of pickle's many ways; `add` replaces it
                return {}
        return self._versions

    def add(self, versions: Versions) -> None:
        """Record those versions that are newer than the record's. Raises OSError."""
        shared = self.read()
        if additions := newer(versions, shared):
            make_private(self._file.parent)
            scratch = self._file.with_suffix(f".{os.getpid()}")
            scratch.write_bytes(pickle.dumps(shared | additions))
            scratch.replace(self._file)
