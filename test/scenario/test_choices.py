"""Options that are spelt in capitals, and options that have no effect."""

import pytest

from mrplan_ros.scenario.reader import parse_mission
from support.scenario_data import box, refusal, scenario_on

ROOM = {"boundary": box(0, 0, 2, 2)}
GRID = ROOM | {"cells": "grid", "resolution": 1}


def test_choices_may_be_in_capitals_and_names_keep_their_case():
    scenario = scenario_on(
        GRID | {"cells": "Grid", "frame": "MAP"},
        robot={"max_speed": 1, "drive": "DIFFERENTIAL", "position": {"source": "AMCL"}},
        mission={"reach": [[0.5, 0.5]], "method": "PAPER"},
    )
    assert (scenario.workspace.kind, scenario.workspace.frame) == ("grid", "MAP")
    assert (scenario.robot.drive, scenario.robot.position.source) == ("differential", "amcl")
    assert scenario.mission.method == "paper"
    assert "got 'TANK'" in str(refusal(scenario_on, ROOM, robot={"max_speed": 1, "drive": "TANK"}))


@pytest.mark.parametrize(
    ("workspace", "mission", "idle"),
    [
        (ROOM, "{goto: {a: [1, 1]}, method: paper}", "method"),
        (ROOM, "{goto: {a: [1, 1]}}", None),
        (GRID, "{goto: {a: [1, 1]}, method: paper}", None),
        (ROOM, "{reach: [[1, 1]], method: paper}", None),
        (ROOM, "{boolean: end(dock), method: paper, horizon: 3}", None),
        (ROOM, "{boolean: end(dock), horizon: 3}", "horizon"),
    ],
)
def test_an_option_without_effect_gets_a_warning(caplog, workspace, mission, idle):
    parse_mission(mission, scenario_on(workspace, regions={"dock": box(1, 1, 2, 2)}))
    assert [record.getMessage().split(":")[0] for record in caplog.records] == (
        [f"mission.{idle}"] if idle else []
    )
