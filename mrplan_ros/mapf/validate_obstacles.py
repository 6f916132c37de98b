"""The validator's check of a path against obstacles that are not on the map."""

from collections.abc import Iterator, Sequence

import numpy as np

from mrplan_ros.geometry.polyline import at_indices, polyline, say, subdivision
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.obstacles import Obstacle
from mrplan_ros.model.plans import Route

_STEP = 0.02
# Of the safety filter's margin. The supervisor allows more, so it holds no robot on a valid plan.
_GIVE = 0.15


def obstacle_faults(route: Route, margins: Margins, obstacles: Sequence[Obstacle]) -> Iterator[str]:
    """A path keeps the filter's margin. One that begins within it gets no nearer."""
    path = polyline(route.path)
    most = margins.radius + margins.error
    near = [each for each in obstacles if each.touches(path, most)]
    if not near:
        return
    indices = subdivision(path, min(_STEP, most / 2))
    points, along = at_indices(path, indices), np.interp(indices, range(len(path)), route.lengths())
    kept = np.full(len(points), margins.error)
    for begin, end, _, margin in route.narrows:
        kept = np.where(
            np.abs(along - np.clip(along, begin, end)) <= _STEP, np.minimum(kept, margin), kept
        )
    for obstacle in near:
        gaps = obstacle.distances(points)
        needed = np.minimum(np.maximum.accumulate(gaps), margins.radius + kept)
        for index in np.flatnonzero(gaps < needed - _GIVE * kept)[:1]:
            yield f"runs into obstacle {obstacle.source} near {say(points[index])}"
