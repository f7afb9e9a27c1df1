"""moralvote train"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from moralvote.artifact.contents import Method, Process
from moralvote.cli.console import say, showing_progress, warn
from moralvote.cli.data_options import with_layout
from moralvote.learning.options import SummaryKind, TrainingOptions, UtilityKind
from moralvote.reading.layout import Layout


@with_layout
def train(
    data: Annotated[
        Path, typer.Argument(help="The answers: a Moral Machine file, or your own study's table.")
    ],
    out: Annotated[Path, typer.Option(help="The model file to write; with --by, a folder.")],
    layout: Layout,
    method: Annotated[Method, typer.Option(help="How voters are fitted.")] = "hierarchical",
    process: Annotated[
        Process, typer.Option(help="Thurstone-Mosteller (probit) or Plackett-Luce (logit).")
    ] = "tm",
    utility: Annotated[
        UtilityKind | None,
        typer.Option(
            help="The form of a Moral Machine utility. By default terms under hierarchical, "
            "else linear."
        ),
    ] = None,
    summary: Annotated[
        SummaryKind,
        typer.Option(help="The voters' mean, or their geometric median, which resists a bloc."),
    ] = "mean",
    prior_variance: Annotated[
        float | None, typer.Option(help="The variance of the Gaussian prior on each weight.")
    ] = None,
    seed: Annotated[int, typer.Option(help="Seeds the sampling of voters.")] = 0,
    by: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="Write a model for each value, and all.json."),
    ] = None,
    voters_out: Annotated[
        Path | None, typer.Option(help="Also write each voter's own weights, as CSV.")
    ] = None,
    credit: Annotated[
        str | None, typer.Option(help="Whose answers these are; kept in the model.")
    ] = None,
    held_out: Annotated[
        bool, typer.Option("--held-out", help="Cross-validate, and keep the scores in the model.")
    ] = False,
    keep_voters: Annotated[
        bool,
        typer.Option(
            "--keep-voters",
            help="Keep each voter's own weights in the model, so that the rules count the voters "
            "themselves. For up to 500 voters. The file is then personal data.",
        ),
    ] = False,
    stakeholder: Annotated[
        str | None,
        typer.Option(
            metavar="COLUMN", help="With --keep-voters: each voter's group, such as donor."
        ),
    ] = None,
) -> None:
    """Learn a model from people's answers."""
    from moralvote.features.words import counted, listed
    from moralvote.training.committee import CommitteeOptions
    from moralvote.training.pipeline import Job, fit_and_save, read_for

    options = TrainingOptions(
        method=method,
        process=process,
        prior_variance=prior_variance,
        seed=seed,
        utility=utility,
        summary=summary,
    )
    committee = CommitteeOptions(keep_voters, stakeholder)
    job = Job(replace(layout, by=by), options, out, voters_out, credit, held_out, committee)
    with showing_progress() as progress:
        comparisons = read_for(job, data, progress)
    report = comparisons.report
    say(
        f"{report.source}: {counted(report.rows, 'row')} read, {counted(len(comparisons), 'pair')} "
        f"used, {counted(sum(report.skipped.values()), 'row')} skipped"
    )
    for note in report.notes:
        say(f"  {note}")
    if features := comparisons.schema.features:
        kinds = [
            counted(len(each.levels), "level") if each.levels else each.kind for each in features
        ]
        named = (f"{each.name} ({kind})" for each, kind in zip(features, kinds, strict=True))
        say(f"  features: {', '.join(named)}")
    with showing_progress() as progress:
        result = fit_and_save(job, comparisons, progress)

    provenance = result.artifact.provenance
    if result.prediction:
        say(f"  {result.prediction.summary()}")
    for warning in result.warnings():
        warn(warning)
    voters = counted(provenance.voters, "simulated voter" if provenance.simulated else "voter")
    if by is None:
        say(f"Wrote {out}: a {method} model of {voters}")
    else:
        say(f"Wrote {out}: all.json, a {method} model of {voters}")
        say(f"  and {counted(len(result.groups), 'group model')}: {listed(result.groups)}")
    if stakeholder and result.artifact.committee:
        groups = result.artifact.committee.stakeholders
        sizes = (f"{name} ({counted(len(members), 'voter')})" for name, members in groups.items())
        say(f"  stakeholders: {', '.join(sizes)}")
    if voters_out:
        say(f"Wrote {voters_out}: each voter's own weights, which are personal data")
