"""The slower connection, for a uvicorn whose quick one `connection.py` cannot extend."""

import sys
from time import perf_counter
from typing import Any

import h11
from uvicorn.protocols.http.h11_impl import H11Protocol

from moralvote.http.guards import (
    MAX_HEAD,
    Guards,
    check_head_size,
    cut_short,
    head_too_large,
    not_http,
)
from moralvote.http.problems import Problem


class _BoundedParser(h11.Connection):
    """h11 bounds only a head that is incomplete. This also bounds one that came in one piece."""

    def next_event(self) -> Any:
        event = super().next_event()
        if isinstance(event, h11.Request):
            try:
                check_head_size(event.target, list(event.headers))
            except Problem as problem:
                raise h11.RemoteProtocolError(problem.detail, problem.status) from None
        return event


class FallbackConnection(Guards, H11Protocol):  # type: ignore[misc]
    """A connection that h11 parses, with the limits and errors of the quick one."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.conn = _BoundedParser(h11.SERVER, MAX_HEAD)

    def running_cycle(self) -> Any:
        return self.cycle

    def arriving_cycle(self) -> Any:
        if self.cycle is not None and self.cycle.more_body and not self.cycle.response_complete:
            return self.cycle
        if self.conn.our_state is h11.DONE:  # answered before its body ended
            return self.cycle
        return None

    def data_received(self, data: bytes) -> None:
        if not self.ending:
            self.arrived += len(data)
            super().data_received(data)
            self._note_progress()

    def on_response_complete(self) -> None:
        client_has_finished = self.ending
        super().on_response_complete()  # goes on to a pipelined request
        self._note_progress()
        if client_has_finished and self._is_mid_request():
            self.refuse(cut_short())
        elif client_has_finished:
            self.close_if_ending()

    def shutdown(self) -> None:
        if self.ending and not self.owes_response():
            self.transport.close()  # h11 knows nothing of a refusal, and would object to closing
        else:
            super().shutdown()

    def _is_mid_request(self) -> bool:
        if self.conn.their_state is h11.IDLE:
            unparsed, _ = self.conn.trailing_data
            return bool(unparsed)
        return self.conn.their_state is h11.SEND_BODY

    def _note_progress(self) -> None:
        self.last_active = perf_counter()
        if self.ending or not self._is_mid_request():
            self.arriving_since, self.arrived = None, 0
        elif self.arriving_since is None:
            self.arriving_since = self.last_active

    def send_400_response(self, msg: str) -> None:
        """Refuse what the parser rejected. uvicorn calls this as it handles the parser's error."""
        status = getattr(sys.exception(), "error_status_hint", 400)
        self.refuse(head_too_large() if status == 431 else not_http())
