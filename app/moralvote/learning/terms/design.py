"""What the trainer fits: the features as they are, a study's terms, or the Moral Machine's.

Shapes: n answers, d features, t fitted weights.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from moralvote.arrays import Floats
from moralvote.artifact.contents import Artifact, Utility
from moralvote.errors import DataError, FitError
from moralvote.features.schema import Feature, FeatureSchema
from moralvote.features.terms import StudyTerm, Term, VictimTerm
from moralvote.learning.methods import paper
from moralvote.learning.options import TrainingOptions
from moralvote.learning.terms.bounds import Bounds, victim_bounds
from moralvote.learning.terms.form import FORM, UNFITTED, Form
from moralvote.learning.terms.values import TermDifferences, TermValues
from moralvote.reading.comparisons import Comparisons


@dataclass(frozen=True)
class Design:
    """The columns that get a weight, and their differences in each answer."""

    schema: FeatureSchema  # its columns name the fitted weights
    differences: Any  # (n, t) `Rows`
    left_out: tuple[str, ...] = ()  # columns that the fit leaves at 0
    terms: Sequence[Term] = ()  # none in a linear model
    rank_power: float = 0.0
    bounds: Bounds | None = None
    scales: Floats | None = None  # (t,) as in `Space`; by default they follow from the answers

    def utility(self, weights: Floats) -> Utility | None:
        """The artifact's `utility` for these fitted weights, or None for a linear model."""
        if not self.terms:
            return None
        named = dict(zip(self.schema.columns, (weights + 0.0).tolist(), strict=True))
        return Utility(terms=list(self.terms), weights=named, rank_power=self.rank_power)


def victim_terms(terms: Sequence[Term]) -> list[VictimTerm]:
    """Keep the terms that measure a Moral Machine outcome's victims."""
    return [term for term in terms if isinstance(term, VictimTerm)]


def design_for(comparisons: Comparisons, options: TrainingOptions) -> Design:
    """Choose what to fit: a study's formulas, the Moral Machine's terms, or the features alone.

    Raises FitError if `options.utility` does not suit the answers or the method.
    """
    schema = comparisons.schema
    if comparisons.formulas:
        if options.utility == "linear":
            raise FitError("--utility linear has no terms; drop it, or drop --terms")
        return _study_design(comparisons)
    obstacle = None
    if not schema.is_moral_machine:
        obstacle = "needs Moral Machine answers; name a study's own terms with --terms"
    elif options.method != "hierarchical":
        obstacle = f"needs the method hierarchical, not {options.method}"
    elif comparisons.rejected is None:
        obstacle = "needs both outcomes of each answer, and these comparisons lack `rejected`"
    elif options.utility != "linear":
        return _victim_design(comparisons, FORM)
    if options.utility == "terms":
        raise FitError(f"--utility terms {obstacle}")
    left_out = paper.left_out(schema) if options.method == "paper" else ()
    return Design(schema, comparisons.differences, left_out)


def _victim_design(comparisons: Comparisons, form: Form) -> Design:
    terms, names = form.terms, [term.name for term in form.terms]
    values = TermValues(terms, form.rank_power, np.zeros(len(terms)))
    return Design(
        FeatureSchema(kind="study", features=_numeric(names)),
        _victim_differences(values, comparisons),
        (UNFITTED,),
        terms,
        form.rank_power,
        victim_bounds(terms, form.rank_power),
        np.array([1 / form.prior_widths.get(name, 1) for name in names]),
    )


def _victim_differences(values: TermValues, comparisons: Comparisons) -> TermDifferences:
    if comparisons.rejected is None:
        raise DataError("a model with terms needs both outcomes of each answer")
    return TermDifferences(values, comparisons.differences, comparisons.rejected)


def _numeric(names: Sequence[str]) -> tuple[Feature, ...]:
    return tuple(Feature(name=name, kind="numeric") for name in names)


def _study_design(comparisons: Comparisons) -> Design:
    dropped, features = set(comparisons.only_in_formulas), list[Feature]()
    for feature in comparisons.schema.features:
        kept = [name for name in feature.columns if name not in dropped]
        if len(kept) == len(feature.columns):
            features.append(feature)
        else:
            features += _numeric(kept)
    schema = FeatureSchema(kind="study", features=(*features, *_numeric(comparisons.formulas)))
    terms = [
        StudyTerm(
            name=name,
            meaning=name,
            measure="formula" if name in comparisons.formulas else "feature",
        )
        for name in schema.columns
    ]
    return Design(schema, _columns(comparisons, schema.columns), terms=terms)


def _columns(comparisons: Comparisons, names: Sequence[str]) -> Any:
    present = (*comparisons.schema.columns, *comparisons.formulas)
    missing = [name for name in names if name not in present]
    if missing:
        raise DataError(
            f"{comparisons.report.source} was read without the model's term {missing[0]}; "
            "give the --terms that it was trained with"
        )
    if tuple(names) == present:
        return comparisons.differences
    return comparisons.differences.take([present.index(name) for name in names], axis=1)


def term_values(artifact: Artifact, weights: Floats | None = None) -> TermValues | None:
    """The `TermValues` of a Moral Machine model with terms, or None for any other model.

    Victims are ranked by the model's own weights, or by `weights`.
    """
    if not (artifact.utility and artifact.feature_schema.is_moral_machine):
        return None
    if weights is None:
        weights = np.array(list(artifact.deciding_weights.values()))
    return TermValues(victim_terms(artifact.utility.terms), artifact.utility.rank_power, weights)


def deciding_differences(artifact: Artifact, comparisons: Comparisons) -> Any:
    """(n, t): the array that `artifact.deciding_weights` apply to, chosen minus rejected.

    The comparisons have the artifact's features. Raises DataError if they lack what a term needs.
    """
    values = term_values(artifact)
    if values:
        return _victim_differences(values, comparisons)[:]
    return _columns(comparisons, list(artifact.deciding_weights))
