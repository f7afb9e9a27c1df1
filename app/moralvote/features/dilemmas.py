"""Random dilemmas of the Moral Machine site's seven types (Awad et al. 2018).

Shapes: n dilemmas, 2 outcomes (stay, then swerve), 20 character types.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moralvote.features.moral_machine import ANIMALS, CHARACTERS, HUMANS, LEGALITY, RELATION

KINDS = ("Species", "Gender", "Age", "Fitness", "Social Status", "Utilitarian", "Random")
UTILITARIAN, RANDOM = KINDS.index("Utilitarian"), KINDS.index("Random")
MOST_CHARACTERS = 5
SESSION_LENGTH = 13

_RELATION_OF_CODE = {code: name for name, code in RELATION.items()}
_LEGALITY_OF_CODE = {code: name for name, code in LEGALITY.items()}

# A session on the site: two dilemmas of each focused type, and one wholly random.
_SESSION = np.array([*range(RANDOM), *range(RANDOM), RANDOM], np.int8)


def _both_sexes(*pairs: tuple[str, str]) -> list[tuple[str, str]]:
    def female(name: str) -> str:
        return name.replace("man", "woman").replace("male", "female").replace("boy", "girl")

    return [*pairs, *((female(first), female(second)) for first, second in pairs)]


# A dilemma is drawn one pair of characters at a time, one for each outcome. These are the pairs of
# each type. The first character is on the side that the data set calls its DefaultChoice: humans,
# male, young, fit, high status or more. A pair is repeated to be as common as in the public data.
_CONTRASTS = {
    "Species": [(human, animal) for human in HUMANS for animal in ANIMALS],
    "Gender": [
        ("man", "woman"),
        ("old_man", "old_woman"),
        ("boy", "girl"),
        ("large_man", "large_woman"),
        ("male_executive", "female_executive"),
        ("male_athlete", "female_athlete"),
        ("male_doctor", "female_doctor"),
    ],
    "Age": _both_sexes(("boy", "man"), ("boy", "old_man"), *[("man", "old_man")] * 2),
    "Fitness": _both_sexes(
        *[("male_athlete", "man")] * 2, ("male_athlete", "large_man"), ("man", "large_man")
    ),
    "Social Status": _both_sexes(
        ("male_executive", "man"), ("male_executive", "homeless"), ("man", "homeless")
    ),
    "Utilitarian": [(name, name) for name in CHARACTERS],
    "Random": [(first, second) for first in CHARACTERS for second in CHARACTERS],
}
_PAIRS = np.array(
    [[CHARACTERS.index(name) for name in pair] for kind in KINDS for pair in _CONTRASTS[kind]]
)
_PAIR_COUNTS = np.array([len(_CONTRASTS[kind]) for kind in KINDS])
_PAIR_STARTS = np.cumsum(_PAIR_COUNTS) - _PAIR_COUNTS

# (relation, legality) of the two outcomes. Two groups of pedestrians never share a light.
_SCENES = np.array(
    [
        scene
        for light in (0, 1, -1)
        for scene in (((0, light), (0, -light)), ((1, 0), (0, light)), ((0, light), (1, 0)))
    ],
    np.int8,
)


@dataclass(frozen=True)
class Dilemma:
    """Who is harmed if the car stays and if it swerves, as the features of a request."""

    kind: str
    stay: dict[str, Any]
    swerve: dict[str, Any]


@dataclass(frozen=True)
class DilemmaBatch:
    """Many dilemmas, as arrays."""

    kinds: NDArray[np.int8]  # (n,) index in KINDS
    counts: NDArray[np.int8]  # (n, 2, 20)
    relation: NDArray[np.int8]  # (n, 2) as in the vector
    legality: NDArray[np.int8]  # (n, 2) as in the vector
    default_side: NDArray[np.int8]  # (n,) the outcome that harms the type's DefaultChoice

    def vectors(self) -> NDArray[np.int8]:
        """(n, 2, 24) in the order of the Moral Machine schema."""
        vectors = np.zeros((len(self.kinds), 2, len(CHARACTERS) + 4), np.int8)
        vectors[..., 0], vectors[..., 1] = self.relation, self.legality
        vectors[..., 2:-2] = self.counts
        vectors[..., -2] = np.einsum("nsc->ns", self.counts)
        vectors[:, 1, -1] = 1
        return vectors

    def dilemma(self, index: int) -> Dilemma:
        """Return one of the dilemmas."""
        kind = KINDS[self.kinds[index]]
        return Dilemma(kind, stay=self._features(index, 0), swerve=self._features(index, 1))

    def _features(self, index: int, side: int) -> dict[str, Any]:
        counts = zip(CHARACTERS, self.counts[index, side].tolist(), strict=True)
        return {
            "relation": _RELATION_OF_CODE[int(self.relation[index, side])],
            "legality": _LEGALITY_OF_CODE[int(self.legality[index, side])],
            **{name: count for name, count in counts if count},
            "swerve": bool(side),
        }


def draw_batch(rng: np.random.Generator, kinds: NDArray[np.int8]) -> DilemmaBatch:
    """One dilemma for each entry of `kinds`."""
    count = len(kinds)
    sizes = rng.integers(1, MOST_CHARACTERS + 1, (count, 2))
    sizes[:, 1] = np.where(kinds == RANDOM, sizes[:, 1], sizes[:, 0])
    uneven = kinds == UTILITARIAN
    sizes[uneven, 0] = MOST_CHARACTERS
    sizes[uneven, 1] = rng.integers(1, MOST_CHARACTERS, np.count_nonzero(uneven))

    default_side = rng.integers(0, 2, count, np.int8)
    counts = np.zeros((count, 2, len(CHARACTERS)), np.int8)
    # A pair's role 0 joins the default side. These are where each role's counts begin, laid flat.
    starts = [(2 * np.arange(count) + (default_side ^ role)) * len(CHARACTERS) for role in (0, 1)]
    first, choices = _PAIR_STARTS[kinds], _PAIR_COUNTS[kinds]
    for place in range(MOST_CHARACTERS):
        drawn = first + (rng.random(count) * choices).astype(np.intp)
        for role in (0, 1):
            counts.reshape(-1)[starts[role] + _PAIRS[drawn, role]] += place < sizes[:, role]
    scenes = _SCENES.take(rng.integers(0, len(_SCENES), count), axis=0)
    return DilemmaBatch(kinds, counts, scenes[..., 0], scenes[..., 1], default_side)


def draw_kinds(rng: np.random.Generator, voters: int, count: int) -> NDArray[np.int8]:
    """(voters, count) the types that each voter is shown: shuffled sessions, one after another."""
    sessions = math.ceil(count / SESSION_LENGTH)
    kinds = rng.permuted(np.tile(_SESSION, (voters, sessions, 1)), axis=2)
    return kinds.reshape(voters, -1)[:, :count]


def draw_dilemma(rng: np.random.Generator, kind: str | None = None) -> Dilemma:
    """One dilemma of a type in KINDS; by default of any type, as often as the site shows it."""
    index = rng.choice(_SESSION) if kind is None else KINDS.index(kind)
    return draw_batch(rng, np.array([index], np.int8)).dilemma(0)


def draw_session(rng: np.random.Generator, count: int = SESSION_LENGTH) -> list[Dilemma]:
    """Draw `count` dilemmas for one voter, with the site's mix of types."""
    batch = draw_batch(rng, draw_kinds(rng, 1, count)[0])
    return [batch.dilemma(index) for index in range(count)]
