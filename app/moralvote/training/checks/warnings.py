"""What a fit's own answers say against it, each with the flag that mends it."""

from typing import NamedTuple

import numpy as np

from moralvote.errors import FitError
from moralvote.features.schema import OPT_OUT
from moralvote.features.words import counted, listed
from moralvote.learning.options import TrainingOptions
from moralvote.learning.parallel import serial_blas
from moralvote.learning.terms.design import Design, design_for
from moralvote.reading.choices.feature_columns import ALTERNATIVE
from moralvote.reading.comparisons import Comparisons, Levels
from moralvote.reading.layout import Layout, as_flags
from moralvote.reading.tables.table import name_key
from moralvote.reading.tally import quoted
from moralvote.training.checks.prediction import Prediction, cross_validate
from moralvote.training.checks.refits import Refits
from moralvote.training.checks.separation import one_way_columns, separating_columns

# A misfit must be beyond chance, and also large, since any model fails on enough answers.
_CHANCE = 1e-4
_LARGE_GAIN = 0.02  # of log-likelihood for each choice: that of 60% to 40% where 50% is predicted
_ROOT_CAUSES = ("--available", "--none", "--missing")  # a table that lacks one misfits in many ways


class FitChecks(NamedTuple):
    """What the checks of a fit found."""

    prediction: Prediction | None  # None if a fit for it did not converge
    warnings: list[str]  # that hold for any group of the voters too


def check_fit(comparisons: Comparisons, layout: Layout, options: TrainingOptions) -> FitChecks:
    """Check the answers that a model was fitted to, by quick pooled fits."""
    design = design_for(comparisons, options)
    prediction = None
    with serial_blas():
        try:
            prediction = cross_validate(comparisons, design, options.seed)
            warnings = _misfits(comparisons, design, layout, options.seed)
        except FitError:  # the model's own fit, under its prior, has succeeded
            warnings = ["the fit is partly unchecked, since a refit did not converge"]
        if comparisons.schema.is_moral_machine:  # its terms would have to be computed for every row
            design = Design(comparisons.schema, comparisons.differences)
        if not comparisons.answer_like:  # or the cause is known, and more answers would not help
            warnings = _unbounded_weights(design) + warnings
    return FitChecks(prediction, warnings)


def _unbounded_weights(design: Design) -> list[str]:
    names = design.schema.columns
    if one_way := one_way_columns(design.differences):
        found = "the weight of " + listed(
            f"{names[place]} ({'won' if count > 0 else 'lost'} {abs(count):,} of "
            f"{counted(abs(count), 'pair')})"
            for place, count in sorted(one_way.items(), key=lambda item: -abs(item[1]))
        )
    elif places := separating_columns(design.differences):
        found = (
            f"the weights of {listed(names[place] for place in places)}, since no answer goes "
            "against some mix of them"
        )
    else:
        return []
    advice = "Collect more answers"
    if not design.schema.is_moral_machine:
        advice += ", or if the losers were not on offer, mark them with --available"
    return [
        f"only the prior bounds {found}. The size comes from --prior-variance, not from the "
        f"answers. {advice}"
    ]


def _misfits(comparisons: Comparisons, design: Design, layout: Layout, seed: int) -> list[str]:
    if comparisons.answer_like or not (comparisons.sides or comparisons.numeric_codes):
        return []
    refits, of_table = Refits(comparisons, design, seed), comparisons.report.warnings
    found = [_uneven_sides(refits, comparisons, layout, sides) for sides in comparisons.sides]
    found += [
        _code_for_category(refits, layout, name, codes)
        for name, codes in comparisons.numeric_codes.items()
        # A code for a missing value is a category of its own, and has had its warning.
        if not any(text.startswith(f"{name} is ") and "--missing" in text for text in of_table)
    ]
    causes = [flag for flag in _ROOT_CAUSES if any(flag in text for text in of_table)]
    caveat = f"perhaps only for want of {' or '.join(causes)}, " if causes else ""
    return [caveat + warning for warning in found if warning]


def _uneven_sides(
    refits: Refits, comparisons: Comparisons, layout: Layout, sides: Levels
) -> str | None:
    improvement = refits.improvement(sides)
    flipped = improvement.reversed_weights
    if improvement.chance > _CHANCE or (improvement.gain < _LARGE_GAIN and not flipped):
        return None
    observed, predicted = refits.shares(sides)
    worst = int(np.argmax((observed - predicted) ** 2 / np.maximum(predicted, 1e-9)))
    what = "the sides" if sides.column is None else f"the values of {sides.column}"
    reversal = f", so {listed(flipped)} may have the wrong sign" if flipped else ""
    return (
        f"{what} are chosen far more unevenly than the model predicts: "
        f"{quoted(sides.names[worst])} in {observed[worst]:.0%} of choices, not "
        f"{predicted[worst]:.0%}{reversal}. If they are more than positions, as brands are, give "
        f"each its own weight with {_flags_for_weights(sides, comparisons, layout)}"
    )


def _flags_for_weights(sides: Levels, comparisons: Comparisons, layout: Layout) -> str:
    if (column := sides.column) is None:
        return "--constants"
    if not layout.constants and name_key(layout.alternative or column) == name_key(column):
        return as_flags({"alternative": column, "constants": True})
    added = []  # features that a flag adds, and that --features must not name
    if layout.none:
        added.append(OPT_OUT)
    if layout.constants:
        added.append(ALTERNATIVE)
    read = [feature.name for feature in comparisons.schema.features if feature.name not in added]
    features = [*(layout.features or read), column]
    return as_flags({"features": features, "categorical": [*layout.categorical, column]})


def _code_for_category(refits: Refits, layout: Layout, name: str, codes: Levels) -> str | None:
    improvement = refits.improvement(codes)
    if improvement.chance > _CHANCE or improvement.gain < _LARGE_GAIN:
        return None
    explained = max(refits.gain_of(name), 0.0)
    if improvement.gain < explained:
        return None
    return (
        f"{name} fits far better as a category: a slope over {', '.join(codes.names)} explains "
        f"only {explained / (explained + improvement.gain):.0%} of what its values do. "
        f"Use {as_flags({'categorical': [*layout.categorical, name]})}"
    )
