"""The soak's callers, which check every response against the version of the files it names."""

import time
from collections import Counter
from typing import Any

import orjson

import moralvote
from loadtests.client import Connection, post
from loadtests.workloads import PAIR, crossing_request, encoded, random_request, risk_request

BAD_BODIES = [
    b"{",
    bytes(range(256)),
    b"[" * 2000,
    encoded(PAIR).replace(b'"man": 1', b'"man": NaN'),
    encoded(PAIR).replace(b'"man": 1', b'"man": 1, "man": 1'),
    encoded(PAIR).replace(b'"man"', b'"mann"'),
    encoded(PAIR).replace(b'"swerve", "f', b'"stay", "f'),
    encoded(PAIR | {"model": "none"}),
    encoded(risk_request(3)).replace(b'"speed": [', b'"speed": [1, '),
]
REQUESTS_A_CONNECTION = 500  # so that a new worker gets its share


def scale_of(version: int) -> float:
    """Each version of the model is `us-v2` with all its weights times this."""
    return 1 + version / 100


def _good_request(seed: int, model: moralvote.Model) -> tuple[bytes, Any]:
    """Make a message, and its decision under version 0 with no policy."""
    query = "?policy=live" if seed % 4 == 0 else ""
    call = "explain" if seed % 7 == 3 else "decide"
    if seed % 5 == 0:
        request = risk_request(1000 if seed == 0 else 2 + seed // 25, 1 + seed // 5 % 10, seed=seed)
        path, decision = f"/risk/{call}", model.risk.decide(**request)
    elif seed % 25 == 1:
        request = crossing_request(seed)
        path, decision = f"/trajectories/{call}", model.trajectories.decide(request)
    else:
        request = random_request(2 + seed % 3, seed)
        path, decision = f"/{call}", model.explain(request["alternatives"])
    return post(path + query, encoded(request)), decision


class Traffic:
    def __init__(self, port: int, total: int) -> None:
        self._port, self.total = port, total
        model = moralvote.load("us-v2")
        self._good = [_good_request(seed, model) for seed in range(997)]
        self._bad = [
            post("/risk/decide" if b"road_users" in body else "/decide", body)
            for body in BAD_BODIES
        ]
        self.sent = 0
        self.risk_decisions = 0
        self.keep_going = True  # past the total, until the faults are over
        self.outcomes: Counter[str] = Counter()
        self.version_of: dict[str, int] = {}  # by the digest of a model or a policy
        self.oldest_allowed = 0
        # For each worker, told by the start of its decision ids: when each of them was received.
        self.received: dict[str, dict[str, float]] = {}

    def _judge(self, response: Any, expected: Any, oldest_allowed: int) -> str:
        worker, _, number = response["decision_id"].partition("-")
        self.received.setdefault(worker, {})[number] = time.perf_counter()
        parts = [part for part in ("model", "policy") if part in response]
        versions = [self.version_of[response[part]["digest"]] for part in parts]
        if min(versions) < oldest_allowed:
            return "superseded"
        scale = scale_of(versions[0])
        for score, original in zip(response["scores"], expected["scores"], strict=True):
            if abs(score["utility"] - scale * original["utility"]) > 1e-9:
                return "wrong utility"
        if "policy" not in response and response["winner"] != expected["winner"]:
            return "wrong winner"
        return "right"

    async def _ask(self, connection: Connection) -> str:
        self.sent += 1
        oldest_allowed, is_bad = self.oldest_allowed, self.sent % 10 == 0
        message, expected = self._good[self.sent % len(self._good)]
        if is_bad:
            message = self._bad[self.sent // 10 % len(self._bad)]
        status, body = await connection.ask(message)
        if status == 0:
            return "cut off"
        if status == 200 and not is_bad:
            self.risk_decisions += message.startswith((b"POST /risk/", b"POST /trajectories/"))
            return self._judge(orjson.loads(body), expected, oldest_allowed)
        return "refused" if is_bad and status in (400, 422) else f"status {status}"

    async def call(self) -> None:
        while self.sent < self.total or self.keep_going:
            connection = await Connection.open(self._port)
            for _ in range(REQUESTS_A_CONNECTION):
                if connection.transport.is_closing():
                    break
                self.outcomes[await self._ask(connection)] += 1
            connection.transport.close()
