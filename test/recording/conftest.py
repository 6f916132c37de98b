import pytest

from support.recordings import record


@pytest.fixture(scope="session")
def flight(tmp_path_factory):
    """A recording that no test may change; `flight_run` is how it went."""
    return tmp_path_factory.mktemp("recorded") / "flight"


@pytest.fixture(scope="session", autouse=True)
def flight_run(flight):
    run = record(flight)
    assert run.status == "completed" and run.replans
    return run
