"""`simulation.obstacles`: reports them as they appear, and judges how robots kept off them."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mrplan_ros.arrays import Floats
from mrplan_ros.execution.messages import ENDED, Status
from mrplan_ros.geometry.polyline import Polyline, flattened, say
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.obstacles import Appearance, Obstacle
from mrplan_ros.scenario.schema import Scenario
from mrplan_ros.simulation.trace import Trace

# From an obstacle's appearing until the first command that knows of it has reached a robot.
REACTION_SECONDS = 0.3
# After this many lags, a robot that was told to stop has stopped.
_LAGS_TO_REST = 5
_ROUNDING = 1e-6


def appearances(scenario: Scenario, trace: Trace) -> list[Appearance]:
    """Those that a run has met, in its trace's time."""
    if trace.began is None or not scenario.simulation.obstacles:
        return []
    last = trace.times[-1]
    return [each for each in _planned(scenario, trace.began) if each.begin <= last]


def _planned(scenario: Scenario, began: float) -> Iterator[Appearance]:
    for index, each in enumerate(scenario.simulation.obstacles):
        obstacle, begin = Obstacle(f"simulated_{index}", each.polygon), began + each.at
        yield Appearance(obstacle, begin, begin + (each.seconds or math.inf))


class ObstacleReporter:
    """Plays a lab's obstacle detector."""

    def __init__(self, scenario: Scenario) -> None:
        self._appearances = list(_planned(scenario, 0.0))
        self._timed: set[str] = set()

    def step(self, status: Status, mission_time: float) -> list[Obstacle]:
        """The obstacles that the supervisor does not hold yet, so a lost report comes again."""
        held, reports = {each.name for each in status.obstacles}, []
        for obstacle, begin, end in self._appearances if status.state not in ENDED else ():
            if begin <= mission_time < end and obstacle.name not in held & self._timed:
                left = None if end == math.inf else end - mission_time
                reports.append(replace(obstacle, seconds=left))
                # The time of one that is there before the start does not run yet.
                if status.state != "waiting":
                    self._timed.add(obstacle.name)
        return reports


def collisions(scenario: Scenario, trace: Trace) -> Iterator[str]:
    """The robots that drove into an obstacle, or farther into one than they needed to stop."""
    if not (appeared := appearances(scenario, trace)):
        return
    times, tracks = trace.times, trace.tracks
    for obstacle, begin, end in appeared:
        rows = (begin <= times) & (times < end)
        for name, track in tracks.items() if rows.sum() > 1 else ():
            points, margins = flattened(track[rows]), Margins.of(scenario, name)
            distances = obstacle.distances(points)
            excess = _least_allowed(times[rows] - begin, points, distances, margins) - distances
            if excess[worst := excess.argmax()] > _ROUNDING:
                yield (
                    f"VIOLATION: a centre's distance to obstacle {obstacle.name} fell to "
                    f"{distances[worst]:.3f} m ({name} at {say(points[worst])})"
                )


def _least_allowed(times: Floats, points: Polyline, distances: Floats, margins: Margins) -> Floats:
    """A radius, except until a robot that had no room to stop has stopped and got clear."""
    speeds = np.abs(np.diff(points)) / np.maximum(np.diff(times), 1e-9)
    speed = speeds[times[:-1] <= times[0] + REACTION_SECONDS].max()
    braking = speed * (REACTION_SECONDS + margins.lag + margins.delay)
    # One that stands too near is steered by poses, which are no truer than the filter's margin.
    excused = min(margins.radius, distances[0] - braking - margins.error)
    at_rest = times > REACTION_SECONDS + _LAGS_TO_REST * margins.lag
    clear = np.maximum.accumulate(at_rest & (distances >= margins.radius + margins.error))
    return np.where(clear, margins.radius, excused)
