"""The virtual Crazyflie against a real flight, and the bridge's response against its model.

Real flight: B2_circle_slow_rep1 of NanoBench (Ullah and Baca), a Crazyflie 2.1 under Vicon that
takes off, steps 1 m, flies a circle and lands. Its logged position setpoints are replayed to the
virtual drone, and positions are compared while the motors run. The recording does not give the
mass, which is taken from the mean thrust command. The virtual drone's drag is that which this
flight's accelerometer shows, so the figures show a fit, not a prediction. The baseline is the
setpoint itself.

Response: the bridge's setpoints fly a virtual drone through starts, turns and stops at 0.5 m/s.
The figures are its greatest distance from a first-order lag of 0.35 s, which the supervisor
assumes, and its top speed. The baseline sends the commands as the firmware's velocity packets.

Margins and radio: flights through cflib in the tests' hangar, whose time is the drones' and the
stand-in dongle's, so that the figures do not depend on the machine.
"""

import itertools
import math
import os
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks.harness import DATA, ROOT, Figure
from mrplan_ros.crazyflie.firmware import GRAVITY, KALMAN_ESTIMATOR
from mrplan_ros.crazyflie.reference import Reference
from mrplan_ros.crazyflie.response import Tuning, filter_bandwidth
from mrplan_ros.crazyflie.settings import POSE_DEVIATION
from mrplan_ros.crazyflie.toc_cache import TocCache
from mrplan_ros.crazyflie.virtual.airframe import FULL_PWM, RESTING_VOLTS, Build
from mrplan_ros.crazyflie.virtual.controller import Setpoint
from mrplan_ros.crazyflie.virtual.drone import FULL_THRUST, Variant, VirtualDrone
from mrplan_ros.model.margins import CRAZYFLIE_LAG, LEAST_POSE_NOISE, Margins

sys.path.append(str(ROOT / "test"))
from support import reversals
from support.hangar import FIVE, Hangar

FLIGHT = "flights/B2_circle_slow_rep1.csv"
# Seconds into the flight: the hover just after the climb, and the level part.
HOVER = (4.5, 5.5)
LEVEL = (7.0, 21.0)
COMMANDS = (0.5, 0.5j, 0, -0.35 - 0.35j, 0, 0)
TICK = 1 / 30


@dataclass(frozen=True)
class Comparison:
    """Root mean squares in metres; the PWM's error is a share of the real mean."""

    error: float
    setpoint_error: float
    hover_error: float
    height_error: float
    pwm_error: float
    cpu_share: float


def compare_with_real_flight(path: Path) -> Comparison:
    log = np.genfromtxt(path, delimiter=",", names=True)
    times = log["t"] - log["t"][0]
    real = np.column_stack([log[f"p{axis}"] for axis in "xyz"])
    setpoints = np.column_stack([log[f"sp_ctrltarget_{axis}"] for axis in "xyz"])
    real_pwm = np.mean([log[f"motor_motor_m{motor}"] for motor in "1234"], axis=0)
    command = log["pid_controller_cmd_thrust"]
    running = command > 0
    hover, level = ((times > start) & (times < end) for start, end in (HOVER, LEVEL))
    mass = float(4 * FULL_THRUST * command[level].mean() / FULL_PWM / GRAVITY)
    drone = _drone(tuple(real[0].tolist()), Build(mass=mass))
    charges = np.linspace(0, 1, len(RESTING_VOLTS))
    drone.body.charge = float(np.interp(log["pwr_pm_vbat"][0], RESTING_VOLTS, charges))
    rows = []
    began = time.process_time()
    for now, target, runs in zip(times.tolist(), setpoints.tolist(), running, strict=True):
        drone.measure(drone.body.position)
        drone.command(Setpoint("position", tuple(target)) if runs else Setpoint())
        drone.advance(now)
        rows.append((*drone.body.position, sum(drone.pwm) / 4))
    seconds = time.process_time() - began
    flown = np.array(rows)

    def distance(points: np.ndarray, chosen: np.ndarray) -> float:
        return math.sqrt(((points - real)[chosen] ** 2).sum(axis=1).mean())

    return Comparison(
        error=distance(flown[:, :3], running),
        setpoint_error=distance(setpoints, running),
        hover_error=distance(flown[:, :3], hover),
        height_error=math.sqrt(((flown[level, 2] - real[level, 2]) ** 2).mean()),
        pwm_error=float(flown[level, 3].mean() / real_pwm[level].mean() - 1),
        cpu_share=seconds / float(times[-1]),
    )


def _drone(position: tuple, build: Build) -> VirtualDrone:
    drone = VirtualDrone(position, variant=Variant(build=build))
    drone.set_parameter("stabilizer.estimator", KALMAN_ESTIMATOR)
    return drone


