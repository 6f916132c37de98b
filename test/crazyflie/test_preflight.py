"""Each refusal starts no motor and names its cause."""

import math
import os
import re
import sys
from dataclasses import replace
from itertools import groupby

import pytest

from mrplan_ros.crazyflie.contact import Contact
from mrplan_ros.crazyflie.radios import dongle_problem, uri_problems
from mrplan_ros.crazyflie.settings import chosen_uris
from mrplan_ros.crazyflie.virtual.drone import Variant
from mrplan_ros.crazyflie.virtual.safety import FirmwareSupervisor
from mrplan_ros.errors import MrplanError
from mrplan_ros.scenario.flight import Flight
from mrplan_ros.scenario.reader import parse_scenario
from support.hangar import scenario_data

ONE = {"cf1": [1.0, 1.0]}
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="this check is made on Linux only")


def radio_uris(count, dongle=0):
    return {
        f"d{dongle}_{i}": f"radio://{dongle}/{80 + dongle}/2M/E7E7E7E7{i:02}" for i in range(count)
    }


@pytest.mark.parametrize(
    ("camera", "words"),
    [
        (lambda s: None, "no pose on /cf1/pose"),
        (lambda s: replace(s, z=math.nan), "not a number"),
        (lambda s: replace(s, x=s.x + 2), "is 2.00 m from its start"),
        (lambda s: replace(s, x=1000 * s.x, y=1000 * s.y), "fits millimetres: "),
        (lambda s: replace(s, y=s.z, z=-s.y), "fits a Y-up frame"),
        (lambda s: replace(s, x=1000 * s.x, y=0, z=-1000 * s.y), "millimetres in a Y-up frame"),
        (lambda s: replace(s, robot="cf2" if s.robot == "cf1" else "cf1"), "cf2's start"),
    ],
    ids=["none", "nan", "far", "millimetres", "y_up", "both", "swapped"],
)
def test_wrong_pose(hangar, camera, words):
    lab = hangar()
    lab.camera = camera
    lab.assert_refuses(words)
    assert not any(packet[0] >> 4 == 6 for packet in lab.uplink["cf1"])


@pytest.mark.parametrize(
    ("orientation", "words"), [((0.707, 0, 0, 0.707), "tilted by 90"), ((0, 0, 1, 0), "faces 180")]
)
def test_wrong_rigid_body(hangar, orientation, words):
    lab = hangar(ONE, flight={"position": {"orientation": True}})
    lab.camera = lambda sample: replace(sample, orientation=orientation)
    lab.assert_refuses(words)


def test_low_battery_until_it_is_changed(hangar):
    lab = hangar()
    lab.drones["cf1"].body.charge = 0.15
    lab.assert_refuses("battery is low: 3.65 V")
    lab.drones["cf1"].body.charge = 1.0
    lab.inject("cf1", "reboot")
    lab.run(2.0)
    lab.take_off()
    assert lab.condition().fault == ""


def test_locked_drone(hangar):
    lab = hangar(ONE)
    lab.drones["cf1"].safety.emergency = True
    lab.assert_refuses("locked")


def test_crashed_drone_recovers_once_upright(hangar):
    lab = hangar(ONE)
    drone = lab.drones["cf1"]
    drone.body.roll, drone.safety.state = math.pi, "crashed"
    drone.advance(0.2)
    lab.assert_refuses("not upright")
    drone.body.roll = 0.0
    assert lab.take_off().drones["cf1"].body.z > 0.8


def test_drone_that_does_not_arm(hangar):
    lab = hangar()
    lab.drones["cf1"].safety = FirmwareSupervisor(auto_arm=False)
    lab.lose("cf1", up=lambda packet: packet[0] >> 4 == 9)
    lab.assert_refuses("did not arm")


def test_estimate_that_does_not_converge(hangar):
    lab = hangar(ONE)
    lab.lose("cf1", up=lambda packet: packet[0] >> 4 == 6)
    lab.run(3.0)
    lab.assert_refuses("does not converge")


def test_ruined_estimate_is_reset(hangar):
    lab = hangar(ONE).get_ready()
    lab.drones["cf1"].measure((math.nan, 0, 0))
    lab.run(0.2)
    assert lab.condition().phase == "preparing"
    assert lab.take_off().distance_from((1, 1)) < 0.03


def test_no_deck(hangar):
    lab = hangar(ONE, flight={"position": {"source": "onboard"}})
    lab.drones["cf1"].variant = Variant(deck=None)
    lab.drones["cf1"].reboot(seconds=0)
    lab.assert_refuses("no positioning deck")


def test_silent_drone_has_a_deadline(hangar):
    lab = hangar(ONE, flight={"connect_timeout": 3})
    lab.inject("cf1", "link_loss")
    assert lab.until(lambda: lab.condition().fault) == pytest.approx(3.0, abs=0.1)
    assert "no answer from udp://127.0.0.1" in lab.condition().fault


def test_closed_port(hangar):
    lab = hangar(ONE)
    lab.servers["cf1"].close()
    lab.assert_refuses("no link to udp://127.0.0.1")


