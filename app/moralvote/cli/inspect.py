"""moralvote inspect"""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from moralvote.artifact.locate import DEFAULT_MODEL
from moralvote.cli.console import print_table, say

if TYPE_CHECKING:
    from moralvote.artifact.contents import Artifact
    from moralvote.decision.model import Model
    from moralvote.evaluation.effects import Effect, StakeholderEffect

_ORIGIN_OF_COUNTRIES = ("reference_country", "country_effects")


def inspect(
    model: Annotated[
        str, typer.Argument(help="A shipped model's name, or a file.")
    ] = DEFAULT_MODEL,
    plot: Annotated[Path | None, typer.Option(help="Plot the weights: .png, .svg or .pdf.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    country: Annotated[
        str | None, typer.Option(help="Show the weights as shifted to this country, such as JPN.")
    ] = None,
) -> None:
    """Print a model's weights, and whose answers it was learned from."""
    from moralvote.decision.model import load
    from moralvote.evaluation.effects import effects, stakeholder_effects

    loaded = load(model)
    artifact, provenance = loaded.artifact, loaded.artifact.provenance
    country = loaded.summary.adjusted(country).country
    weights = effects(artifact, country)
    by_stakeholder = stakeholder_effects(artifact, country)
    if plot:
        from moralvote.evaluation.plots import plot_weights

        title = f"simulated model {loaded.name}" if provenance.simulated else f"model {loaded.name}"
        plot_weights(weights, f"{title}, shifted to {country}" if country else title, plot)
    if as_json:
        more: dict[str, object] = {
            "country": country,
            "effects": [effect._asdict() for effect in weights],
            "group_voters": [group.voters for group in artifact.population.groups],
        }
        if artifact.committee:
            more["stakeholder_voters"] = _stakeholder_sizes(artifact)
            more["stakeholder_effects"] = [effect._asdict() for effect in by_stakeholder]
        print(json.dumps({**loaded.describe(), **provenance.model_dump(), **more}, indent=2))
        return

    for name, fact in [*_facts(loaded).items(), *(("warning", w) for w in provenance.warnings)]:
        if fact:
            say(f"{name:<10}{fact}")
    say()
    _print_weights(artifact, weights)
    if notes := _notes(artifact, country):
        say()
    for note in notes:
        say(note)
    if by_stakeholder:
        say()
        _print_stakeholders(artifact, by_stakeholder)


def _facts(model: "Model") -> dict[str, str]:
    artifact, provenance = model.artifact, model.artifact.provenance
    groups, options = artifact.population.groups, provenance.options
    smallest = min(group.voters for group in groups)
    voters = f"{provenance.voters:,} {'simulated voters' if provenance.simulated else 'voters'}"
    # Labels, units and the countries' origin are kept among the options, and shown elsewhere.
    flags = [name for name in options if ":" not in name and name not in _ORIGIN_OF_COUNTRIES]
    reference, effects = (options.get(name) for name in _ORIGIN_OF_COUNTRIES)
    origin = f" from {reference} to match {effects}" if reference else ""
    countries = f"{len(artifact.countries)}, each shifted{origin}; not learned from its own answers"
    return {
        "model": model.name,
        "digest": model.digest,
        "method": f"{artifact.method}, process {artifact.process}",
        "options": ", ".join(f"{name} {options[name]}" for name in flags),
        "source": provenance.source,
        "credit": provenance.credit,
        "answers": f"{provenance.comparisons:,} pairs by {voters}",
        "skipped": ", ".join(f"{why}: {rows:,}" for why, rows in provenance.skipped.items()),
        "groups": f"{len(groups)}, the smallest of {smallest:,} voters" if len(groups) > 1 else "1",
        "committee": _committee(artifact),
        "countries": countries if artifact.countries else "",
        "held out": ", ".join(f"{name} {value:g}" for name, value in artifact.held_out.items()),
        "trainer": f"moralvote {provenance.trainer_version}",
    }


def _stakeholder_sizes(artifact: "Artifact") -> dict[str, int]:
    groups = artifact.committee.stakeholders if artifact.committee else {}
    return {name: len(members) for name, members in groups.items()}


def _committee(artifact: "Artifact") -> str:
    if not artifact.committee:
        return ""
    fact = f"the rules count its {len(artifact.committee.members)} voters' own models"
    sizes = [f"{name} {voters}" for name, voters in _stakeholder_sizes(artifact).items()]
    if sizes:
        fact += f": {', '.join(sizes)}"
    return fact


def _print_stakeholders(artifact: "Artifact", weights: list["StakeholderEffect"]) -> None:
    sizes = _stakeholder_sizes(artifact)
    say("Each stakeholder group's mean weights, the widest disagreement first:")
    rows = (
        (name, *(f"{weight:+#.3g}" for weight in by_group.values()), f"{between_groups:.0%}")
        for name, by_group, between_groups in weights
    )
    print_table(["term" if artifact.utility else "feature", *sizes, "between groups"], rows)
    by_chance = (len(sizes) - 1) / (sum(sizes.values()) - 1)
    say(
        "`between groups` is the share of the variance among voters that their groups explain. "
        f"Random groups of equal voters would explain about {by_chance:.0%}."
    )


def _meanings(artifact: "Artifact") -> dict[str, str]:
    """By the name of a weight, where there is more to say than that name."""
    labels, units = (artifact.provenance.of_features(what) for what in ("label", "unit"))
    meanings = labels | {
        name: f"{labels.get(name, name)}, in {unit}" for name, unit in units.items()
    }
    terms = artifact.utility.terms if artifact.utility else []
    return meanings | {term.name: term.meaning for term in terms if term.meaning != term.name}


def _print_weights(artifact: "Artifact", weights: list["Effect"]) -> None:
    meanings = _meanings(artifact)
    headers = ["term" if artifact.utility else "feature", "weight", "standard error"]
    headers.append("spread among voters")
    if meanings:
        headers.append("meaning")
    rows = (
        (name, f"{weight:+#.3g}", f"{error:#.2g}", f"{spread:#.2g}", meanings.get(name, ""))
        for name, weight, error, spread, _ in weights
    )
    print_table(headers, (row[: len(headers)] for row in rows))


def _notes(artifact: "Artifact", country: str | None) -> list[str]:
    notes = []
    if artifact.feature_schema.is_moral_machine and artifact.utility:
        divisor = f"k^{artifact.utility.rank_power:g}".removesuffix("^1")
        notes.append(
            "An outcome's utility is the sum of its terms. Victims are ranked by their type's "
            f"weight, and the k-th counts 1 / {divisor} of it."
        )
    elif artifact.feature_schema.is_moral_machine:
        notes.append(
            "A type's weight is the utility of harming one more of it. It includes that of "
            f"`characters`, which is {artifact.weights['characters']:+#.3g}."
        )
    if artifact.method == "hierarchical":
        notes.append("The errors leave out that of the scale which all weights share.")
    if country:
        notes.append(f"The weights are shifted to {country}. The errors leave out the shift's own.")
    return notes
