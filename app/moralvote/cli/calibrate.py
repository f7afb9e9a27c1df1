"""moralvote calibrate"""

from pathlib import Path
from typing import Annotated

import typer

from moralvote.cli.console import say, showing_progress, warn

_NOTABLE_MISS = 0.05
_LISTED = 8


def calibrate(
    model: Annotated[str, typer.Argument(help="A Moral Machine model: a shipped name, or a file.")],
    effects: Annotated[
        Path, typer.Option(help="Each country's nine effects, laid out as CountriesChangePr.csv.")
    ],
    out: Annotated[Path, typer.Option(help="The model file to write.")],
    reference: Annotated[
        str, typer.Option(help="The country whose answers the model was learned from.")
    ] = "USA",
    encoding: Annotated[
        str | None, typer.Option(help="The text encoding of the effects, if it is not detected.")
    ] = None,
) -> None:
    """Add a shift for each country, so that a request's `country` matches published effects."""
    from moralvote.artifact.storage import save_artifact
    from moralvote.decision.model import load
    from moralvote.learning.countries import shifts
    from moralvote.reading.country_effects import read_country_effects
    from moralvote.training.outputs import check_outputs

    artifact = load(model).artifact
    published = read_country_effects(effects, encoding)
    check_outputs(effects, out, by=False, voters_out=None)
    with showing_progress() as progress:
        calibrated, misses = shifts.calibrate(artifact, published, reference, progress)
    save_artifact(calibrated, out)

    worst = dict(zip(published.countries, abs(misses).max(axis=1), strict=True))
    if missed := [country for country, miss in worst.items() if miss > _NOTABLE_MISS]:
        more = f" and {len(missed) - _LISTED} more" if len(missed) > _LISTED else ""
        warn(
            f"an effect is missed by over {_NOTABLE_MISS} in {', '.join(missed[:_LISTED])}{more}: "
            "this model's voters vary too little in it, or its bounds forbid the shift"
        )
    say(f"Wrote {out}: shifts from {reference.upper()} to {len(worst)} countries")
    say(f"  they miss their effects by {abs(misses).mean():.3f} on average")
    say("  a country is this model shifted to match them, not learned from that country's answers")
