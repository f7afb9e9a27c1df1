"""Steps II and III: from comparisons to an artifact."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from moralvote.arrays import Floats, Indices
from moralvote.artifact.contents import (
    SMALLEST_GROUP,
    Artifact,
    Population,
    Provenance,
    Utility,
    VoterGroup,
)
from moralvote.errors import FitError
from moralvote.features.schema import OPT_OUT
from moralvote.learning.answers import Answers
from moralvote.learning.diagnostics import feature_warnings, harm_warnings
from moralvote.learning.median import median_warnings
from moralvote.learning.methods import hierarchical, paper, pooled
from moralvote.learning.methods.fit import Fit, FitInput, Summary
from moralvote.learning.options import TrainingOptions
from moralvote.learning.parallel import serial_blas
from moralvote.learning.space import find_space
from moralvote.learning.terms.closest_linear import ClosestLinear
from moralvote.learning.terms.design import design_for
from moralvote.learning.terms.guarantees import guaranteed, set_own_zeros
from moralvote.progress import Progress, silent
from moralvote.reading.comparisons import Comparisons
from moralvote.version import __version__

__all__ = ["Training", "TrainingOptions", "fit_groups", "fit_model"]

FEWEST_VOTERS = 10  # the mean of fewer is close enough to each one's weights to reveal them

_METHODS = {"hierarchical": hierarchical, "paper": paper, "pooled": pooled}


@dataclass(frozen=True)
class Training:
    """A fitted model, and each of its v voters' own t weights, which are personal data."""

    artifact: Artifact
    voter_weights: Floats  # (v, t) in the features' own units
    warnings: tuple[str, ...]
    weight_names: tuple[str, ...] = ()  # (t,) those of `artifact.deciding_weights`


class _Summarised(NamedTuple):
    """The parts of an artifact that follow from one summary of step III."""

    deciding_weights: Floats
    weights: dict[str, float]
    utility: Utility | None
    population: Population
    warnings: list[str]


def _rounded(matrix: Floats, digits: int = 7) -> list[list[float]]:
    """Make a covariance symmetric, and round it to so many significant digits for the file."""
    matrix = (matrix + matrix.T) / 2
    if not np.isfinite(matrix).all():
        raise FitError("the fit has no finite result; try a smaller prior variance")
    places = digits - np.ceil(np.log10(np.maximum(np.abs(matrix), 1e-250)))
    # Only positive powers of ten are exact, and an inexact one would leave stray digits.
    up, down = 10 ** np.maximum(places, 0), 10 ** np.maximum(-places, 0)
    rows: list[list[float]] = (np.round(matrix * up / down) * down / up + 0.0).tolist()
    return rows


def _population(
    summary: Summary, fit_input: FitInput, unseen_variance: float, effective_voters: float
) -> Population:
    space = fit_input.space
    groups = [
        VoterGroup(
            share=group.share,
            voters=group.voters,
            mean=group.mean.tolist(),
            covariance=_rounded(group.covariance),
            uncertainty=_rounded(group.uncertainty + space.ignorance(unseen_variance)),
        )
        for group in summary.groups
    ]
    sampling = summary.sampling_covariance
    if effective_voters < SMALLEST_GROUP:
        sampling = space.spherical(sampling)
    # Capped, so that the huge variance of an unpenalised fit does not swamp the rest's digits.
    sampling = sampling + space.ignorance(min(fit_input.options.variance, 100))
    return Population(groups=groups, sampling_covariance=_rounded(sampling, 12))


def _size(voters: int, effective_voters: float) -> str:
    if effective_voters == voters:
        return str(voters)
    return f"{voters:,}, whose survey weights make them count as {effective_voters:.1f}"


