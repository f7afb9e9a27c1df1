"""What `moralvote collect` does for a study's owner, in place of serving."""

import json
import sys
from contextlib import closing
from pathlib import Path

from moralvote.cli.console import print_table, say, warn
from moralvote.errors import MoralVoteError
from moralvote.features.words import counted
from moralvote.survey.backup import back_up
from moralvote.survey.export import export_csv, export_participants
from moralvote.survey.language import as_language_tag, language_file, phrases_source
from moralvote.survey.status import LEAST_VOTERS_FOR_WEIGHTS, Status, status_of
from moralvote.survey.store import Store
from moralvote.survey.store_file import study_of


def write_files(
    db: Path, backup: Path | None, answers: Path | None, participants: Path | None, quietly: bool
) -> None:
    """Write the backup and the two exports, as far as each has a path."""
    asked = [
        (out, write, noun)
        for out, write, noun in (
            (backup, back_up, "voter"),
            (answers, export_csv, "answer"),
            (participants, export_participants, "participant"),
        )
        if out
    ]
    if len({out.resolve() for out, _, _ in asked}) < len(asked):
        raise MoralVoteError("the backup and each export need a file of their own")
    for out, write, noun in asked:
        if out.exists() and not out.is_file():
            raise MoralVoteError(f"{out} is a folder or device; name a file")
        count = write(db, out)
        if not quietly:
            say(f"Wrote {counted(count, noun)} to {out}")


def delete_participant(db: Path, participant: str) -> None:
    """Erase a participant and their answers from the store."""
    study_of(db)  # refuses a missing file, which a Store would make
    with closing(Store(db)) as store:
        store.delete_participant(participant)
        if not store.sweep():
            warn("the database is being read, so `collect` overwrites the deleted bytes later")
    print("Deleted the participant and their answers", file=sys.stderr)


def print_text(language: str) -> None:
    """Print the page's fixed words in this language, as a study file's [text] table."""
    try:
        tag = as_language_tag(language)
    except ValueError as error:
        raise MoralVoteError(f"--print-text: {error}") from None
    if not language_file(tag):
        warn(f"{tag} is not shipped, so these are the English words, to be translated")
    # As UTF-8 whatever the terminal's encoding, since it is meant for a TOML file.
    sys.stdout.buffer.write(phrases_source(tag).encode())


def print_status(db: Path, as_json: bool) -> None:
    """Print how many have answered, and what their answers show so far."""
    status = status_of(db)
    if as_json:
        print(json.dumps(status))
        return
    _print_progress(status)
    say()
    if not status["weights"]:
        say(f"The weights are shown once {LEAST_VOTERS_FOR_WEIGHTS} voters have answered.")
        return
    print_table(
        ["choice, all else equal", "chance", "90% interval", "settled"],
        [
            [
                one["label"],
                f"{one['chance']:.0%}",
                f"{one['low']:.0%} to {one['high']:.0%}",
                "yes" if one["settled"] else "no",
            ]
            for one in status["weights"]
        ],
    )


def _print_progress(status: Status) -> None:
    started, finished, seconds = status["started"], status["finished"], status["median_seconds"]
    stops = ", ".join(
        f"{voters:,} after {counted(count, 'question')}"
        for count, voters in status["stopped_after"].items()
    )
    lines = {
        "started": f"{started:,}",
        "finished": f"{finished:,}" + (f" ({finished / started:.0%})" if started else ""),
        "unfinished": f"{started - finished:,}" + (f" ({stops})" if stops else ""),
        "answers": f"{status['answers']:,}",
        "failed checks": counted(status["failed_checks"], "voter"),
        "one-sided": counted(status["one_sided"], "voter"),
        "median time": "none recorded" if seconds is None else f"{seconds:,.0f} s",
    }
    for name, text in lines.items():
        say(f"{name:<15}{text}")
    for name, counts in status["about"].items():
        given = [f"{level} {count:,}" for level, count in counts.items()]
        say(f"{name:<14} {', '.join(given)}; no answer {started - sum(counts.values()):,}")
