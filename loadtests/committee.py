"""A committee's `borda` beside a plain numpy sum over its voters, and a worker's peak memory at
the limits. The committees are simulated, and no request is sent twice.
"""

import logging
import tempfile
import time
from pathlib import Path
from statistics import median

import httpx
import numpy as np

import moralvote
from experiments.simulated.committees import (
    as_request,
    draw_alternatives,
    draw_committee,
    plain_borda,
)
from loadtests import servers
from moralvote.artifact.contents import MOST_MEMBERS, MOST_STAKEHOLDER_GROUPS
from moralvote.decision.requests import MAX_ALTERNATIVES

VOTERS, ALTERNATIVES, ROUNDS = 50, 500, 15
RATIO_LIMIT, MEGABYTES_LIMIT = 1.5, 200
RULES = ("borda", "copeland", "maximin", "plurality", "bucklin")


def trained(voters, process, rng):
    roles = [f"group {voter % MOST_STAKEHOLDER_GROUPS}" for voter in range(voters)]
    answers = draw_committee(voters, rng)._replace(roles=roles).answers(30, rng, process)
    return moralvote.train(answers, process=process, keep_voters=True, stakeholder="role")


def ratio_to_plain_sum(process, rng):
    """The whole call, with its checks of the request, against the bare arithmetic. In CPU time."""
    model = trained(VOTERS, process, rng)
    weights = np.array([member.weights for member in model.artifact.committee.members])
    ours, plain, largest_gap = [], [], 0.0
    for _ in range(ROUNDS):
        vectors = draw_alternatives(ALTERNATIVES, rng)
        request = as_request(vectors)
        started = time.process_time()
        decision = model.decide(request, rule="borda")
        between = time.process_time()
        expected = plain_borda(weights, vectors, process)
        ours.append(between - started)
        plain.append(time.process_time() - between)
        scores = [score["score"] for score in decision["scores"]]
        largest_gap = max(largest_gap, np.abs(scores - expected).max())
    ratio = median(ours) / median(plain)
    print(
        f"{process}, {VOTERS} voters x {ALTERNATIVES} alternatives: {median(ours) * 1000:.0f} ms, "
        f"the plain sum {median(plain) * 1000:.0f} ms, ratio {ratio:.2f} (target {RATIO_LIMIT}); "
        f"scores differ by {largest_gap:.0e}"
    )
    return ratio


def cpu_seconds(server, route, rule, rng):
    """What the server spends on one request of the most alternatives."""
    request = {"alternatives": as_request(draw_alternatives(MAX_ALTERNATIVES, rng)), "rule": rule}
    before = server.cpu_seconds()
    url = f"http://{servers.LOOPBACK}:{server.port}{route}"
    httpx.post(url, json=request, timeout=300, trust_env=False).raise_for_status()
    return server.cpu_seconds() - before


def peak_at_the_limits(rng):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "committee.json")
        trained(MOST_MEMBERS, "tm", rng).save(path)
        with servers.running(servers.moralvote("--model", path)) as server:
            for rule in RULES:
                rank, explain = (cpu_seconds(server, to, rule, rng) for to in ("/rank", "/explain"))
                print(f"  {rule}: /rank {rank:.1f} s, /explain {explain:.1f} s of processor time")
            peak = server.peak_megabytes()
    print(
        f"{MOST_MEMBERS} voters in {MOST_STAKEHOLDER_GROUPS} groups x {MAX_ALTERNATIVES:,} "
        f"alternatives: peak {peak:.0f} MB (target {MEGABYTES_LIMIT})"
    )
    return peak


def main():
    logging.getLogger("moralvote").setLevel(logging.ERROR)
    rng = np.random.default_rng(0)
    ratio = max(ratio_to_plain_sum(process, rng) for process in ("tm", "pl"))
    peak = peak_at_the_limits(rng)
    raise SystemExit(int(ratio > RATIO_LIMIT or peak >= MEGABYTES_LIMIT))


if __name__ == "__main__":
    main()
