"""The environment variables that stand for the servers' flags."""

import os
import re

_SERVICE_LINK = re.compile(r"(tcp|udp|sctp)://", re.IGNORECASE)


def variable_of(flag: str) -> str:
    """Return the name of the variable that stands for a flag, such as `decision-log`."""
    return "MORALVOTE_" + flag.upper().replace("-", "_")


def is_service_link(variable: str) -> bool:
    """Say whether Kubernetes set this variable, and not the user.

    Beside a service named moralvote, it sets MORALVOTE_PORT to tcp://ADDRESS:PORT.
    """
    return variable == variable_of("port") and bool(_SERVICE_LINK.match(os.getenv(variable, "")))
