"""Clients that openapi-python-client generates from a running service."""

import os
import subprocess
import sys
from contextlib import contextmanager
from importlib import import_module
from typing import NamedTuple

import pytest

from moralvote.features.schema import Feature, FeatureSchema
from tests.models import made_up_model
from tests.processes import running

# Names and levels as surveys spell them, few of which are Python identifiers.
STUDY = FeatureSchema(
    kind="study",
    features=(
        Feature(name="Age (years)", kind="numeric"),
        Feature(name="smoker", kind="boolean"),
        Feature(name="blood", kind="categorical", levels=("A+", "A-", "a+")),
        Feature(name="class", kind="categorical", levels=("1", "2")),
        Feature(
            name="Job Experience", kind="categorical", levels=("1-2 years", "5+ years", "None")
        ),
    ),
)
STUDY_WEIGHTS = dict.fromkeys(STUDY.columns, 0.0) | {"Age (years)": -0.1, "smoker": -0.5}


class Generated(NamedTuple):
    package: object
    models: object


@contextmanager
def generated(server, folder, name):
    (folder / "config.yml").write_text("post_hooks: []")
    flags = f"--meta none --config config.yml --fail-on-warning --output-path {name}".split()
    command = ["openapi_python_client", "generate", "--url", f"{server.url}/openapi.json", *flags]
    result = subprocess.run(
        [sys.executable, "-m", *command], cwd=folder, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stdout + result.stderr
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield Generated(import_module(name), import_module(f"{name}.models"))


def call_every_route(server, code, client, worse, better, has_risks=False):
    """`worse` and `better` are typed features."""
    models, called = code.models, set()

    def call(operation, expected, **arguments):
        module = import_module(f"{code.package.__name__}.api.default.{operation}")
        response = module.sync_detailed(client=client, **arguments)
        assert type(response.parsed) is expected, response.content
        assert not undocumented(response.parsed)
        called.add(operation)
        return response.parsed

    pair = [models.Alternative("worse", worse), models.Alternative("better", better)]
    request = models.DecisionRequest(pair)
    assert call("decide", models.Decision, body=request).winner == "better"
    ranking = call(
        "rank", models.Ranking, body=models.DecisionRequest(pair, rule=models.Rule.BORDA)
    )
    assert [(place.id, place.score > 0.5) for place in ranking.ranking] == [
        ("better", True),
        ("worse", False),
    ]
    explanation = call("explain", models.Explanation, body=request)
    assert explanation.support > 0.5
    assert explanation.reasons[0].contribution > 0
    alone = call("explain", models.Explanation, body=models.DecisionRequest(pair[:1]))
    assert (alone.runner_up, alone.margin) == (None, None)

    gamble = models.Alternative(
        "gamble", outcomes=[models.Outcome(0.5, worse), models.Outcome(0.5, better)]
    )
    uncertain, repeated = (
        models.DecisionRequest([pair[0], gamble]),
        models.DecisionRequest(pair * 2),
    )
    batch = call(
        "decide_batch", models.BatchResults, body=models.BatchRequest([uncertain, repeated])
    )
    assert [type(result) for result in batch.results] == [models.Decision, models.ProblemDetails]
    assert batch.results[0].winner == "gamble"
    assert call("decide", models.ProblemDetails, body=repeated).errors[0].loc[:2] == [
        "alternatives",
        2,
    ]

    by_query = call("rank", models.Ranking, body=request, rule=models.Rule.BORDA)
    assert by_query.ranking == ranking.ranking
    if has_risks:
        risks = models.RiskRequest(
            road_users=[models.RoadUser(mode=models.Mode.CYCLIST, count=2)],
            alternatives=[
                models.RiskAlternative("fast", collision=[0.5], speed=[12]),
                models.RiskAlternative("slow", collision=[0.5], speed=[3]),
            ],
        )
        assert call("risk_decide", models.RiskDecision, body=risks, country="jpn").winner == "slow"
        assert call("risk_rank", models.RiskRanking, body=risks).ranking[1].harm > 0
        explained = call("risk_explain", models.RiskExplanation, body=risks)
        assert explained.alternatives[0].road_users[0].count == 2

        scene = models.TrajectoryRequest(
            step=1,
            road_users=[models.MovingRoadUser(position=[18, 0])],
            alternatives=[
                models.Trajectory(id="on", x=[0, 10, 20], y=[0, 0, 0]),
                models.Trajectory(id="brake", x=[0, 7, 9], y=[0, 0, 0]),
            ],
        )
        assert call("trajectories_decide", models.RiskDecision, body=scene).winner == "brake"
        assert call("trajectories_rank", models.RiskRanking, body=scene).ranking[1].harm > 0
        explained = call("trajectories_explain", models.TrajectoryExplanation, body=scene)
        assert explained.alternatives[1].road_users[0].collision > 0.9

    offer = call("list_models", models.Offer)
    details = call("get_model", models.ModelDetails, name=offer.default)
    assert details.digest == explanation.model.digest
    assert list(details.weights.to_dict()) == details.features
    assert call("get_model", models.ProblemDetails, name="absent").status == 404
    call("healthz", models.Health)
    call("readyz", models.Readiness)

    paths = server.client.get("/openapi.json").json()["paths"]
    assert called == {
        operation["operationId"]
        for methods in paths.values()
        for operation in methods.values()
        if "application/json" in operation["responses"]["200"]["content"]
    }


def undocumented(value):
    """The fields of a response that its generated type has no attribute for."""
    if isinstance(value, list):
        return [name for item in value for name in undocumented(item)]
    fields = {field.name for field in getattr(value, "__attrs_attrs__", ())}
    fields -= {"additional_properties"}
    extra = list(getattr(value, "additional_properties", ())) if fields else []
    return extra + undocumented([getattr(value, name) for name in fields])


def test_moral_machine(shipped_service, examples, tmp_path):
    with generated(shipped_service, tmp_path, "moralvote_client") as code:
        models = code.models
        worse = models.Features(girl=2, person=1, relation=models.Relation.PASSENGERS)
        better = models.Features(cat=1, legality=models.Legality.ILLEGAL, swerve=True)
        with pytest.raises(TypeError, match="womn"):
            models.Features(womn=1)
        with code.package.Client(shipped_service.url, raise_on_unexpected_status=True) as client:
            call_every_route(shipped_service, code, client, worse, better, has_risks=True)
    command = [sys.executable, examples / "clients" / "python" / "ask.py", shipped_service.url]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(tmp_path)})
    assert printed.decode().strip() == "swerve, decided by vote"


def test_a_study_behind_a_token(tmp_path):
    made_up_model([(1.0, STUDY_WEIGHTS)], STUDY).save(tmp_path / "study.json")
    with (
        running("serve", "--model", tmp_path / "study.json", "--token", "made-up") as server,
        generated(server, tmp_path, "study_client") as code,
    ):
        models = code.models
        assert [level.value for level in models.FeaturesBlood] == ["A+", "A-", "a+"]
        levels = {
            "blood": models.FeaturesBlood("A+"),
            "class_": models.FeaturesClass("2"),
            "job_experience": models.FeaturesJobExperience.NONE,
        }
        worse = models.Features(age_years=70.5, smoker=True, **levels)
        better = models.Features(age_years=30, smoker=False, **levels)
        with code.package.AuthenticatedClient(server.url, token="made-up") as client:
            call_every_route(server, code, client, worse, better)
