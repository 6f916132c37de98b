"""One robot's lag, pose delay and noise, or what its recording lacks for them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mrplan_ros.calibration.logs import Log
from mrplan_ros.calibration.noise import LEAST_POSES, pose_noise
from mrplan_ros.calibration.response import LONGEST_DELAY, fit_response, windows_of

# Beyond these, the poses are not those of a robot that follows the commands.
GAINS = (0.3, 1.5)
WORST_MISFIT = 0.35
# The most standard error, in seconds and as a share of lag plus delay, that gives an answer.
WORST_ERROR = 0.02
WORST_SHARE = 0.15
# Clocks that agree may still differ by this many seconds.
CLOCK_SLACK = 0.005

NO_STAMPS = "stamps from the supervisor's clock, which alone tell a drone's pose delay"
NO_COMMANDS = (
    "velocity commands, without which lag and pose delay cannot be measured; "
    "`mrplan run --record` stores them"
)


@dataclass
class Estimate:
    """Seconds and metres; None for what could not be measured."""

    lag: float | None = None
    pose_delay: float | None = None
    pose_noise: float | None = None
    lag_error: float = 0.0
    delay_error: float = 0.0
    delay_jitter: float = 0.0
    """By how much the latest twentieth of the poses exceed `pose_delay`."""
    top_speed: float = 0.0
    """Of the commands."""
    lacks: list[str] = field(default_factory=list)


def estimate(logs: Sequence[Log], *, differential: bool = False, flown: bool = False) -> Estimate:
    """`flown`: by the bridge, which forwards the poses to the drone."""
    found = Estimate(pose_noise=pose_noise(logs))
    if found.pose_noise is None:
        found.lacks.append(f"poses: at least {LEAST_POSES} are needed")
        return found
    found.top_speed = max(float(np.abs(log.velocities).max(initial=0.0)) for log in logs)
    if not found.top_speed:
        commanded = any(len(log.command_times) for log in logs)
        found.lacks.append("a command to move" if commanded else NO_COMMANDS)
        return found
    if not (windows := windows_of(logs, differential=differential)):
        found.lacks.append(
            "poses, with a heading if it is a differential drive, of a start or stop"
        )
        return found
    fit = fit_response(windows)
    if not GAINS[0] < fit.gain < GAINS[1] or fit.misfit > WORST_MISFIT:
        found.lacks.append("poses that follow the commands: check its name, heading and units")
        return found
    age, found.delay_jitter = _age_by_stamps(logs)
    if flown:
        # A drone steers by the same late poses, so only their stamps tell how late they are.
        if age is None:
            found.lacks.append(NO_STAMPS)
            return found
        # The rest of the dead time is the radio's, and the time to tilt, and counts as lag.
        fit = fit_response(windows, fit.delay)
        fit = replace(fit, lag=max(fit.lag + fit.delay - age, 0.0), delay=age)
    # Stamps are exact, unless they leave out a part of the way, as the fit then shows.
    elif age is not None and abs(fit.delay - age) <= 3 * fit.delay_error + CLOCK_SLACK:
        fit = fit_response(windows, age)
    if max(fit.lag_error, fit.delay_error) > max(WORST_ERROR, WORST_SHARE * (fit.lag + fit.delay)):
        found.lacks.append("enough starts, stops and turns to stand out from the noise")
        return found
    found.lag, found.lag_error = fit.lag, fit.lag_error
    found.pose_delay, found.delay_error = fit.delay, fit.delay_error
    return found


def _age_by_stamps(logs: Sequence[Log]) -> tuple[float | None, float]:
    """The poses' median age on arrival, if the sender's clock seems to be ours, and its jitter."""
    ages = max((log.ages for log in logs), key=lambda own: 0 if own is None else len(own))
    if ages is None:
        return None, 0.0
    typical, late = np.percentile(ages, [50, 95]).tolist()
    return max(typical, 0.0) if -CLOCK_SLACK < typical < LONGEST_DELAY else None, late - typical
