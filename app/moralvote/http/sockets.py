"""Opening the listening sockets."""

import errno
import socket
import sys
from contextlib import ExitStack

from moralvote.errors import MoralVoteError

_LOOPBACKS = [(socket.AF_INET, "127.0.0.1"), (socket.AF_INET6, "::1")]
_NOT_ON_THIS_MACHINE = (errno.EADDRNOTAVAIL, errno.EAFNOSUPPORT)
_TRIES_FOR_A_FREE_PORT = 10


def _addresses(host: str) -> list[tuple[socket.AddressFamily, str]]:
    # Clients try ::1 for localhost even where the hosts file does not list it.
    if host.lower() == "localhost":
        return _LOOPBACKS
    if not host:
        return [(socket.AF_INET, "")]
    if ":" in host:
        return [(socket.AF_INET6, host.strip("[]"))]
    found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    return sorted({(family, str(address[0])) for family, _, _, _, address in found})


def _listen_on(family: socket.AddressFamily, address: str, port: int) -> socket.socket:
    listening = socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        if sys.platform == "win32":  # where SO_REUSEADDR would let two servers share the port
            listening.setsockopt(socket.SOL_SOCKET, socket.SO_EXCLUSIVEADDRUSE, 1)
        else:
            listening.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        # Connections inherit it. Nagle's algorithm would stall keep-alive responses for 40 ms.
        listening.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        listening.bind((address, port))
        listening.listen(2048)
    except BaseException:
        listening.close()
        raise
    return listening


def _listen_on_all(host: str, port: int) -> list[socket.socket]:
    sockets: list[socket.socket] = []
    addresses = _addresses(host)
    with ExitStack() as on_failure:
        for number, (family, address) in enumerate(addresses, start=1):
            try:
                sockets.append(on_failure.enter_context(_listen_on(family, address, port)))
                port = sockets[0].getsockname()[1]
            except OSError as error:
                all_have_failed = not sockets and number == len(addresses)
                if error.errno not in _NOT_ON_THIS_MACHINE or all_have_failed:
                    raise
        on_failure.pop_all()
    return sockets


def listen(host: str, port: int) -> list[socket.socket]:
    """Open a socket for each of the host's addresses, all on one port. Raises MoralVoteError."""
    # A port that is free on the first address may be taken on the second.
    for _ in range(1 if port else _TRIES_FOR_A_FREE_PORT):
        try:
            return _listen_on_all(host, port)
        except (OSError, TypeError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or error
    raise MoralVoteError(
        f"cannot listen on {host} port {port}: {cause}; choose another --host or --port"
    )
