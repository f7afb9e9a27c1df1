"""The probability of each ordering of independent normal utilities, by quadrature.

The nested integral in the proof of Lemma 4.9 is a chain of running integrals in one variable,
and orderings that end alike share the start of that chain.

Shapes: m alternatives; p panels of width 1, with q Gauss-Legendre nodes in each.
"""

import math
from itertools import permutations

import numpy as np
from numpy.polynomial import legendre

from moralvote.arrays import Floats

_NODES = 20
_REACH = 7  # a utility's density is below 1e-21 this far from its mode


def gaussian_orderings(modes: Floats) -> Floats:
    """(m!,) for utilities of variance 1/2, in the order of `itertools.permutations`."""
    nodes, weights = legendre.leggauss(_NODES)
    # Takes a function's values at the nodes to its integrals from the panel's edge to each node.
    antiderivatives = legendre.legval(nodes, legendre.legint(np.eye(_NODES), lbnd=-1))
    within_panel = np.linalg.solve(legendre.legvander(nodes, _NODES - 1).T, antiderivatives) / 2

    centres = _close_wide_gaps(modes)
    grid = np.arange(-_REACH, centres.max() + _REACH)[:, None] + (nodes + 1) / 2
    densities = np.exp(-((grid - centres[:, None, None]) ** 2)) / math.sqrt(math.pi)
    found: dict[tuple[int, ...], float] = {}

    def extend(tail: tuple[int, ...], all_below: Floats) -> None:
        """`all_below` (p, q): the chance that `tail` is in order and under each grid point."""
        for index in set(range(len(modes))).difference(tail):
            integrand = densities[index] * all_below
            panels = integrand @ weights / 2
            if len(tail) + 1 == len(modes):
                found[index, *tail] = max(0.0, panels.sum())
            else:
                earlier = panels.cumsum() - panels
                extend((index, *tail), integrand @ within_panel + earlier[:, None])

    extend((), np.ones_like(grid))
    return np.array([found[order] for order in permutations(range(len(modes)))])


def _close_wide_gaps(modes: Floats) -> Floats:
    """Modes from 0 upwards. A gap that no utility can cross shrinks, which bounds the grid."""
    order = np.argsort(modes)
    gaps = np.minimum(np.diff(modes[order], prepend=modes.min()), 2 * _REACH)
    centres = np.empty(len(modes))
    centres[order] = gaps.cumsum()
    return centres
