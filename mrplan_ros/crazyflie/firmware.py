"""Facts about the Crazyflie firmware that the bridge and the virtual drone both rely on."""

from enum import IntFlag

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]

GRAVITY = 9.81

# Seconds without a setpoint after which a flying drone levels out, and stops its motors and locks.
LEVEL_OUT_AFTER = 0.5
LOCK_AFTER = 2.0
# A drone counts as flying for this long after its motors last ran.
FLYING_HYSTERESIS = 2.0

PID_CONTROLLER = 1
KALMAN_ESTIMATOR = 2
# The value of `pm.state` after five seconds below the parameter LOW_VOLTAGE.
LOW_POWER_STATE = 3
LOW_VOLTAGE = "pm.lowVoltage"

# The proportional gains of the cascade, in m/s per m, degrees per m/s, and 1/s.
POSITION_GAIN = "posCtlPid.xKp"
VELOCITY_GAIN = "velCtlPid.vxKp"
ATTITUDE_GAIN = "pid_attitude.pitch_kp"
STOCK_GAINS = {POSITION_GAIN: 2.0, VELOCITY_GAIN: 25.0, ATTITUDE_GAIN: 6.0}
ATTITUDE_INTEGRAL_GAIN = 3.0
# The most tilt, in degrees, and the most speed along one axis, in m/s.
TILT_LIMITS = ("posCtlPid.rLimit", "posCtlPid.pLimit")
SPEED_LIMITS = ("posCtlPid.xVelMax", "posCtlPid.yVelMax")
STOCK_LIMITS = {**dict.fromkeys(TILT_LIMITS, 20.0), **dict.fromkeys(SPEED_LIMITS, 1.0)}
# The position loop may ask for this much more than its speed limit.
SPEED_OVERHEAD = 1.1
# The height loop's proportional and integral gains.
HEIGHT_GAINS = (2.0, 0.5)
# Deceleration by rotor drag, in 1/s, as a Crazyflie 2.1's accelerometer shows it in flight.
DRAG = 0.39
# How fast the Kalman filter loses faith in its tilt, as an acceleration: (m/s^2)^2 a second.
TILT_NOISE = 9.6e-4

# Parameters that tell which decks are fitted. A Flow deck measures only height and velocity.
POSITION_DECKS = ("deck.bcLighthouse4", "deck.bcLoco", "deck.bcDWM1000")
FLOW_DECKS = ("deck.bcFlow2", "deck.bcFlow")


class Info(IntFlag):
    """The bits of the log variable `supervisor.info`."""

    CAN_ARM = 1
    ARMED = 2
    AUTO_ARM = 4
    CAN_FLY = 8
    FLYING = 16
    TUMBLED = 32
    LOCKED = 64
    CRASHED = 128
    DECK_FAULT = 2048


def clamp(value: float, limit: float) -> float:
    """To between -limit and limit."""
    return limit if value > limit else -limit if value < -limit else value
