"""Judges a run's mission and safety on its true trace. It imports nothing from the package."""

import math
import re

import numpy as np
import shapely
from scipy.optimize import linear_sum_assignment

from benchmarks import judge, volume_judge
from benchmarks.task_judge import task_faults
from support.ltl_missions import is_true_of

NEAR = 0.1
# From how far the simulator shows an object that is hidden at a place of a graph.
SIGHT = 0.2


def faults(scenario, result):
    """What is wrong with a run of a scenario, given as plain data. Violations come first."""
    return [*violations(scenario, result), *shortfalls(scenario, result)]


def violations(scenario, result):
    """The promises of safety that a run broke, however it ended."""
    if "heights" in scenario["workspace"]:
        found = volume_judge.violations(scenario, result.trace.tracks)
    else:
        rooms = least_rooms(scenario, result).items()
        found = [f"a robot was {-room:.3f} m into {what}" for what, room in rooms if room < 0]
    return [f"VIOLATION: {each}" for each in found]


def least_rooms(scenario, result):
    """In the plane: how near any robot's rim came to each kind of thing, in metres."""
    trace, layout, radii = result.trace, scenario["workspace"], judge.radii_of(scenario)
    tracks = trace.tracks
    rooms = {"another robot": judge.gap(tracks, radii)}
    if "boundary" in layout:
        walls = layout["boundary"], layout.get("obstacles", [])
        rooms["a wall"] = judge.wall_gap(tracks, radii, *walls)
    if scenario.get("simulation", {}).get("obstacles"):
        rooms["an obstacle"] = judge.obstacle_gap(scenario, trace.times - trace.began, tracks)
    return rooms


def shortfalls(scenario, result):
    """Why a run has not met its mission."""
    if result.status != "completed":
        return [f"{result.status}: {result.reason}"]
    kind = next(kind for kind in _KINDS if kind in scenario["mission"])
    return list(_KINDS[kind](scenario, scenario["mission"][kind], result))


def radius_of(scenario, robot):
    return judge.radii_of(scenario)[robot]


def _area(scenario, location):
    """Where a robot counts as being at a region, a place or a point."""
    places = scenario["workspace"].get("graph", {}).get("places", {})
    if not isinstance(location, str):
        return shapely.Point(location).buffer(NEAR)
    if location in places:
        return _area(scenario, places[location])
    outline = scenario["regions"][location]
    if places:
        return shapely.union_all([_area(scenario, place) for place in outline])
    return volume_judge.prism_of(outline)[0]


def _is_level(scenario, track, location):
    """Which points of a track are at a location's heights."""
    if "heights" not in scenario["workspace"] or not isinstance(location, str):
        return np.ones(len(track), dtype=bool)
    _, bottom, top = volume_judge.prism_of(scenario["regions"][location])
    return (bottom <= track[:, 2]) & (track[:, 2] <= top)


def _ends_in(scenario, track, location):
    over = _area(scenario, location).intersects(shapely.Point(track[-1, :2]))
    return over and bool(_is_level(scenario, track[-1:], location)[0])


def _visited(scenario, tracks, location, beside=0.0):
    area = _area(scenario, location).buffer(beside)
    for track in tracks.values():
        steps = np.stack([track[:-1, :2], track[1:, :2]], axis=1)
        level = _is_level(scenario, track, location)
        short = np.linalg.norm(steps[:, 1] - steps[:, 0], axis=1) < 0.15
        driven = steps[short & level[:-1] & level[1:]]
        if shapely.intersects(area, shapely.linestrings(driven)).any():
            return True
    return False


def _goto(scenario, goals, result):
    for name, goal in goals.items():
        if not _ends_in(scenario, result.trace.tracks[name], goal):
            yield f"{name} is not at {goal}"


def _reach(scenario, goals, result):
    tracks = result.trace.tracks.values()
    at = np.array([[_ends_in(scenario, track, goal) for track in tracks] for goal in goals])
    if at[linear_sum_assignment(at, maximize=True)].sum() < len(goals):
        yield "a goal has no robot of its own"


def _boolean(scenario, formula, result):
    tracks = result.trace.tracks

    def value(atom):
        if atom[1] == "visit":
            return str(_visited(scenario, tracks, atom[2]))
        return str(any(_ends_in(scenario, track, atom[2]) for track in tracks.values()))

    text = re.sub(r"(visit|end)\((\w+)\)", value, formula)
    if not eval(text.replace("!", " not ").replace("&", " and ").replace("|", " or ").strip()):
        yield f"{formula} is false: {text}"


def _ltl(scenario, formula, result):
    """For missions that end."""
    if not is_true_of(scenario, result):
        yield f"{formula} is false"


def _service(scenario, service, result):
    """For specs that are a choice among plain words."""
    served = [event for event in result.events if event.kind == "served"]
    word = [event.data["label"].partition("#")[0] for event in served]
    if word not in [option.split() for option in service["spec"].split("+")]:
        yield f"served {word}"
    for request, event in zip(word, served, strict=True):
        row, area = (
            np.searchsorted(result.trace.times, event.time),
            _area(scenario, service["requests"][request]),
        )
        owners = [name for name, robot in scenario["team"].items() if request in robot["services"]]
        gaps = [area.distance(shapely.Point(result.trace.tracks[name][row, :2])) for name in owners]
        # Where a place has no room for all, the later ones wait in line.
        if min(gaps) > 0 or max(gaps) > len(owners) * 4 * radius_of(scenario, owners[0]):
            yield f"{request} was served from {max(gaps):.2f} m away"


def _search(scenario, search, result):
    hidden, tracks = scenario.get("simulation", {}).get("object_at"), result.trace.tracks
    beside = SIGHT - NEAR + 0.001 if hidden and "graph" in scenario["workspace"] else 0.0
    for area in [hidden] if hidden else search["areas"]:
        if not _visited(scenario, tracks, area, beside):
            yield f"{area} was never searched"
    for name, track in tracks.items():
        if not _ends_in(scenario, track, search["exit"]):
            yield f"{name} is not at the exit"


def _tasks(scenario, tasks, result):
    """The run says who did what and when, and the trace must bear that out."""
    trace = result.trace
    reports = {event.data["number"]: event.data for event in result.events if event.kind == "task"}

    def is_at(robot, place, time):
        row = np.searchsorted(trace.times, trace.began + time - 1e-6)
        return _ends_in(scenario, trace.tracks[robot][: row + 1], place)

    in_order = sorted(tasks, key=lambda task: task.get("at", 0))
    return task_faults(in_order, [reports[number] for number in sorted(reports)], is_at)


def arrival(result, robot):
    """When a robot last was more than a goal's tolerance from where it ends."""
    track = result.trace.tracks[robot][:, :2]
    away = [math.dist(point, track[-1]) > NEAR for point in track]
    return float(result.trace.times[np.flatnonzero(away).max(initial=0)])


_KINDS = {
    "goto": _goto,
    "reach": _reach,
    "boolean": _boolean,
    "ltl": _ltl,
    "service": _service,
    "search": _search,
    "tasks": _tasks,
}
