"""How a study is going, for its owner."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from statistics import median

from typing_extensions import TypedDict

from moralvote.arrays import Floats
from moralvote.survey.contrasts import ContrastSpace
from moralvote.survey.estimates import Estimate, estimate_population
from moralvote.survey.store_file import snapshot
from moralvote.survey.study import Study
from moralvote.survey.voters import damaged_voter, read_voters

# Below this, the spread between voters is too poorly known for an interval to mean much.
LEAST_VOTERS_FOR_WEIGHTS = 5


class WeightStatus(Estimate):
    """What the answers so far say about one contrast."""

    label: str
    settled: bool  # the interval leaves out one half


class Status(TypedDict):
    """What `moralvote collect --status --json` prints."""

    started: int
    finished: int
    answers: int
    failed_checks: int  # voters who failed one or more
    one_sided: int
    median_seconds: float | None  # of those who finished, if the study records times
    stopped_after: dict[int, int]  # unfinished voters, by the questions that they answered
    about: dict[str, dict[str, int]]  # voters by question and level
    weights: list[WeightStatus]


def status_of(path: Path) -> Status:
    """Summarise the store at `path`, while voting may go on. Raises StoreError."""
    counts: Counter[str] = Counter()
    stopped_after: Counter[int] = Counter()
    levels: Counter[tuple[str, str]] = Counter()
    times, answers = [], []
    with snapshot(path) as (database, study):
        space = ContrastSpace(study)
        for voter in read_voters(database, path):
            counts.update(
                started=1,
                finished=int(voter.has_finished),
                failed_checks=int(voter.failed_checks > 0),
                one_sided=int(voter.is_one_sided),
            )
            if not voter.has_finished:
                stopped_after[voter.answered] += 1
            elif voter.seconds is not None:
                times.append(voter.seconds)
            try:
                levels.update(voter.about.items())
                if voter.answers:
                    answers.append(space.answers(voter))
            except (ValueError, LookupError, TypeError, AttributeError):
                raise damaged_voter(path, voter.digest) from None
    return Status(
        started=counts["started"],
        finished=counts["finished"],
        answers=sum(map(len, answers)),
        failed_checks=counts["failed_checks"],
        one_sided=counts["one_sided"],
        median_seconds=round(median(times), 1) if times else None,
        stopped_after=dict(sorted(stopped_after.items())),
        about=_about(study, levels),
        weights=_weights(space, answers),
    )


def _about(study: Study, counts: Counter[tuple[str, str]]) -> dict[str, dict[str, int]]:
    return {
        asked.name: {level: counts[asked.name, level] for level in map(str, asked.levels)}
        for asked in study.about
    }


def _weights(space: ContrastSpace, answers: Sequence[Floats]) -> list[WeightStatus]:
    if len(answers) < LEAST_VOTERS_FOR_WEIGHTS:
        return []
    estimates = estimate_population(answers, space.differences)
    return [
        {"label": contrast.label, **one, "settled": not one["low"] <= 0.5 <= one["high"]}
        for contrast, one in zip(space.contrasts, estimates, strict=True)
    ]
