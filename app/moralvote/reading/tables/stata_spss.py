"""Stata's .dta and SPSS's .sav and .zsav files, through pyreadstat."""

import os
import pickle
import re
import subprocess
import sys
from typing import Any

import polars as pl

from moralvote.errors import DataError
from moralvote.reading.tables.labels import Variable
from moralvote.reading.tables.streams import damaged
from moralvote.reading.tally import Tally

# Before Stata 13, a file began with its format's number, its byte order, a 1 and a spare byte.
STATA_START = re.compile(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01")
SPSS_START = re.compile(rb"\$FL[23]@\(#\)")


def stata_or_spss_variables(content: bytes, encoding: str | None, tally: Tally) -> list[Variable]:
    """Parse a file's bytes into its columns, with their labels. Raises DataError."""
    # Value labels come last, and pyreadstat does not notice that some are lost.
    if content.startswith(b"<stata_dta>") and b"</stata_dta>" not in content[-64:]:
        raise damaged(tally.source, "its end is missing")
    parsed = _parse_apart(content, bool(SPSS_START.match(content)), encoding)
    if not isinstance(parsed, str):
        return [Variable(cells=_cells(column.pop("parts")), **column) for column in parsed]
    if re.search("codec|encoding|character set", parsed):
        raise DataError(
            f"{tally.source}: its text cannot be decoded. Name its code page with --encoding, "
            "such as cp1251 or latin1"
        )
    raise damaged(tally.source, parsed)


def _parse_apart(content: bytes, is_spss: bool, encoding: str | None) -> Any:
    from moralvote.reading.tables import readstat_process

    done = subprocess.run(
        [sys.executable, "-P", readstat_process.__file__],
        input=pickle.dumps((content, is_spss, encoding)),
        capture_output=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        check=False,
    )
    if done.returncode:
        return f"pyreadstat stopped with status {done.returncode}"
    return pickle.loads(done.stdout)


def _cells(parts: list[Any]) -> pl.Series:
    if isinstance(parts[0], list):
        return pl.concat(pl.Series(part, dtype=pl.String) for part in parts)
    return pl.concat(pl.Series(part, nan_to_null=True) for part in parts)
