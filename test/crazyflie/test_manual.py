"""The table of docs/crazyflie.md stays true to the scenario's keys."""

from pydantic import BaseModel

from mrplan_ros.scenario.flight import Flight
from support.paths import ROOT

PAGE = (ROOT / "docs" / "crazyflie.md").read_text(encoding="utf-8")


def test_every_key_of_the_section_is_described():
    for name, value in Flight():
        # The keys of a position source serve every kind of robot, and are described with those.
        own_section = isinstance(value, BaseModel) and name != "position"
        keys = [f"{name}.{inner}" for inner, _ in value] if own_section else [name]
        for key in keys:
            assert f"`{key}" in PAGE
