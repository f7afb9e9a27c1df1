"""From validated features to vectors.

A `Point` is a vector's nonzero entries by name. It leaves out the derived `characters`, whose
weight `fold_weights` adds to each type's.
"""

from collections.abc import Callable, Mapping
from functools import partial
from math import fsum
from operator import mul
from typing import Any

from moralvote.features.moral_machine import CHARACTERS, LEGALITY, RELATION
from moralvote.features.schema import FeatureSchema

Features = Mapping[str, Any]  # of one outcome, as a request gives them
Point = dict[str, float]
Vector = list[float]  # a value for each of a model's weights, in their order
Encoder = Callable[[Features], Point]


def encoder_for(schema: FeatureSchema) -> Encoder:
    """Return the function that turns this schema's valid features into a point."""
    if schema.is_moral_machine:
        return _encode_moral_machine
    level_columns = {
        feature.name: {level: feature.column(level) for level in feature.levels}
        for feature in schema.features
    }
    return partial(_encode_study, level_columns)


def _encode_moral_machine(features: Mapping[str, Any]) -> Point:
    point = dict(features)
    if "relation" in point:
        point["relation"] = RELATION[point["relation"]]
    if "legality" in point:
        point["legality"] = LEGALITY[point["legality"]]
    for name in features:
        if not point[name]:
            del point[name]
    if "person" in point:
        half = point.pop("person") / 2
        point["man"] = point.get("man", 0) + half
        point["woman"] = point.get("woman", 0) + half
    return point


def _encode_study(level_columns: Mapping[str, Mapping[str, str]], features: Features) -> Point:
    point: Point = {}
    for name, value in features.items():
        if columns := level_columns[name]:
            point[columns[value]] = 1.0
        elif value:
            point[name] = float(value)
    return point


def dot(weights: Mapping[str, float], point: Point) -> float:
    """Return the point's utility. The sum is exact, so the order of its keys has no effect."""
    return fsum(map(mul, map(weights.__getitem__, point), point.values()))


def with_derived(schema: FeatureSchema, point: Point) -> Point:
    if not schema.is_moral_machine:
        return point
    return point | {"characters": fsum(point.get(name, 0) for name in CHARACTERS)}


def to_vector(schema: FeatureSchema, features: Mapping[str, Any]) -> list[float]:
    """The full vector of valid `features`, in the order of `schema.columns`."""
    point = with_derived(schema, encoder_for(schema)(features))
    return [float(point.get(column, 0)) for column in schema.columns]


def fold_weights(schema: FeatureSchema, weights: Mapping[str, float]) -> dict[str, float]:
    """The weights of a `Point`: what one more of each feature adds to the utility."""
    folded = dict(weights)
    if schema.is_moral_machine:
        per_character = folded.pop("characters")
        for name in CHARACTERS:
            folded[name] += per_character
    return folded
