"""The tables of docs/crazyflie.md stay true to the tests and to the scenario's keys."""

import re
from pathlib import Path

from pydantic import BaseModel

from mrplan_ros.scenario.flight import Flight
from support.paths import ROOT

HERE = Path(__file__).parent
PAGE = (ROOT / "docs" / "crazyflie.md").read_text(encoding="utf-8")


def names_in(*files):
    return {
        name for file in files for name in re.findall(r"^def (test_\w+)", file.read_text(), re.M)
    }


def test_the_tables_name_tests_that_exist_and_every_fault_is_listed():
    named = set(re.findall(r"`(test_\w+)`", PAGE))
    assert named <= names_in(*HERE.glob("test_*.py"))
    assert names_in(HERE / "test_faults.py") <= named


def test_every_key_of_the_section_is_described():
    for name, value in Flight():
        # The keys of a position source serve every kind of robot, and are described with those.
        own_section = isinstance(value, BaseModel) and name != "position"
        keys = [f"{name}.{inner}" for inner, _ in value] if own_section else [name]
        for key in keys:
            assert f"`{key}" in PAGE
