"""The fault table of docs/crazyflie.md, through real cflib. test_processes.py has the rest."""

import math
import threading
from dataclasses import replace

import pytest

from mrplan_ros.crazyflie.virtual.airframe import Build
from mrplan_ros.crazyflie.virtual.safety import FirmwareSupervisor
from support.hangar import STARTS

ONE = {"cf1": [1.0, 1.0]}


def cruising(hangar, *args, **sections):
    """The team is up, and cf1 flies along x at full speed."""
    lab = hangar(*args, **sections).take_off()
    lab.commands["cf1"] = (0.5, 0.0)
    lab.run(1.0)
    return lab


def on_a_full_radio(hangar, starts=STARTS):
    """Cruising through cflib's radio driver, each with the turns of one in five at 350 a second."""
    flight = {"virtual": {"packet_rate": 70 * len(starts)}}
    return cruising(hangar, starts, radio=True, flight=flight)


def only_cf1(change):
    return lambda sample: change(sample) if sample.robot == "cf1" else sample


def assert_team_told(lab, words):
    assert words in lab.condition("cf1").fault
    assert lab.condition("cf2").fault.startswith("landing because of cf1")


def test_no_commands(hangar):
    lab = cruising(hangar)
    lab.commands.clear()
    lab.run(1.6)
    hovering_at = lab.drones["cf1"].body.position
    lab.run(1.2)
    assert lab.all_are("airborne")
    lab.assert_landed_softly()
    assert lab.distance_from(hovering_at) < 0.03
    assert_team_told(lab, "no command for 3 s")


def test_commands_that_are_not_numbers(hangar):
    lab = cruising(hangar, ONE)
    lab.commands["cf1"] = (math.nan, math.inf)
    lab.assert_landed_softly()
    assert "no command" in lab.condition().fault


def test_commands_that_are_too_fast(hangar):
    lab = cruising(hangar, ONE)
    lab.commands["cf1"] = (1e6, 0.0)
    lab.run(2.0)
    assert lab.drones["cf1"].body.vx == pytest.approx(1.0, abs=0.06)
    lab.assert_landed_softly()


@pytest.mark.parametrize("order", [None, ("wait", ""), ("fly", "another")])
def test_supervisor_gone_or_replaced(hangar, order):
    lab = cruising(hangar, ONE)
    lab.order = order
    lab.until(lambda: lab.all_are("landing"), 3.2)
    assert "supervisor" in lab.condition().fault
    lab.assert_landed_softly()


def test_pose_lost_briefly(hangar):
    dropouts = [{"at": 1.0, "robot": "cf1", "seconds": 0.8}]
    lab = cruising(hangar, ONE, simulation={"pose_dropouts": dropouts})
    lab.run(0.8)
    assert lab.drones["cf1"].body.vx < 0.25
    lab.run(1.5)
    assert lab.all_are("airborne")
    assert lab.drones["cf1"].body.vx > 0.45
    lab.squadron.land()
    lab.assert_landed_softly()


@pytest.mark.parametrize("drift", [-0.08, 0.08])
def test_pose_lost(hangar, drift):
    lab = cruising(hangar)
    lab.camera = only_cf1(lambda _: None)
    estimate = lab.drones["cf1"].estimate
    estimate.vz += drift
    assert lab.until(lambda: lab.all_are("landing")) < 1.2
    lab.assert_landed_softly()
    assert_team_told(lab, "no good pose")


def test_single_bad_poses(hangar):
    lab = cruising(hangar, ONE)
    tracker, drone = lab.pilots["cf1"].tracker, lab.drones["cf1"]
    tracker.rejected = 0
    spoilt = [{"x": math.nan}, {"z": math.inf}, {"x": 0, "y": 0, "z": 0}, {"y": 1.4}, {"x": 1e3}]
    for change in [*spoilt, {"stamp": lab.fleet.time + 0.5}]:
        lab.camera = lambda sample, change=change: replace(sample, **change)
        lab.run(0.1)
        lab.camera = lambda sample: sample
        lab.run(0.1)
        assert math.dist(drone.estimate.position, drone.body.position) < 0.02
    assert tracker.rejected == 18
    assert lab.all_are("airborne")
    lab.squadron.land()
    lab.assert_landed_softly()


@pytest.mark.parametrize("complaint", ["not a number", "jumped", "frozen"])
def test_bad_poses_that_go_on(hangar, complaint):
    lab = cruising(hangar)
    last = lab.fleet.poses(0)[0]
    lab.camera = only_cf1(
        {
            "not a number": lambda sample: replace(sample, x=math.nan),
            "jumped": lambda sample: replace(sample, y=sample.y + 1),
            "frozen": lambda sample: replace(last, stamp=sample.stamp),
        }[complaint]
    )
    lab.assert_landed_softly()
    assert_team_told(lab, complaint)
    assert lab.drones["cf1"].body.y == pytest.approx(1.0, abs=0.35)


