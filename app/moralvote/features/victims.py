"""The utility of a Moral Machine outcome under a model with terms. This is its one definition.

Within one scene, the terms' weights add up to a few numbers (`SceneWeights`), and

    utility = sum over the victims, sorted by `ranked` weight, of ranked / k^power
              + if a human is harmed: `any_human`, every human's `each`, and one animal's if any
              + if animals are harmed and no human: `only_animals`

Harming nobody is worth exactly 0. One more victim always lowers the utility if, in every scene,
ranked < 0 and each <= 0 for every type, only_animals <= 0, and any_human + each <= only_animals
for every human type. The trainer keeps the weights within those bounds.
"""

from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate
from math import fsum
from typing import Any

from msgspec import Struct

from moralvote.features.encoding import Vector
from moralvote.features.moral_machine import CHARACTERS, HUMANS, MAX_COUNT
from moralvote.features.terms import (
    SCENE_BY_FIELDS,
    SCENES,
    SETTING_FEATURES,
    Scene,
    Setting,
    VictimTerm,
    scene_of,
)

# What one victim counts as: a share of each character type.
Blend = Mapping[str, float]
BLENDS: dict[str, Blend] = {name: {name: 1.0} for name in CHARACTERS}
BLENDS["person"] = {"man": 0.5, "woman": 0.5}

# Some terms, by their place among the weights, each with one victim's share of it.
_Shares = list[tuple[int, float]]


@lru_cache(maxsize=8)
def rank_totals(power: float) -> list[float]:
    """Entry n is what the first n victims count for together."""
    ranks = range(1, len(BLENDS) * MAX_COUNT + 1)
    return [0.0, *accumulate(rank**-power for rank in ranks)]


class VictimKind(Struct):
    """Victims whom the vote cannot tell apart, and what one of them weighs in one scene."""

    ranked: float
    each: float
    is_human: bool


@dataclass(frozen=True, slots=True)
class SceneWeights:
    kinds: tuple[VictimKind, ...]  # the gravest first
    kind_of: Mapping[str, int]  # by a request's name for the victim; those left out are unseen
    has_alike_types: bool  # whether some share a kind
    any_human: float
    only_animals: float
    totals: Sequence[float]  # `rank_totals`
    # For each kind, the `ranked` terms and the `each` terms that count it.
    ranked_shares: Sequence[_Shares]
    each_shares: Sequence[_Shares]
    # All terms at 0, but for the `any_human` or the `only_animals` terms, which are 1.
    values_if_human: Vector
    values_if_animals: Vector

    def count_victims(self, features: Mapping[str, Any]) -> list[tuple[int, int]]:
        """Each kind's index and its number of victims, the gravest kind first."""
        kind_of = self.kind_of
        if self.has_alike_types:
            totals: dict[int, int] = {}
            for name in features:
                if name in kind_of and features[name]:
                    index = kind_of[name]
                    totals[index] = totals.get(index, 0) + features[name]
            counts = [*totals.items()]
        else:
            counts = []
            for name in features:
                if name in kind_of and features[name]:
                    counts.append((kind_of[name], features[name]))
        counts.sort()
        return counts

    def average_kind(self, shares: Blend) -> VictimKind | None:
        """A victim who is each named type by its share. None if the vote sees none of them."""
        kinds, kind_of = self.kinds, self.kind_of
        ranked = each = 0.0
        is_seen = is_human = False
        for name in shares:
            if name in kind_of:
                kind, share, is_seen = kinds[kind_of[name]], shares[name], True
                ranked += share * kind.ranked
                each += share * kind.each
                if kind.is_human:
                    is_human = True
        return VictimKind(ranked, each, is_human) if is_seen else None

    def utility(self, counts: Sequence[tuple[int, int]], kinds: Sequence[VictimKind]) -> float:
        """The utility of `counts`, whose indices are into `kinds`: the scene's, or averages."""
        totals = self.totals
        humans = self.any_human
        by_rank = animal = before = 0.0
        earlier = 0
        has_human = False
        for index, count in counts:
            kind = kinds[index]
            earlier += count
            after = totals[earlier]
            by_rank += kind.ranked * (after - before)
            before = after
            if kind.is_human:
                humans += kind.each * count
                has_human = True
            else:
                animal = kind.each  # the same for every animal
        if has_human:
            return by_rank + (humans + animal)
        return by_rank + self.only_animals if counts else 0.0

    def term_values(self, counts: Sequence[tuple[int, int]]) -> Vector:
        """The terms' values. With their weights they sum to `utility`."""
        kinds, totals = self.kinds, self.totals
        for index, _ in counts:
            if kinds[index].is_human:
                has_human, values = True, self.values_if_human.copy()
                break
        else:
            has_human, values = False, self.values_if_animals.copy()
        # For `each`, all animals beside a human count as one, and animals alone as none.
        earlier, animals_left = 0, int(has_human)
        for index, count in counts:
            discounted = totals[earlier + count] - totals[earlier]
            earlier += count
            for place, share in self.ranked_shares[index]:
                values[place] += share * discounted
            if not kinds[index].is_human:
                count, animals_left = animals_left, 0
            for place, share in self.each_shares[index]:
                values[place] += share * count
        return values if counts else [0.0] * len(values)


