"""The margin between two alternatives of a study, as one reason for each attribute."""

from collections.abc import Sequence
from math import fsum

from moralvote.decision.dilemmas.alternatives import Alternative
from moralvote.decision.responses import GroupedReason, Reason
from moralvote.decision.summary import SummaryModel
from moralvote.features.schema import OPT_OUT, Feature
from moralvote.features.words import joined


def _value_in_words(feature: Feature, unit: str, alternative: Alternative) -> str:
    given = [
        (outcome.probability, outcome.features[feature.name])
        for outcome in alternative.outcomes
        if outcome.probability and feature.name in outcome.features
    ]
    if feature.levels:
        possible = {level for _, level in given}
        return joined([level for level in feature.levels if level in possible], "or")
    value = fsum(probability * number for probability, number in given)
    if feature.kind == "boolean":
        return "yes" if value == 1 else f"a {value:.0%} chance" if value else "no"
    return f"{value:,.10g} {unit}".strip() + ("" if alternative.certain else " on average")


def study_reasons(
    summary: SummaryModel, pair: tuple[Alternative, Alternative], reasons: Sequence[Reason]
) -> list[GroupedReason]:
    """A category's levels count together, as do a number and the formulas of it alone."""
    artifact = summary.artifact
    labels = artifact.provenance.of_features("label")
    units = artifact.provenance.of_features("unit")
    features = artifact.feature_schema.features
    opts_out = [all(one.features.get(OPT_OUT) for one in side.outcomes) for side in pair]
    if artifact.has_opt_out and opts_out[0] != opts_out[1]:
        # "None of these" has no attributes, so none of them can be compared.
        ahead, behind = ("none of these" if out else "what is offered" for out in opts_out)
        total = fsum(reason["contribution"] for reason in reasons)
        label = "whether to choose at all"
        return [
            GroupedReason(
                name=OPT_OUT, label=label, winner=ahead, runner_up=behind, contribution=total
            )
        ]
    columns_of = {f.text: {factor.column for factor in f.factors} for f in summary.formulas}
    alike: dict[str, set[str]] = {}
    for reason in reasons:
        if "principle" in reason:
            alike.setdefault(reason["principle"], set()).add(reason["feature"])
    totals: dict[tuple[Feature, ...], list[float]] = {}
    for reason in reasons:
        name = reason["feature"]
        columns = alike.get(reason.get("principle", "")) or columns_of.get(name, {name})
        members = tuple(one for one in features if not columns.isdisjoint(one.columns))
        totals.setdefault(members, []).append(reason["contribution"])

    def in_words(members: Sequence[Feature], alternative: Alternative) -> str:
        return joined([_value_in_words(f, units.get(f.name, ""), alternative) for f in members])

    return [
        GroupedReason(
            name="*".join(one.name for one in members),
            label=joined([labels.get(one.name) or one.name.replace("_", " ") for one in members])
            + (" together" if len(members) > 1 else ""),
            winner=in_words(members, pair[0]),
            runner_up=in_words(members, pair[1]),
            contribution=total,
        )
        for members, parts in totals.items()
        if (total := fsum(parts))
    ]