def test_pose_frozen_before_take_off(hangar):
    lab = hangar(ONE).get_ready()
    last = lab.fleet.poses(0)[0]
    lab.camera = lambda sample: replace(last, stamp=sample.stamp)
    lab.order = ("fly", "first")
    lab.until(lambda: lab.condition().fault)
    lab.assert_landed_softly()
    assert "frozen" in lab.condition().fault


def test_error_that_recurs(hangar):
    lab = cruising(hangar)
    lab.pilots["cf1"].flying.failsafes = None
    step = lab.squadron.step

    def step_as_the_flight_loop_does(dt):
        try:
            step(dt)
        except AttributeError:
            lab.squadron.retire("the bridge failed")

    lab.squadron.step = step_as_the_flight_loop_does
    lab.assert_landed_softly()


@pytest.mark.parametrize("orientation", [(0, 0, 1, 0), (1, 0, 0, 0), (math.nan,) * 4, (0,) * 4])
def test_bad_orientation(hangar, orientation):
    lab = cruising(hangar, ONE, flight={"position": {"orientation": True}})
    lab.camera = lambda sample: replace(sample, orientation=orientation)
    lab.uplink.clear()
    lab.run(0.5)
    assert {packet[0] & 3 for packet in lab.uplink["cf1"] if packet[0] >> 4 == 6} == {0}
    assert lab.all_are("airborne")
    lab.squadron.land()
    lab.assert_landed_softly()


@pytest.mark.parametrize("deck", ["lighthouse", "flow"])
def test_deck_loses_its_position(hangar, deck):
    dropouts = [{"at": 1.0, "robot": "cf1", "seconds": 30}]
    flight = {"position": {"source": "onboard"}, "virtual": {"deck": deck}}
    lab = cruising(hangar, flight=flight, simulation={"pose_dropouts": dropouts})
    assert lab.until(lambda: lab.all_are("landing")) < 2.5
    assert lab.pilots["cf1"].estimate is None
    lab.assert_landed_softly()
    assert_team_told(lab, "lost its source")


@pytest.mark.parametrize("drift", [{"vx": 0.15}, {"vz": -0.15}, {"vz": 0.15}])
def test_estimate_departs_from_the_pose(hangar, drift):
    lab = hangar().take_off()
    lab.lose("cf1", up=lambda packet: packet[0] >> 4 == 6)
    estimate = lab.drones["cf1"].estimate
    for name, change in drift.items():
        setattr(estimate, name, getattr(estimate, name) + change)
    lab.assert_landed_softly()
    assert_team_told(lab, "from its pose")


def test_low_battery(hangar):
    lab = cruising(hangar)
    lab.inject("cf1", "low_battery")
    lab.until(lambda: lab.all_are("landing"), 2.5)
    lab.assert_landed_softly()
    assert_team_told(lab, "battery is low")


def test_commanded_out_of_the_geofence(hangar):
    lab = cruising(hangar, flight={"geofence": {"min": [0, 0, -1], "max": [2, 3, 1.5]}})
    lab.assert_landed_softly()
    assert_team_told(lab, "told to leave the geofence")
    assert max(x for _, x, _, _ in lab.track["cf1"]) < 2.05


@pytest.mark.parametrize("side", [True, False])
def test_carried_out_of_the_geofence(hangar, side):
    lab = hangar(flight={"geofence": {"min": [0.8, 0, -1], "max": [2, 3, 1.25]}}).take_off()
    lab.run(1.0)
    if side:
        lab.drones["cf1"].push(-0.4, 0.0)
    else:
        lab.drones["cf1"].body.z += 0.3
        lab.drones["cf1"].estimate.z += 0.3
    lab.assert_landed_softly()
    assert_team_told(lab, "left the geofence")


@pytest.mark.parametrize(("source", "rate"), [("pose", 500), ("onboard", 70)])
def test_link_stalls(hangar, source, rate):
    # At the higher rate the driver misses over 100 acknowledgements; at the lower, logs queue up.
    flight = {"position": {"source": source}, "virtual": {"packet_rate": rate}, "height": 0.4}
    lab = hangar(ONE, radio=True, flight=flight, robot={"radius": 0.1, "max_speed": 1.0})
    pilot = lab.take_off().pilots["cf1"]
    lab.commands["cf1"] = (1.0, 0.0)
    lab.run(1.0)
    lab.inject("cf1", "link_loss", 0.4)
    lab.run(0.35)
    for _ in range(45):
        lab.tick()
        # Telemetry that waited out the gap in the drone must not pass for its pose.
        assert pilot.estimate is None or lab.distance_from(pilot.estimate.position) < 0.25
    assert lab.all_are("airborne")
    assert (lab.drones["cf1"].watchdog_trips, pilot.contact.session) == (0, 1)
    lab.squadron.land()
    lab.assert_landed_softly()


