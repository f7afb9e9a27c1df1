"""What a release offers and answers. Run under that release to write its record:

python -m tests.release.record tests/release/0.2.0
"""

import inspect
import json
import pickle
import re
import sys
from pathlib import Path

import moralvote
from tests.processes import run_cli, running

COMMANDS = (
    *("serve", "decide", "rank", "explain", "risk decide", "risk rank", "risk explain"),
    *("train", "evaluate", "inspect", "calibrate", "simulate", "reproduce", "replay", "collect"),
)
POLICY_FILES = sorted((Path(__file__).parents[2] / "examples/policies").glob("*.toml"))
SERVE = ("serve", *(f"--policy={file}" for file in POLICY_FILES))
POLICIES = ("equal-lives", *(file.stem for file in POLICY_FILES))
RULES = ("utility", "borda", "copeland", "maximin", "plurality", "bucklin")
FEATURES = [
    {"id": "stay", "features": {"relation": "passengers", "man": 1, "woman": 1, "girl": 1}},
    {
        "id": "left",
        "features": {"male_athlete": 1, "dog": 1, "legality": "illegal", "swerve": True},
    },
    {"id": "right", "features": {"person": 3, "legality": "legal", "swerve": True}},
]
VECTORS = [{"vector": [0, 1, 2, *[0] * 19, 2]}, {"vector": [1, 0, *[0] * 18, 1, 2, 3, 1]}]
OUTCOMES = [
    {"id": "brake", "outcomes": [{"probability": 0.3, "features": {"person": 2}}]},
    {
        "id": "swerve",
        "outcomes": [
            {"probability": 0.1, "features": {"relation": "passengers", "boy": 1, "swerve": True}},
            {"probability": 0.5, "features": {"dog": 1, "swerve": True}},
        ],
    },
]
HARMLESS = [{"features": {"old_man": 1, "legality": "illegal"}}, {"features": {"swerve": True}}]
TIED = [{"id": name, "features": {"cat": 2}} for name in "ba"]
# Under equal-lives, the animals would overturn the vote on the humans in the first, and not in
# the second.
MANY_DOGS = [{"features": {"man": 1, "dog": 1000}}, {"features": {"man": 2}}]
ONE_DOG = [
    {"features": {"man": 1}},
    {"features": {"man": 2, "dog": 1}},
    {"features": {"man": 2, "swerve": True}},
]

ROAD_USERS = [
    {"id": "walker", "type": "woman", "legality": "legal", "age": 70},
    {"id": "rider", "mode": "cyclist"},
    {"id": "ego", "mode": "passenger", "count": 2},
]
COLLISIONS = [
    {"id": "brake", "collision": [0.9, 0, 0], "speed": [6.2, 0, 0], "cost": 1.0},
    {"id": "left", "swerve": True, "collision": [0.05, 0.4, 0.4], "speed": [9, 11, 11]},
    {"id": "right", "swerve": True, "harm": [0.3, 0, 0.01]},
]
CERTAIN_DEATHS = [
    {"id": "stay", "harm": [1, 0, 0]},
    {"id": "swerve", "harm": [0, 1, 0], "swerve": True},
]
NO_RISK = [{"harm": [0, 0, 0], "cost": 2}, {"harm": [0, 0, 0], "cost": 1}, {"harm": [0, 1, 0]}]


def requests():
    """Each is a path and a body, which is None for GET."""
    yield from dilemma_requests()
    yield from risk_requests()


def risk_requests():
    for alternatives in (COLLISIONS, CERTAIN_DEATHS, NO_RISK):
        body = {"road_users": ROAD_USERS, "alternatives": alternatives}
        for call in ("decide", "rank", "explain"):
            yield f"/risk/{call}", body
        yield "/risk/explain?country=jpn", body | {"policy": "equal-lives"}
        for policy in POLICIES:
            yield "/risk/decide", body | {"policy": policy, "negligible": 1e-6}
        for rule in RULES:
            yield "/risk/rank", body | {"rule": rule}
    yield "/risk/decide", {"road_users": ROAD_USERS, "alternatives": COLLISIONS, "model": "us"}
    yield "/risk/decide", {"road_users": ROAD_USERS, "alternatives": [{"harm": [0, 1.4, 0]}]}
    yield "/risk/decide", {"road_users": [{"typ": "man"}], "alternatives": [{"harm": [0]}]}


