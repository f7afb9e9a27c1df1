"""Made-up models with known weights, and requests for them."""

import numpy as np
from hypothesis import strategies as st

from moralvote.artifact.contents import Artifact
from moralvote.decision.calls import CALLS
from moralvote.decision.catalog import Catalog
from moralvote.decision.model import Model
from moralvote.features.moral_machine import CHARACTERS, HUMANS
from moralvote.features.schema import MORAL_MACHINE, Feature, FeatureSchema

# An illegal crossing outweighs an old man, as it does for real voters.
WEIGHTS = dict.fromkeys(MORAL_MACHINE.columns, 0.0) | {
    "relation": 0.1,
    "legality": -0.34,
    "characters": -0.5,
    "swerve": -0.1,
    "old_man": 0.24,
    "woman": -0.05,
    "girl": -0.3,
    "dog": 0.35,
    "cat": 0.4,
}
STUDY = FeatureSchema(
    kind="study",
    features=(
        Feature(name="age", kind="numeric"),
        Feature(name="smoker", kind="boolean"),
        Feature(name="job", kind="categorical", levels=("3", "None", "nurse")),
    ),
)
STUDY_WEIGHTS = {"age": -0.02, "smoker": -0.5, "job=3": 0.0, "job=None": -0.2, "job=nurse": 0.2}

PAIR = [
    {"id": "stay", "features": {"relation": "passengers", "man": 1, "woman": 1, "girl": 1}},
    {
        "id": "swerve",
        "features": {"male_athlete": 1, "dog": 1, "legality": "illegal", "swerve": True},
    },
]


def made_up_model(camps=((1.0, WEIGHTS),), schema=MORAL_MACHINE, process="tm", spread=0.01):
    """A model whose voters are `camps`: each a share and its weights."""
    columns = schema.columns
    eye = np.eye(len(columns))
    groups = [
        {
            "share": share,
            "voters": 100,
            "mean": [weights[name] for name in columns],
            "covariance": (spread * eye).tolist(),
            "uncertainty": (0.02 * eye).tolist(),
        }
        for share, weights in camps
    ]
    artifact = {
        "process": process,
        "method": "hierarchical",
        "features": columns,
        "weights": {name: sum(share * camp[name] for share, camp in camps) for name in columns},
        "feature_schema": schema,
        "ranges": dict.fromkeys(columns, (0, 5))
        | ({"legality": (-1, 1)} if "legality" in columns else {}),
        "population": {"groups": groups, "sampling_covariance": (0.001 * eye).tolist()},
        "provenance": {
            "source": "made up",
            "simulated": True,
            "voters": 100 * len(camps),
            "comparisons": 1300,
            "trainer_version": "0",
        },
    }
    return Model(Artifact.model_validate(artifact), "made-up")


def _term(name, measure, weight, **where):
    return {"name": name, "meaning": name, "measure": measure, **where}, weight


_RANKED = {"girl": -2.0, "woman": -1.3, "old_man": -0.7, "dog": -0.3, "cat": -0.2}
TERMS = [
    *(_term(name, "ranked", _RANKED.get(name, -1.1), victims=[name]) for name in CHARACTERS),
    _term("human", "any_human", -1.5),
    _term("human_on_red", "any_human", 0.8, settings=["red"]),
    _term("human_by_swerving", "any_human", -0.25, swerve=True),
    _term("animals_on_green", "only_animals", -0.4, settings=["green"]),
    _term("pedestrians", "each", -0.05, victims=HUMANS, settings=["no_signal", "green", "red"]),
]


def model_with_terms(terms=TERMS, linear=None, countries=None, options=None):
    """`terms` are pairs of a term and its weight. `countries` maps a code to shifts by term."""
    weights = {term["name"]: weight for term, weight in terms}
    eye = np.eye(len(weights))
    group = {"share": 1, "voters": 100, "mean": list(weights.values())}
    group |= {"covariance": (0.01 * eye).tolist(), "uncertainty": (0.02 * eye).tolist()}
    artifact = (linear or made_up_model()).artifact.model_dump() | {
        "utility": {"terms": [term for term, _ in terms], "weights": weights, "rank_power": 0.6},
        "population": {"groups": [group], "sampling_covariance": (0.001 * eye).tolist()},
        "countries": {
            code: [shift.get(name, 0) for name in weights]
            for code, shift in (countries or {}).items()
        },
    }
    artifact["provenance"]["options"] = options or {}
    return Model(Artifact.model_validate(artifact), "with-terms")


def study_model():
    return made_up_model([(1.0, STUDY_WEIGHTS)], STUDY)


def with_committee(model, weights, shares=None, stakeholders=None):
    """The model, with these voters as its committee, and their mean as its weights."""
    shares = np.ones(len(weights)) if shares is None else np.array(shares, float)
    shares /= shares.sum()
    stakeholders = stakeholders or [None] * len(weights)
    members = [
        {"share": share, "stakeholder": stakeholder, "weights": list(own)}
        for share, stakeholder, own in zip(shares, stakeholders, weights, strict=True)
    ]
    artifact = model.artifact.model_dump() | {"committee": {"members": members}}
    artifact["weights"] = dict(zip(artifact["features"], shares @ np.array(weights), strict=True))
    return Model(Artifact.model_validate(artifact), "committee")


def named(**features):
    return [{"id": name, "features": one} for name, one in features.items()]


def without_id(response):
    return {key: value for key, value in response.items() if key != "decision_id"}


def from_text(model, route, text):
    """The response to a body, read as the service reads it."""
    call, catalog = CALLS[route], Catalog([model])
    request = catalog.read(call.kind, text)
    return without_id(call.respond(request, catalog.summary_for(request.options)))


SETTINGS = st.sampled_from(
    [{}, {"relation": "passengers"}, {"legality": "legal"}, {"legality": "illegal"}]
)


def scenes(victims=(*CHARACTERS, "person"), least=0, fewest_types=0):
    counts = st.dictionaries(
        st.sampled_from(victims), st.integers(least, 5), min_size=fewest_types, max_size=4
    )
    return st.builds(
        lambda a, b, swerve: a | b | {"swerve": swerve}, counts, SETTINGS, st.booleans()
    )


def dilemmas(scene=None, fewest=1, most=6):
    return st.lists(scenes() if scene is None else scene, min_size=fewest, max_size=most).map(
        lambda found: [{"id": f"a{i}", "features": one} for i, one in enumerate(found)]
    )
