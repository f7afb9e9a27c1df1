"""The directions in which answers say anything of the weights, free of the features' units."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moralvote.arrays import Floats
from moralvote.errors import FitError
from moralvote.features.moral_machine import CHARACTERS
from moralvote.features.schema import OPT_OUT, FeatureSchema
from moralvote.learning.answers import Gaussian, Rows, row_blocks
from moralvote.learning.parallel import in_parallel

_ENOUGH_ROWS = 200_000
_SCALE_LIMIT = 1e100  # beyond this, a weight's variance is no longer a float


@dataclass(frozen=True)
class Space:
    """The directions of the weights that the answers show, and those that they do not.

    Both sets are orthonormal in rescaled features, and are given here in the user's units.
    """

    scales: Floats  # (d,) what each feature is divided by
    basis: Floats  # (d, r) the directions that answers vary in
    variances: Floats  # (r,) of the differences along them
    unseen: Floats  # (d, k) those that a request can vary in, but no answer did

    @property
    def rank(self) -> int:
        """The number r of directions that the answers vary in."""
        return len(self.variances)

    def prior(self, variance: float) -> Gaussian:
        """The prior under which the rescaled weights are independent, with mean 0."""
        return Gaussian(np.zeros(len(self.basis)), self.basis * np.sqrt(variance))

    def coordinates(self, weights: Floats) -> Floats:
        """(..., d) weights as (..., r) multiples of the basis."""
        return weights @ (self.basis * self.scales[:, None] ** 2)

    def spherical(self, covariance: Floats) -> Floats:
        """Give the covariance with no direction of its own that spreads margins as much."""
        along = np.diag(self.coordinates(self.coordinates(covariance).T))
        return float(np.average(along, weights=self.variances)) * self.basis @ self.basis.T

    def ignorance(self, variance: float) -> Floats:
        """The covariance (d, d) of a prior of this variance, in the `unseen` directions alone."""
        return variance * self.unseen @ self.unseen.T


def feature_scales(differences: NDArray[Any], schema: FeatureSchema) -> Floats:
    """The root mean square of each feature's nonzero differences: 1 for booleans and levels."""
    scales = np.ones(len(schema.columns))
    if schema.is_moral_machine:
        return scales
    for index, name in enumerate(schema.columns):
        sizes = np.abs(differences[:, index].astype(np.float64))
        largest = sizes.max()
        if not (largest == 0 or 1 / _SCALE_LIMIT < largest < _SCALE_LIMIT):
            raise FitError(f"{name} differs by up to {largest:g}; give it in more ordinary units")
        if largest:
            scales[index] = largest * np.sqrt(np.mean((sizes[sizes > 0] / largest) ** 2))
    return scales


def _redundant_directions(schema: FeatureSchema, has_opt_out: bool) -> Floats:
    """(d, k) orthonormal changes to the weights that alter no comparison of valid alternatives."""
    columns = np.array(schema.columns)
    if schema.is_moral_machine:
        changes = [np.isin(columns, CHARACTERS) - 1.0 * (columns == "characters")]
    else:
        # An alternative has one level of each category, unless it is "none of these".
        instead = (OPT_OUT,) if has_opt_out else ()
        categories = [feature.columns for feature in schema.features if feature.levels]
        changes = [1.0 * np.isin(columns, (*levels, *instead)) for levels in categories]
    return np.asarray(np.linalg.qr(np.reshape(changes, (-1, len(columns))).T)[0])


def _varying(differences: Rows, scales: Floats, used: Floats) -> tuple[Floats, Floats]:
    def square(block: slice) -> Floats:
        rows = differences[block] * (used / scales)
        return np.asarray(rows.T @ rows)

    gram = np.zeros((len(scales), len(scales)))
    for part in in_parallel(square, row_blocks(len(differences))):
        gram += part / len(differences)
    variances, axes = np.linalg.eigh(gram)
    axes[np.diag(gram) == 0] = 0  # so that a feature that never differs weighs exactly 0
    kept = variances > 1e-12 * variances[-1]
    return variances[kept], axes[:, kept]


def find_space(
    differences: Any,
    schema: FeatureSchema,
    left_out: tuple[str, ...] = (),
    scales: Floats | None = None,
    has_opt_out: bool = False,
) -> Space:
    """Find the directions that the `differences` (n, d) vary in.

    They are an array, or `Rows` if the `scales` are given. Features `left_out` will weigh 0. Raises
    FitError if no feature ever differs.
    """
    redundant = _redundant_directions(schema, has_opt_out)
    if scales is None:
        scales = feature_scales(differences, schema)
    used = np.where(np.isin(schema.columns, left_out), 0.0, 1.0)
    stride = max(1, len(differences) // _ENOUGH_ROWS)
    variances, axes = _varying(differences[::stride], scales, used)
    if stride > 1 and len(variances) < used.sum() - redundant.shape[1]:
        variances, axes = _varying(differences, scales, used)
    if not len(variances):
        raise FitError(
            "no feature ever differs between two alternatives: there is nothing to learn"
        )
    share, unseen = np.linalg.eigh(np.diag(used) - axes @ axes.T - redundant @ redundant.T)
    return Space(
        scales, axes / scales[:, None], variances, unseen[:, share > 0.5] / scales[:, None]
    )
