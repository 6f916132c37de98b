"""The parameters and log variables that the virtual drone offers. Types are `struct` codes."""

import math
from collections.abc import Callable
from operator import attrgetter
from typing import Any, NamedTuple

from mrplan_ros.crazyflie.firmware import LOW_VOLTAGE, PID_CONTROLLER, STOCK_GAINS, STOCK_LIMITS

# The sizes of a real drone's tables, which set the length of a handshake.
REAL_VARIABLES, REAL_PARAMETERS = 583, 342


class Parameter(NamedTuple):
    """An entry of the parameter table."""

    code: str
    default: float
    read_only: bool = False
    persistent: bool = False


class Variable(NamedTuple):
    """An entry of the log table."""

    code: str
    read: Callable[[Any], float]
    """Takes the VirtualDrone."""


PARAMETERS = {
    "stabilizer.estimator": Parameter("B", 1),
    "stabilizer.controller": Parameter("B", PID_CONTROLLER),
    "stabilizer.stop": Parameter("B", 0),
    "commander.enHighLevel": Parameter("B", 0),
    "kalman.resetEstimation": Parameter("B", 0),
    **{f"kalman.initial{part}": Parameter("f", 0.0) for part in ("X", "Y", "Z", "Yaw")},
    "locSrv.extPosStdDev": Parameter("f", 0.01),
    "locSrv.extQuatStdDev": Parameter("f", 0.0045),
    **{
        name: Parameter("f", value, persistent=True)
        for name, value in (STOCK_GAINS | STOCK_LIMITS | {LOW_VOLTAGE: 3.2}).items()
    },
    "deck.bcFlow2": Parameter("B", 0, read_only=True),
    "deck.bcLighthouse4": Parameter("B", 0, read_only=True),
}
PARAMETERS |= {
    f"unused{number // 10}.p{number}": Parameter("f", 0.0, persistent=number % 2 == 0)
    for number in range(len(PARAMETERS), REAL_PARAMETERS)
}


def _float(path: str, factor: float = 1.0) -> Variable:
    read = attrgetter(path)
    return Variable("f", lambda drone: factor * read(drone))


def _motor(index: int) -> Variable:
    return Variable("H", lambda drone: drone.pwm[index])


_AXES = ("x", "y", "z", "vx", "vy", "vz")
VARIABLES = {
    **{f"stateEstimate.{axis}": _float(f"estimate.{axis}") for axis in _AXES},
    **{
        f"stateEstimateZ.{axis}": Variable("h", _float(f"estimate.{axis}", 1e3).read)
        for axis in _AXES
    },
    "stateEstimate.roll": _float("body.roll", 180 / math.pi),
    # The firmware logs pitch with the opposite sign.
    "stateEstimate.pitch": _float("body.pitch", -180 / math.pi),
    "stateEstimate.yaw": Variable(
        "f", lambda drone: (math.degrees(drone.estimate.yaw) + 180) % 360 - 180
    ),
    **{f"kalman.var{axis}": _float("estimate.planar.pp") for axis in "XY"},
    **{f"kalman.varP{axis}": _float("estimate.planar.vv") for axis in "XY"},
    "kalman.varZ": _float("estimate.vertical.pp"),
    "kalman.varPZ": _float("estimate.vertical.vv"),
    **{f"motor.m{index + 1}": _motor(index) for index in range(4)},
    "supervisor.info": Variable("H", attrgetter("safety.info")),
    "pm.vbat": _float("volts"),
    "pm.state": Variable("b", attrgetter("power_state")),
}
VARIABLES |= {
    f"unused{number // 10}.v{number}": Variable("f", lambda _: 0.0)
    for number in range(len(VARIABLES), REAL_VARIABLES)
}
