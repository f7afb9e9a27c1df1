"""The bounds on the weights of a Moral Machine utility with terms.

Most make every victim count (see features/victims.py), and always hold. The others hold only for
voters who put humans before animals: no number of animals then outweighs one more human. The site
hardly ever sets animals against fewer humans, so the answers alone would not ensure that.

Shapes: k bounds, t weights.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress, product

import numpy as np

from moralvote.arrays import Booleans, Floats
from moralvote.errors import FitError
from moralvote.features.moral_machine import ANIMALS, CHARACTERS, HUMANS, MAX_COUNT
from moralvote.features.terms import VictimTerm
from moralvote.features.victims import rank_totals
from moralvote.learning.answers import Gaussian
from moralvote.learning.terms.values import measures_of_terms

LEAST_WEIGHT = 0.01  # of a victim, and the least by which a human outweighs animals
HUMAN_ADDED = "a human added to animals"  # the names of bounds that are on no single weight
HUMAN_OVER_ANIMALS = "a human over any number of animals"
_ROUNDING = 1e-5  # room kept inside a bound, so that weights may be rounded


@dataclass(frozen=True)
class Bounds:
    """Linear bounds on the weights: rows @ weights <= limits."""

    rows: Floats  # (k, t)
    limits: Floats  # (k,)
    names: tuple[str, ...]  # what each one holds; several may share a name
    # (t,) those named HUMAN_OVER_ANIMALS apply only to weights with humans_first @ weights < 0.
    humans_first: Floats | None = None

    def only(self, kept: Booleans) -> "Bounds":
        """Keep the bounds that are marked."""
        names = tuple(compress(self.names, kept))
        return replace(self, rows=self.rows[kept], limits=self.limits[kept], names=names)

    def with_more(self, rows: Floats, limit: float, name: str) -> "Bounds":
        """Add the bounds rows @ weights <= limit, all under one name."""
        limits = np.append(self.limits, np.full(len(rows), limit))
        names = self.names + (name,) * len(rows)
        return replace(self, rows=np.vstack([self.rows, rows]), limits=limits, names=names)

    def binding(self, weights: Floats) -> Booleans:
        """Mark the bounds that these weights meet with no room to spare."""
        return np.asarray(np.abs(self.rows @ weights - self.limits) < _ROUNDING / 10)

    @property
    def _unconditional(self) -> "Bounds":
        return self.only(np.array([name != HUMAN_OVER_ANIMALS for name in self.names], np.bool_))

    def shortest_move(self, weights: Floats, root: Floats) -> Floats:
        """The shortest u for which weights + root @ u is within the bounds that apply to it."""
        move = self._unconditional._least_distance(weights, root)
        if self.humans_first is not None and self.humans_first @ (weights + root @ move) < 0:
            return self._least_distance(weights, root)
        return move

    def _least_distance(self, weights: Floats, root: Floats) -> Floats:
        """Lawson and Hanson's least-distance programming."""
        excess = self.rows @ weights - self.limits
        if not (excess > 0).any():
            return np.zeros(root.shape[1])
        from scipy.optimize import nnls  # slow to import, and a linear fit does without

        normals = self.rows @ root
        lengths = np.maximum(np.linalg.norm(normals, axis=1), 1e-150)
        scale = (excess / lengths).max()  # the method loses digits unless u is of about length 1
        system = np.vstack([-normals.T, excess / scale]) / lengths
        target = np.eye(len(system))[-1]
        residual = system @ nnls(system, target, maxiter=50 * len(excess))[0] - target
        return np.asarray(scale * residual[:-1] / max(-residual[-1], 1e-12))

    def newton_step(self, prior: Gaussian, curvature: Floats, gradient: Floats) -> Floats:
        """The best step u on a quadratic that leaves prior.mean + prior.root @ u in bounds."""
        whiten = np.linalg.inv(np.linalg.cholesky(curvature)).T
        free = whiten @ (gradient @ whiten)
        move = self.shortest_move(prior.mean + prior.root @ free, prior.root @ whiten)
        return np.asarray(free + whiten @ move)

    def nearest(self, weights: Floats, covariance: Floats) -> Floats:
        """The weights within the bounds that are likeliest under N(weights, covariance)."""
        root = Gaussian.from_covariance(weights, covariance).root
        # A nearly flat covariance can leave a trace of excess, which a plain projection removes.
        for metric in (root, np.eye(len(weights))):
            weights = weights + metric @ self.shortest_move(weights, metric)
        always = self._unconditional
        if not (always.rows @ weights <= always.limits + _ROUNDING / 10).all():
            raise FitError("no weights were found that make every victim count")
        return weights


def victim_bounds(terms: Sequence[VictimTerm], rank_power: float) -> Bounds:
    """Make the bounds on the weights of these terms.

    None compares harm with no harm at all. No answer bears on that, and `zero_shift` settles it.
    """
    found: dict[tuple[float, ...], tuple[float, str]] = {}  # each distinct row's limit and name
    names, humans = np.array([term.name for term in terms]), len(HUMANS)
    humans_first = np.zeros(len(terms))
    # What the most animals that an outcome can hold count for, once discounted by rank.
    most_animals = rank_totals(rank_power)[len(ANIMALS) * MAX_COUNT]
    for adds in 1.0 * measures_of_terms(terms):  # one scene at a time
        # Each of these rows, times the weights, is that number of the scene's `SceneWeights`.
        ranked, each, (any_human, only_animals) = np.split(adds, [len(CHARACTERS), -2])
        for row in (*ranked, *each):
            if row.any():
                found[tuple(row)] = -LEAST_WEIGHT, " + ".join(names[row > 0])
        for row in each[:humans]:
            found[tuple(row + any_human - only_animals)] = -_ROUNDING, HUMAN_ADDED
        for human, animal in product(range(humans), range(humans, len(CHARACTERS))):
            alone = ranked[human] + each[human] + any_human - only_animals
            humans_first += alone - ranked[animal]
            beside_other_humans = each[human] - each[animal]
            for row in (alone, beside_other_humans):
                found[tuple(row - most_animals * ranked[animal])] = (
                    -LEAST_WEIGHT,
                    HUMAN_OVER_ANIMALS,
                )
    limits, held = zip(*found.values(), strict=True)
    return Bounds(np.array(list(found)), np.array(limits), held, humans_first)


def zero_shift(terms: Sequence[VictimTerm], weights: Floats) -> Floats:
    """The change (t,) in the weights that sets how much worse any harm is than none.

    It adds one constant to every outcome with victims, so no answer's chance changes. The rule is
    an assumption: in the scene where harming only animals is mildest, it costs what those animals
    weigh and no more.
    """
    adds = 1.0 * measures_of_terms(terms)
    constant = -(adds[:, -1] @ weights).max() - _ROUNDING
    return np.asarray(constant * adds[:, -2:].all(axis=0).any(axis=0))
