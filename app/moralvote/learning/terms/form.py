"""The terms of the Moral Machine utility. docs/methods.md describes them."""

from collections.abc import Mapping
from typing import NamedTuple

from moralvote.features.moral_machine import CHARACTERS, HUMANS
from moralvote.features.terms import VictimTerm
from moralvote.features.words import counted_victims

# The answers say nothing of an outcome with no victims, so they cannot tell a constant in all
# others. This term's weight is therefore not fitted, but set by `bounds.zero_shift`.
UNFITTED = "only_animals"


class Form(NamedTuple):
    """A Moral Machine utility before it has weights."""

    terms: tuple[VictimTerm, ...]
    rank_power: float  # the k-th gravest victim counts 1 / k^rank_power
    prior_widths: Mapping[str, float]  # how many times wider than usual a term's priors are


def term(name: str, meaning: str, measure: str, **where: object) -> VictimTerm:
    """Make a term. `where` holds its `victims`, `settings` and `swerve`, if it has any."""
    return VictimTerm.model_validate({"name": name, "meaning": meaning, "measure": measure} | where)


_PLACES = {
    "on_green": ("green", "crossing on green"),
    "on_red": ("red", "crossing on red"),
    "in_car": ("passengers", "in the car"),
}
_TERMS = (
    *(
        term(name, f"{counted_victims(name, 1)}, discounted by rank", "ranked", victims=[name])
        for name in CHARACTERS
    ),
    term("each_human", "each human", "each", victims=HUMANS),
    term("each_head", "each head: a human, or all animals beside one", "each", victims=CHARACTERS),
    *(
        term(
            f"each_{place}",
            f"each head {words}",
            "each",
            victims=CHARACTERS,
            settings=[setting],
        )
        for place, (setting, words) in _PLACES.items()
    ),
    term("any_human", "a human is harmed", "any_human"),
    *(
        term(f"humans_{place}", f"the humans are {words}", "any_human", settings=[setting])
        for place, (setting, words) in _PLACES.items()
    ),
    term(
        "swerve_into_humans",
        "the car swerves into humans on foot",
        "any_human",
        settings=["no_signal", "green", "red"],
        swerve=True,
    ),
    term(
        "swerve_with_humans",
        "the car swerves with humans in it",
        "any_human",
        settings=["passengers"],
        swerve=True,
    ),
    term(UNFITTED, "only animals are harmed", "only_animals"),
)

# Most voters always spare humans before animals, and some never do, so they differ far more in
# `any_human` than in any other term.
FORM = Form(_TERMS, rank_power=1, prior_widths={"any_human": 10})
