"""The scenario's `flight` section, Crazyswarm2's file, and motion capture's frames."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mrplan_ros.crazyflie.tracker import in_workspace_frame
from mrplan_ros.errors import ScenarioError
from mrplan_ros.execution.messages import PoseSample
from mrplan_ros.scenario.bundle import from_bundle, to_bundle
from mrplan_ros.scenario.flight import PositionSource
from mrplan_ros.scenario.reader import parse_scenario
from support.hangar import scenario_data
from support.paths import public_data

ROBOTS = """
robots:
  cf1: {enabled: true, uri: "radio://0/80/2M/E7E7E7E701", initial_position: [1, 1e0, 0]}
  cf2: {uri: "radio://0/80/2M/E7E7E7E702", initial_position: [1, 2, 0]}
  spare: {enabled: false}
"""


def with_file(directory, text, **sections):
    if text is not None:
        (directory / "crazyflies.yaml").write_text(text)
    data = scenario_data(flight={"crazyflies": "crazyflies.yaml"})
    del data["team"]
    return parse_scenario(data | sections, directory=directory)


def test_the_team_comes_from_the_file_and_the_scenario_has_the_last_word(tmp_path):
    scenario = with_file(tmp_path, ROBOTS, team={"cf2": {"start": [2, 2], "heading": 1}})
    assert scenario.starts == {"cf1": (1, 1), "cf2": (2, 2)}
    assert scenario.team["cf2"].uri == "radio://0/80/2M/E7E7E7E702"


def test_crazyswarm2s_own_file(tmp_path):
    scenario = with_file(
        tmp_path,
        public_data("crazyswarm2/crazyflies.yaml").read_text(),
        workspace={"boundary": [[-2, -2], [2, -2], [2, 2], [-2, 2]]},
        mission={"reach": [[1, 1]]},
    )
    assert scenario.starts == {"cf231": (0, 0)}
    assert scenario.team["cf231"].uri == "radio://0/80/2M/E7E7E7E7E7"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (None, "crazyflies.yaml"),
        ("robots: [", "crazyflies.yaml"),
        ("crazyflies: []", "no `robots` section"),
        ("robots: {cf1: {enabled: false}}", "no enabled robot"),
        (
            "{robots: {a: {uri: u, initial_position: [1, 1, 0], type: b}},"
            " robot_types: {b: {battery: {voltage_critical: low}}}}",
            "robot_types.b.battery.voltage_critical must be a number",
        ),
        ("robots: {cf1: 3}", "robots.cf1 must be a mapping"),
        ("robots: {cf1: {initial_position: [1, 1, 0]}}", "robots.cf1.uri is missing"),
        ("robots: {cf1: {uri: u, initial_position: [1, .nan, 0]}}", "three numbers"),
        ("robots: {cf1: {uri: u, initial_position: [1, 1]}}", "three numbers"),
    ],
)
def test_a_bad_file_is_explained(tmp_path, text, words):
    with pytest.raises(ScenarioError, match=words) as raised:
        with_file(tmp_path, text)
    assert raised.value.field == "flight.crazyflies"


@pytest.mark.parametrize(
    ("flight", "words"),
    [
        ({"position": {"scale": 0.001}}, "a topic of their own"),
        ({"position": {"topic": "/mocap/pose"}}, "must contain"),
        ({"position": {"topic": "no topic"}}, "flight.position.topic"),
        ({"position": {"source": "odometry", "topic": "/{robot}/pose"}}, "another topic"),
        ({"position": {"source": "onboard", "topic": "/{robot}/x"}}, "takes no topic"),
        ({"geofence": {"min": [0, 0, 0], "max": [1, 1, 1.1]}}, "below its top"),
        ({"geofence": {"min": [2, 0, 0], "max": [1, 1, 2]}}, "below max"),
        ({"battery": {"land": 3.8}}, "below take_off"),
        ({"battery": {"robots": {"cf9": {"land": 3.3}}}}, "flight.battery.robots.cf9"),
        ({"rate": 2}, "flight.rate"),
    ],
)
def test_bad_settings_are_explained(flight, words):
    with pytest.raises(ScenarioError, match=words):
        parse_scenario(scenario_data(flight=flight))


def test_millimetres_with_y_up_become_metres_with_z_up():
    source = PositionSource(topic="/vrpn/{robot}/pose", scale=0.001, up="y")
    about_up = tuple(Rotation.from_euler("y", 0.6).as_quat())
    sample = in_workspace_frame(PoseSample("cf1", 0, 1000, 300, -2000, about_up), source)
    assert (sample.x, sample.y, sample.z) == pytest.approx((1, 2, 0.3))
    assert Rotation.from_quat(sample.orientation).as_rotvec() == pytest.approx(
        np.array([0, 0, 0.6])
    )


TYPED = """
robots:
  cf1: {uri: "radio://*/80/2M/E7E7E7E701", initial_position: [1, 1, 0], type: cf21}
  cf2: {uri: "radio://*/80/2M/E7E7E7E702", initial_position: [1, 2, 0], type: bolt}
robot_types:
  cf21: {battery: {voltage_warning: 3.8, voltage_critical: 3.7}}
  bolt: {big_quad: true, battery: {voltage_warning: 7.6, voltage_critical: "7.4"}}
"""


def test_voltages_come_from_the_file_and_stay_with_a_recording(tmp_path):
    scenario = from_bundle(to_bundle(with_file(tmp_path, TYPED)))
    found = [scenario.flight.battery.of(name) for name in ("cf1", "cf2")]
    assert [(v.take_off, v.warn, v.land) for v in found] == [(3.7, 3.8, None), (7.4, 7.6, None)]


def test_the_scenario_has_the_last_word_on_voltages(tmp_path):
    battery = {"take_off": 3.9, "robots": {"cf2": {"take_off": 7.9}}}
    flight = {"crazyflies": "crazyflies.yaml", "battery": battery}
    found = with_file(tmp_path, TYPED, flight=flight).flight.battery
    assert [found.of(name).take_off for name in ("cf1", "cf2")] == [3.9, 7.9]
    assert found.of("cf2").warn == 7.6
