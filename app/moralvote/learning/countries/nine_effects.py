"""The nine effects of Awad et al. 2018, as a model's voters would show them.

An effect is twice the chance that the favoured side is spared, minus 1, on simulated dilemmas of
the site's types. Shapes: n dilemmas, t deciding weights.
"""

from typing import Any

import numpy as np

from moralvote.arrays import Floats
from moralvote.artifact.contents import Artifact
from moralvote.decision.population.mixture import normal_cdf
from moralvote.features.dilemmas import KINDS, SESSION_LENGTH, DilemmaBatch, draw_batch, draw_kinds
from moralvote.learning.terms.design import term_values
from moralvote.reading.country_effects import EFFECTS


def _favoured_by_staying(batch: DilemmaBatch) -> Floats:
    """(9, n): 1 where staying spares the favoured side, -1 where swerving does, else 0."""
    spares_default = 2.0 * batch.default_side - 1
    (in_car, in_car_if_swerving), (light, light_if_swerving) = batch.relation.T, batch.legality.T

    def of_kind(kind: str) -> Floats:
        return np.asarray(spares_default * (batch.kinds == KINDS.index(kind)))

    signs = {
        "not swerving": np.ones(len(batch.kinds)),
        "pedestrians": (in_car - in_car_if_swerving) * ~batch.legality.any(axis=1),
        "the lawful": light_if_swerving * (light != 0),
        "females": -of_kind("Gender"),
        "the fit": of_kind("Fitness"),
        "higher status": of_kind("Social Status"),
        "the young": of_kind("Age"),
        "more characters": of_kind("Utilitarian"),
        "humans": of_kind("Species"),
    }
    return np.array([signs[name] for name in EFFECTS], np.float64)


class NineEffects:
    """A model's nine effects, in the order of `EFFECTS`, on so many simulated sessions."""

    def __init__(self, artifact: Artifact, sessions: int = 500) -> None:
        rng = np.random.default_rng(0)
        batch = draw_batch(rng, draw_kinds(rng, sessions, SESSION_LENGTH).ravel())
        self.stay, self.swerve = batch.vectors().swapaxes(0, 1).copy()
        signs = _favoured_by_staying(batch)
        self.averaging = signs / np.abs(signs).sum(axis=1, keepdims=True)  # (9, n)
        self.weights = np.array(list(artifact.deciding_weights.values()))
        self._process, self._values = artifact.process, term_values(artifact)
        groups = artifact.population.groups
        self._shares = np.array([group.share for group in groups])
        self._means = np.array([group.mean for group in groups])
        self._spreads = [np.add(group.covariance, group.uncertainty) for group in groups]

    def at(self, shift: Floats) -> tuple[Floats, Floats]:
        """The effects (9,) when `shift` is added to every voter's weights, and their slopes (9, t).

        The chances are those of `Mixture.support`, which is not used here since it gives no slopes.
        """
        differences: Any = (self.stay - self.swerve).astype(np.float64)
        if self._values:
            differences = self._values.following(self.weights + shift).of(self.stay, self.swerve)
        variances = np.array(
            [np.einsum("nt,nt->n", differences @ one, differences) for one in self._spreads]
        )
        noise = np.sqrt(1 + np.abs(variances) * (1 if self._process == "tm" else np.pi / 8))
        z = (self._means + shift) @ differences.T / noise
        if self._process == "tm":
            chances, densities = normal_cdf(z), np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
        else:
            chances = (1 + np.tanh(z / 2)) / 2
            densities = chances * (1 - chances)
        slopes = 2 * self.averaging * (self._shares @ (densities / noise)) @ differences
        return self.averaging @ (2 * self._shares @ chances - 1), slopes
