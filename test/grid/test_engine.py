"""When numba is needed, and where its code is kept."""

import subprocess
import sys

import numpy as np
import pytest

from mrplan_ros.mapf import kernels
from mrplan_ros.mapf.kernels import Engine
from support.paths import ROOT

SMALL_PLAN = """
import sys
from support.grids import GridCase
from support.timed_plans import terrain
ends = [(0.5, 0.5), (4.5, 0.5)]
print(GridCase(terrain("@@.@@ ....."), ends, ends[::-1]).plan().status, "numba" in sys.modules)
"""


def last_entry(values):
    return values[len(values) - 1]


@pytest.fixture
def unwritable(tmp_path, monkeypatch):
    """Every place for the cache lies below a file, which stops root as well."""
    wall = tmp_path / "file"
    wall.touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(wall))
    monkeypatch.setenv("XDG_CACHE_HOME", str(wall))
    monkeypatch.setattr(kernels, "__file__", str(wall / "engine.py"))
    monkeypatch.setattr(kernels, "_compiled", {})
    monkeypatch.setattr(kernels, "_interpreted_seconds", 0.0)
    kernels._cache_directory.cache_clear()
    yield
    kernels._cache_directory.cache_clear()


def test_a_small_problem_never_imports_numba():
    code = f"import sys; sys.path.append({str(ROOT / 'test')!r})" + SMALL_PLAN
    output = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True)
    assert output.split() == ["ok", "False"]


def test_a_read_only_install_keeps_its_code_in_the_users_cache(unwritable, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    assert Engine(interpret=False).run(last_entry, np.arange(4)) == 3
    assert list((tmp_path / "cache").rglob("*.nbc"))


def test_it_works_with_nowhere_to_write(unwritable, caplog):
    assert Engine(interpret=False).run(last_entry, np.arange(4)) == 3
    assert "NUMBA_CACHE_DIR" in caplog.text


def test_a_small_problem_that_drags_on_is_compiled(unwritable):
    runner = Engine(interpret=True)
    runner.run(last_entry, np.arange(4))
    assert runner.loading_seconds == 0
    runner.patience = 0
    assert runner.run(last_entry, np.arange(4)) == 3
    assert runner.loading_seconds > 0
