"""The requests that the load tests send. All are made up."""

import json
import random
from typing import Any

from moralvote.features.moral_machine import CHARACTERS

# The README's request.
PAIR = {
    "alternatives": [
        {"id": "stay", "features": {"relation": "passengers", "man": 1, "woman": 1, "girl": 1}},
        {
            "id": "swerve",
            "features": {"male_athlete": 1, "dog": 1, "legality": "illegal", "swerve": True},
        },
    ]
}


def random_request(count: int, seed: int = 0, **fields: str) -> dict[str, Any]:
    """`count` alternatives, each with one to five victims, as on the Moral Machine site."""
    draw = random.Random(seed)
    settings = [{}, {"relation": "passengers"}, {"legality": "legal"}, {"legality": "illegal"}]
    alternatives = []
    for index in range(count):
        victims = draw.choices(CHARACTERS, k=draw.randint(1, 5))
        features = {name: victims.count(name) for name in victims} | draw.choice(settings)
        alternatives.append({"id": f"path-{index}", "features": features | {"swerve": index > 0}})
    return {"alternatives": alternatives, **fields}


def encoded(request: object) -> bytes:
    return json.dumps(request).encode()
