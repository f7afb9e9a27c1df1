"""What a user should know about a fit, though it succeeded."""

import numpy as np

from moralvote.arrays import Booleans
from moralvote.features.encoding import fold_weights
from moralvote.features.moral_machine import CHARACTERS
from moralvote.features.schema import FeatureSchema
from moralvote.learning.space import Space
from moralvote.learning.terms.design import Design


def feature_warnings(design: Design, space: Space) -> list[str]:
    """Name the features whose weights the answers cannot tell, or cannot tell apart."""
    schema, left_out = design.schema, design.left_out
    if design.bounds:
        left_out += CHARACTERS  # `guaranteed` gives them weights, and says so
    names = np.array(schema.columns)
    constant = np.asarray(~space.basis.any(axis=1))
    warnings = []
    unseen = names[constant & ~np.isin(names, left_out)]
    if len(unseen):
        warnings.append(
            f"no answer shows the weight of {', '.join(unseen)}: "
            "never different between the alternatives of a question, so left at 0"
        )
    warnings += [
        f"collinear features: {', '.join(names[collinear])}. The answers cannot tell their weights "
        "apart, so the prior shares the effect among them"
        for collinear in _collinear_sets(schema, space, constant)
    ]
    return warnings


def _collinear_sets(schema: FeatureSchema, space: Space, constant: Booleans) -> list[list[int]]:
    """The sets of features that are collinear in the answers, and not by the schema's design."""
    # A category's levels are collinear by design, as is `characters` with the types. With one
    # column of each such set left out, any collinearity that remains is the data's own.
    names = schema.columns
    kept = ~constant
    by_design = [feature.columns for feature in schema.features if feature.levels]
    if schema.is_moral_machine:
        by_design.append(("characters",))
    for members in by_design:
        varying = [index for index in map(names.index, members) if kept[index]]
        kept[varying[-1:]] = False
    axes = (space.basis * space.scales[:, None])[kept]
    linked = np.abs(np.eye(len(axes)) - axes @ np.linalg.pinv(axes, 1e-8)) > 1e-7
    sets: list[set[int]] = []
    for row in linked[linked.any(axis=1)]:
        found = set(np.flatnonzero(kept)[row].tolist())
        overlapping = [known for known in sets if known & found]
        sets = [known for known in sets if not known & found]
        sets.append(found.union(*overlapping))
    return sorted(map(sorted, sets))


def harm_warnings(schema: FeatureSchema, weights: dict[str, float]) -> list[str]:
    """Name the character types whose harm would raise a linear Moral Machine utility."""
    if not schema.is_moral_machine:
        return []
    folded = fold_weights(schema, weights)
    raising = [f"{name} ({folded[name]:+.3g})" for name in CHARACTERS if folded[name] > 0]
    if not raising:
        return []
    return [f"harming one more character would raise the utility for: {', '.join(raising)}"]
