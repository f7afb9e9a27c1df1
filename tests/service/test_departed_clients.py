"""Work that is still queued when its client goes away is dropped."""

import asyncio
import gc
import json
import socket
import struct
import weakref
from contextlib import ExitStack, suppress

import pytest

from moralvote.decision.risk.schema import EXAMPLE_RISK_REQUEST
from moralvote.http.departures import unless_client_leaves
from moralvote.service.turns import Turns
from tests.processes import running, wait_until
from tests.service.wire import WITHOUT_QUICK_PARSER, connect, head, metric, patched, receive

# Every thread of the service starts work only while the file "held" is absent.
HOLD_THREADS = """
import concurrent.futures, os, time
submit = concurrent.futures.ThreadPoolExecutor.submit
def hold():
    while os.path.exists("held"):
        time.sleep(0.005)
def submit_behind_hold(pool, *work):
    submit(pool, hold)
    return submit(pool, *work)
concurrent.futures.ThreadPoolExecutor.submit = submit_behind_hold
"""
DILEMMA = {"alternatives": [{"features": {"man": 1 + number % 5}} for number in range(1000)]}
CANDIDATES = [
    EXAMPLE_RISK_REQUEST["alternatives"][0] | {"id": f"a{number}"} for number in range(1000)
]
RISKS = json.dumps(EXAMPLE_RISK_REQUEST | {"alternatives": CANDIDATES})
BATCH = json.dumps({"requests": [DILEMMA | {"rule": "borda"}] * 2})
HEAVY = [
    *((f"/{call}?rule=borda", json.dumps(DILEMMA)) for call in ("decide", "rank", "explain")),
    *((f"/risk/{call}", RISKS) for call in ("decide", "rank", "explain")),
    *[("/decide/batch", BATCH)] * 3,  # one more than may be in memory
    *[("/risk/explain", RISKS.ljust(2 << 20))] * 2,  # likewise
]


@pytest.fixture(scope="module", params=["", WITHOUT_QUICK_PARSER], ids=["quick", "fallback"])
def held(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("held")
    with running("serve", program=patched(HOLD_THREADS, request.param), cwd=folder) as server:
        yield server, folder / "held"
        assert "traceback" not in server.output()


def send(server, path, body):
    connection = connect(server)
    connection.sendall(head(length=len(body), path=path) + body.encode())
    return connection


@pytest.mark.parametrize("resets", [False, True], ids=["closed", "reset"])
def test_only_clients_that_still_wait_are_decided_for(held, resets):
    server, hold = held
    decisions = metric(server, "decisions_total")
    dropped = metric(server, "requests_total", status="408")
    hold.touch()
    with ExitStack() as stack:
        stack.callback(hold.unlink, missing_ok=True)
        leaving = [stack.enter_context(send(server, *request)) for request in HEAVY]
        half_closed = stack.enter_context(send(server, "/decide/batch", BATCH))
        half_closed.shutdown(socket.SHUT_WR)
        assert half_closed.recv(1, socket.MSG_PEEK) == b"H"
        for connection in leaving:
            if resets:
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            connection.close()
        wait_until(lambda: metric(server, "requests_total", status="408") == dropped + len(HEAVY))
        hold.unlink()
        status, response = receive(half_closed)
    assert (status, len(response["results"])) == (200, 2)
    assert metric(server, "decisions_total") == decisions + 2


def test_what_a_refused_request_held_is_freed_without_a_collection():
    class Parsed:
        pass

    alive = weakref.WeakSet()

    def read():
        parsed = Parsed()
        alive.add(parsed)
        raise ValueError

    async def request():
        with suppress(ValueError):
            await unless_client_leaves(asyncio.to_thread(read), asyncio.Event().wait)

    gc.disable()
    try:
        asyncio.run(request())
        assert not alive
    finally:
        gc.enable()


def test_no_turn_is_lost_to_a_waiter_that_is_cancelled_before_or_as_it_is_granted():
    turns, served = Turns(1), []

    async def take(name):
        async with turns:
            served.append(name)

    async def scene():
        async with turns:
            early, late, patient = (asyncio.create_task(take(name)) for name in "abc")
            await asyncio.sleep(0)
            early.cancel()
            await asyncio.wait([early])
        late.cancel()
        await asyncio.wait_for(patient, 10)
        await asyncio.wait_for(take("d"), 10)

    asyncio.run(scene())
    assert served == ["c", "d"]