class _Trainer:
    """Fits all voters, then makes the artifact of the whole, or of a part: a group of `--by`."""

    def __init__(
        self, comparisons: Comparisons, options: TrainingOptions, progress: Progress
    ) -> None:
        if not len(comparisons):
            raise FitError("there are no comparisons to learn from")
        design = design_for(comparisons, options)
        self._comparisons, self._design = comparisons, design
        has_opt_out = OPT_OUT in comparisons.report.options
        space = find_space(
            design.differences, design.schema, design.left_out, design.scales, has_opt_out
        )
        bounds = design.bounds
        if bounds:
            # A bound on a weight that no answer shows can be met after the fit, at no cost to it.
            bounds = bounds.only(np.abs(bounds.rows @ space.unseen).sum(axis=1) < 1e-6)
        answers = Answers.from_comparisons(comparisons, design.differences)
        self.fit_input = FitInput(answers, design.schema, space, options, bounds)
        self.fit: Fit = _METHODS[options.method].fit(self.fit_input, progress)
        self._closest_linear = ClosestLinear(comparisons, design) if design.terms else None

    def _summarised(
        self, summary: Summary, effective_voters: float, held: tuple[str, ...] = ()
    ) -> _Summarised:
        schema = self._comparisons.schema
        summary, warnings = guaranteed(summary, self._design, self.fit_input.space, held)
        linear = summary.weights
        if self._closest_linear:
            linear = self._closest_linear(summary.weights)
        weights = dict(zip(schema.columns, (linear + 0.0).tolist(), strict=True))
        return _Summarised(
            summary.weights,
            weights,
            self._design.utility(summary.weights),
            _population(summary, self.fit_input, self.fit.unseen_variance, effective_voters),
            warnings + harm_warnings(schema, weights),
        )

    def whole(self) -> Training:
        comparisons, design, fit = self._comparisons, self._design, self.fit
        schema, report, options = comparisons.schema, comparisons.report, self.fit_input.options
        effective_voters = self.fit_input.answers.effective_voters
        model = self._summarised(fit.summary, effective_voters, fit.held)
        warnings = [*report.warnings, *fit.warnings]
        warnings += feature_warnings(design, self.fit_input.space) + model.warnings
        if options.summary == "median":
            warnings += median_warnings(self.fit_input.answers)
        if effective_voters < FEWEST_VOTERS:
            size = _size(comparisons.voters, effective_voters)
            warnings.append(
                f"learned from fewer than {FEWEST_VOTERS} voters ({size}): "
                "the weights are close to their own, and reveal them"
            )
        chosen: dict[str, str | int | float | bool | None]
        chosen = {"prior_variance": options.variance, "seed": int(options.seed)}
        if options.summary != "mean":
            chosen["summary"] = options.summary
        artifact = Artifact(
            process=options.process,
            method=options.method,
            features=list(schema.columns),
            feature_schema=schema,
            ranges=dict(zip(schema.columns, comparisons.ranges.tolist(), strict=False)),
            provenance=Provenance(
                source=report.source,
                credit=report.credit,
                simulated=report.simulated,
                voters=comparisons.voters,
                comparisons=len(comparisons),
                skipped=report.skipped,
                options=chosen | report.options,
                warnings=warnings,
                trainer_version=__version__,
            ),
            weights=model.weights,
            utility=model.utility,
            population=model.population,
        )
        voter_weights = fit.voter_weights
        if design.bounds:  # in place, since at full scale they are large
            voter_weights += model.deciding_weights - fit.summary.weights
            set_own_zeros(voter_weights, model.deciding_weights, design)
        return Training(artifact, voter_weights, tuple(warnings), design.schema.columns)

    def part(self, whole: Artifact, name: str, voters: Indices, own: Summary | None) -> Artifact:
        """The artifact of some voters. With no summary of their `own`, it copies the whole's."""
        effective_voters = self.fit_input.answers.effective_among(voters)
        if own is None:
            size = _size(len(voters), effective_voters)
            artifact = whole
            warnings = [
                f"fewer than {FEWEST_VOTERS} voters ({size}) in this group: its own model "
                "would reveal them, so this is the model of all voters"
            ]
        else:
            model = self._summarised(own, effective_voters)
            warnings = model.warnings
            artifact = whole.model_copy(
                update={
                    "weights": model.weights,
                    "utility": model.utility,
                    "population": model.population,
                }
            )
        offsets = self._comparisons.offsets
        provenance = whole.provenance.model_copy(
            update={
                "voters": len(voters),
                "comparisons": int((offsets[voters + 1] - offsets[voters]).sum()),
                "skipped": {},
                "options": whole.provenance.options | {"group": name},
                "warnings": [*self._comparisons.report.warnings, *warnings],
            }
        )
        return artifact.model_copy(update={"provenance": provenance})


def fit_model(
    comparisons: Comparisons,
    options: TrainingOptions = TrainingOptions(),  # noqa: B008
    progress: Progress = silent,
) -> Training:
    """Learn each voter's weights (step II) and summarise them (step III).

    `comparisons` come from `read_comparisons`. `options` choose the method and the process. Raises
    FitError if the options do not suit the answers, or if a fit does not converge.
    """
    with serial_blas():
        return _Trainer(comparisons, options, progress).whole()


def fit_groups(
    comparisons: Comparisons,
    options: TrainingOptions = TrainingOptions(),  # noqa: B008
    progress: Progress = silent,
) -> tuple[Training, dict[str, Artifact]]:
    """Fit the model of all voters, and one for each group of `--by`, by the group's name.

    The smaller a group, the more its model is drawn toward that of all voters. A group of fewer
    than `FEWEST_VOTERS` gets that model itself. Raises FitError as `fit_model` does.
    """
    labels, names = comparisons.group_of_voter, comparisons.group_names
    if labels is None:
        raise FitError("these comparisons were read without a column to group by")
    order = np.argsort(labels, kind="stable")
    ends = np.searchsorted(labels[order], np.arange(len(names) + 1))
    members = {
        name: order[start:end]
        for name, start, end in zip(names, ends, ends[1:], strict=False)
        if start < end
    }
    size_of = Answers.from_comparisons(comparisons).effective_among
    large = [voters for voters in members.values() if size_of(voters) >= FEWEST_VOTERS]
    artifacts = {}
    with serial_blas():
        trainer = _Trainer(comparisons, options, progress)
        training, fit_input, fit = trainer.whole(), trainer.fit_input, trainer.fit
        progress("Fitting each group", 0)
        summaries: Iterator[Summary] = iter(())
        if large:
            summaries = _METHODS[options.method].fit_parts(fit_input, fit, large)
        for done, (name, voters) in enumerate(members.items(), 1):
            own = next(summaries) if size_of(voters) >= FEWEST_VOTERS else None
            artifacts[name] = trainer.part(training.artifact, name, voters, own)
            progress("Fitting each group", done / len(members))
    return training, artifacts
