"""What each hand-written twin gains over the general code, from a request's text to its response's.

Both sides run in turn in this process, on the same made-up requests. It fails if a twin gains less
than 30%, for then it is not worth keeping.
"""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from statistics import median
from unittest.mock import patch

import orjson

from loadtests.workloads import dilemmas, encoded, risk_request
from loadtests.wrk import verdict
from moralvote.decision.calls import CALLS
from moralvote.decision.catalog import Catalog, Sources
from moralvote.decision.risk.curves import load_curves
from moralvote.service.deciding import Decided, take_up

LEAST_GAIN = 1.3
ROUNDS, REQUESTS = 40, 200
Switch = Callable[[], AbstractContextManager[object]]


def without_the_shortcut() -> AbstractContextManager[object]:
    return patch("moralvote.service.deciding.sort_plain_dilemma", lambda *_: None)


def without_msgspec() -> AbstractContextManager[object]:
    return patch("moralvote.decision.request_schema._if_plain", lambda *_: None)


def only_on_arrays() -> AbstractContextManager[object]:
    return patch("moralvote.decision.risk.requests.FEW_HARMS", -1)


def seconds_for(catalog: Catalog, route: str, bodies: list[bytes], switch: Switch) -> float:
    call, curves = CALLS[route], load_curves()
    schema = catalog.request_schemas[call.kind.prefix]
    with switch():
        started = time.thread_time()
        for body in bodies:
            work = take_up(catalog, curves, call, schema.read(body), {})
            orjson.dumps(work.response if isinstance(work, Decided) else work.respond())
        return time.thread_time() - started


def main() -> None:
    catalog = Sources([]).catalog()
    pairs = dilemmas()[:REQUESTS]
    with_policy = dilemmas(policy="equal-lives")[:REQUESTS]
    risks = [risk_request(3, 3, seed=seed) for seed in range(REQUESTS)]
    twins = [
        ("one sort, for the election", "/decide", pairs, without_the_shortcut),
        ("one comparison, under a policy", "/decide", with_policy, without_the_shortcut),
        ("msgspec, for pydantic", "/decide", pairs, without_msgspec),
        ("plain Python, for arrays of 3 x 3", "/risk/decide", risks, only_on_arrays),
    ]
    gains = []
    for name, route, requests, switch_off in twins:
        bodies, ratios = list(map(encoded, requests)), []
        for _ in range(ROUNDS):
            general = seconds_for(catalog, route, bodies, switch_off)
            ratios.append(general / seconds_for(catalog, route, bodies, nullcontext))
        gains.append(median(ratios))
        print(f"{name:<36}{gains[-1]:.2f} times as fast  {verdict(gains[-1] >= LEAST_GAIN)}")
    raise SystemExit(min(gains) < LEAST_GAIN)


if __name__ == "__main__":
    main()
