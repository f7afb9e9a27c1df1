"""The decision that every peer makes, written the usual way with numpy."""

import json
import os
import uuid
from pathlib import Path

import numpy as np

ARTIFACT = json.loads(Path(os.environ["MODEL_FILE"]).read_text())
COLUMNS = ARTIFACT["features"]
CHARACTERS = COLUMNS[2:22]
WEIGHTS = np.array([ARTIFACT["weights"][name] for name in COLUMNS])
LEGALITY = {"none": 0, "legal": 1, "illegal": -1}


def vector(features):
    counts = [features.get(name, 0) for name in CHARACTERS]
    setting = [features.get("relation") == "passengers", LEGALITY[features.get("legality", "none")]]
    return [*setting, *counts, sum(counts), features.get("swerve", False)]


def decide(ids, features):
    utilities = np.array([vector(one) for one in features], dtype=float) @ WEIGHTS
    best, second = np.sort(utilities)[::-1][:2]
    winners = sorted(ids[index] for index in np.flatnonzero(utilities == best))
    return {
        "winner": winners[0],
        "winners": winners,
        "decided_by": "vote",
        "margin": float(best - second),
        "scores": [{"id": i, "utility": u} for i, u in zip(ids, utilities.tolist(), strict=True)],
        "model": {"name": "us", "digest": ARTIFACT["digest"]},
        "decision_id": uuid.uuid4().hex,
    }


def decide_unchecked(request):
    alternatives = request["alternatives"]
    return decide([one["id"] for one in alternatives], [one["features"] for one in alternatives])
