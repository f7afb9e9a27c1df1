"""Why to doubt the decision of a dilemma: what it trades, and where it lies beyond the survey."""

from collections.abc import Iterator, Sequence

from moralvote.decision.dilemmas.alternatives import Alternative
from moralvote.decision.explanation import first_few
from moralvote.decision.policy.measures import Outcome
from moralvote.decision.summary import SummaryModel
from moralvote.faults import shorten
from moralvote.features.encoding import Features
from moralvote.features.victims import BLENDS
from moralvote.features.words import joined

_ROUNDING = 1e-9
_MOST_NAMED = 3


def dilemma_warnings(
    summary: SummaryModel, ids: Sequence[str], alternatives: Sequence[Alternative], winner: int
) -> list[str]:
    """Return the warnings about a dilemma. The gravest come first."""
    fewer_deaths = alternatives[winner].humans * (1 - _ROUNDING)
    safer: list[int] = []
    too_large: list[str] = []
    unusual: list[str] = []
    for position, alternative in enumerate(alternatives):
        if alternative.humans < fewer_deaths:
            safer.append(position)
        large, doubts = _beyond_survey(summary, alternative)
        if large:
            counts = [f"{one} = {n}" for one, n in large.features.items() if one in BLENDS and n]
            too_large.append(f"'{shorten(ids[position])}' has {', '.join(counts)}")
        for doubt in doubts:
            unusual.append(f"'{shorten(ids[position])}' {doubt}.")
    found: list[str] = []
    if safer:
        found += _on_trades(ids, alternatives, winner, safer)
    if too_large:
        if len(too_large) > _MOST_NAMED:
            too_large[_MOST_NAMED:] = [f"{len(too_large) - _MOST_NAMED:,} more are too large"]
        most = summary.most_victims
        found.append(f"Voters saw at most {most:g} victims in an outcome, but {joined(too_large)}.")
    return found + first_few(unusual)


def _on_trades(
    ids: Sequence[str], alternatives: Sequence[Alternative], winner: int, safer: Sequence[int]
) -> Iterator[str]:
    """Where the winner gambles with lives, or spares animals at the cost of humans."""
    chosen, quoted = alternatives[winner], f"'{shorten(ids[winner])}'"
    others = [(f"'{shorten(ids[position])}'", alternatives[position]) for position in safer]
    others.sort(key=lambda other: other[1].humans)
    for name, other in others:
        if not (chosen.certain and other.certain):
            yield (
                f"{quoted} expects more deaths than {name}: {chosen.humans:,.4g} "
                f"against {other.humans:,.4g}. Each further victim counts for less in this model, "
                "and voters were never asked about gambles. The /risk routes count each for itself."
            )
            break
    for name, other in others:
        if not other.humans:
            yield (
                f"{quoted} can harm a human, though {name} harms only animals. "
                "The policy equal-lives rules that out."
            )
            return
        if other.animals > chosen.animals + _ROUNDING:
            yield f"{quoted} harms more humans than {name}, which harms more animals."
            return


def _beyond_survey(
    summary: SummaryModel, alternative: Alternative
) -> tuple[Outcome | None, list[str]]:
    """Its first outcome with more victims than voters saw, and all else that they never saw."""
    if not alternative.harmful:
        return None, ["harms nobody, but every outcome that voters judged had victims"]
    doubts = []
    if not alternative.certain:
        doubts.append("is uncertain, but voters judged only certain outcomes")
    large = None
    outside: dict[str, float] = {}
    for outcome in alternative.outcomes:
        if not outcome.probability:
            continue
        if outcome.humans + outcome.animals > summary.most_victims:
            large = large or outcome
        elif not outcome.features.items() <= summary.surveyed_values:
            outside = _outside_ranges(summary, outcome.features) | outside
    ranges = summary.artifact.ranges
    for name in filter(outside.__contains__, ranges) if outside else ():
        least, greatest = ranges[name]
        doubts.append(
            f"has {name} = {outside[name]:g}, but voters saw only {least:g} to {greatest:g}"
        )
    return large, doubts


def _outside_ranges(summary: SummaryModel, features: Features) -> dict[str, float]:
    # A `person` has no range of its own, and must not be spoken of as a man or a woman.
    if summary.counts_harm:
        features = {name: value for name, value in features.items() if name != "person"}
    point, ranges, outside = summary.encode(features), summary.artifact.ranges, {}
    for name in features if summary.counts_harm else ranges:
        least, greatest = ranges[name]
        if not least <= point.get(name, 0) <= greatest:
            outside[name] = point.get(name, 0)
    return outside
