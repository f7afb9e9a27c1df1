import pytest

from tests.processes import running


@pytest.fixture(scope="session")
def shipped_service():
    """The shipped models, as `moralvote serve` offers them with no flags."""
    with running("serve") as server:
        yield server


@pytest.fixture(scope="session")
def examples(pytestconfig):
    return pytestconfig.rootpath / "examples"
