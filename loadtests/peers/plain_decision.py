"""The decision that every peer makes under a model with terms, written the usual way.

The terms' weights are added up for each setting when the file is loaded, as moralvote does.
"""

import json
import os
import uuid
from collections import defaultdict
from pathlib import Path

ARTIFACT = json.loads(Path(os.environ["MODEL_FILE"]).read_text())
CHARACTERS = ARTIFACT["features"][2:22]
ANIMALS = {"dog", "cat"}
UTILITY = ARTIFACT["utility"]
SIGNALS = {"none": "no_signal", "legal": "green", "illegal": "red"}
SETTINGS = (*SIGNALS.values(), "passengers")


def weights_in(setting, swerve):
    """Total the weights of the terms that apply, by measure and then by victim."""
    totals = defaultdict(lambda: defaultdict(float))
    for term in UTILITY["terms"]:
        if setting in term.get("settings", SETTINGS) and term.get("swerve") in (None, swerve):
            for victim in term.get("victims") or [None]:
                totals[term["measure"]][victim] += UTILITY["weights"][term["name"]]
    return totals


WEIGHTS = {(one, swerve): weights_in(one, swerve) for one in SETTINGS for swerve in (False, True)}


def utility(features):
    setting = SIGNALS[features.get("legality", "none")]
    if features.get("relation") == "passengers":
        setting = "passengers"
    weights = WEIGHTS[setting, features.get("swerve", False)]
    victims = []
    for name, count in features.items():
        if name in weights["ranked"]:
            victims += [name] * count
    gravest_first = enumerate(sorted(weights["ranked"][name] for name in victims), start=1)
    total = sum(weight / rank ** UTILITY["rank_power"] for rank, weight in gravest_first)
    humans = [name for name in victims if name not in ANIMALS]
    if humans:
        total += weights["any_human"][None] + sum(weights["each"][name] for name in humans)
        if len(humans) < len(victims):  # all the animals together count as one
            total += weights["each"]["dog"]
    elif victims:
        total += weights["only_animals"][None]
    return total


def decide(ids, features):
    utilities = list(map(utility, features))
    best, second = sorted(utilities, reverse=True)[:2]
    winners = sorted(i for i, u in zip(ids, utilities, strict=True) if u == best)
    return {
        "winner": winners[0],
        "winners": winners,
        "decided_by": "vote",
        "margin": best - second,
        "scores": [{"id": i, "utility": u} for i, u in zip(ids, utilities, strict=True)],
        "model": {"name": "us-v2", "digest": ARTIFACT["digest"]},
        "decision_id": uuid.uuid4().hex,
    }


def decide_unchecked(request):
    alternatives = request["alternatives"]
    return decide([one["id"] for one in alternatives], [one["features"] for one in alternatives])
