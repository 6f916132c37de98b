"""Drones and ground robots in one live mission."""

import csv
import json
from contextlib import closing

import numpy as np
import pytest
import yaml

from benchmarks import judge
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.crazyflie.settings import Settings, chosen_uris
from mrplan_ros.crazyflie.virtual.fleet import Fleet
from mrplan_ros.crazyflie.virtual.rehearsal import _routes
from mrplan_ros.errors import MrplanError
from support.paths import EXAMPLES


def example():
    return yaml.safe_load((EXAMPLES / "mixed.yaml").read_text())


@pytest.mark.slow
@pytest.mark.live
def test_two_virtual_drones_and_a_simulated_rover_complete_one_mission(live):
    # Patient with a loaded machine.
    world = example() | {"safety": {"stale_after": 2.0, "lost_after": 60.0, "stall_after": 30.0}}
    world["flight"] = {"pose_timeout": 3.0, "command_timeout": 10.0}
    trace = live.directory / "trace.csv"
    flags = "--robots", "virtual-crazyflie", "--json", "--trace", str(trace)
    process = live.mrplan("run", live.scenario(world), *flags)
    assert live.exit_code(process, timeout=200) == 0
    assert json.loads(process.out.read_text())["status"] == "completed"

    rows = list(csv.DictReader(trace.read_text().splitlines()))
    tracks = {
        name: np.array(
            [[float(row[axis]) for axis in "xyz"] for row in rows if row["robot"] == name]
        )
        for name in world["team"]
    }
    radii, layout = judge.radii_of(world), world["workspace"]
    assert judge.gap(tracks, radii) >= 0
    assert judge.wall_gap(tracks, radii, layout["boundary"], layout["obstacles"]) >= 0
    assert not tracks["tb1"][:, 2].any()
    assert tracks["tb1"][-1, 0] < 1.2
    for drone in (tracks["cf1"], tracks["cf2"]):
        assert drone[:, 2].max() > 0.9
        assert drone[-1, 0] > 3.9


def test_the_bridge_flies_only_drones_and_each_by_its_own_type():
    world = example()
    world["types"]["slow"] = {"max_speed": 0.2, "lag": 0.5}
    world["team"] = {"tb1": world["team"].pop("tb1"), **world["team"]}
    world["team"]["cf2"]["type"] = "slow"
    workspace = workspace_of(world)
    uris = chosen_uris(workspace.scenario, "", first_port=20000)
    assert {name: uri[-5:] for name, uri in uris.items()} == {"cf1": "20001", "cf2": "20002"}
    settings = Settings.of(workspace, uris)
    own = [settings.of_drone(name).margins for name in uris]
    assert [(each.speed, each.lag) for each in own] == [(0.5, 0.35), (0.2, 0.5)]
    with pytest.raises(MrplanError, match="tb1: a bridge flies no robot that has ground: true"):
        chosen_uris(workspace.scenario, "cf1,tb1")


def test_a_ground_robot_gets_no_virtual_drone_and_no_share_of_a_radio():
    world = example() | {"flight": {"position": {"source": "onboard"}, "radio_capacity": 100}}
    world["types"]["rover"]["position"] = {"source": "pose"}
    scenario = workspace_of(world).scenario
    with closing(Fleet(scenario)) as fleet:
        assert list(fleet.drones) == ["cf1", "cf2"]
    # Two drones that need no poses fit one radio. Two that did would not.
    channels = {name: channel for name, (_, channel, _) in _routes(scenario).items()}
    assert channels == {"cf1": 0, "cf2": 0}


def test_a_bridge_reads_the_source_of_its_drones_type_and_only_one():
    world = example()
    world["types"]["lighthouse"] = {"position": {"source": "onboard"}}
    world["team"]["cf2"]["type"] = "lighthouse"
    workspace = workspace_of(world)
    assert Settings.of(workspace, ["cf2"]).onboard
    assert not Settings.of(workspace, ["cf1"]).onboard
    with pytest.raises(MrplanError, match="cf1 and cf2 have different sources"):
        Settings.of(workspace)


def test_beside_real_drones_a_ground_robot_is_read_from_its_own_source():
    pytest.importorskip("rclpy")
    from mrplan_ros.nodes.position_sources import sources_of

    world = example()
    world["types"]["rover"]["position"] = {"source": "amcl"}
    scenario = workspace_of(world).scenario
    for robots, rover in (("crazyflie", "amcl"), ("virtual-crazyflie", "pose")):
        sources = sources_of(scenario, robots)
        assert (sources["cf1"].source, sources["tb1"].source) == ("pose", rover)