@pytest.mark.parametrize("while_landing", [False, True])
def test_link_lost_and_back(hangar, while_landing):
    lab = on_a_full_radio(hangar)
    if while_landing:
        lab.squadron.land()
        lab.run(0.5)
    lab.inject("cf1", "link_loss", 1.5)
    lab.until(lambda: lab.condition().phase == "lost", 1.2)
    lab.assert_landed_softly()
    assert lab.drones["cf1"].watchdog_trips == 1
    assert_team_told(lab, "lost the link")


@pytest.mark.parametrize("full", [False, True])
def test_link_breaks_and_is_opened_again(hangar, full):
    lab = on_a_full_radio(hangar, ONE) if full else cruising(hangar, ONE, radio=True)
    link = lab.pilots["cf1"].contact.link
    # The driver reports an error from a thread of its own, and waits for the radio to stop.
    reporter = threading.Thread(target=link.crazyflie.link.link_error_callback, args=["it broke"])
    reporter.start()
    lab.until(lambda: reporter.join(0.3) or link.error, 0.3)
    lab.run(2.0)
    assert lab.pilots["cf1"].contact.link is not link
    assert lab.all_are("airborne") != full
    assert (lab.drones["cf1"].watchdog_trips, lab.dongles.devices[0].resets) == (0, 1)
    lab.squadron.land()
    lab.assert_landed_softly()


@pytest.mark.parametrize("poses", [True, False])
def test_telemetry_lost(hangar, poses):
    lab = on_a_full_radio(hangar)
    lab.lose("cf1", down=lambda packet: poses or packet[0] == 0x52)
    lab.run(0.2)
    lab.camera = only_cf1(lambda sample: sample if poses else None)
    lab.assert_landed_softly()
    assert_team_told(lab, "lost the link")


