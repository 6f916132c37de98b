"""Whether a scenario's values cover the measured ones, and which to use."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict
from typing import Any

from mrplan_ros.calibration.estimate import Estimate
from mrplan_ros.model.margins import LEAST_POSE_NOISE, PREDICTION_ERROR, Margins
from mrplan_ros.scenario.schema import Scenario

# A measured noise may exceed the stated one by this share, which is within its own scatter.
NOISE_SLACK = 0.15
# A measured time gets the benefit of two standard errors, up to this many seconds.
MOST_DOUBT = 0.01
# A scenario's speed may be this many times the recording's.
FASTER = 1.25
STEPS = {"lag": 0.01, "pose_delay": 0.01, "pose_noise": 0.0005}


def verdict(
    estimates: Mapping[str, Estimate], scenario: Scenario | None, flown: Collection[str]
) -> dict[str, Any]:
    """Each robot is held to the values of its type. `flown` names the drones."""
    margins: dict[str, Margins] = {}
    types: dict[str, str | None] = dict.fromkeys(estimates)
    if scenario is not None:
        for name in estimates:
            member = scenario.team.get(name)
            margins[name] = Margins.of(scenario, name if member else None)
            types[name] = member.type if member else None

    def to_use(key: str, names: Iterable[str]) -> float | None:
        needed = [
            _needed(key, estimates[name], margins.get(name) if name in flown else None)
            for name in names
            if getattr(estimates[name], key) is not None
        ]
        step = STEPS[key]
        return round(math.ceil(max(needed) / step - 0.05) * step, 6) if needed else None

    lags = {
        kind: to_use("lag", (name for name in types if types[name] == kind))
        for kind in types.values()
    }
    result = {key: _worst(key, estimates, margins) | {"use": to_use(key, types)} for key in STEPS}
    result["lag"]["use"] = lags.pop(None, None)
    covered = [entry["covered"] for entry in result.values()]
    # A robot that was given nothing to do takes nothing from what the others show.
    doubtful = any(e.lacks and (e.top_speed or e.pose_noise is None) for e in estimates.values())
    incomplete = None in covered or doubtful
    return {
        "status": "not_covered" if False in covered else "incomplete" if incomplete else "covered",
        **result,
        "types": {kind: {"lag": lag} for kind, lag in lags.items() if lag is not None},
        "notes": _notes(estimates, margins, flown),
        "robots": {name: asdict(one) for name, one in estimates.items()},
    }


def _worst(
    key: str, estimates: Mapping[str, Estimate], margins: Mapping[str, Margins]
) -> dict[str, Any]:
    """The values of the robot that is furthest beyond what is stated for it."""
    rows = []
    for name, found in estimates.items():
        measured = getattr(found, key)
        stated, slack = _stated(key, margins[name]) if margins else (None, 0.0)
        excess = -math.inf
        if measured is not None:
            excess = measured - _doubt(key, found) - (stated or 0.0) - slack
        covered = None if measured is None or stated is None else excess <= 0
        rows.append((excess, {"measured": measured, "stated": stated, "covered": covered}))
    return max(rows, key=lambda row: row[0])[1]


def _stated(key: str, margins: Margins) -> tuple[float, float]:
    """The scenario's value, and by how much it may be exceeded."""
    if key == "pose_noise":
        return margins.noise, NOISE_SLACK * margins.noise
    # Lag and delay share the part of the blind distance that the margins allow for error.
    slack = max(PREDICTION_ERROR / 2 * (margins.lag + margins.delay), 0.005)
    return margins.lag if key == "lag" else margins.delay, slack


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
    estimates: Mapping[str, Estimate], margins: Mapping[str, Margins], flown: Collection[str]
) -> list[str]:
    notes = [] if margins else ["give --scenario FILE to compare these with a scenario's values"]
    if slow := [n for n in margins if 0 < FASTER * estimates[n].top_speed < margins[n].speed]:
        notes.append(
            f"{slow[0]} was told at most {estimates[slow[0]].top_speed:.2f} m/s and the scenario "
            f"allows {margins[slow[0]].speed:.2f}: lag often grows with speed, so calibrate again "
            "on the way up"
        )
    if flown:
        notes.append(
            "a drone's pose delay is read from the stamps: add the time that your positioning "
            "system takes before it stamps a pose"
        )
    return notes
