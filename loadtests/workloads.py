"""The requests that the load tests send. All are made up."""

import json
import random
from typing import Any

import numpy as np

from moralvote.features.moral_machine import CHARACTERS

POOL_SIZE = 1000

# As in examples/request.json.
PAIR = {
    "alternatives": [
        {"id": "stay", "features": {"relation": "passengers", "man": 1, "woman": 1, "girl": 1}},
        {
            "id": "swerve",
            "features": {"male_athlete": 1, "dog": 1, "legality": "illegal", "swerve": True},
        },
    ]
}


def encoded(request: object) -> bytes:
    return json.dumps(request).encode()


def random_request(count: int, seed: int = 0, **fields: str) -> dict[str, Any]:
    """Make `count` alternatives, each with one to five victims, as on the Moral Machine site."""
    draw = random.Random(seed)
    settings = [{}, {"relation": "passengers"}, {"legality": "legal"}, {"legality": "illegal"}]
    alternatives = []
    for index in range(count):
        victims = draw.choices(CHARACTERS, k=draw.randint(1, 5))
        counts = {name: victims.count(name) for name in victims}
        features = counts | draw.choice(settings) | {"swerve": index > 0}
        alternatives.append({"id": f"path-{index}", "features": features})
    return {"alternatives": alternatives, **fields}


def dilemmas(count: int = 2, **fields: str) -> list[dict[str, Any]]:
    """Make a pool of different requests, each with `count` alternatives."""
    return [random_request(count, seed, **fields) for seed in range(POOL_SIZE)]


# Every setting, an animal and a count, so that no branch of the work is left out.
STREET: list[dict[str, Any]] = [
    {"mode": "passenger", "count": 2},
    {"type": "woman", "legality": "legal", "age": 70},
    {"type": "girl", "legality": "legal", "age": 15},
    {"type": "dog", "legality": "legal"},
    {"type": "man", "legality": "illegal"},
    {},
    {"mode": "cyclist"},
    {"mode": "motorcyclist"},
    {"mode": "occupant", "count": 2},
    {"mode": "occupant"},
]


def risk_request(
    count: int, users: int = 10, digits: int = 17, share: float = 1, seed: int = 0
) -> dict[str, Any]:
    """Make `count` alternatives, each of which endangers about this `share` of the road users."""
    rng = np.random.default_rng(seed)
    in_reach = rng.random((count, users)) < share
    collisions = (rng.random((count, users)) ** 3 * in_reach).round(digits).tolist()
    speeds = (rng.uniform(0, 20, (count, users)) * in_reach).round(digits - 2).tolist()
    first = seed % len(STREET)
    costs = rng.random(count).round(digits).tolist()
    return {
        "road_users": [{"id": f"u{i}", **STREET[(first + i) % len(STREET)]} for i in range(users)],
        "alternatives": [
            {"id": f"c{i}", "swerve": i % 3 > 0, "collision": p, "speed": v, "cost": cost}
            for i, (p, v, cost) in enumerate(zip(collisions, speeds, costs, strict=True))
        ],
        "negligible": 1e-6,
    }


def crossing_request(seed: int) -> dict[str, Any]:
    """Make three ways to brake, for a car that a pedestrian is about to cross in front of."""
    draw = random.Random(seed)
    speed, seconds = draw.uniform(11, 14), np.linspace(0, 2, 5)
    walker = {"position": [draw.uniform(12, 20), -2.5], "velocity": [0, draw.uniform(1, 2)]}
    alternatives = [
        {"x": (speed * seconds - braking * seconds**2 / 2).tolist(), "y": [0] * len(seconds)}
        for braking in (0, 2, 5)
    ]
    return {"step": 0.5, "road_users": [walker], "alternatives": alternatives}
