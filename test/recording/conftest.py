import pytest

from support.recordings import record


@pytest.fixture(scope="session")
def recorded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recorded") / "flight"
    run = record(folder)
    assert run.status == "completed" and run.replans, run.reason
    return folder, run


@pytest.fixture
def flight(recorded):
    """A recording that no test may change."""
    return recorded[0]


@pytest.fixture
def flight_run(recorded):
    """How that run went."""
    return recorded[1]
