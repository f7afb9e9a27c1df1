"""Permutation processes (paper, section 3): a profile for every finite set of alternatives.

Shapes: m alternatives, n sampled rankings.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from itertools import permutations
from typing import Any, Protocol

import numpy as np

from moralvote.arrays import Floats
from moralvote.theory.errors import TheoryError, finite
from moralvote.theory.orderings import gaussian_orderings
from moralvote.theory.profiles import Alternative, Profile, Ranking, distinct

ModeUtilities = Mapping[Any, float] | Callable[[Any], float]

MOST_IN_A_PROFILE = 8  # 40,320 rankings


class PermutationProcess(Protocol):
    """Anything that gives a profile for a finite set of alternatives."""

    def profile(self, alternatives: Iterable[Alternative], /) -> Profile:
        """Give the share of each ranking of these alternatives."""


class _RandomUtility(ABC):
    """Each utility is the alternative's mode utility plus independent noise."""

    def __init__(self, mode_utilities: ModeUtilities) -> None:
        if not (isinstance(mode_utilities, Mapping) or callable(mode_utilities)):
            raise TheoryError("mode utilities are a mapping or a function of the alternative")
        self._modes = mode_utilities

    def mode_utility(self, alternative: Alternative) -> float:
        """The paper's mu: the utility without its noise. Raises TheoryError if there is none."""
        what = f"the mode utility of {alternative!r}"
        if not isinstance(self._modes, Mapping):
            return finite(self._modes(alternative), what)
        if alternative not in self._modes:
            raise TheoryError(f"{what} is not given")
        return finite(self._modes[alternative], what)

    def pairwise(self, a: Alternative, b: Alternative) -> float:
        """The probability that a is ranked above b."""
        first, second = map(self.mode_utility, distinct((a, b)))
        return self._preferring(first - second)

    def sample(
        self,
        alternatives: Iterable[Alternative],
        count: int,
        seed: int | np.random.Generator | None = None,
    ) -> list[Ranking]:
        """Draw `count` rankings, by sorting sampled utilities."""
        if not isinstance(count, int | np.integer) or count < 0:
            raise TheoryError(f"the number of rankings must be a whole number, not {count!r}")
        listed = distinct(alternatives)
        noise = self._noise(np.random.default_rng(seed), (int(count), len(listed)))
        orders = np.argsort(-(self._centred_modes(listed) + noise), axis=1)
        return [tuple(listed[index] for index in order) for order in orders.tolist()]

    def profile(self, alternatives: Iterable[Alternative]) -> Profile:
        """The probability of every ranking of up to 8 alternatives."""
        listed = distinct(alternatives)
        if len(listed) > MOST_IN_A_PROFILE:
            raise TheoryError(
                f"{len(listed)} alternatives have too many rankings to list (the limit is "
                f"{MOST_IN_A_PROFILE}); use Profile.from_rankings(process.sample(...))"
            )
        probabilities = self._probabilities(self._centred_modes(listed))
        return Profile(dict(zip(permutations(listed), probabilities.tolist(), strict=True)))

    def _centred_modes(self, alternatives: Ranking) -> Floats:
        modes = np.array([self.mode_utility(each) for each in alternatives])
        centred: Floats = modes - modes.max()
        return centred

    @abstractmethod
    def _preferring(self, gap: float) -> float: ...

    @abstractmethod
    def _noise(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats: ...

    @abstractmethod
    def _probabilities(self, modes: Floats) -> Floats:
        """(m!,) in the order of `itertools.permutations`."""


class ThurstoneMosteller(_RandomUtility):
    """The TM process: utilities are normal, with variance 1/2.

    `mode_utilities` is a mapping, or a function for an infinite set of alternatives. Profiles
    have no closed form, and are integrated numerically to about 1e-14.
    """

    def _preferring(self, gap: float) -> float:
        return math.erfc(-gap / math.sqrt(2)) / 2

    def _noise(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return rng.normal(0, math.sqrt(0.5), shape)

    def _probabilities(self, modes: Floats) -> Floats:
        return gaussian_orderings(modes)


class PlackettLuce(_RandomUtility):
    """The PL process: utilities are Gumbel, with the paper's gamma as `scale`.

    `mode_utilities` is a mapping, or a function for an infinite set of alternatives. Profiles
    are exact.
    """

    def __init__(self, mode_utilities: ModeUtilities, scale: float = 1.0) -> None:
        super().__init__(mode_utilities)
        self.scale = finite(scale, "the scale")
        if self.scale <= 0:
            raise TheoryError(f"the scale must be above 0, not {scale!r}")

    def _preferring(self, gap: float) -> float:
        return math.exp(-np.logaddexp(0, -gap / self.scale))

    def _noise(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return rng.gumbel(0, self.scale, shape)

    def _probabilities(self, modes: Floats) -> Floats:
        # Luce's choice rule, position by position, among the alternatives not yet placed.
        ranked = np.array(list(permutations(modes / self.scale)))
        probabilities = np.ones(len(ranked))
        for position in range(len(modes)):
            left = ranked[:, position:]
            odds = np.exp(left - left.max(axis=1, keepdims=True))
            probabilities *= odds[:, 0] / odds.sum(axis=1)
        return probabilities
