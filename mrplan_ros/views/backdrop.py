"""The parts of a workspace that never move, as plain geometry for RViz, pages and animations."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from mrplan_ros.arrays import Floats, Point
from mrplan_ros.views.colours import Colour, region_colour
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.polygons import area_of, precision, region_polygons
from mrplan_ros.workspace.volume import Block, blocks_of

# More cells than this are a grey haze, and slow to send.
MAX_DRAWN_CELLS = 20_000
# In steps of the lattice that vertices snap to. Nothing thinner can be triangulated.
_SLIVER = 100


@dataclass(frozen=True)
class Region:
    """A named area, with its colour and the place for its label."""

    name: str
    area: BaseGeometry
    colour: Colour
    label_at: Point


@dataclass(frozen=True)
class Backdrop:
    """The floor, regions and cells of one workspace."""

    bounds: tuple[float, float, float, float]
    """Left, bottom, right and top, with a margin."""
    floor: BaseGeometry
    obstacles: BaseGeometry
    """All within the bounds that is not floor."""
    regions: list[Region]
    lines: Floats
    """(lines, 2, 2): the cells' edges, or a graph's roads."""
    places: dict[str, Point]
    """A graph's places."""
    unit: float
    """A length that is small beside the map, for the sizes of lines, labels and point robots."""
    radii: dict[str, float]
    """Each robot's true radius, or more if that could not be seen."""
    blocks: list[Block]
    """The obstacles that robots can pass over or under, between the floor and the `ceiling`."""
    ceiling: float | None
    """Just above the highest flight; None in a plane."""


def backdrop_of(workspace: Workspace) -> Backdrop:
    """What every view draws of a workspace."""
    floor, graph = workspace.floor, workspace.scenario.workspace.graph
    radii = workspace.scenario.radii
    extent = shapely.multipoints(workspace.centres) if floor is None else floor
    left, bottom, right, top = extent.bounds
    unit = (max(right - left, top - bottom) or 1.0) / 100
    margin = 6 * unit + max(radii.values()) if floor is None else 1.5 * unit
    bounds = (left - margin, bottom - margin, right + margin, top + margin)
    frame = shapely.box(*bounds)
    floor = frame if floor is None else floor
    band = workspace.scenario.workspace.heights
    ceiling = None if band is None else band[1] + max(*radii.values(), 0.1)
    blocks = [
        block._replace(
            area=area, bottom=max(block.bottom, 0.0), top=min(block.top, ceiling or math.inf)
        )
        for block in blocks_of(workspace.scenario)
        if block.bottom < (ceiling or 0.0)
        and not (area := _without_slivers(block.area.intersection(floor))).is_empty
    ]
    return Backdrop(
        bounds=bounds,
        floor=floor,
        obstacles=area_of(frame.difference(floor)),
        regions=_regions(workspace, floor, unit),
        lines=_lines(workspace),
        places=dict(graph.places) if graph else {},
        unit=unit,
        radii={name: max(radius, 0.8 * unit) for name, radius in radii.items()},
        blocks=blocks,
        ceiling=ceiling,
    )


def block_labels(backdrop: Backdrop) -> list[tuple[str, Point]]:
    """The heights that blocks take up, with one label for those that lie above each other."""
    spans: dict[Point, list[str]] = {}
    for block in sorted(backdrop.blocks, key=lambda block: block.bottom):
        spot = block.area.representative_point()
        top = "m up" if block.top == backdrop.ceiling else f"to {block.top:g} m"
        spans.setdefault((spot.x, spot.y), []).append(f"{block.bottom:g} {top}")
    return [(", ".join(texts), at) for at, texts in spans.items()]


def rings_of(area: BaseGeometry) -> list[Floats]:
    """Closed outlines: the outer ones counter-clockwise, the holes clockwise."""
    parts = list(shapely.get_parts(area_of(area)))
    rings = shapely.get_rings([shapely.geometry.polygon.orient(part) for part in parts])
    return [shapely.get_coordinates(ring) for ring in rings] if parts else []


def _regions(workspace: Workspace, floor: BaseGeometry, unit: float) -> list[Region]:
    if workspace.kind == "graph":
        areas = {
            name: shapely.multipoints(workspace.centres[cells]).buffer(2.5 * unit, quad_segs=6)
            for name, cells in workspace.region_cells.items()
        }
    else:
        areas = region_polygons(workspace.scenario)
    regions = []
    for index, (name, whole) in enumerate(areas.items()):
        area = _without_slivers(whole.intersection(floor))
        if not area.is_empty:
            spot = area.representative_point()
            drop = 4 * unit if workspace.kind == "graph" else 0.0
            regions.append(Region(name, area, region_colour(index), (spot.x, spot.y - drop)))
    return regions


def _without_slivers(overlap: BaseGeometry) -> BaseGeometry:
    """Where a region's edge runs along a wall, their overlap has lines, points and hairs."""
    parts = shapely.get_parts(area_of(overlap))
    width = _SLIVER * precision(overlap)
    solid = shapely.area(parts) > width * np.maximum(shapely.length(parts), 1)
    return shapely.MultiPolygon(list(parts[solid]))


def _lines(workspace: Workspace) -> Floats:
    if workspace.kind == "graph":
        return workspace.centres[np.unique(np.sort(workspace.moves, axis=1), axis=0)]
    if len(workspace) > MAX_DRAWN_CELLS:
        return np.empty((0, 2, 2))
    corners = np.array([workspace.outline(cell) for cell in range(len(workspace))]).round(9)
    points = corners @ (1, 1j)
    edges = np.stack([points, np.roll(points, -1, axis=1)], axis=-1).reshape(-1, 2)
    edges = np.unique(np.sort(edges, axis=1), axis=0)
    return np.stack([edges.real, edges.imag], axis=-1)
