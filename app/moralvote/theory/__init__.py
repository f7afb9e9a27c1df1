"""Sections 3 and 4 of the paper: permutation processes, voting rules and swap dominance."""

from moralvote.theory.axioms import (
    Instability,
    monotonicity_violation,
    neutrality_violation,
    stability_violation,
    strong_swd_efficiency_violation,
    swap_dominates,
    swd_compatibility_violation,
    swd_efficiency_violation,
)
from moralvote.theory.errors import TheoryError
from moralvote.theory.processes import PermutationProcess, PlackettLuce, ThurstoneMosteller
from moralvote.theory.profiles import Profile
from moralvote.theory.rules import Rule, borda, bucklin, copeland, maximin, plurality, positional

__all__ = [
    "Instability",
    "PermutationProcess",
    "PlackettLuce",
    "Profile",
    "Rule",
    "TheoryError",
    "ThurstoneMosteller",
    "borda",
    "bucklin",
    "copeland",
    "maximin",
    "monotonicity_violation",
    "neutrality_violation",
    "plurality",
    "positional",
    "stability_violation",
    "strong_swd_efficiency_violation",
    "swap_dominates",
    "swd_compatibility_violation",
    "swd_efficiency_violation",
]