@pytest.mark.parametrize("header", [0x50, 0x22], ids=["handshake", "parameter"])
def test_lost_reply_is_overcome(hangar, header):
    lab = hangar(ONE)
    losses = iter([True])
    lab.lose("cf1", down=lambda packet: packet[0] == header and next(losses, False))
    lab.get_ready()
    assert lab.pilots["cf1"].contact.session == 2


def test_starts_in_downwash(hangar):
    lab = hangar({"cf1": [1, 1], "cf2": [1, 1.23]}, robot={"radius": 0.05, "max_speed": 0.5})
    lab.assert_refuses("0.23 m from cf2", "downwash")
    assert not lab.uplink["cf1"]


def test_drones_that_stand_in_downwash(hangar):
    lab = hangar({"cf1": [1, 1], "cf2": [1, 1.4]})
    lab.drones["cf1"].push(0.0, 0.25)
    lab.assert_refuses("0.15 m from cf2", "downwash")


def test_start_outside_the_geofence(hangar):
    lab = hangar(ONE, flight={"geofence": {"min": [2, 0, 0], "max": [3, 3, 2]}})
    lab.assert_refuses("outside flight.geofence")


@pytest.mark.parametrize(("uri", "words"), [(None, "no uri"), ("radio:/0/80", "is not like")])
def test_bad_uri_holds_up_the_team(hangar, uri, words):
    lab = hangar(uris={"cf1": uri})
    lab.assert_refuses(words)
    assert not lab.uplink["cf2"]


@linux_only
def test_second_process_keeps_off_a_connected_drone(hangar):
    lab = hangar(ONE).take_off()
    second = Contact(lab.servers["cf1"].uri, 50)
    second.step(0.1, flying=False)
    assert second.link is None
    assert "another mrplan process" in second.problem


def test_radio_budget():
    assert uri_problems(radio_uris(5) | radio_uris(5, dongle=1), Flight()) == {}
    assert uri_problems(radio_uris(8), Flight(rate=20)) == {}
    problems = uri_problems(radio_uris(6) | radio_uris(1, dongle=1), Flight())
    assert set(problems) == set(radio_uris(6))
    assert "need 360 packets a second and radio 0 carries 350" in problems["d0_0"]


def test_two_uris_for_one_drone():
    uris = {"a": "radio://0/80/2M/E7E7E7E7E7", "b": "radio://1/80"}
    assert "same drone as a" in uri_problems(uris, Flight())["b"]


@linux_only
def test_dongle_and_permission(tmp_path):
    uri = "radio://0/80/2M/E7E7E7E701"
    assert dongle_problem(uri, tmp_path) == "no Crazyradio dongle is plugged in"
    entry = tmp_path / "sys/bus/usb/devices/1-2"
    entry.mkdir(parents=True)
    facts = {"idVendor": 1915, "idProduct": 7777, "busnum": 1, "devnum": 7, "serial": "AB12"}
    for name, value in facts.items():
        (entry / name).write_text(f"{value}\n")
    assert "no USB permission" in dongle_problem(uri, tmp_path)
    device = tmp_path / "dev/bus/usb/001/007"
    device.parent.mkdir(parents=True)
    device.touch()
    assert dongle_problem(uri, tmp_path) == dongle_problem("radio://ab12/80", tmp_path) == ""
    assert "no Crazyradio dongle 1" in dongle_problem("radio://1/80", tmp_path)
    assert "serial number CD34" in dongle_problem("radio://CD34/80", tmp_path)
    if os.geteuid() != 0:
        device.chmod(0o444)
        assert "no USB permission" in dongle_problem(uri, tmp_path)


def test_a_virtual_run_uses_no_uri_of_the_scenario():
    team = {"cf1": {"start": [1, 1], "uri": "radio://0/80"}, "cf2": {"start": [1, 2]}}
    scenario = parse_scenario(scenario_data(team=team))
    assert chosen_uris(scenario, "cf1") == {"cf1": "radio://0/80"}
    assert chosen_uris(scenario, "", 4000)["cf1"] == "udp://127.0.0.1:4000"
    assert chosen_uris(scenario, " cf2,", 4000) == {"cf2": "udp://127.0.0.1:4001"}
    with pytest.raises(MrplanError, match="cf3: not in the team"):
        chosen_uris(scenario, "cf1,cf3")


@pytest.mark.parametrize("offset", [2.0, 0.3], ids=["far", "on_the_limit"])
def test_noise_does_not_change_what_a_misplaced_drone_says(hangar, offset):
    lab = hangar(ONE, simulation={"pose_noise": 0.005})
    lab.camera = lambda sample: replace(sample, x=sample.x + offset)
    said = []
    for _ in range(300):
        lab.tick()
        said.append(lab.condition().detail)
    assert len(list(groupby(said))) <= 6
    assert any("from its start" in text for text in said)
    lab.camera = lambda sample: replace(sample, x=sample.x + 1.0)
    lab.until(lambda: re.search(r"is (0\.9|1\.0)\d m from", lab.condition().detail), 1.5)
