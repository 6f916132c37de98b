"""Compiling ahead of time happens once for each installed copy of the package."""

import shutil
from pathlib import Path

from mrplan_ros.mapf import warm_up


def test_a_second_copy_of_the_package_does_not_take_the_first_ones_code_for_its_own(
    tmp_path, monkeypatch
):
    source, compiled = Path(warm_up.__file__).parent, []

    def leave_marks(*, grids):
        compiled.append(Path(warm_up.__file__).parent.name)
        for mark in warm_up._marks(grids):
            mark.touch()

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(warm_up, "warm_up", leave_marks)
    for copy in ("first", "second"):
        shutil.copytree(source, tmp_path / copy, ignore=shutil.ignore_patterns("__pycache__"))
    for copy in ("first", "first", "second", "second", "first"):
        monkeypatch.setattr(warm_up, "__file__", str(tmp_path / copy / "warm_up.py"))
        warm_up.compile_once(grids=True)
    assert compiled == ["first", "second"]
