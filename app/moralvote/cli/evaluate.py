"""moralvote evaluate"""

import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args

import typer

from moralvote.artifact.contents import Artifact, Method, Process
from moralvote.artifact.locate import model_files
from moralvote.artifact.storage import load_artifact
from moralvote.cli.console import print_table, say, showing_progress, warn
from moralvote.cli.data_options import with_layout
from moralvote.errors import MoralVoteError
from moralvote.learning.options import SummaryKind, TrainingOptions, UtilityKind
from moralvote.reading.layout import Layout

if TYPE_CHECKING:
    from moralvote.evaluation.scores import Scores


@with_layout
def evaluate(
    data: Annotated[Path, typer.Argument(help="The answers, as for `moralvote train`.")],
    layout: Layout,
    method: Annotated[
        list[str] | None,
        typer.Option(
            help="hierarchical, paper or pooled; may be repeated. All that apply by default."
        ),
    ] = None,
    model: Annotated[
        list[str] | None,
        typer.Option(help="Score this trained model instead: a name or a file; may be repeated."),
    ] = None,
    process: Annotated[Process, typer.Option(help="As for `moralvote train`.")] = "tm",
    prior_variance: Annotated[float | None, typer.Option(help="As for `moralvote train`.")] = None,
    utility: Annotated[UtilityKind | None, typer.Option(help="As for `moralvote train`.")] = None,
    summary: Annotated[SummaryKind, typer.Option(help="As for `moralvote train`.")] = "mean",
    given: Annotated[
        int, typer.Option(min=1, help="How many of a voter's answers predict their later ones.")
    ] = 8,
    seed: Annotated[int, typer.Option(help="Seeds the split of voters.")] = 0,
    plot: Annotated[
        Path | None, typer.Option(help="Write a calibration plot: .png, .svg or .pdf.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Score methods on voters whom they were not trained on."""
    from moralvote.evaluation.held_out import cross_validate, score_model
    from moralvote.reading.sources import read_comparisons

    for flag, value in (("method", method), ("utility", utility), ("summary", summary != "mean")):
        if value and model:
            raise MoralVoteError(f"--model scores a trained model, so it takes no --{flag}")
    methods: Any = dict.fromkeys(",".join(method or _methods(layout, utility, summary)).split(","))
    runs = [
        TrainingOptions(name, process, prior_variance, seed, utility, summary) for name in methods
    ]
    files = [file for name in model or () for file in model_files(name)]
    stems = [file.stem for file in files]
    names = stems if len(set(stems)) == len(stems) else map(str, files)
    artifacts = {name: load_artifact(file)[0] for name, file in zip(names, files, strict=True)}
    if plot:
        from moralvote.evaluation import plots

        plots.check_plot_path(plot)
    for name, artifact in artifacts.items():
        if flags := _flags_not_given(artifact, layout):
            warn(f"{name} was trained with {', '.join(flags)}; this file may need the same")

    with showing_progress() as progress:
        comparisons = read_comparisons(data, _with_formulas(layout, artifacts), progress)
        results = {}
        for name, artifact in artifacts.items():
            results[name] = score_model(artifact, comparisons, given, seed)
        if not artifacts:
            for run in runs:
                results[run.method] = cross_validate(comparisons, run, given, progress)
    report = comparisons.report
    for warning in report.warnings:
        warn(warning)
    for name, artifact in artifacts.items():
        if artifact.provenance.source == report.source:
            warn(f"{name} was trained on a file named {report.source}: these may not be new voters")

    if as_json:
        document = {
            "source": report.source,
            "simulated": report.simulated,
            "skipped": report.skipped,
            "given": given,
            "weighted": comparisons.survey_weights is not None,
            "results": {name: _as_json(scores) for name, scores in results.items()},
        }
        print(json.dumps(document, indent=2))
    else:
        first = next(iter(results.values()))
        kind = ("" if artifacts else "held-out ") + ("simulated " if report.simulated else "")
        say(f"{report.source}: {first.pairs:,} pairs by {first.voters:,} {kind}voters")
        for note in report.notes:
            say(f"  {note}")
        _print_scores(results, "model" if artifacts else "method", given)
        if comparisons.survey_weights is not None:
            say("Every score is weighted by the voters' survey weights.")
        if process == "tm" and not artifacts and comparisons.continues_answer is not None:
            say("--process tm fits these questions as independent pairs; pl fits them exactly.")
    if plot:
        simulated = " (simulated)" if report.simulated else ""
        plots.plot_calibration(results, report.source + simulated, plot)


def _methods(layout: Layout, utility: UtilityKind | None, summary: SummaryKind) -> list[str]:
    """Those that can give this utility and this summary."""
    if utility == "terms" and not layout.terms:
        return ["hierarchical"]
    return [name for name in get_args(Method) if summary == "mean" or name != "pooled"]


def _with_formulas(layout: Layout, artifacts: dict[str, Artifact]) -> Layout:
    """A trained model's `--terms` need not be given again."""
    terms = (term for each in artifacts.values() if each.utility for term in each.utility.terms)
    formulas = (term.name for term in terms if term.measure == "formula")
    return replace(layout, terms=tuple(dict.fromkeys([*layout.terms, *formulas])))


def _flags_not_given(artifact: Artifact, layout: Layout) -> list[str]:
    """Without one of these a file can still be read, and then scores mislead."""
    names = ("constants", "available", "none", "missing", "weight")
    options = artifact.provenance.options
    return [f"--{name}" for name in names if options.get(name) and not getattr(layout, name)]


def _as_json(scores: "Scores") -> dict[str, Any]:
    return asdict(scores) | {"calibration": [each._asdict() for each in scores.calibration]}


def _print_scores(results: dict[str, "Scores"], kind: str, given: int) -> None:
    say()
    print_table(
        (kind, "accuracy", "log loss", "calibration error", "later answers"),
        (
            (
                name,
                f"{scores.accuracy:.1%} +/- {scores.accuracy_error:.1%}",
                f"{scores.log_loss:.3f}",
                f"{scores.calibration_error:.3f}",
                "-" if scores.later_accuracy is None else f"{scores.later_accuracy:.1%}",
            )
            for name, scores in results.items()
        ),
    )
    say()
    if questions := next(iter(results.values())).questions:
        say(f"Those scores are of pairs. Of the first place in {questions:,} whole questions:")
        say()
        print_table(
            (kind, "accuracy", "log loss"),
            (
                (name, f"{scores.question_accuracy:.1%}", f"{scores.question_log_loss:.3f}")
                for name, scores in results.items()
            ),
        )
        say()
    if later := next(iter(results.values())).later_pairs:
        say(
            f"Later answers: accuracy on {later:,} pairs, given each voter's first {given} answers."
        )
    else:
        say(f"Later answers: no voter gave more than {given} answers; try a smaller --given.")
