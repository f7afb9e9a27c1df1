"""Decision ids: unique across processes, and cheaper than a UUID for each decision."""

import itertools
import os

_count = itertools.count()
_prefix = ""


def _choose_prefix() -> None:
    global _prefix
    _prefix = os.urandom(10).hex()


def next_decision_id() -> str:
    return f"{_prefix}-{next(_count)}"


_choose_prefix()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_choose_prefix)
