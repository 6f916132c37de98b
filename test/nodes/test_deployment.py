import runpy
import subprocess
import sys
from unittest import mock
from xml.etree import ElementTree

import pytest

from mrplan_ros.errors import MrplanError
from mrplan_ros.nodes.deployment import deploy
from mrplan_ros.nodes.domains import chosen_domain, free_domain
from mrplan_ros.nodes.startup import NODES
from support.paths import ROOT

ARENA = "example:arena"


def nodes(**options):
    return {spec.executable: spec for spec in deploy(ARENA, **options)}


@pytest.mark.parametrize(
    ("robots", "others", "autostart"),
    [
        ("sim", ["simulator"], True),
        ("virtual-crazyflie", ["bridge", "virtual_drones"], True),
        ("crazyflie", ["bridge"], False),
        ("external", [], True),
        ("replay", [], True),
    ],
)
def test_each_kind_of_robot_has_its_nodes_in_stopping_order(robots, others, autostart):
    specs = nodes(robots=robots)
    assert list(specs) == ["supervisor", "planner", *others, "markers"]
    assert specs["supervisor"].parameters["autostart"] is autostart


def test_a_virtual_flight_never_uses_the_scenarios_radios():
    specs = nodes(robots="virtual-crazyflie")
    ports = {specs[name].parameters["first_port"] for name in ("bridge", "virtual_drones")}
    assert len(ports) == 1 and 0 not in ports


def test_a_deployment_splits_over_hosts():
    assert "bridge" not in nodes(robots="crazyflie", drones=[])
    (bridge,) = deploy(ARENA, robots="crazyflie", control=False, drones=["cf1", "cf3"])
    assert bridge.parameters["robots"] == "cf1,cf3"


def test_a_replay_commands_no_robot():
    remappings = nodes(robots="replay")["supervisor"].remappings
    for topic in ("cf1/cmd_vel", "cf3/cmd_vel_world", "mrplan/flight_order"):
        assert remappings[topic].startswith("mrplan/replay/")


def test_bad_input_is_refused_before_anything_starts(tmp_path):
    (tmp_path / "flight.mcap").touch()
    for options, words in [
        ({"robots": "blimp"}, "blimp"),
        ({"robots": "crazyflie", "drones": ["cf9"]}, "cf9"),
        ({"robots": "sim", "namespace": "team-1"}, "namespace"),
        ({"robots": "sim", "namespace": "a//b"}, "namespace"),
        ({"robots": "virtual-crazyflie", "use_sim_time": True}, "external robots"),
        ({"robots": "sim", "record": tmp_path}, tmp_path.name),
    ]:
        with pytest.raises(MrplanError, match=words):
            deploy(ARENA, **options)


def test_two_runs_get_different_domains():
    with free_domain() as first, free_domain() as second:
        assert first != second


@pytest.mark.parametrize("text", ["lab", "-1", "233"])
def test_a_bad_domain_id_is_named(monkeypatch, text):
    monkeypatch.setenv("ROS_DOMAIN_ID", text)
    with pytest.raises(MrplanError, match="ROS_DOMAIN_ID"):
        chosen_domain()


def test_a_node_says_when_ros_is_missing():
    # -S leaves out site-packages, and -E a sourced install.
    command = [sys.executable, "-S", "-E", "-m", "mrplan_ros.nodes", "planner"]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 2
    assert "source a ROS 2 install" in result.stderr and "Traceback" not in result.stderr


def test_setup_py_agrees_with_the_nodes_and_with_package_xml(monkeypatch):
    pytest.importorskip("setuptools")
    monkeypatch.chdir(ROOT)
    with mock.patch("setuptools.setup") as setup:
        runpy.run_path("setup.py")
    metadata = setup.call_args.kwargs
    scripts = {line.split()[0] for line in metadata["entry_points"]["console_scripts"]}
    assert scripts == {"mrplan", *(f"mrplan_{name}" for name in (*NODES, "watchdog"))}
    manifest = ElementTree.parse("package.xml")
    for key in ("name", "version", "description", "maintainer", "license"):
        assert manifest.findtext(key) == metadata[key]
    assert {"rviz2", "tf2_msgs", "launch_ros"} <= {e.text for e in manifest.iter("exec_depend")}
