"""From answers to a saved model: all of `moralvote train` but the printing."""

import logging
import os
from collections import defaultdict
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from moralvote.artifact.contents import Artifact, Method, Process
from moralvote.artifact.storage import WHOLE_POPULATION, save_artifact
from moralvote.decision.model import Model
from moralvote.errors import DataError
from moralvote.features.words import counted, listed
from moralvote.files import replacing
from moralvote.learning.options import SummaryKind, TrainingOptions, UtilityKind
from moralvote.learning.trainer import Training, fit_groups, fit_model
from moralvote.progress import Progress, silent
from moralvote.reading.cells import valid_text
from moralvote.reading.comparisons import Comparisons
from moralvote.reading.layout import Layout
from moralvote.reading.sources import read_comparisons
from moralvote.training.checks.prediction import Prediction
from moralvote.training.checks.warnings import check_fit
from moralvote.training.committee import CommitteeOptions, with_committee
from moralvote.training.outputs import check_outputs, model_names, save_folder, write_voters

Location = str | os.PathLike[str]
Names = str | Sequence[str]
Values = str | float | Sequence[str | float]

_PAIRWISE = (
    "under --process tm, a choice among several or a ranking is fitted as independent pairs, which "
    "is an approximation; --process pl fits it exactly"
)
_GROUP_WARNINGS = 8  # that are shown; each model keeps all of its own

_log = logging.getLogger("moralvote")


@dataclass(frozen=True)
class Job:
    """What to train and where to put it: the flags of `moralvote train`."""

    layout: Layout
    options: TrainingOptions
    out: Path | None = None
    voters_out: Path | None = None
    credit: str | None = None
    held_out: bool = False
    committee: CommitteeOptions = field(default_factory=CommitteeOptions)


@dataclass(frozen=True)
class Result:
    """The models that a job made, and how well held-out answers were predicted."""

    artifact: Artifact  # of all voters
    groups: dict[str, Artifact]  # by the name of each one's file
    prediction: Prediction | None = None

    def warnings(self) -> list[str]:
        """List the warnings of the model of all voters, then those that only groups have."""
        warned = defaultdict(list)
        for name, group in self.groups.items():
            for warning in group.provenance.warnings:
                if warning not in self.artifact.provenance.warnings:
                    warned[warning].append(name)
        of_groups = [f"in {listed(names)}: {warning}" for warning, names in warned.items()]
        if (more := len(of_groups) - _GROUP_WARNINGS) > 0:
            of_groups[_GROUP_WARNINGS:] = [
                f"{counted(more, 'more warning')} about groups: `moralvote inspect` shows a model's"
            ]
        return [*self.artifact.provenance.warnings, *of_groups]


def read_for(job: Job, data: Location | Any, progress: Progress = silent) -> Comparisons:
    """Read the answers for a job, after checking that its results could be written.

    `data` is a path or a data frame. Raises DataError, FitError or MoralVoteError.
    """
    source = Path(data) if isinstance(data, str | os.PathLike) else None
    layout = job.committee.layout_to_read(job.layout, job.options)
    check_outputs(source, job.out, job.layout.by is not None, job.voters_out)
    comparisons = read_comparisons(data, layout, progress)
    job.committee.check_answers(comparisons, job.options)
    report = comparisons.report
    if job.credit is not None:
        report = replace(report, credit=valid_text(job.credit))
    if job.options.process == "tm" and comparisons.continues_answer is not None:
        report = replace(report, notes=(*report.notes, _PAIRWISE))
    return replace(comparisons, report=report)


def fit_and_save(job: Job, comparisons: Comparisons, progress: Progress = silent) -> Result:
    """Fit the job's models, check them, and write those that it has paths for. Raises FitError.

    Nothing that exists is replaced until everything new has been written beside it.
    """
    whole = _one_voter_each(comparisons)
    if job.committee.keep_voters:
        training = fit_model(whole, job.options, progress)
        training = with_committee(training, comparisons, job.committee)
        groups: dict[str, Artifact] = {}
    else:
        training, groups = _fit(comparisons, whole, job.options, progress)
    progress("Checking the fit", None)
    prediction, warnings = check_fit(whole, job.layout, job.options)
    groups = {name: _with_warnings(group, warnings) for name, group in groups.items()}
    # Groups that cancel each other out may each be predicted well, so they do not get this one.
    if prediction and (at_chance := prediction.warning()):
        warnings = [at_chance, *warnings]
    artifact = _with_warnings(training.artifact, warnings)
    if job.held_out:
        from moralvote.evaluation.held_out import with_held_out_scores

        artifact = with_held_out_scores(artifact, whole, job.options, progress)
    with ExitStack() as pending:
        if job.voters_out:
            progress("Writing each voter's weights", None)
            scratch = pending.enter_context(replacing(job.voters_out))
            write_voters(whole, training, scratch)
        if job.out and job.layout.by is not None:
            progress("Writing the models", None)
            save_folder({WHOLE_POPULATION: artifact, **groups}, job.out)
        elif job.out:
            save_artifact(artifact, job.out)
    return Result(artifact, groups, prediction)