class VictimUtility:
    """`blends` and `hidden` are for policies: what each victim counts as, and which of
    `relation`, `legality` and `swerve` the vote may not see.
    """

    def __init__(
        self,
        terms: Sequence[VictimTerm],
        weights: Mapping[str, float],
        rank_power: float,
        blends: Mapping[str, Blend] = BLENDS,
        hidden: frozenset[str] = frozenset(),
    ) -> None:
        self.terms, self.weights, self.rank_power = terms, weights, rank_power
        self.scenes: dict[tuple[Setting, bool], SceneWeights] = {
            scene: self._weigh(_as_seen(scene, hidden), blends) for scene in SCENES
        }
        self._by_fields = {
            relation: {
                legality: {swerve: self.scenes[scene] for swerve, scene in by_swerve.items()}
                for legality, by_swerve in by_legality.items()
            }
            for relation, by_legality in SCENE_BY_FIELDS.items()
        }
        self._lone_deaths: dict[tuple[str, Setting], tuple[float, float]] = {}
        self._lone_term_values: dict[tuple[str, Setting, bool], bytes] = {}

    def _weigh(self, scene: Scene, blends: Mapping[str, Blend]) -> SceneWeights:
        terms = {place: term for place, term in enumerate(self.terms) if term.applies_in(scene)}
        totals: dict[tuple[str, str], float] = {}
        for term in terms.values():
            for name in term.victims or ("",):
                key = term.measure, name
                totals[key] = totals.get(key, 0.0) + self.weights[term.name]

        def kind(blend: Blend) -> VictimKind:
            ranked, each = (
                fsum(share * totals.get((measure, name), 0.0) for name, share in blend.items())
                for measure in ("ranked", "each")
            )
            return VictimKind(ranked, each, any(name in HUMANS for name in blend))

        keys = {name: tuple(sorted(blend.items())) for name, blend in blends.items() if blend}
        kinds = {key: kind(dict(key)) for key in keys.values()}
        measures = [term.measure if term.applies_in(scene) else None for term in self.terms]
        order = sorted(kinds, key=lambda key: (kinds[key].ranked, key))
        return SceneWeights(
            tuple(kinds[key] for key in order),
            {name: order.index(key) for name, key in keys.items()},
            len(kinds) < len(keys),
            totals.get(("any_human", ""), 0.0),
            totals.get(("only_animals", ""), 0.0),
            rank_totals(self.rank_power),
            [_shares(dict(key), terms, "ranked") for key in order],
            [_shares(dict(key), terms, "each") for key in order],
            [float(measure == "any_human") for measure in measures],
            [float(measure == "only_animals") for measure in measures],
        )

    def utility(self, features: Mapping[str, Any]) -> float:
        """The utility of a request's valid `features`."""
        by_legality = self._by_fields[features.get("relation")]
        weights = by_legality[features.get("legality")][features.get("swerve")]
        return weights.utility(weights.count_victims(features), weights.kinds)

    def term_values(self, features: Mapping[str, Any]) -> Vector:
        """The terms' values for a request's valid `features`."""
        weights = self.scenes[scene_of(features)]
        return weights.term_values(weights.count_victims(features))

    def lone_death(self, victim: str, setting: Setting) -> tuple[float, float]:
        """The utility if one such victim alone dies: with the car staying, and swerving."""
        key = victim, setting
        if key not in self._lone_deaths:
            stay, swerve = (self.utility(_alone(victim, setting, flag)) for flag in (False, True))
            self._lone_deaths[key] = stay, swerve
        return self._lone_deaths[key]

    def lone_term_values(self, victim: str, setting: Setting, swerve: bool) -> bytes:
        """The terms' values, as doubles, if one such victim alone dies."""
        key = victim, setting, swerve
        if key not in self._lone_term_values:
            values = self.term_values(_alone(victim, setting, swerve))
            self._lone_term_values[key] = array("d", values).tobytes()
        return self._lone_term_values[key]


def _alone(victim: str, setting: Setting, swerve: bool) -> dict[str, Any]:
    return {victim: 1, **SETTING_FEATURES[setting], "swerve": swerve}


def _shares(blend: Blend, terms: Mapping[int, VictimTerm], measure: str) -> _Shares:
    return [
        (place, fsum(blend.get(name, 0) for name in term.victims))
        for place, term in terms.items()
        if term.measure == measure and not blend.keys().isdisjoint(term.victims)
    ]


def _as_seen(scene: Scene, hidden: frozenset[str]) -> Scene:
    told_by = "relation" if scene.setting == "passengers" else "legality"
    setting = "no_signal" if told_by in hidden else scene.setting
    return Scene(setting, scene.swerve and "swerve" not in hidden)
