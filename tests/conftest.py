import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=60,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of real human answers, which are not part of this repository."""
    folder = os.environ.get("MORALVOTE_DATA")
    if not folder:
        pytest.skip("needs real answers: set MORALVOTE_DATA to their folder")
    return Path(folder)
