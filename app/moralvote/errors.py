"""Every error that moralvote raises on purpose. Each message is fit to show to a user."""

from collections.abc import Sequence
from typing import NamedTuple

MAX_FAULTS = 20  # of one request, after which the search for more is given up


class MoralVoteError(Exception):
    """The base of all the others."""


class DataError(MoralVoteError):
    """Answers, a study or a log cannot be read as asked."""


class FitError(MoralVoteError):
    """A fit did not converge, or its options make no sense."""


class ArtifactError(MoralVoteError):
    """A model file is missing, damaged or too new."""


class PolicyError(MoralVoteError):
    """A policy is missing, or has a mistake."""


class Fault(NamedTuple):
    """One thing wrong with a request, and where."""

    loc: tuple[str | int, ...]
    msg: str

    def __str__(self) -> str:
        place = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in self.loc)
        return f"{place.removeprefix('.')}: {self.msg}" if place else self.msg


class RequestError(MoralVoteError):
    """A request is invalid. `faults` lists the first of `total` faults."""

    def __init__(self, faults: Sequence[Fault], total: int | None = None) -> None:
        super().__init__(faults, total)
        self.faults = tuple(faults)
        self.total = total or len(faults)

    def __str__(self) -> str:
        if self.total == 1:
            return str(self.faults[0])
        at_least = "at least " if self.total == MAX_FAULTS else ""
        return f"{self.faults[0]} (and {at_least}{self.total - 1:,} more)"

    @classmethod
    def at(cls, *loc: str | int, msg: str) -> "RequestError":
        return cls([Fault(loc, msg)])

    def within(self, *loc: str | int) -> "RequestError":
        """The same faults, placed below `loc`."""
        return type(self)([Fault(loc + fault.loc, fault.msg) for fault in self.faults], self.total)


class MalformedRequestError(RequestError):
    """A request is not JSON at all."""