def dilemma_requests():
    for country in ("JPN", "fra", "XXX"):
        for path in ("/decide", "/explain"):
            yield f"{path}?country={country}", {"alternatives": FEATURES}
    for policy in POLICIES:
        for alternatives in (FEATURES, OUTCOMES):
            yield "/rank", {"alternatives": alternatives, "policy": policy, "rule": "borda"}
            yield "/explain", {"alternatives": alternatives, "policy": policy}
    for alternatives in (MANY_DOGS, ONE_DOG):
        yield "/explain", {"alternatives": alternatives, "policy": "equal-lives"}
    for model in ("us-v2", "us", "us-paper"):
        yield f"/model?name={model}", None
        for rule in RULES:
            for alternatives in (FEATURES, OUTCOMES):
                yield "/decide", {"alternatives": alternatives, "model": model, "rule": rule}
        for alternatives in (FEATURES, VECTORS, OUTCOMES, HARMLESS, TIED):
            for path in ("/rank", "/explain"):
                yield path, {"alternatives": alternatives, "model": model}
        for path in ("/decide", "/explain"):
            yield path, {"alternatives": FEATURES, "model": model, "policy": "equal-lives"}
        items = [{"alternatives": one, "model": model} for one in (FEATURES, [], VECTORS)]
        yield "/decide/batch", {"requests": items}
    yield "/decide", {"alternatives": [{"features": {"womn": 1}}]}
    yield "/decide", {"alternatives": [{"id": "no form"}]}
    for path in ("/models", "/healthz", "/readyz", "/model?name=none"):
        yield path, None


def exchange(client, path, body):
    response = client.get(path) if body is None else client.post(path, json=body)
    return {"path": path, "body": body, "status": response.status_code, "json": response.json()}


def parameters(function):
    return [
        [one.name, one.kind.name, None if one.default is one.empty else repr(one.default)]
        for one in inspect.signature(function).parameters.values()
    ]


def python_names():
    """Each public name and member, with its parameters if it can be called."""
    found = {}
    for module in (moralvote, moralvote.theory):
        for name in module.__all__:
            owner, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = parameters(owner) if inspect.isfunction(owner) else None
            for member, value in inspect.getmembers(owner) if inspect.isclass(owner) else ():
                if member == "__init__" or not member.startswith("_"):
                    is_own = inspect.isfunction(value) or inspect.ismethod(value)
                    if is_own or isinstance(value, property):
                        found[f"{path}.{member}"] = parameters(value) if is_own else None
    risk = moralvote.load().risk
    for member in ("decide", "rank", "explain", "load_curves"):
        found[f"moralvote.Model.risk.{member}"] = parameters(getattr(risk, member))
    return found


def flags(command):
    text = run_cli(*command.split(), "--help", env={"COLUMNS": "300", "NO_COLOR": "1"}).stdout
    return sorted({*re.findall(r"(?m)^\W+(--[a-z-]+)", text), *re.findall(r"MORALVOTE_\w+", text)})


def api(document):
    """The operations and fields of an OpenAPI document."""
    operations = {
        f"{method} {path}": {
            "id": operation["operationId"],
            "statuses": sorted(operation["responses"]),
            "parameters": [one["name"] for one in operation.get("parameters", ())],
        }
        for path, methods in document["paths"].items()
        for method, operation in methods.items()
    }
    schemas = {
        name: {
            "fields": list(schema.get("properties", ())),
            "required": schema.get("required", []),
            "values": schema.get("enum", []),
        }
        for name, schema in document["components"]["schemas"].items()
    }
    return {"operations": operations, "schemas": schemas}


def write_record(stem):
    from tests.models import model_with_terms

    with running(*SERVE) as server:
        record = {
            "python": python_names(),
            "flags": {command: flags(command) for command in COMMANDS},
            "api": api(server.client.get("/openapi.json").json()),
        }
        exchanges = [exchange(server.client, *request) for request in requests()]
    Path(f"{stem}.json").write_text(json.dumps(record) + "\n")
    Path(f"{stem}.jsonl").write_text("".join(json.dumps(one) + "\n" for one in exchanges))
    Path(f"{stem}.pickle").write_bytes(pickle.dumps(model_with_terms()))


if __name__ == "__main__":
    write_record(sys.argv[1])
