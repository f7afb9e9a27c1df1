"""The temporary folder through which one supervisor's workers share metrics and file versions.

Anything in it may vanish, as under a cleaner of /tmp. The workers then write it again.
"""

import hashlib
import multiprocessing
import os
import re
import shutil
import stat
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

_NAME = re.compile(r"moralvote-workers-(\d{1,9})-[0-9a-f]{16}")
_START_TIME_FIELD = 19  # in /proc/PID/stat, counting from the one after the command's name


def supervisor_pid() -> int | None:
    """Return the process that started this one, if this is a worker of uvicorn or gunicorn."""
    if parent := multiprocessing.parent_process():
        return parent.pid
    if os.getenv("SERVER_SOFTWARE", "").startswith("gunicorn"):
        return os.getppid()
    return None


def folder_for(supervisor: int, settings: str) -> Path:
    """Name the folder of this supervisor's workers that have these settings. Raises OSError."""
    started = b""
    with suppress(OSError):  # a restarted container has the same pids, and may keep its /tmp
        status = Path(f"/proc/{supervisor}/stat").read_bytes()
        started = status.rpartition(b")")[2].split()[_START_TIME_FIELD]
    key = hashlib.sha256(started + os.fsencode(settings)).hexdigest()[:16]
    return Path(tempfile.gettempdir(), f"moralvote-workers-{supervisor}-{key}")


def check_private(folder: Path) -> None:
    """Raise OSError unless only this user can write to it: what it holds is unpickled."""
    status = folder.lstat()
    if sys.platform == "win32":
        return
    is_own_folder = stat.S_ISDIR(status.st_mode) and status.st_uid == os.geteuid()
    if not is_own_folder or status.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
        raise PermissionError(f"{folder} is not a private folder of this user")


def make_private(folder: Path) -> None:
    """Make a folder that only this user can write to, if need be. Raises OSError."""
    folder.mkdir(0o700, parents=True, exist_ok=True)
    check_private(folder)


def remove_abandoned(parent: Path) -> None:
    """Remove the folders of supervisors that have ended."""
    if sys.platform == "win32":  # where os.kill(pid, 0) would signal the process
        return
    for folder in parent.glob("moralvote-workers-*"):
        if name := _NAME.fullmatch(folder.name):
            with suppress(OSError):
                check_private(folder)
                try:
                    os.kill(int(name[1]), 0)
                except ProcessLookupError:
                    shutil.rmtree(folder)
