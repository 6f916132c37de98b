"""The virtual drone against the equations, a real flight, and what the firmware is known to do."""

import errno
import math
import struct

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from benchmarks.crazyflie import FLIGHT, compare_with_real_flight
from mrplan_ros.crazyflie.firmware import DRAG, Info
from mrplan_ros.crazyflie.virtual.airframe import Airframe, Build
from mrplan_ros.crazyflie.virtual.controller import Setpoint
from mrplan_ros.crazyflie.virtual.crtp import VARIABLE_NAMES, Crtp
from mrplan_ros.crazyflie.virtual.drone import Variant, VirtualDrone
from mrplan_ros.crazyflie.virtual.fleet import Fleet
from mrplan_ros.scenario.reader import parse_scenario
from support.hangar import scenario_data
from support.paths import public_data

HOVER = Setpoint("position", (0.0, 0.0, 1.0))


def fly(drone, seconds, setpoint=None, *, seen=True):
    """Gives rows of time, x, z and vx."""
    began, rows = drone.time, []
    for step in range(1, round(seconds * 50) + 1):
        if seen:
            drone.measure(drone.body.position)
        if setpoint:
            drone.command(setpoint)
        drone.advance(began + step / 50)
        rows.append((step / 50, drone.body.x, drone.body.z, drone.body.vx))
    return np.array(rows).T


def hovering(**variant):
    drone = VirtualDrone((0, 0, 0), variant=Variant(**variant))
    drone.set_parameter("stabilizer.estimator", 2)
    fly(drone, 0.2)
    fly(drone, 6.0, HOVER)
    return drone


def test_airframe_agrees_with_newton_euler_in_the_body_frame():
    build, pwm = Build(), np.array([47000.0, 46000.0, 47500.0, 46800.0])
    rpm = 0.2685 * pwm + 4070.3
    forces = 3.16e-10 * rpm**2
    arms = build.arm / math.sqrt(2) * np.array([[1, -1, 0], [-1, -1, 0], [-1, 1, 0], [1, 1, 0]])
    torque = np.cross(arms, forces[:, None] * [0, 0, 1]).sum(axis=0)
    torque[2] = build.torque_per_thrust * forces @ [-1, 1, -1, 1]
    inertia = np.array(build.inertia)

    def derivative(_, state):
        velocity, rates, turn = state[3:6], state[6:9], state[9:].reshape(3, 3)
        push = [0, 0, forces.sum() / build.mass] - turn.T @ [0, 0, 9.81]
        return [
            *turn @ velocity,
            *(push - np.cross(rates, velocity) - DRAG * velocity),
            *(torque - np.cross(rates, inertia * rates)) / inertia,
            *(turn @ np.cross(np.eye(3), rates)).ravel(),
        ]

    turn = Rotation.from_euler("ZYX", [0.7, 0.2, -0.3]).as_matrix()
    start = [0, 0, 5, *turn.T @ [0.5, -0.2, 0.1], 0.5, -1.0, 2.0, *turn.ravel()]
    end = solve_ivp(derivative, (0, 0.4), start, rtol=1e-9, atol=1e-12).y[:, -1]
    body = Airframe((0, 0, 0), 0.7, build)
    body.z, body.pitch, body.roll, body.rpm = 5.0, 0.2, -0.3, list(rpm)
    body.vx, body.vy, body.vz, body.p, body.q, body.r = 0.5, -0.2, 0.1, 0.5, -1.0, 2.0
    for _ in range(4000):
        body.step(1e-4, pwm, 3.7)
    assert body.position == pytest.approx(end[:3], abs=1e-3)
    assert (body.p, body.q, body.r) == pytest.approx(end[6:9], abs=1e-3)
    turned = Rotation.from_quat(body.orientation).as_matrix()
    assert turned.ravel() == pytest.approx(end[9:], abs=1e-3)


def test_it_flies_like_the_real_one():
    comparison = compare_with_real_flight(public_data(FLIGHT))
    assert comparison.error < 0.08
    assert comparison.error < comparison.setpoint_error / 4
    assert comparison.hover_error < 0.12
    assert comparison.height_error < 0.04
    assert abs(comparison.pwm_error) < 0.05


def test_position_trails_a_ramp_and_velocity_follows_a_step():
    """The figures are those of the firmware's controller and filter around this airframe."""
    drone = hovering()
    for step in range(1, 201):
        fly(drone, 0.02, Setpoint("position", (step / 100, 0, 1)))
    assert 2.0 - drone.body.x == pytest.approx(0.25, abs=0.03)
    time, _, _, speed = fly(hovering(), 2.0, Setpoint("velocity", (0.5, 0, 0)))
    assert time[np.argmax(speed > 0.315)] == pytest.approx(0.33, abs=0.05)
    assert speed.max() == pytest.approx(0.51, abs=0.02)


def test_a_change_of_mode_makes_it_sink():
    assert fly(hovering(), 6.0, Setpoint("velocity"))[2, -1] < 0.7


