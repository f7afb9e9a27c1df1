"""Limits on the rate of requests from one address."""

import math
import os
import time
from collections import OrderedDict
from collections.abc import Callable
from hashlib import blake2b

from moralvote.http.problems import Problem

_MINUTE = 60


class RateLimit:
    """A token bucket for each address: `per_minute` at once, then at that rate.

    Addresses are held only as keyed hashes, in memory, and dropped once their buckets are full.
    """

    def __init__(self, per_minute: int, clock: Callable[[], float] = time.monotonic) -> None:
        self._interval = _MINUTE / per_minute
        self._clock = clock
        self._key = os.urandom(16)
        self._full_at: OrderedDict[bytes, float] = OrderedDict()  # least recently used first

    def __len__(self) -> int:
        return len(self._full_at)

    def admit(self, address: str) -> None:
        """Count a request from this address. Raises Problem 429 if it must wait."""
        now = self._clock()
        while self._full_at and next(iter(self._full_at.values())) <= now:
            self._full_at.popitem(last=False)
        client = blake2b(address.encode(), key=self._key, digest_size=16).digest()
        full_at = max(self._full_at.get(client, now), now) + self._interval
        if (wait := math.ceil(round(full_at - now - _MINUTE, 6))) > 0:
            detail = f"too many requests from this address; try again in {wait} s"
            raise Problem(429, detail, headers={"Retry-After": str(wait)})
        self._full_at[client] = full_at
        self._full_at.move_to_end(client)
