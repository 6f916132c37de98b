"""The floor of a scenario, whether it gives polygons or a map, as polygons or as pixels."""

import math

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from mrplan_ros.arrays import Bools, Floats, Point
from mrplan_ros.errors import ScenarioError
from mrplan_ros.scenario.limits import MAX_GRID_CELLS, MAX_TRIANGLES
from mrplan_ros.scenario.occupancy import OccupancyMap
from mrplan_ros.scenario.schema import Scenario
from mrplan_ros.workspace import raster
from mrplan_ros.workspace.polygons import area_of, without_obstacles

# Dents in a map's walls are filled in up to this depth: the lesser of the two.
DENT_PIXELS = 1.5
DENT_METRES = 0.075
# From here on, it pays to measure only the points that are near a wall.
MANY_POINTS = 20_000


def exact_floor(scenario: Scenario) -> BaseGeometry:
    """The area that nothing blocks, with every pixel's corner."""
    occupancy = scenario.occupancy
    if occupancy is None:
        return without_obstacles(shapely.Polygon(scenario.workspace.boundary), scenario)
    return _placed(raster.trace(occupancy.free), occupancy, scenario)


def floor_around(scenario: Scenario, point: Point, reach: float) -> BaseGeometry:
    """The exact floor up to `reach` from a point, without tracing all of a large map."""
    occupancy = scenario.occupancy
    if occupancy is None:
        return exact_floor(scenario)
    centre = raster.to_pixels(occupancy, np.array([point]))[0]
    margin = reach / occupancy.resolution + 2
    (left, bottom), (right, top) = np.clip([centre - margin, centre + margin], 0, 1e9).astype(int)
    window = raster.trace(occupancy.free[bottom:top, left:right])
    return _placed(translate(window, left, bottom), occupancy, scenario)


def simple_floor(scenario: Scenario) -> BaseGeometry:
    """A part of the exact floor with few vertices, for triangulation."""
    occupancy = scenario.occupancy
    if occupancy is None:
        return exact_floor(scenario)
    if (corners := raster.count_corners(occupancy.free)) > MAX_TRIANGLES:
        problem = (
            f"its walls have {corners:,} corners, over the limit of {MAX_TRIANGLES:,} for "
            "triangles; clean the map of speckle or use cells: grid"
        )
        raise ScenarioError(problem, file=scenario.file, field="workspace.map")
    tolerance = min(DENT_PIXELS, DENT_METRES / occupancy.resolution)
    traced = raster.trace(occupancy.free)
    simple = raster.simplify_inwards(traced, tolerance)
    # Round a start or a goal, a dent may be just what lets the robot fit.
    goals = [goal[:2] for goal in scenario.mission.goals.values() if not isinstance(goal, str)]
    spots = raster.to_pixels(occupancy, np.array([*scenario.starts.values(), *goals]))
    for radius in sorted({robot.radius for robot in scenario.robots_in_use}):
        reach = radius / occupancy.resolution
        tight = spots[~_clear(simple, spots, reach) & _clear(traced, spots, reach)]
        if len(tight):
            reach = 2 * reach + tolerance
            windows = shapely.box(*np.floor(tight - reach).T, *np.ceil(tight + reach).T)
            simple = area_of(simple.union(area_of(traced.intersection(shapely.union_all(windows)))))
    return _placed(simple, occupancy, scenario)


def free_pixels(scenario: Scenario, radius: float) -> OccupancyMap:
    """The pixels at whose centre a disc overlaps nothing blocked."""
    occupancy = scenario.occupancy or _blank_map(scenario)
    free = raster.clear_of_obstacles(occupancy.free, radius / occupancy.resolution).copy()
    if (count := int(np.count_nonzero(free))) > MAX_GRID_CELLS:
        raise _too_many_cells(scenario, count)
    layout = scenario.workspace
    if layout.boundary is not None or layout.obstacles:
        floor = exact_floor(scenario)
        rows, columns = np.nonzero(free)
        centres = raster.to_world(occupancy, np.add(np.column_stack([columns, rows]), 0.5))
        # A wall thinner than a cell must still cut the moves across it.
        free[rows, columns] = _clear(floor, centres, max(radius, occupancy.resolution / 2))
    return OccupancyMap(free, occupancy.resolution, occupancy.origin, occupancy.yaw)


def _clear(floor: BaseGeometry, points: Floats, distance: float) -> Bools:
    """Which points are on the floor, at least a distance from its edge."""
    clear = shapely.intersects_xy(floor, *points.T)
    doubtful = clear.copy()
    if len(points) > MANY_POINTS:
        doubtful &= ~shapely.contains_xy(floor.buffer(-1.05 * distance), *points.T)
    walls = floor.boundary
    shapely.prepare(walls)
    clear[doubtful] = ~shapely.dwithin(walls, shapely.points(points[doubtful]), distance - 1e-8)
    return clear


def _blank_map(scenario: Scenario) -> OccupancyMap:
    left, bottom, right, top = shapely.Polygon(scenario.workspace.boundary).bounds
    size = scenario.workspace.resolution or 1.0
    rows, columns = (math.ceil(span / size) for span in (top - bottom, right - left))
    if rows * columns > MAX_GRID_CELLS:
        raise _too_many_cells(scenario, rows * columns)
    return OccupancyMap(np.ones((rows, columns), bool), size, (left, bottom))


def _too_many_cells(scenario: Scenario, count: int) -> ScenarioError:
    problem = f"the grid would have {count:,} cells, over the limit of {MAX_GRID_CELLS:,}"
    return ScenarioError(problem, file=scenario.file, field="workspace")


def _placed(pixels: BaseGeometry, occupancy: OccupancyMap, scenario: Scenario) -> BaseGeometry:
    area = shapely.transform(pixels, lambda points: raster.to_world(occupancy, points))
    return without_obstacles(area, scenario) if scenario.workspace.obstacles else area
