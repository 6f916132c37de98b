"""Flights with nothing wrong, through real cflib."""

import math
import random

import numpy as np
import pytest

from mrplan_ros.crazyflie.response import SPARE_LAG
from mrplan_ros.crazyflie.virtual.airframe import Build
from mrplan_ros.crazyflie.virtual.safety import FirmwareSupervisor

ONE = {"cf1": [1.0, 1.0]}


def fly_and_land(lab, flight="first"):
    """Flies cf1 a metre along x, lands, and gives where it should be."""
    lab.take_off(flight)
    x, y, _ = lab.drones["cf1"].body.position
    lab.commands["cf1"] = (0.5, 0.0)
    lab.run(2.0)
    lab.commands["cf1"] = (0.0, 0.0)
    lab.run(1.0)
    assert lab.drones["cf1"].body.z == pytest.approx(lab.scenario.flight.height, abs=0.12)
    lab.order = ("land", flight)
    lab.assert_landed_softly()
    assert lab.condition().fault == ""
    assert lab.drones["cf1"].watchdog_trips == 0
    return x + 1, y


@pytest.mark.parametrize("protocol", [8, 10, 12])
def test_two_flights_in_a_row_on_a_drone_that_must_be_armed(hangar, protocol):
    lab = hangar(ONE, flight={"virtual": {"protocol": protocol}})
    drone = lab.drones["cf1"]
    drone.safety = FirmwareSupervisor(auto_arm=False)
    for flight in ("first", "second"):
        assert not lab.get_ready().drones["cf1"].safety.armed
        assert lab.distance_from(fly_and_land(lab, flight)) < 0.05
    assert lab.pilots["cf1"].contact.link.protocol == protocol


def test_a_landed_drone_is_not_locked_by_closing_the_link(hangar):
    lab = hangar(ONE)
    fly_and_land(lab)
    lab.squadron.close()
    lab.fleet.answer()
    lab.fleet.step(5.0, None)
    assert lab.drones["cf1"].safety.state == "ready"


def test_one_kind_of_setpoint_serves_the_whole_flight(hangar):
    lab = hangar(ONE)
    fly_and_land(lab)
    sent = [(p[0] >> 4, p[0] & 3, p[1]) for p in lab.uplink["cf1"] if p[0] >> 4 in (3, 7, 8)]
    last = max(index for index, kind in enumerate(sent) if kind == (7, 0, 7))
    assert set(sent[:last]) == {(7, 0, 7)}
    assert set(sent[last + 1 :]) == {(7, 0, 0), (7, 1, 0)}


@pytest.mark.parametrize("rate", [10, 20, 100])
def test_other_rates(hangar, rate):
    lab = hangar(ONE, flight={"rate": rate, "height": 0.5})
    assert lab.distance_from(fly_and_land(lab)) < 0.05


def test_a_drone_left_on_another_controller_is_set_to_pid(hangar):
    lab = hangar(ONE)
    lab.drones["cf1"].set_parameter("stabilizer.controller", 2)
    assert lab.distance_from(fly_and_land(lab)) < 0.05


@pytest.mark.parametrize("orientation", [False, True])
def test_a_drone_that_does_not_face_along_x(hangar, orientation):
    team = {"cf1": {"start": [1, 1], "heading": 2.5}}
    lab = hangar(ONE, team=team, flight={"position": {"orientation": orientation}})
    assert lab.distance_from(fly_and_land(lab)) < 0.05
    assert lab.drones["cf1"].body.yaw == pytest.approx(2.5, abs=0.05)
    assert {p[0] & 3 for p in lab.uplink["cf1"] if p[0] >> 4 == 6} == {int(orientation)}


def test_position_from_a_deck(hangar):
    lab = hangar(ONE, flight={"position": {"source": "onboard"}})
    # With no pose to forward, the link must be kept alive in another way.
    lab.get_ready().run(3.0)
    assert lab.pilots["cf1"].contact.session == 1
    assert lab.distance_from(fly_and_land(lab)) < 0.05
    assert not any(packet[0] >> 4 == 6 for packet in lab.uplink["cf1"])
    assert lab.distance_from(lab.get_ready().pilots["cf1"].estimate.position) < 0.02