def test_watchdog_levels_out_recovers_and_locks():
    drone = hovering()
    fly(drone, 0.45)
    assert drone.safety.state == "flying"
    fly(drone, 1.4)
    assert (drone.safety.state, drone.body.on_floor) == ("level", False)
    fly(drone, 0.1, HOVER)
    assert drone.safety.state == "flying"
    fly(drone, 2.1)
    fly(drone, 1.0, HOVER)
    assert drone.safety.info & Info.LOCKED
    assert drone.body.hardest_touchdown > 3


@pytest.mark.parametrize(("notified", "state"), [(False, "level"), (True, "flying")])
def test_a_stop_setpoint_alone_leaves_the_watchdog_running(notified, state):
    drone = hovering()
    drone.command(Setpoint())
    if notified:
        drone.end_stream()
    fly(drone, 1.0)
    assert drone.body.on_floor
    assert drone.safety.state == state
    fly(drone, 2.0)
    assert drone.safety.state == ("landed" if notified else "locked")


def test_it_must_be_armed_and_disarms_when_idle():
    drone = hovering(auto_arm=False)
    assert drone.body.on_floor
    drone.end_stream()
    assert drone.safety.request_arming(True)
    fly(drone, 29.0)
    assert drone.safety.can_fly
    fly(drone, 2.0)
    assert not drone.safety.armed


def test_upside_down_it_crashes_and_recovers_only_upright():
    drone = hovering()
    drone.body.z, drone.body.roll = 0.0, math.pi
    fly(drone, 0.3, HOVER)
    assert drone.safety.info & Info.CRASHED and not any(drone.pwm)
    assert not drone.safety.request_recovery()
    drone.body.roll = 0.0
    fly(drone, 0.1)
    assert drone.safety.request_recovery()


def test_the_estimate_drifts_unseen_and_one_nan_ruins_it():
    drone = hovering()
    fly(drone, 7.0, HOVER, seen=False)
    assert math.dist(drone.estimate.position, drone.body.position) > 0.3
    drone.measure((math.nan, 0, 1))
    fly(drone, 2.0, HOVER)
    assert math.isnan(drone.estimate.x) and drone.body.on_floor


def test_a_wrong_heading_sends_it_off():
    drone = hovering()
    drone.estimate.yaw += 2.5
    _, x, _, _ = fly(drone, 8.0, Setpoint("position", (0.3, 0.0, 1.0), math.degrees(2.5)))
    assert np.abs(x).max() > 0.6


def test_the_battery_lasts_some_minutes():
    drone = hovering()
    used = drone.body.charge
    fly(drone, 10.0, HOVER)
    assert 300 < 10 / (used - drone.body.charge) < 500
    drone.body.charge = 0.07
    fly(drone, 5.5, HOVER)
    assert drone.power_state == 3


def test_a_drone_under_another_loses_lift():
    fleet = Fleet(parse_scenario(scenario_data()))
    upper, lower = (drone.body for drone in fleet.drones.values())
    upper.z, upper.thrust, lower.z, lower.y = 1.0, 0.3, 0.7, upper.y + 0.1
    fleet.step(0.02, None)
    fleet.close()
    assert lower.lift < 0.85 and upper.lift == 1
    assert fleet.seconds_in_downwash > 0


@pytest.mark.parametrize("protocol", [8, 10, 12])
def test_packets_that_differ_by_protocol(protocol):
    drone = hovering(protocol=protocol)
    crtp = Crtp(drone)
    assert crtp.receive(b"\xdd\x00")[:3] == bytes([0xD1, 0, protocol])
    assert (crtp.receive(b"\x9c\x0c") is not None) == (protocol == 12)
    for kind, turn in ((1, -30.0), (8, 30.0)):
        yaw = drone.body.yaw
        for _ in range(4):
            crtp.receive(struct.pack("<BB4f", 0x7C, kind, 0, 0, 0, turn))
            fly(drone, 0.25)
        assert (drone.body.yaw > yaw + 0.3) == (kind == 1 or protocol > 8)


def test_log_blocks_have_limits_and_end_with_the_link():
    drone = VirtualDrone((0, 0, 0))
    crtp = Crtp(drone)
    volts = struct.pack("<BH", 7, VARIABLE_NAMES.index("pm.vbat"))
    assert crtp.receive(b"\x5d\x06\x01" + 7 * volts)[-1] == errno.E2BIG
    assert crtp.receive(b"\x5d\x06\x02" + volts + b"\x07")[-1] == 0
    assert crtp.receive(b"\x5d\x03\x02\x0a")[-1] == 0
    drone.advance(0.5)
    assert struct.unpack("<f", crtp.due_logs()[0][5:])[0] == pytest.approx(4.13, abs=0.01)
    drone.advance(1.1)
    assert crtp.due_logs() == []


def test_malformed_packets_are_ignored():
    drone = VirtualDrone((0, 0, 0))
    crtp, random = Crtp(drone), np.random.default_rng(0)
    for step in range(5000):
        crtp.receive(random.integers(0, 256, 1, np.uint8).tobytes() + random.bytes(step % 31))
        drone.advance(step / 1000)
        crtp.due_logs()
    assert crtp.receive(b"\xfc\x2a") == b"\xf0\x2a"
