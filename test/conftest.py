"""Fixtures that all tests share."""

import os
from pathlib import Path

import pytest

from support.live import live

__all__ = ["live"]


@pytest.fixture(scope="session", autouse=True)
def cache_home(tmp_path_factory):
    """Keeps virtual drones' tables out of the user's cache. Compiled code stays there."""
    usual = os.environ.get("XDG_CACHE_HOME") or str(Path.home() / ".cache")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NUMBA_CACHE_DIR", os.environ.get("NUMBA_CACHE_DIR") or usual)
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield
