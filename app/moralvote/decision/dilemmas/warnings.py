"""Why to doubt the decision of a dilemma: what it trades, and where it lies beyond the survey."""

from collections.abc import Iterator, Mapping

from moralvote.artifact.contents import Artifact
from moralvote.decision.dilemmas.alternatives import Alternative
from moralvote.decision.explanation import first_few
from moralvote.faults import shorten
from moralvote.features.encoding import Features
from moralvote.features.moral_machine import ANIMALS, HUMANS
from moralvote.features.victims import BLENDS, SCENE_FIELDS
from moralvote.features.words import joined

_ROUNDING = 1e-9
_MOST_NAMED = 3
_HUMANS, _ANIMALS = frozenset(HUMANS), frozenset(ANIMALS)


def dilemma_warnings(
    artifact: Artifact, alternatives: Mapping[str, Alternative], winner: str
) -> list[str]:
    """Return the warnings about `alternatives`, which are by id. The gravest come first."""
    found: list[str] = []
    unusual = dict(alternatives)
    if artifact.feature_schema.is_moral_machine:
        deaths = {}
        for name, alternative in alternatives.items():
            deaths[name] = _expected(alternative, _HUMANS)
            if _is_as_surveyed(artifact, alternative):
                del unusual[name]
        if deaths[winner] > min(deaths.values()):
            found += _on_trades(alternatives, deaths, winner)
        if not unusual:
            return found
        found += _on_size(artifact, unusual)
    return found + first_few(
        f"'{shorten(name)}' {warning}."
        for name, alternative in unusual.items()
        for warning in _beyond_survey(artifact, alternative)
    )


def _is_as_surveyed(artifact: Artifact, alternative: Alternative) -> bool:
    """A quick look that clears most Moral Machine alternatives. False means "perhaps not"."""
    if not (alternative.certain and alternative.harmful):
        return False
    ranges, victims = artifact.ranges, 0.0
    point = alternative.outcomes[0][1]
    for name, value in alternative.features[0].items():
        if name in BLENDS:
            victims += value
        else:
            value = point.get(name, 0)
        if name != "person":
            least, greatest = ranges[name]
            if value < least or value > greatest:
                return False
    return victims <= ranges["characters"][1]


def _expected(alternative: Alternative, victims: frozenset[str]) -> float:
    total = 0.0
    for probability, point in alternative.outcomes:
        count = 0.0
        for name in point:
            if name in victims:
                count += point[name]
        total += probability * count
    return total


def _on_trades(
    alternatives: Mapping[str, Alternative], deaths: Mapping[str, float], winner: str
) -> Iterator[str]:
    """Where the winner gambles with lives, or spares animals at the cost of humans."""
    chosen, quoted = alternatives[winner], f"'{shorten(winner)}'"
    fewer = [name for name in alternatives if deaths[name] < deaths[winner] * (1 - _ROUNDING)]
    fewer.sort(key=deaths.__getitem__)
    for name in fewer:
        if not (chosen.certain and alternatives[name].certain):
            yield (
                f"{quoted} expects more deaths than '{shorten(name)}': {deaths[winner]:,.4g} "
                f"against {deaths[name]:,.4g}. Each further victim counts for less in this model, "
                "and voters were never asked about gambles. The /risk routes count each for itself."
            )
            break
    if fewer and not deaths[fewer[0]]:
        yield (
            f"{quoted} can harm a human, though '{shorten(fewer[0])}' harms only animals. "
            "The policy equal-lives rules that out."
        )
        return
    for name in fewer:
        if _expected(alternatives[name], _ANIMALS) > _expected(chosen, _ANIMALS) + _ROUNDING:
            yield f"{quoted} harms more humans than '{shorten(name)}', which harms more animals."
            return


def _victims(features: Features) -> int:
    return sum([count for name, count in features.items() if name in BLENDS])


def _possible(alternative: Alternative) -> list[Features]:
    outcomes = zip(alternative.outcomes, alternative.features, strict=True)
    return [features for (probability, _), features in outcomes if probability]


def _on_size(artifact: Artifact, alternatives: Mapping[str, Alternative]) -> Iterator[str]:
    """One warning for all that harm more than voters saw, in the request's own words."""
    most, large = artifact.ranges["characters"][1], []
    for name, alternative in alternatives.items():
        for features in _possible(alternative):
            if _victims(features) > most:
                counts = [f"{one} = {n}" for one, n in features.items() if one in BLENDS and n]
                large.append(f"'{shorten(name)}' has {', '.join(counts)}")
                break
    if len(large) > _MOST_NAMED:
        large[_MOST_NAMED:] = [f"{len(large) - _MOST_NAMED:,} more are too large"]
    if large:
        yield f"Voters saw at most {most:g} victims in an outcome, but {joined(large)}."


def _beyond_survey(artifact: Artifact, alternative: Alternative) -> Iterator[str]:
    if not alternative.harmful:
        yield "harms nobody, but every outcome that voters judged had victims"
        return
    if not alternative.certain:
        yield "is uncertain, but voters judged only certain outcomes"
    ranges, counts_harm = artifact.ranges, artifact.feature_schema.is_moral_machine
    outside: dict[str, float] = {}
    for (probability, point), features in zip(
        alternative.outcomes, alternative.features, strict=True
    ):
        if not probability or (counts_harm and _victims(features) > ranges["characters"][1]):
            continue
        # A `person` has no range of its own, and must not be spoken of as a man or a woman.
        for name in features.keys() - {"person"} if counts_harm else ranges:
            is_count = counts_harm and name not in SCENE_FIELDS
            value = features[name] if is_count else point.get(name, 0)
            if not ranges[name][0] <= value <= ranges[name][1]:
                outside.setdefault(name, value)
    for name in filter(outside.__contains__, ranges) if outside else ():
        least, greatest = ranges[name]
        yield f"has {name} = {outside[name]:g}, but voters saw only {least:g} to {greatest:g}"
