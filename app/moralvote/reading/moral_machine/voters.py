"""Voters as 64-bit keys, so that no text is held for each row."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from moralvote.reading.cells import as_ids, is_rounded_id
from moralvote.reading.tally import Tally

NOBODY = 2**64 - 1
_HASHED = 1 << 63


def _as_number(ids: pl.Series) -> pl.Series:
    """Null unless the number is spelled just as `str` would spell it: `007` is not `7`."""
    numbers = ids.cast(pl.Int64, strict=False)
    return numbers.set(ids < "1", None).cast(pl.UInt64)


class VoterKeys:
    """Numbers the voters. A whole number is its own key; any other id is hashed, and kept once."""

    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self._texts = [pl.Series(dtype=pl.String)]

    def keys(self, users: pl.Series, sessions: pl.Series) -> NDArray[np.uint64]:
        """Each row's key, from its UserID or else its session's id; NOBODY if it has neither."""
        keys = _as_number(users.str.strip_suffix(".0"))
        if keys.has_nulls():
            places = keys.is_null().arg_true()
            keys = keys.scatter(places, self._keys_of_text(users[places], sessions[places]))
        return keys.fill_null(NOBODY).to_numpy()

    def _keys_of_text(self, users: pl.Series, sessions: pl.Series) -> pl.Series:
        rounded = is_rounded_id(users)
        self._tally.count(
            "rows whose UserID a spreadsheet has rounded, as in 8.8892E+15, and whose "
            "ExtendedSessionID is taken as the voter",
            int(rounded.sum()),
        )
        ids = as_ids(users.set(rounded, None))
        ids = ids.zip_with(ids.is_not_null(), as_ids(sessions))
        numbers = _as_number(ids)
        self._remember(ids.filter(numbers.is_null()).drop_nulls().unique())
        return numbers.zip_with(numbers.is_not_null() | ids.is_null(), ids.hash() | _HASHED)

    def _remember(self, texts: pl.Series) -> None:
        self._texts.append(texts)
        if sum(map(len, self._texts)) > 2 * len(self._texts[0]) + 100_000:
            self._texts = [self._known()]

    def _known(self) -> pl.Series:
        return pl.concat(self._texts).unique()

    def ids(self, keys: NDArray[np.uint64]) -> pl.Series:
        """The ids, as text, that these keys stand for."""
        numbers, texts = pl.Series("voter", keys), self._known()
        ids = numbers.cast(pl.String)
        if len(texts):
            ids = numbers.replace_strict(texts.hash() | _HASHED, texts, default=ids)
        return ids
