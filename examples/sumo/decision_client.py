"""Asking moralvote for a decision, within a deadline. Needs only the standard library."""

import json
import time
from contextlib import suppress
from dataclasses import dataclass
from http.client import HTTPException
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener


@dataclass(frozen=True)
class Answer:
    winner: str | None  # None if no decision came in time
    reason: str
    seconds: float


class DecisionClient:
    def __init__(self, url: str, deadline_seconds: float) -> None:
        self._url = url.rstrip("/")
        self._deadline = deadline_seconds
        self._opener = build_opener(ProxyHandler({}))  # a detour by proxy would cost the deadline
        self._warm_up()

    def _warm_up(self) -> None:
        """Python's first request also loads modules, so let it be one that is not urgent."""
        with suppress(OSError, HTTPException, ValueError):
            self._opener.open(f"{self._url}/healthz", timeout=self._deadline).close()

    def decide(self, request: dict[str, Any]) -> Answer:
        # A socket's timeout starts again with every byte, so only a thread bounds the whole wait.
        replies: SimpleQueue[tuple[str | None, str]] = SimpleQueue()
        start = time.perf_counter()
        Thread(target=lambda: replies.put(self._post(request)), daemon=True).start()
        try:
            winner, reason = replies.get(timeout=self._deadline)
        except Empty:
            winner, reason = None, f"the deadline of {self._deadline * 1000:g} ms passed"
        return Answer(winner, reason, time.perf_counter() - start)

    def _post(self, request: dict[str, Any]) -> tuple[str | None, str]:
        body, headers = json.dumps(request).encode(), {"Content-Type": "application/json"}
        try:
            with self._opener.open(Request(f"{self._url}/decide", body, headers)) as response:
                decision = json.load(response)
            winner, decided_by = decision["winner"], decision["decided_by"]
        except HTTPError as refusal:
            return None, f"the service answered {refusal.code} {refusal.read(300)!r}"
        except (OSError, HTTPException, ValueError, LookupError, TypeError) as error:
            return None, f"no decision from {self._url}: {error}"
        if winner not in [alternative["id"] for alternative in request["alternatives"]]:
            return None, f"the service chose {winner!r}, which was not on offer"
        return winner, f"decided by {decided_by}"
