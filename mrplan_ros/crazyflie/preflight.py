"""The checks before a take-off. Each gives the cause of a refusal, or an empty string."""

import math
from collections.abc import Mapping

from mrplan_ros.arrays import Point
from mrplan_ros.crazyflie.battery import BatteryLimits
from mrplan_ros.crazyflie.dongles import Dongles
from mrplan_ros.crazyflie.firmware import FLOW_DECKS, LOW_POWER_STATE, POSITION_DECKS, Info, Vector
from mrplan_ros.crazyflie.link import Telemetry
from mrplan_ros.crazyflie.observability import flow_alone
from mrplan_ros.crazyflie.radios import uri_problems
from mrplan_ros.crazyflie.settings import Settings
from mrplan_ros.crazyflie.tracker import (
    PATIENCE,
    Fix,
    Tracker,
    degrees_apart,
    outside_by,
    tilt_and_yaw,
)
from mrplan_ros.execution.admission import likely_cause

LEAST_CLIMB = 0.1
# Within workspace.heights: the least of them, and a climb that leaves the firmware a reserve.
LOWEST_FLIGHT = 0.2
FASTEST_CLIMB = 0.7
MAX_TILT = 15.0
MAX_HEADING_ERROR = 30.0
BAD_STATES = {
    Info.LOCKED: "the drone is locked: switch it off and on",
    Info.TUMBLED: "the drone is not upright",
    Info.CRASHED: "the drone has crashed and not yet recovered",
    Info.DECK_FAULT: "a deck reports a fault",
    Info.FLYING: "the drone says that it is flying",
}


def setup_problems(
    settings: Settings, uris: Mapping[str, str | None], dongles: Dongles
) -> dict[str, str]:
    """Robot -> what is wrong with the scenario or this host. No link is opened while any is."""
    problems = uri_problems(uris, settings.flight)
    for robot, uri in uris.items():
        if (
            problem := problems.get(robot)
            or _start_problem(settings, robot)
            or dongles.problem(uri or "")
        ):
            problems[robot] = problem
    return problems


def _start_problem(settings: Settings, robot: str) -> str:
    start = settings.starts[robot]
    if outside_by(settings.fence, (*start, settings.flight.height)) > 0:
        return "its start is outside flight.geofence"
    if settings.airspace is not None:
        if settings.flight.height < LOWEST_FLIGHT:
            return f"workspace.heights must begin at {LOWEST_FLIGHT:g} m or more for a flight"
        if settings.own_margins[robot].climb_speed > FASTEST_CLIMB:
            return f"flight.climb_speed may be at most {FASTEST_CLIMB:g} m/s for a flight"
        if problem := settings.airspace.take_off_problem(robot):
            return problem
    return downwash_problem(robot, settings.starts, settings.flight.downwash)


def downwash_problem(robot: str, positions: Mapping[str, Point], least: float) -> str:
    """Drones never climb quite in step, so none may stand in another's column."""
    for other, position in positions.items():
        distance = math.dist(position, positions[robot])
        if other != robot and distance < least - 1e-9:
            return (
                f"it is {distance:.2f} m from {other}, and would take off into its downwash "
                f"(flight.downwash is {least:g} m)"
            )
    return ""


def state_problem(info: Info) -> str:
    """Why the firmware's state rules out a take-off, or ""."""
    return next((problem for bit, problem in BAD_STATES.items() if bit & info), "")


def battery_problem(telemetry: Telemetry, limits: BatteryLimits) -> str:
    """Why the battery rules out a take-off, or ""."""
    low = f"the battery is low: {telemetry.volts:.2f} V"
    if not telemetry.volts >= limits.take_off:
        return f"{low}, and a take-off needs {limits.take_off:g} V"
    return (
        f"{low}, which its firmware calls low" if telemetry.power_state == LOW_POWER_STATE else ""
    )


def deck_problem(parameters: Mapping[str, float], *, in_volume: bool = False) -> str:
    """Why a drone's decks cannot give it a position, or ""."""
    if in_volume and flow_alone(parameters):
        return "a Flow deck takes whatever is below for the floor, so workspace.heights needs more"
    decks = [parameters[name] for name in POSITION_DECKS + FLOW_DECKS if name in parameters]
    if any(decks) or not decks:
        return ""
    return "flight.position.source is onboard, but the drone has no positioning deck"


def pose_problem(settings: Settings, robot: str, tracker: Tracker, landed_at: Point | None) -> str:
    """Why a drone's pose rules out a take-off, or ""."""
    if tracker.silent:
        return f"no pose on {settings.flight.position.topic_of(robot)}"
    if tracker.seen and (problem := place_problem(settings, robot, tracker.seen, landed_at)):
        return problem
    if tracker.fix is None or tracker.age > PATIENCE:
        return f"no good pose: {tracker.complaint}"
    if settings.flight.position.orientation:
        return _orientation_problem(tracker.fix, math.degrees(settings.headings[robot]))
    return ""


def place_problem(settings: Settings, robot: str, pose: Vector, landed_at: Point | None) -> str:
    """A drone must stand at its declared start, or where this bridge has landed it."""

    def near(point: Vector, start: Point) -> bool:
        return math.dist(point, (*start, 0.0)) <= settings.flight.start_tolerance

    start = settings.starts[robot]
    if near(pose, start) or (landed_at is not None and near(pose, landed_at)):
        if settings.airspace and (block := settings.airspace.in_the_way_up(robot, pose[:2])):
            return f"where it stands, {block} is in its way up"
        goal = "the lowest of workspace.heights" if settings.airspace else "flight.height"
        too_high = pose[2] > settings.flight.height - LEAST_CLIMB
        return f"it stands at z = {pose[2]:.2f}, too near {goal}" if too_high else ""
    problem = (
        f"its pose ({pose[0]:.2f}, {pose[1]:.2f}, {pose[2]:.2f}) is "
        f"{math.dist(pose, (*start, 0.0)):.2f} m from its start ({start[0]:g}, {start[1]:g}, 0)"
    )
    tolerance = settings.flight.start_tolerance
    cause = likely_cause(pose, robot, settings.starts, tolerance, "flight.position")
    return f"{problem}; {cause}" if cause else problem


def _orientation_problem(fix: Fix, heading: float) -> str:
    if fix.orientation is None:
        return ""
    tilt, yaw = tilt_and_yaw(fix.orientation)
    if tilt > MAX_TILT:
        return f"its pose is tilted by {tilt:.0f} degrees: define the rigid body with z up"
    if degrees_apart(yaw, heading) > MAX_HEADING_ERROR:
        return (
            f"its pose faces {yaw:.0f} degrees and its declared heading is {heading:.0f}: "
            "turn the drone, or define the rigid body with x forward"
        )
    return ""