@pytest.mark.parametrize("port_closes", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_link_dead(hangar, port_closes):
    lab = cruising(hangar) if port_closes else on_a_full_radio(hangar)
    drone = lab.drones["cf1"]
    if port_closes:
        lab.servers["cf1"].close()
    else:
        lab.inject("cf1", "link_loss")
    assert lab.until(lambda: drone.safety.state == "level") == pytest.approx(0.5, abs=0.1)
    assert lab.until(lambda: drone.safety.state == "locked") == pytest.approx(1.5, abs=0.1)
    assert lab.condition().phase == "lost"
    lab.assert_landed_softly("cf2")
    assert drone.body.on_floor
    assert lab.condition().phase == "lost"
    assert_team_told(lab, "link")


def test_slow_link(hangar):
    lab = on_a_full_radio(hangar)
    lab.inject("cf1", "link_loss", 0.4)
    lab.uplink.clear()
    lab.run(0.4)
    lab.tick()
    setpoints = {name: sum(p[0] >> 4 == 7 for p in sent) for name, sent in lab.uplink.items()}
    assert setpoints["cf2"] >= 12
    assert setpoints["cf1"] <= 3
    assert lab.pilots["cf1"].contact.link.dropped_setpoints >= 10
    lab.squadron.land()
    lab.assert_landed_softly()


def test_radio_too_slow(hangar):
    lab = on_a_full_radio(hangar)
    assert lab.all_are("airborne")
    # Interference, so that most frames must be repeated.
    lab.dongles.devices[0].loss = 0.85
    lab.until(lambda: lab.all_are("landing"), 3.0)
    assert "its link is too slow" in lab.condition().fault
    lab.assert_landed_softly()


def test_uplink_lost(hangar):
    lab = on_a_full_radio(hangar)
    lab.lose("cf1", up=lambda _: True)
    lab.assert_landed_softly("cf2")
    assert lab.drones["cf1"].safety.state == "locked"
    assert_team_told(lab, "link")


@pytest.mark.parametrize("source", ["pose", "onboard"])
@pytest.mark.parametrize("kind", ["tumble", "reboot"])
def test_drone_falls(hangar, kind, source):
    lab = cruising(hangar, flight={"position": {"source": source}})
    drone = lab.drones["cf1"]
    lab.inject("cf1", kind)
    lab.until(lambda: drone.body.on_floor)
    lab.track.clear()
    lab.assert_landed_softly("cf2")
    assert max(z for *_, z in lab.track["cf1"]) == 0
    assert not any(drone.pwm)
    assert_team_told(lab, "")


def test_drone_too_heavy(hangar):
    lab = hangar().get_ready()
    lab.drones["cf1"].body.build = Build(mass=0.06)
    lab.order = ("fly", "first")
    lab.until(lambda: lab.all_are("landing"))
    lab.assert_landed_softly("cf2")
    assert not any(lab.drones["cf1"].pwm)
    assert_team_told(lab, "does not climb")


@pytest.mark.parametrize("floor", [-0.25, 0.5])
def test_floor_at_another_height(hangar, floor):
    lab = cruising(hangar, ONE)
    lab.drones["cf1"].body.floor = floor
    lab.squadron.land()
    lab.assert_landed_softly()


def test_landing_in_one_column(hangar):
    lab = hangar({"cf1": [1, 1], "cf2": [1, 1.4]}).take_off()
    lab.squadron.withdraw("cf1")
    lab.until(lambda: lab.drones["cf1"].body.z < 0.3)
    lab.drones["cf2"].push(0.0, -0.25)
    lab.squadron.land()
    lab.until(lambda: lab.condition().phase == "landed")
    assert lab.drones["cf2"].body.z > 0.9
    lab.assert_landed_softly()
    assert lab.fleet.seconds_in_downwash == 0


def reach(lab, state):
    """Brings a one-drone hangar into a state of the bridge."""
    pilot, drone = lab.pilots["cf1"], lab.drones["cf1"]
    drone.safety = FirmwareSupervisor(auto_arm=False)
    steps = {
        "connecting": lambda: None,
        "ready": lab.get_ready,
        "arming": lambda: (setattr(lab, "order", ("fly", "first")), lab.tick()),
        "spinning_up": lambda: lab.until(lambda: any(drone.pwm)),
        "taking_off": lambda: lab.until(lambda: drone.body.z > 0.1),
        "airborne": lambda: lab.until(lambda: lab.all_are("airborne")),
        "landing": lambda: (lab.squadron.land(), lab.run(0.7)),
        "settling": lambda: lab.until(lambda: pilot.state == "settling"),
    }
    for name, step in steps.items():
        step()
        if name == state:
            return lab
    raise KeyError(state)


STATES = [
    "connecting",
    "ready",
    "arming",
    "spinning_up",
    "taking_off",
    "airborne",
    "landing",
    "settling",
]


@pytest.mark.parametrize("state", STATES)
def test_land_in_every_state(hangar, state):
    lab = reach(hangar(ONE, flight={"height": 0.6}), state)
    lab.squadron.land()
    lab.come_down()
    lab.get_ready()
    drone = lab.drones["cf1"]
    assert drone.body.on_floor and not drone.safety.armed
    assert max(lab.fastest_descent["cf1"], drone.body.hardest_touchdown) < 1.0
    assert lab.condition().fault == ""


@pytest.mark.parametrize(
    ("state", "protocol"), [*((s, 12) for s in STATES), ("airborne", 8), ("airborne", 10)]
)
def test_emergency_stop_in_every_state(hangar, state, protocol):
    lab = reach(hangar(ONE, flight={"height": 0.6, "virtual": {"protocol": protocol}}), state)
    drone = lab.drones["cf1"]
    # The packet has no acknowledgement, so the first are lost here.
    lab.inject("cf1", "link_loss", 0.1)
    lab.squadron.emergency_stop()
    lab.until(lambda: drone.safety.state == "locked", 0.3)
    lab.come_down()
    assert not any(drone.pwm)
    lab.until(lambda: "locked" in lab.condition().detail)


@pytest.mark.parametrize(
    ("platform", "after"), [("cf2", 0.0), ("cf2", 0.04), ("cf2", 0.08), ("brushless", 0.12)]
)
def test_disarmed_before_it_lifts(hangar, platform, after):
    lab = hangar(flight={"height": 0.4, "virtual": {"platform": platform}}).get_ready()
    lab.order = ("fly", "first")
    safety = lab.drones["cf1"].safety
    if platform == "brushless":
        lab.until(lambda: safety.can_fly)
        after = 0.0
    # Its 30 s of idling end just now.
    safety._entered = lab.fleet.time + after - 30.0
    lab.until(lambda: not safety.can_fly or safety.state == "flying", 0.3)
    lab.until(lambda: lab.all_are("airborne"), 3.0)
    assert lab.condition().fault == ""
    lab.squadron.land()
    lab.assert_landed_softly()


def test_disarmed_for_good_before_it_lifts(hangar):
    lab = hangar(flight={"virtual": {"platform": "brushless"}}).get_ready()
    lab.order = ("fly", "first")
    lab.until(lambda: lab.drones["cf1"].safety.can_fly)
    lab.lose("cf1", up=lambda packet: packet[0] >> 4 in (7, 9))
    lab.until(lambda: lab.pilots["cf1"].flying)
    lab.drones["cf1"].safety.request_arming(False)
    lab.assert_landed_softly("cf2")
    assert_team_told(lab, "it was disarmed")
