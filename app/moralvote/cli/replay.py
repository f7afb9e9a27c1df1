"""moralvote replay"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import orjson
import typer

from moralvote.cli.console import say, warn
from moralvote.errors import DataError

if TYPE_CHECKING:
    from moralvote.service.replay import Difference, ReplayReport

_SHIPPED = "shipped"


def replay(
    log: Annotated[
        Path, typer.Argument(help="A decision log, plain or gzipped; - is standard input.")
    ],
    model: Annotated[
        list[str] | None,
        typer.Option(help="The log's models, or another to try in their place. Repeatable."),
    ] = None,
    policy: Annotated[
        list[str] | None,
        typer.Option(help="The log's policies, or one that it never used, to try. Repeatable."),
    ] = None,
    enforce_policy: Annotated[
        str | None, typer.Option(help="Try this policy on every decision, whatever the log used.")
    ] = None,
    injury_curves: Annotated[
        list[Path] | None,
        typer.Option(help=f"The log's curves, or others to try: a file or {_SHIPPED}. Repeatable."),
    ] = None,
    show: Annotated[int, typer.Option(min=0, help="How many differences to list.")] = 100,
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as JSON.")] = False,
) -> None:
    """Recompute logged decisions. Exits with 1 if any differs, or if there is none."""
    from moralvote.decision.catalog import Sources
    from moralvote.decision.risk.curves import load_curves
    from moralvote.service.log_reading import open_log, read_records
    from moralvote.service.replay import Replayer, StandIns, is_used

    sources = Sources(model or (), policy or (), enforce_policy)
    catalog = sources.catalog()
    offered = [catalog.policies[file.stem] for file in sources.policy_files]
    curves = [load_curves(None if str(one) == _SHIPPED else one) for one in injury_curves or ()]
    trial = catalog.enforced
    # A lone policy that the log never used is there to be tried. It takes a first pass to tell.
    may_be_on_trial = not trial and len(offered) == 1
    with open_log(log, rewindable=may_be_on_trial) as stream:
        if may_be_on_trial:
            start = stream.tell()
            trial = None if is_used(offered[0], read_records(stream, log, [])) else offered[0]
            stream.seek(start)
        replayer = Replayer(catalog, StandIns(bool(model), offered, trial, curves), log)
        report = replayer.report
        differences = replayer.differences(read_records(stream, log, report.torn_lines))
        listed = [one for count, one in enumerate(differences) if count < show]
    if as_json:
        lists = {"differences": listed, "corrected": report.corrected[:show]}
        document = vars(report) | {name: [one._asdict() for one in lists[name]] for name in lists}
        sys.stdout.buffer.write(orjson.dumps(document, option=orjson.OPT_APPEND_NEWLINE))
    elif report.replayed:
        _show(report, listed, show)
    if not report.replayed:
        content = "holds only torn lines" if report.torn_lines else "is empty"
        raise DataError(f"{log} {content}, so nothing was checked")
    raise typer.Exit(1 if report.different else 0)


def _show(report: "ReplayReport", listed: "list[Difference]", show: int) -> None:
    for one in listed:
        say(f"line {one.line}, decision {one.id}: {one.what}")
    if report.different > len(listed):
        say(f"... and {report.different - len(listed):,} more; --show lists them")
    if report.corrected:
        say(f"Corrected since they were logged, which fails no replay: {len(report.corrected):,}")
    for one in report.corrected[:show]:
        say(f"  line {one.line}, decision {one.id}: {one.what}")
    if report.unverified:
        say(
            f"{report.unverified:,} decisions on risks are in format 2. They were decided again, "
            "but their numbers cannot be verified here: moralvote 0.2.0 verifies them."
        )
    for line in report.torn_lines:
        warn(f"line {line} is torn, as after a crash, and was skipped")
    for swap, count in report.swapped.items():
        say(f"{count:,} decisions were made again with {swap}, which is not the logged one.")
    verb = "would change" if report.swapped else "differ"
    say(f"Replayed {report.replayed:,} decisions: {report.different:,} {verb}.")
