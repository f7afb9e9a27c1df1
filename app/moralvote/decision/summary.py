"""The summary model of step III, made ready for step IV."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from moralvote.artifact.contents import Artifact
from moralvote.decision.policy.principles import FeatureMask, Policy
from moralvote.decision.responses import Version
from moralvote.errors import RequestError
from moralvote.faults import shorten
from moralvote.features.encoding import Features, Point, Vector, dot, encoder_for, fold_weights
from moralvote.features.formulas import parse_formula
from moralvote.features.moral_machine import ANIMALS, CHARACTERS, LEGALITY, MAX_COUNT, RELATION
from moralvote.features.schema import OPT_OUT
from moralvote.features.terms import VictimTerm
from moralvote.features.victims import BLENDS, VictimUtility

if TYPE_CHECKING:
    from moralvote.decision.population.electorate import Electorate

# Of one model: every country with and without a policy. Each takes about 100 KB.
_MOST_ADJUSTMENTS = 300
_NO_ANIMALS = FeatureMask("no animals", "blind", frozenset(ANIMALS))


class SummaryModel:
    """The summary of all voters: as it was learned, or as `adjusted` to a country and a policy.

    All that depends on those three alone is worked out here, once.

    `weights` are those of `term_values`: the terms' if the model has terms, else the features'.
    `victims` is the utility of a Moral Machine model with terms, and None for any other.
    `utility` gives the utility of valid features. It raises FormulaError where a term is undefined.
    """

    def __init__(
        self,
        artifact: Artifact,
        name: str,
        digest: str,
        base: "SummaryModel | None" = None,
        country: str | None = None,
        policy: Policy | None = None,
        more_masks: Sequence[FeatureMask] = (),
    ) -> None:
        self.artifact, self.name, self.digest = artifact, name, digest
        self.country, self.policy = country, policy
        self.version: Version = {"name": name, "digest": digest}
        self.masks = (*more_masks, *(policy.masks if policy else ()))
        # For each column of an `alike` principle, that principle's name.
        self.treated_alike_by = {
            column: mask.name
            for mask in self.masks
            if mask.kind == "alike"
            for column in mask.columns
        }
        self.counts_harm = artifact.feature_schema.is_moral_machine
        self.most_victims = artifact.ranges["characters"][1] if self.counts_harm else 0.0
        self.allows_opt_out = artifact.feature_schema.allows_opt_out
        self.encode = encoder_for(artifact.feature_schema)
        self._base = base or self
        self._adjusted: dict[tuple[str | None, Policy | None], SummaryModel] = {}
        self.weights = artifact.deciding_weights
        if country:
            for column, shift in zip(self.weights, artifact.countries[country], strict=True):
                self.weights[column] += shift
        if not artifact.utility:
            self.weights = fold_weights(artifact.feature_schema, self.weights)
        self._places = {name: place for place, name in enumerate(self.weights)}
        terms = artifact.utility.terms if artifact.utility else []
        self.formulas = [
            parse_formula(term.name, artifact.features)
            for term in terms
            if term.measure == "formula"
        ]
        self.victims = self._victim_utility()
        self.utility: Callable[[Features], float] = self._linear_utility
        if self.victims:
            self.utility = self.victims.utility

    def adjusted(self, country: str | None, policy: Policy | None = None) -> "SummaryModel":
        """Return the model shifted to a country, and as a policy lets the vote see it.

        Raises RequestError for a country that the model lacks.
        """
        base = self._base
        if not country and not policy:
            return base
        key = country.upper() if country else None, policy
        summary = base._adjusted.get(key)
        if summary is None:
            if country and key[0] not in self.artifact.countries:
                raise RequestError.at("country", msg=self._no_country(country))
            if len(base._adjusted) >= _MOST_ADJUSTMENTS:
                base._adjusted.clear()
            summary = SummaryModel(self.artifact, self.name, self.digest, base, *key)
            base._adjusted[key] = summary
        return summary

    def _no_country(self, code: str) -> str:
        if not self.artifact.countries:
            return f"the model {self.name!r} has no countries; `moralvote calibrate` adds them"
        # No "did you mean": the nearest code is another country.
        return (
            f"the model {self.name!r} has no country {shorten(code)!r}; `GET /models` lists its "
            "ISO 3166 alpha-3 codes, such as " + next(iter(self.artifact.countries))
        )

    @cached_property
    def without_policy(self) -> "SummaryModel":
        """The same country's model, as the voters themselves see things."""
        return self.adjusted(self.country)

    @cached_property
    def without_animals(self) -> "SummaryModel":
        """The same model, blind to animals."""
        same = self.artifact, self.name, self.digest, self._base, self.country, self.policy
        return SummaryModel(*same, more_masks=[_NO_ANIMALS])

    @cached_property
    def stakeholders(self) -> dict[str, "SummaryModel"]:
        """The model of each stakeholder group of a committee, for the same country and policy."""
        if self is not self._base:
            groups = self._base.stakeholders.items()
            return {name: group.adjusted(self.country, self.policy) for name, group in groups}
        if not self.artifact.committee:
            return {}
        return {
            name: SummaryModel(self.artifact.of_members(members), self.name, self.digest)
            for name, members in self.artifact.committee.stakeholders.items()
        }

    @cached_property
    def electorate(self) -> "Electorate":
        """The whole population of voters, for the rules that count them."""
        if self.masks:
            return self.without_policy.electorate
        if self.country:
            return self._base.electorate.shifted(self.artifact.countries[self.country])
        if self is not self._base:
            return self._base.electorate
        # The default rule needs no numpy, so start-up does not wait for it.
        from moralvote.decision.population.electorate import Electorate

        return Electorate(self.artifact)

    @cached_property
    def surveyed_values(self) -> frozenset[tuple[str, object]]:
        """Each Moral Machine feature with each value that the voters saw. A study lists none."""
        if self is not self._base:
            return self._base.surveyed_values
        if not self.counts_harm:
            return frozenset()
        counts = {count: count for count in range(MAX_COUNT + 1)}
        codes: dict[str, Mapping[Any, int]] = {"relation": RELATION, "legality": LEGALITY}
        return frozenset(
            (name, value)
            for name, (least, greatest) in self.artifact.ranges.items()
            for value, code in codes.get(name, counts).items()
            if least <= code <= greatest
        )

    def masked(self, point: Point) -> Point:
        """Return encoded features as the policy lets the vote see them."""
        for mask in self.masks:
            point = mask.apply(point)
        return point

    def term_values(self, features: Features) -> Vector:
        """Return what `weights` multiply for valid features. Raises FormulaError."""
        if self.victims:
            return self.victims.term_values(features)
        values = [0.0] * len(self.weights)
        for name, value in self._point(features).items():
            values[self._places[name]] = float(value)
        return values

    def _point(self, features: Features) -> Point:
        given = self.encode(features)
        point = self.masked(given) if self.masks else given
        if not self.formulas:
            return point
        terms = {name: value for name, value in point.items() if name in self.weights}
        if not (OPT_OUT in given and self.artifact.has_opt_out):
            blind = {name for mask in self.masks if mask.kind == "blind" for name in mask.columns}
            for formula in self.formulas:
                if not blind or blind.isdisjoint(factor.column for factor in formula.factors):
                    terms[formula.text] = formula.value(point)
        return terms

    def _linear_utility(self, features: Features) -> float:
        return dot(self.weights, self._point(features))

    def _victim_utility(self) -> VictimUtility | None:
        utility = self.artifact.utility
        if not (utility and self.counts_harm):
            return None
        blends = {}
        for name, blend in BLENDS.items():
            seen = self.masked(dict(blend))
            blends[name] = {kind: share for kind, share in seen.items() if kind in CHARACTERS}
        # A setting or a manoeuvre cannot be averaged, so `alike` hides it as `blind` does.
        hidden = frozenset(column for mask in self.masks for column in mask.columns)
        terms = [term for term in utility.terms if isinstance(term, VictimTerm)]
        return VictimUtility(terms, self.weights, utility.rank_power, blends, hidden)
