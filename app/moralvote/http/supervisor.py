"""Keeping several worker processes running on the same sockets.

Each worker holds one end of a pipe. It sends heartbeats through it, and stops when it closes,
which also happens if the supervisor is killed.

uvicorn has a supervisor, but its workers outlive it if it is killed, and keep the port. It also
restarts them all on SIGHUP, which log rotators send, and leaves the port open while they stop.
"""

import logging
import multiprocessing
import pickle
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection

import uvicorn

from moralvote.errors import MoralVoteError
from moralvote.http.events import report

_ROUND_SECONDS = 0.1
# Counted in rounds, not by the clock, so that a paused container does not lose its workers.
_SILENT_ROUNDS = 300
_SECONDS_TO_EXIT = 10


def _keep_in_touch(server: uvicorn.Server, pipe: Connection) -> None:
    """Tell the supervisor whether the server has started, until the pipe closes."""
    with suppress(OSError):
        while not pipe.poll(0.5 if server.started else 0.05):
            pipe.send(server.started)
    server.should_exit = True


def _work(sockets: list[socket.socket], pipe: Connection, factory_pipe: Connection) -> None:
    with suppress(KeyboardInterrupt):
        with factory_pipe:
            make_server: Callable[[], uvicorn.Server] = pickle.loads(factory_pipe.recv_bytes())
        server = make_server()
        threading.Thread(target=_keep_in_touch, args=(server, pipe), daemon=True).start()
        server.run(sockets)


def _send_factory(factory_pipe: Connection, make_server: bytes) -> None:
    with factory_pipe, suppress(OSError):
        factory_pipe.send_bytes(make_server)


class _WorkerProcess:
    def __init__(self, make_server: bytes, sockets: list[socket.socket]) -> None:
        self._pipe, far_end = multiprocessing.Pipe()
        # `make_server` holds the models, so it travels apart from the process's arguments: if
        # those overflow a pipe's buffer and the process dies early, `start` blocks for good.
        far_factory_pipe, factory_pipe = multiprocessing.Pipe(duplex=False)
        spawning = multiprocessing.get_context("spawn")
        self.process = spawning.Process(target=_work, args=(sockets, far_end, far_factory_pipe))
        self.process.start()
        far_end.close()
        far_factory_pipe.close()
        arguments = (factory_pipe, make_server)
        threading.Thread(target=_send_factory, args=arguments, daemon=True).start()
        self.has_served = False
        self._silent_rounds = 0

    def is_alive(self) -> bool:
        """Say whether it runs, and kill it after too long a silence. Call it once a round."""
        self._silent_rounds += 1
        with suppress(EOFError, OSError):
            while self._pipe.poll():
                self.has_served, self._silent_rounds = self._pipe.recv(), 0
        if self._silent_rounds == _SILENT_ROUNDS:
            report("worker_hung", logging.ERROR, worker=self.process.pid)
            self.process.kill()
        return self.process.is_alive()

    def ask_to_stop(self) -> None:
        self._pipe.close()
        # A worker that is still starting does not watch its pipe yet, and would hold the port.
        # On Windows, `terminate` kills at once.
        if sys.platform != "win32":
            self.process.terminate()


def supervise(
    make_server: Callable[[], uvicorn.Server],
    sockets: list[socket.socket],
    count: int,
    stop_timeout: float,
) -> None:
    """Keep `count` workers running until a signal says stop. `make_server` must be picklable."""
    pickled = pickle.dumps(make_server)
    stop_signals: list[int] = []
    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda number, _: stop_signals.append(number))
    workers: list[_WorkerProcess] = []
    try:
        while not stop_signals:
            for worker in [one for one in workers if not one.is_alive()]:
                workers.remove(worker)
                worker.ask_to_stop()
                if not stop_signals:
                    _report_death(worker)
            if len(workers) < count and not stop_signals:
                workers.append(_WorkerProcess(pickled, sockets))
            else:
                time.sleep(_ROUND_SECONDS)
    finally:
        # While any process holds a socket, new clients queue on it instead of being refused.
        for listening in sockets:
            listening.close()
        _stop(workers, stop_timeout + _SECONDS_TO_EXIT)


def _report_death(worker: _WorkerProcess) -> None:
    code = worker.process.exitcode or 0
    cause = {"signal": -code} if code < 0 else {"exit_code": code}
    report("worker_died", logging.ERROR, worker=worker.process.pid, **cause)
    if code > 0 and not worker.has_served:
        raise MoralVoteError("a worker failed to start, as any other would; the log has the cause")


def _stop(workers: list[_WorkerProcess], seconds: float) -> None:
    for worker in workers:
        worker.ask_to_stop()
    deadline = time.monotonic() + seconds
    for worker in workers:
        worker.process.join(max(0, deadline - time.monotonic()))
        if worker.process.is_alive():
            report("worker_hung", logging.ERROR, worker=worker.process.pid)
            worker.process.kill()
            worker.process.join()
