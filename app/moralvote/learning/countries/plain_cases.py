"""Cases that a country's shift must not overturn.

A published effect is an average over many dilemmas. It is no evidence that a country would run over
a child to spare a cat, though the smallest shift that matches it might.
"""

from itertools import product

import numpy as np
from numpy.typing import NDArray

from moralvote.features.moral_machine import ANIMALS, COLUMNS, HUMANS

Outcome = dict[str, int]  # by the columns of the Moral Machine's vector

_CROWDS = (1, 5, 999)
_SETTINGS: list[Outcome] = [{}, {"legality": 1}, {"legality": -1}, {"relation": 1}]
_MANOEUVRES = [({"swerve": swerve}, {"swerve": 1 - swerve}) for swerve in (0, 1)]


def _victims(name: str, count: int) -> Outcome:
    return {name: count, "characters": count}


def plain_cases() -> tuple[NDArray[np.int16], NDArray[np.int16]]:
    """List the cases, as the vectors (n, 24) of the graver outcomes and those of the milder."""
    pairs = []
    for here, there, (first, second), human in product(_SETTINGS, _SETTINGS, _MANOEUVRES, HUMANS):
        victims = [(_victims(human, 1000), _victims(human, 500))]
        victims += [(_victims(human, 1), _victims(name, n)) for name in ANIMALS for n in _CROWDS]
        if here == there:
            victims += [(_victims(human, n + 1), _victims(human, n)) for n in _CROWDS]
        pairs += [(here | first | graver, there | second | milder) for graver, milder in victims]
    vectors = [[[side.get(name, 0) for name in COLUMNS] for side in pair] for pair in pairs]
    graver, milder = np.array(vectors, np.int16).swapaxes(0, 1)
    return graver, milder
