"""Where the rows of a block of CSV end, found without parsing their cells."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_QUOTE, _RETURN, _FEED = b'"\r\n'


class RowBounds(NamedTuple):
    """The rows of a block."""

    offsets: NDArray[np.intp]  # row i is `block[offsets[i]:offsets[i + 1]]`
    cells: NDArray[np.intp]  # how many each row has


def row_bounds(block: bytes, delimiter: str) -> RowBounds | None:
    """Find the rows of a block, which must end with a line feed.

    Returns None unless every quotation mark and carriage return stands where RFC 4180 puts it.
    Parsers agree on such a block, and differ on any other.
    """
    data, mark = np.frombuffer(block, np.uint8), ord(delimiter)
    is_break, is_return = (data == mark) | (data == _FEED), data == _RETURN
    if _QUOTE in block:
        is_quote = data == _QUOTE
        is_outside = ~np.logical_xor.accumulate(is_quote)
        is_edge = is_break | is_quote
        opens_within_cell = is_quote[1:] & ~is_outside[1:] & ~is_edge[:-1]
        closes_within_cell = is_quote[:-1] & is_outside[:-1] & ~(is_edge | is_return)[1:]
        if not is_outside[-1] or opens_within_cell.any() or closes_within_cell.any():
            return None
        is_break &= is_outside
    if (data[np.flatnonzero(is_return) + 1] != _FEED).any():
        return None
    breaks = np.flatnonzero(is_break)
    last_cells = np.flatnonzero(data[breaks] == _FEED)
    return RowBounds(np.append(0, breaks[last_cells] + 1), np.diff(last_cells, prepend=-1))
