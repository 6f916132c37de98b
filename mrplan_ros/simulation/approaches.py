"""Measures a trace for separation and clearance."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import shapely

from mrplan_ros.arrays import Floats
from mrplan_ros.geometry.polyline import coordinates, flattened, lifted, say
from mrplan_ros.scenario.schema import Scenario
from mrplan_ros.simulation.trace import Trace
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.floors import exact_floor
from mrplan_ros.workspace.volume import blocks_of, half_height, on_the_ground


@dataclass(frozen=True)
class Approach:
    """Where robots came nearest to each other, or to an obstacle."""

    distance: float
    robots: tuple[str, ...]
    place: complex

    def __str__(self) -> str:
        return f"{' and '.join(self.robots)} at {say(self.place)}"


def closest_pair(
    trace: Trace,
    radii: Mapping[str, float] | None = None,
    scenario: Scenario | None = None,
    leeway: float = 0.0,
) -> Approach | None:
    """The least distance in the plane between two centres; None for a lone robot.

    With `radii`, that of the two whose discs came nearest. In a `scenario` with heights, two
    do not count while they are far enough apart in height, less a `leeway`.
    """
    sizes = _sizes(trace, radii)
    points = flattened(trace.judged)
    if len(trace.robots) < 2 or not len(points):
        return None
    approaches, stacking = [], None
    if scenario is not None and scenario.workspace.heights is not None:
        halves = [half_height(scenario, scenario.robot_of(name)) for name in trace.robots]
        stacking = _heights(trace, scenario), np.array(halves)
    for index in range(1, len(trace.robots)):
        gaps = np.abs(points[:, :index] - points[:, index, None])
        if stacking is not None:
            rises = np.abs(stacking[0][:, :index] - stacking[0][:, index, None])
            gaps[rises >= stacking[1][:index] + stacking[1][index] - leeway] = np.inf
        row, other = np.unravel_index((gaps - sizes[:index]).argmin(), gaps.shape)
        robots = (trace.robots[other], trace.robots[index])
        approach = Approach(float(gaps[row, other]), robots, points[row, index])
        approaches.append((approach.distance - sizes[other] - sizes[index], approach))
    closest = min(approaches, key=lambda each: each[0])[1]
    return closest if closest.distance < np.inf else None


def closest_to_obstacle(
    trace: Trace, workspace: Workspace, radii: Mapping[str, float] | None = None
) -> Approach | None:
    """The least distance from a centre to an obstacle, negative inside one; None on a graph.

    With `radii`, that of the robot whose disc came nearest.
    """
    positions = flattened(trace.judged)
    until = [trace.leaving.get(name, len(positions)) for name in trace.robots]
    rows, owners = np.nonzero(np.arange(len(positions))[:, None] < until)
    if workspace.kind == "graph" or not len(rows):
        return None
    floor = exact_floor(workspace.scenario)
    distinct, which = np.unique(positions[rows, owners], return_inverse=True)
    points = coordinates(distinct)
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_parts(floor.boundary)]
    walls = shapely.linestrings(np.concatenate([np.stack([r[:-1], r[1:]], 1) for r in rings]))
    _, distances = shapely.STRtree(walls).query_nearest(
        shapely.points(points), return_distance=True, all_matches=False
    )
    distances = np.where(shapely.intersects_xy(floor, points), distances, -distances)
    distances = distances[which]
    if blocks_of(workspace.scenario):
        distances = np.minimum(distances, _to_blocks(trace, workspace.scenario)[rows, owners])
    sample = (distances - _sizes(trace, radii)[owners]).argmin()
    robot = trace.robots[owners[sample]]
    return Approach(float(distances[sample]), (robot,), distinct[which[sample]])


def _to_blocks(trace: Trace, scenario: Scenario) -> Floats:
    """(times, robots): the distance to the nearest obstacle that has a bottom or a top."""
    positions, heights = flattened(trace.judged), _heights(trace, scenario)
    distances = np.full(positions.shape, np.inf)
    for index, name in enumerate(trace.robots):
        robot, blocks = scenario.robot_of(name), blocks_of(scenario)
        points = lifted(positions[:, index], heights[:, index])
        for block in on_the_ground(blocks, robot.height or np.inf) if robot.ground else blocks:
            distances[:, index] = np.minimum(distances[:, index], block.distances(points))
    return distances


def _sizes(trace: Trace, radii: Mapping[str, float] | None) -> Floats:
    return np.array([radii[name] if radii else 0.0 for name in trace.robots])


def _heights(trace: Trace, scenario: Scenario) -> Floats:
    return trace.judged[:, :, 2] * [scenario.flies(name) for name in trace.robots]
