"""Fixtures that all tests share."""

import pytest

from support.live import live

__all__ = ["live"]


@pytest.fixture(scope="session", autouse=True)
def cache_home(tmp_path_factory):
    """Keeps virtual drones' tables out of the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield
