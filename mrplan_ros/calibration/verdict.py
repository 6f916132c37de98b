"""Whether a scenario's values cover the measured ones, and which to use."""

import math
from collections.abc import Collection, Mapping
from dataclasses import asdict
from typing import Any

from mrplan_ros.calibration.estimate import Estimate
from mrplan_ros.model.margins import LEAST_POSE_NOISE, PREDICTION_ERROR, Margins

# A measured noise may exceed the stated one by this share, which is within its own scatter.
NOISE_SLACK = 0.15
# A measured time gets the benefit of two standard errors, up to this many seconds.
MOST_DOUBT = 0.01
# A scenario's speed may be this many times the recording's.
FASTER = 1.25
STEPS = {"lag": 0.01, "pose_delay": 0.01, "pose_noise": 0.0005}


def verdict(
    estimates: Mapping[str, Estimate], margins: Margins | None, flown: Collection[str]
) -> dict[str, Any]:
    """The team is as slow, late and noisy as its worst robot. `flown` names the drones."""
    stated = dict.fromkeys(STEPS, math.nan)
    if margins is not None:
        stated = {"lag": margins.lag, "pose_delay": margins.delay, "pose_noise": margins.noise}
    # Lag and delay share the part of the blind distance that the margins allow for error.
    slack = max(PREDICTION_ERROR / 2 * (stated["lag"] + stated["pose_delay"]), 0.005)
    slacks = {"lag": slack, "pose_delay": slack, "pose_noise": NOISE_SLACK * stated["pose_noise"]}
    result: dict[str, Any] = {}
    for key, step in STEPS.items():
        known = {name: one for name, one in estimates.items() if getattr(one, key) is not None}
        measured = max((getattr(one, key) for one in known.values()), default=None)
        entry = result[key] = dict.fromkeys(("measured", "stated", "covered", "use"))
        entry["stated"] = None if margins is None else stated[key]
        if measured is None:
            continue
        entry["measured"] = measured
        least = max(getattr(one, key) - _doubt(key, one) for one in known.values())
        entry["covered"] = None if margins is None else least <= stated[key] + slacks[key]
        needed = max(_needed(key, one, margins if n in flown else None) for n, one in known.items())
        entry["use"] = round(math.ceil(needed / step - 0.05) * step, 6)
    covered = [result[key]["covered"] for key in STEPS]
    # A robot that was given nothing to do takes nothing from what the others show.
    doubtful = any(
        one.lacks and (one.top_speed or one.pose_noise is None) for one in estimates.values()
    )
    incomplete = None in covered or doubtful
    return {
        "status": "not_covered" if False in covered else "incomplete" if incomplete else "covered",
        **result,
        "notes": _notes(estimates, margins, flown),
        "robots": {name: asdict(one) for name, one in estimates.items()},
    }


def _doubt(key: str, found: Estimate) -> float:
    error = {"lag": found.lag_error, "pose_delay": found.delay_error}.get(key, 0.0)
    return min(2 * error, MOST_DOUBT)


def _needed(key: str, found: Estimate, drone: Margins | None) -> float:
    """`drone` has the stated values if the bridge flew this robot."""
    if key == "pose_noise":
        return max(found.pose_noise or 0.0, LEAST_POSE_NOISE)
    lag, delay = found.lag or 0.0, found.pose_delay or 0.0
    if drone is not None:
        # The bridge shapes a drone's response by the lag, and moves poses on by the whole delay.
        return max(lag, drone.lag) if key == "lag" else delay
    if key == "lag":
        return lag + found.lag_error
    return delay + found.delay_error + found.delay_jitter


def _notes(
    estimates: Mapping[str, Estimate], margins: Margins | None, flown: Collection[str]
) -> list[str]:
    notes = []
    top = max(one.top_speed for one in estimates.values())
    if margins is None:
        notes.append("give --scenario FILE to compare these with a scenario's values")
    elif top and margins.speed > FASTER * top:
        notes.append(
            f"the commands reached {top:.2f} m/s and the scenario allows {margins.speed:.2f}: "
            "lag often grows with speed, so calibrate again on the way up"
        )
    if flown:
        notes.append(
            "a drone's pose delay is read from the stamps: add the time that your positioning "
            "system takes before it stamps a pose"
        )
    return notes
