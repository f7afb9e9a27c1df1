"""Holding every row until its partner may have come.

In the public file the two rows of a dilemma are gigabytes apart. Rows are dealt into shards by
voter; each shard is then small enough to sort in the processor's cache, and is freed when done.
"""

import mmap
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moralvote.reading.moral_machine.outcomes import Outcomes, outcome_type

MIXER = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio, which spreads any keys evenly

_SHARD_BITS = 7
_PAGE_BYTES = 1 << 20


def _mapped_memory(size: int) -> mmap.mmap:
    """Memory that goes back to the system when it is dropped. malloc would keep gigabytes of it."""
    return mmap.mmap(-1, size, access=mmap.ACCESS_COPY)


def mapped_array(shape: tuple[int, int], number: np.dtype[Any]) -> NDArray[Any]:
    """An array of zeros whose memory goes back to the system when it is dropped."""
    return np.ndarray(shape, number, _mapped_memory(shape[0] * shape[1] * number.itemsize))


class _Shard:
    def __init__(self) -> None:
        self.pages: list[mmap.mmap] = []

    def write(self, data: memoryview) -> None:
        while data:
            if not self.pages or self.pages[-1].tell() == _PAGE_BYTES:
                self.pages.append(_mapped_memory(_PAGE_BYTES))
            written = self.pages[-1].write(data[: _PAGE_BYTES - self.pages[-1].tell()])
            data = data[written:]

    def take_all(self, record: np.dtype[np.void]) -> Outcomes:
        pages, self.pages = self.pages, []
        return np.frombuffer(b"".join(memoryview(page)[: page.tell()] for page in pages), record)


class Shards:
    """Outcomes, dealt so that all of a voter's are in one shard. Its length counts those in use."""

    def __init__(self) -> None:
        self._shards = [_Shard() for _ in range(1 << _SHARD_BITS)]
        self._type = outcome_type(np.int8)

    def add(self, outcomes: Outcomes) -> None:
        """Deal these outcomes. If their records are wider, the earlier ones are widened too."""
        if outcomes.itemsize > self._type.itemsize:
            for shard in self._shards:
                shard.write(shard.take_all(self._type).astype(outcomes.dtype).view(np.uint8).data)
            self._type = outcomes.dtype
        homes = ((outcomes["voter"] * MIXER) >> np.uint64(64 - _SHARD_BITS)).astype(np.uint8)
        dealt = outcomes.astype(self._type, copy=False).take(np.argsort(homes, kind="stable"))
        ends = np.cumsum(np.bincount(homes, minlength=len(self._shards))) * dealt.itemsize
        packed, start = dealt.view(np.uint8).data, 0
        for shard, end in zip(self._shards, ends.tolist(), strict=True):
            shard.write(packed[start:end])
            start = end

    def __len__(self) -> int:
        return sum(bool(shard.pages) for shard in self._shards)

    def drain(self) -> Iterator[Outcomes]:
        """Yield each shard's outcomes, and free them."""
        for shard in reversed(self._shards):
            if shard.pages:
                yield shard.take_all(self._type)
