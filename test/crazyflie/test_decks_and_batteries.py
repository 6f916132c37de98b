"""Drones that differ from a Crazyflie 2.1 under motion capture."""

import math

import pytest

from mrplan_ros.crazyflie.battery import BatteryLimits
from mrplan_ros.crazyflie.firmware import Info
from mrplan_ros.crazyflie.virtual.controller import Setpoint
from mrplan_ros.crazyflie.virtual.drone import Variant, VirtualDrone
from mrplan_ros.scenario.flight import Voltages

ONE = {"cf1": [1.0, 1.0]}
FLOW = {"position": {"source": "onboard"}, "virtual": {"deck": "flow"}}


@pytest.mark.parametrize(
    ("height", "seeing", "blind"), [(0.5, 8.0e-4, 3.9e-3), (1, 2.2e-3, 6.9e-3), (2, 6.0e-3, 1.4e-2)]
)
def test_the_virtual_flow_deck_has_the_firmwares_variances(height, seeing, blind):
    """The figures are those of the firmware's Kalman core, in a hover and 1 s after a loss."""
    drone = VirtualDrone((0, 0, 0), variant=Variant(deck="flow"))

    def hover(seconds):
        for _ in range(10 * seconds):
            drone.command(Setpoint("position", (0.0, 0.0, height)))
            drone.advance(drone.time + 0.1)
        return drone.estimate.planar.vv

    assert hover(12) == pytest.approx(seeing, rel=0.15)
    assert drone.estimate.planar.pp == pytest.approx(100, rel=1e-3)
    drone.deck_works = False
    assert hover(1) == pytest.approx(blind, rel=0.15)


@pytest.mark.parametrize("height", [0.3, 2.5])
def test_a_flow_deck_becomes_ready_and_flies(hangar, height):
    lab = hangar(ONE, flight=FLOW | {"height": height}).take_off()
    lab.commands["cf1"] = (0.5, 0.0)
    lab.run(2.0)
    lab.commands["cf1"] = (0.0, 0.0)
    lab.run(1.5)
    assert lab.distance_from(lab.pilots["cf1"].estimate.position) < 0.1
    lab.squadron.land()
    lab.assert_landed_softly()
    assert lab.condition().fault == ""
    assert lab.distance_from((2.0, 1.0)) < 0.1


def test_flow_deck_that_sees_nothing(hangar):
    dropouts = [{"at": 0.0, "robot": "cf1", "seconds": 60}]
    lab = hangar(ONE, flight=FLOW, simulation={"pose_dropouts": dropouts})
    lab.mission_began = 0.0
    lab.run(3.5)
    lab.assert_refuses("does not converge", "Flow deck")


def test_what_a_flow_deck_drifts_on_the_ground_is_undone(hangar):
    lab = hangar(ONE, flight=FLOW).get_ready()
    for _ in range(3):
        lab.drones["cf1"].estimate.x += 0.08
        lab.run(0.2)
        lab.get_ready()
    assert lab.distance_from(lab.pilots["cf1"].estimate.position) < 0.02


def rest_at(drone, volts):
    low, high = -0.1, 1.0
    for _ in range(30):
        drone.body.charge = (low + high) / 2
        low, high = (drone.body.charge, high) if drone.volts < volts else (low, drone.body.charge)


@pytest.mark.parametrize("battery", [{}, {"take_off": 3.7, "land": 3.2}], ids=["none", "1S"])
def test_flat_bolt(hangar, battery):
    lab = hangar(ONE, flight={"virtual": {"platform": "bolt"}, "battery": battery})
    rest_at(lab.drones["cf1"], 5.9)
    lab.assert_refuses("battery is low: 5.90 V, and a take-off needs 7.4 V")


def test_battery_that_the_firmware_calls_low(hangar):
    lab = hangar(ONE).get_ready()
    # Behind the bridge's back, so that only `pm.state` tells.
    lab.drones["cf1"].parameters["pm.lowVoltage"] = 4.15
    lab.run(3.0)
    lab.assert_refuses("its firmware calls low")


@pytest.mark.parametrize(("platform", "low"), [("brushless", 3.35), ("bolt", 6.4)])
def test_each_platform_lands_at_its_own_voltage(hangar, platform, low):
    lab = hangar(ONE, flight={"virtual": {"platform": platform}}).take_off()
    drone = lab.drones["cf1"]
    lab.run(0.5)
    rest_at(drone, low + 0.1)
    lab.run(2.5)
    assert lab.all_are("airborne")
    rest_at(drone, low - 0.06)
    lab.until(lambda: "battery is low" in lab.condition().fault, 2.5)
    lab.assert_landed_softly()


@pytest.mark.parametrize(
    ("given", "low", "volts", "limits"),
    [
        ({}, 3.2, 4.2, (3.7, 3.2)),
        ({}, 3.35, 4.35, (3.7, 3.35)),
        ({}, 6.4, 4.0, (7.4, 6.4)),
        ({}, 6.4, 9.5, (11.1, 9.6)),
        ({}, None, 5.9, (7.4, 6.4)),
        ({}, 3.6, 4.0, (3.8, 3.6)),
        ({"take_off": 3.3, "land": 3.0}, 3.35, 4.0, (3.35, 3.0)),
        ({"take_off": 7.8, "land": 6.8}, 6.4, 8.0, (7.8, 6.8)),
    ],
)
def test_limits(given, low, volts, limits):
    found = BatteryLimits.of(Voltages(**given), {"pm.lowVoltage": low} if low else {}, volts)
    assert (found.take_off, found.land) == pytest.approx(limits)


def test_a_voltage_for_one_drone_and_a_warning(hangar):
    battery = {"warn": 4.15, "robots": {"cf2": {"take_off": 4.18}}}
    lab = hangar(flight={"battery": battery})
    lab.until(lambda: lab.condition().phase == "ready")
    assert "4.13 V" in lab.pilots["cf1"].warning
    assert "needs 4.18 V" in lab.condition("cf2").detail


def test_an_idle_drone_that_arms_itself_blinks_every_30_seconds():
    drone, unable = VirtualDrone((0, 0, 0)), []
    for step in range(100, 3100):
        drone.advance(step / 100)
        unable += [] if drone.safety.info & Info.CAN_FLY else [drone.time]
    assert unable[0] == pytest.approx(30.16, abs=0.05)
    assert math.isclose(len(unable), 12, abs_tol=1)