@pytest.mark.parametrize(("mass", "height"), [(0.027, 0.2), (0.042, 1.0), (0.0328, 2.5)])
def test_light_and_heavy_drones_low_and_high(hangar, mass, height):
    lab = hangar(ONE, flight={"height": height})
    lab.drones["cf1"].body.build = Build(mass=mass)
    assert lab.distance_from(fly_and_land(lab)) < 0.05


@pytest.mark.parametrize("sensing", [{}, {"pose_noise": 0.005, "pose_delay": 4 / 30}])
def test_velocity_follows_like_a_first_order_lag(hangar, sensing):
    lab = hangar({"cf1": [3.0, 1.5]}, simulation=sensing).take_off()
    lab.run(1.0)
    body, lag = lab.drones["cf1"].body, lab.settings.margins.lag - SPARE_LAG
    velocity, errors, speeds = np.zeros(2), [], []
    for command in [(0.5, 0), (0, 0.5), (0, 0), (-0.35, -0.35), (0, 0)]:
        lab.commands["cf1"] = command
        # As the supervisor does, predict from the pose: ground lost at the tilt limit stays lost.
        point = np.array(body.position[:2])
        for _ in range(60):
            lab.tick()
            change = (command - velocity) * (1 - math.exp(-lab.dt / lag))
            point += np.multiply(command, lab.dt) - lag * change
            velocity += change
            errors.append(lab.distance_from(point))
            speeds.append(math.hypot(body.vx, body.vy))
    assert max(errors) < 0.045
    assert max(speeds) < 0.54
    lab.run(10.0)
    assert lab.distance_from(point) < 0.015


@pytest.mark.parametrize("delay", [0.0, 0.15])
def test_a_pushed_drone_stays_where_it_was_pushed(hangar, delay):
    pushes = [{"at": 0.5, "robot": "cf1", "by": [0.0, 0.4]}]
    lab = hangar(ONE, simulation={"pushes": pushes, "pose_delay": delay}).take_off()
    lab.run(4.0)
    assert lab.all_are("airborne")
    assert lab.distance_from((1.0, 1.4)) < 0.05


def test_a_fifth_of_setpoints_poses_and_logs_may_be_lost(hangar):
    lab = hangar(ONE).get_ready()
    up, down = random.Random(1).random, random.Random(2).random
    lab.lose(
        "cf1",
        up=lambda packet: packet[0] >> 4 in (6, 7) and up() < 0.2,
        down=lambda packet: packet[0] == 0x52 and down() < 0.2,
    )
    assert lab.distance_from(fly_and_land(lab)) < 0.05


def test_an_order_is_flown_once(hangar):
    lab = hangar(ONE).take_off()
    lab.squadron.land()
    lab.assert_landed_softly()
    lab.get_ready().run(3.0)
    assert lab.order == ("fly", "first")
    assert lab.all_are("ready")


def test_a_withdrawn_drone_lands_alone_once_no_other_is_near(hangar):
    lab = hangar({"cf1": [1, 1], "cf2": [1, 1.4]}).take_off()
    lab.commands["cf2"] = (0.0, -0.25)
    lab.run(1.0)
    lab.commands["cf2"] = (0.0, 0.0)
    lab.run(1.0)
    lab.squadron.withdraw("cf1")
    lab.run(1.0)
    assert lab.all_are("airborne")
    lab.commands["cf2"] = (0.2, 0.0)
    lab.until(lambda: lab.condition().phase == "landed")
    assert lab.condition("cf2").phase == "airborne"
    assert lab.fleet.seconds_in_downwash == 0


def test_the_team_flies_without_a_flat_drone_that_is_withdrawn(hangar):
    lab = hangar().get_ready()
    lab.inject("cf2", "low_battery")
    lab.until(lambda: lab.condition("cf2").phase == "preparing")
    lab.squadron.withdraw("cf2")
    lab.order = ("fly", "first")
    lab.until(lambda: lab.condition().phase == "airborne")
    assert not any(packet[0] >> 4 == 7 and packet[1] == 7 for packet in lab.uplink["cf2"])