def _response(commands: Sequence[complex], *, shaped: bool = True) -> tuple[float, float]:
    """The greatest distance from the first-order lag, and the top speed."""
    drone = _drone((0.0, 0.0, 0.0), Build())
    margins = Margins(0.1, max(map(abs, commands)), CRAZYFLIE_LAG, 0.0, LEAST_POSE_NOISE)
    bandwidth = filter_bandwidth(POSE_DEVIATION, 1 / TICK)
    reference = Reference((0.0, 0.0, 0.0), Tuning.of({}), margins, bandwidth)
    body, ticks = drone.body, itertools.count(1)

    def fly(command: complex) -> None:
        drone.measure(body.position)
        reference.advance(TICK, (command.real, command.imag), 1.0)
        climb = 2 * (reference.z - body.z)
        velocity = Setpoint("velocity", (command.real, command.imag, climb))
        drone.command(Setpoint("position", reference.setpoint) if shaped else velocity)
        drone.advance(next(ticks) * TICK)

    for _ in range(180):
        fly(0j)
    point, speed = complex(body.x, body.y), 0j
    error = top = 0.0
    for command in np.repeat(commands, 60).tolist():
        fly(command)
        change = (command - speed) * (1 - math.exp(-TICK / CRAZYFLIE_LAG))
        point += command * TICK - CRAZYFLIE_LAG * change
        speed += change
        error = max(error, abs(complex(body.x, body.y) - point))
        top = max(top, math.hypot(body.vx, body.vy))
    return error, top


def _margins(quick: bool) -> list[Figure]:
    figures = []
    for speed, radio in itertools.product((0.5, 1.0), (False, True)):
        robot = {"radius": 0.1, "max_speed": speed}
        with closing(Hangar(FIVE, radio=radio, robot=robot)) as lab:
            beyond, margin = reversals.overshoot(lab.take_off(), speed), lab.settings.margins.error
        name = f"overshoot of a stop from {speed:g} m/s{', five on a radio' if radio else ''}"
        figures.append(Figure(name, 100 * beyond, "cm", 100 * margin, "the filter's margin"))
    cases = {"": {}, ", full radio": reversals.CROWDED_RADIO, ", late poses": reversals.LATE_POSES}
    for name, options in cases.items():
        runs = [reversals.fly(1.0, 60, seed, **options) for seed in range(1 if quick else 4)]
        note = f"{sum(run.reversals for run in runs)} full reversals"
        for kind in ("separation", "clearance"):
            least = 100 * min(getattr(run, kind) for run in runs)
            title = f"{kind} beyond the promise at 1 m/s{name}"
            figures.append(Figure(title, least, "cm", target="> 0", note=note))
    return figures


def _seconds_to_ready() -> float:
    with closing(Hangar(FIVE, radio=True)) as lab:
        return lab.until(lambda: lab.all_are("ready"), 200)


def _radio() -> list[Figure]:
    """Five drones on one stand-in at 350 packets a second. The baseline has no cache."""
    with mock.patch.multiple(TocCache, fetch=lambda *_: None, insert=lambda *_: None):
        plain = _seconds_to_ready()
    cold, warm = _seconds_to_ready(), _seconds_to_ready()
    goals = dict(zip(FIVE, ([5.0, y] for _, y in reversed(FIVE.values())), strict=True))
    with closing(Hangar(FIVE, radio=True, mission={"goto": goals})) as lab:
        status = lab.fly_mission(gaps_at=range(1, 120, 2))
        lab.assert_landed_softly()
    steps = zip(*lab.track.values(), strict=True)
    pairs = (pair for step in steps for pair in itertools.combinations(step, 2))
    least = min(math.dist(one[1:3], other[1:3]) for one, other in pairs)
    trips = sum(drone.watchdog_trips for drone in lab.drones.values())
    note = f"{status.state} in {status.duration:.1f} s"
    return [
        Figure("five drones ready on one radio, cold cache", cold, "s", plain, "no cache"),
        Figure("five drones ready on one radio, warm cache", warm, "s", plain, "no cache"),
        Figure("watchdog trips with a gap of 0.3 s every 2 s", trips, "", target="0", note=note),
        Figure("least distance of centres in that mission", least, "m", target=">= 0.2"),
    ]


def measure(quick: bool) -> list[Figure]:
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, XDG_CACHE_HOME=cache):
        through_cflib = [*_radio(), *_margins(quick)]
    error, top = _response(COMMANDS)
    plain_error, plain_top = _response(COMMANDS, shaped=False)
    packets = "velocity packets"
    figures = [
        *through_cflib,
        Figure("distance from a first-order lag", 100 * error, "cm", 100 * plain_error, packets),
        Figure("top speed for commands of 0.5 m/s", top, "m/s", plain_top, packets),
    ]
    for speed in (0.5, 1.0):
        late, plain = (100 * _response((speed, -speed, 0), shaped=on)[0] for on in (True, False))
        name = f"distance from the lag in a full reversal at {speed:g} m/s"
        figures.append(Figure(name, late, "cm", plain, packets))
    if not (DATA / FLIGHT).exists():
        return [*figures, Figure("error against a real flight", None, "cm", note=f"no {FLIGHT}")]
    real = compare_with_real_flight(DATA / FLIGHT)
    return [
        *figures,
        Figure(
            "error against a real flight, RMS",
            100 * real.error,
            "cm",
            100 * real.setpoint_error,
            "the setpoints",
        ),
        Figure("error in the hover just after the climb, RMS", 100 * real.hover_error, "cm"),
        Figure("error of height in level flight, RMS", 100 * real.height_error, "cm"),
        Figure("error of the mean PWM in level flight", 100 * real.pwm_error, "%"),
        Figure("CPU of one virtual drone in real time", 100 * real.cpu_share, "% of a core"),
    ]