def _fit(
    comparisons: Comparisons, whole: Comparisons, options: TrainingOptions, progress: Progress
) -> tuple[Training, dict[str, Artifact]]:
    if comparisons.group_of_voter is None:
        return fit_model(comparisons, options, progress), {}
    training, groups = fit_groups(comparisons, options, progress)
    if whole is not comparisons:
        del training  # at full scale its weights are large
        training = fit_model(whole, options, progress)
    names = model_names(list(groups))
    return training, {names[group]: artifact for group, artifact in groups.items()}


def _with_warnings(artifact: Artifact, warnings: list[str]) -> Artifact:
    own = artifact.provenance
    provenance = own.model_copy(update={"warnings": [*own.warnings, *warnings]})
    return artifact.model_copy(update={"provenance": provenance})


def _one_voter_each(comparisons: Comparisons) -> Comparisons:
    """Readers list a voter once for each group they answered in. In the whole they are one."""
    if comparisons.group_of_voter is None:
        return comparisons
    ids = comparisons.voter_ids
    is_new = ids.ne_missing(ids.shift()).to_numpy()
    if is_new.all():
        return comparisons
    weights = comparisons.survey_weights
    return replace(
        comparisons,
        offsets=comparisons.offsets[np.append(is_new, True)],
        voter_ids=ids.filter(is_new),
        group_of_voter=None,
        group_names=(),
        survey_weights=None if weights is None else weights[is_new] / weights[is_new].mean(),
    )


def train(
    data: Location | Any,
    *,
    out: Location | None = None,
    method: Method = "hierarchical",
    process: Process = "tm",
    prior_variance: float | None = None,
    seed: int = 0,
    by: str | None = None,
    voters_out: Location | None = None,
    credit: str | None = None,
    held_out: bool = False,
    voter: str | None = None,
    question: str | None = None,
    chosen: Names | None = None,
    wide: Names | None = None,
    sides: Values | None = None,
    tie: Values | None = None,
    features: Names | None = None,
    categorical: Names | None = None,
    numeric: Names | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    utility: UtilityKind | None = None,
    summary: SummaryKind = "mean",
    constants: bool = False,
    available: str | None = None,
    none: str | float | None = None,
    weight: str | None = None,
    missing: Values | None = None,
    ranked: bool = False,
    per_question: int | None = None,
    terms: Names | None = None,
    alternative: str | None = None,
    winner: str | None = None,
    loser: str | None = None,
    drop_failed: bool = False,
    keep_voters: bool = False,
    stakeholder: str | None = None,
) -> Model:
    """Learn a model from a file of answers, or from a pandas or polars data frame.

        model = train("offers.csv", voter="id", question="task", chosen="picked", features="price")
        model.decide([{"features": {"price": 3}}, {"features": {"price": 5}}])

    Each option is the flag of `moralvote train` of the same name, which `--help` explains. A list
    may be a sequence or "a,b". Moral Machine files and the stores of `collect` need none. The model
    is also written to `out`, if that is given. With `by`, the groups' models go to the folder `out`
    and that of all voters is returned.

    Skipped rows and warnings go to the "moralvote" logger, and so does, at the level INFO, how well
    held-out answers are predicted. Raises DataError if the answers cannot be read, with a guess at
    the options if those are the cause, and FitError if they cannot be fitted.
    """
    layout = Layout.from_options(
        voter=voter,
        question=question,
        chosen=chosen,
        wide=wide,
        sides=sides,
        tie=tie,
        features=features,
        categorical=categorical,
        numeric=numeric,
        by=by,
        encoding=encoding,
        decimal=decimal,
        sheet=sheet,
        constants=constants,
        available=available,
        none=none,
        weight=weight,
        missing=missing,
        ranked=ranked,
        per_question=per_question,
        terms=terms,
        alternative=alternative,
        winner=winner,
        loser=loser,
        drop_failed=drop_failed,
    )
    if by is not None and out is None:
        raise DataError("`by` writes a folder of models, so it needs `out`")
    options = TrainingOptions(
        method=method,
        process=process,
        prior_variance=prior_variance,
        seed=seed,
        utility=utility,
        summary=summary,
    )
    target, voters_file = (None if path is None else Path(path) for path in (out, voters_out))
    committee = CommitteeOptions(keep_voters, stakeholder)
    job = Job(layout, options, target, voters_file, credit, held_out, committee)
    comparisons = read_for(job, data)
    for note in comparisons.report.notes:
        _warn(f"{comparisons.report.source}: {note}")
    result = fit_and_save(job, comparisons)
    if result.prediction:
        _log.info("%s", result.prediction.summary())
    for warning in result.warnings():
        _warn(warning)
    if by is not None:
        return Model(result.artifact, name=WHOLE_POPULATION)
    return Model(result.artifact, name=target.stem if target else "model")


def _warn(text: str) -> None:
    _log.warning("%s" if text.isprintable() else "%r", text)
