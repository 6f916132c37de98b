"""What the robots' size rules out, beyond the cells. These are estimates, and prove nothing."""

from functools import cache
from itertools import compress

import numpy as np
import shapely

from mrplan_ros.arrays import Bools
from mrplan_ros.geometry.inset import inset
from mrplan_ros.geometry.packing import count_in_rows, how_many_fit
from mrplan_ros.geometry.polyline import polyline
from mrplan_ros.logic.formula import bits
from mrplan_ros.logic.places import Places
from mrplan_ros.logic.specification import Specification
from mrplan_ros.missions.cell_graph import CellGraph
from mrplan_ros.missions.ltl.region_net import RegionNet
from mrplan_ros.model.margins import Margins
from mrplan_ros.roadmap.outlines import moves_near
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.grid import GridWorkspace
from mrplan_ros.workspace.triangles import TriangleWorkspace
from mrplan_ros.workspace.volume import blocks_of, left_free

_HAIR = 1e-5


def unseen_by_grid(specification: Specification, atoms: int) -> str:
    """A region of some atoms, or an overlap of such, that lies between a grid's cells, if any.

    No net has a place for it.
    """
    labelling, regions = specification.labelling, specification.regions_of(atoms)
    if labelling.workspace.kind != "grid":
        return ""
    seen = set(labelling.cell_masks[labelling.cell_masks.astype(bool)].tolist())
    for mask in sorted({mask & regions for mask in labelling.masks} - {0}):
        if not any(cell & mask == mask for cell in seen):
            names = " and ".join(specification.regions[index] for index in bits(mask))
            return names if mask.bit_count() == 1 else f"the overlap of {names}"
    return ""


def roomy_moves(specification: Specification, graph: CellGraph) -> Bools:
    """The graph's moves, less those that would touch a region in which a robot can do harm."""
    levels = range(len(specification.labelling.levels))
    return specification.places.lifted(
        np.array([_roomy_at(specification, graph, n) for n in levels])
    )


def moves_with_headroom(workspace: Workspace, places: Places, margins: Margins) -> Bools:
    """None takes a drone into the sliver between a region's bottom or top and an end of the band,
    or into what an obstacle fills above or below a region."""
    if not margins.flies:
        return np.ones(len(places.moves), dtype=bool)
    bounded = np.isfinite(places.room)
    at_band = np.isin(places.spans, workspace.scenario.workspace.heights or ()).any(axis=1)
    cramped = at_band & (places.room < margins.headroom)
    blocks, cells = blocks_of(workspace.scenario), places.cell_of(np.arange(len(places)))
    outlines = [
        shapely.Polygon(workspace.outline(cell)) for cell in range(len(workspace) * bool(blocks))
    ]
    grown = [block.area.buffer(margins.radius + _HAIR) for block in blocks]
    covers = np.reshape([shapely.covers(each, outlines) for each in grown], (-1, len(workspace)))
    for place in np.flatnonzero(bounded & covers[:, cells].any(axis=0)):
        own, (low, high) = compress(blocks, covers[:, cells[place]]), places.spans[place]
        cramped[place] |= left_free(own, margins.radius, (low, high)) < min(
            high - low, margins.headroom / 2
        )
    tails, heads = cramped[places.moves].T
    return tails | ~heads


def _roomy_at(specification: Specification, graph: CellGraph, level: int) -> Bools:
    workspace, usable = graph.model.workspace, graph.usable.copy()
    labelling = specification.labelling
    present, (bottom, top) = labelling.level_masks[level], labelling.levels[level]
    harmful = specification.regions_of(specification.negative) & present
    height = (bottom + min(top, bottom + 1)) / 2 if level else 0.0
    for index in bits(harmful):
        usable[moves_near(workspace, specification.regions[index])] = False
    if isinstance(workspace, TriangleWorkspace) and harmful:
        gates, masks = graph.model.gates, labelling.cell_masks[workspace.moves] & present
        widths = np.linalg.norm(gates[:, 0] - gates[:, 1], axis=1)
        least = min(margins.tight for margins in Margins.of_team(workspace.scenario))
        narrow = (widths < 2 * least) & (masks[:, 0] == masks[:, 1])
        ends = gates[narrow].reshape(-1, 2)
        at_region = labelling.depth(polyline(ends), height, harmful) < _HAIR
        at_wall = shapely.dwithin(workspace.free_space.boundary, shapely.points(ends), _HAIR)
        spans = (at_region | at_wall).reshape(-1, 2).all(axis=1)
        usable[np.flatnonzero(narrow)[spans & at_region.reshape(-1, 2).any(axis=1)]] = False
    return usable


class Capacities:
    """How many robots can stand in each zone. One that holds none can still be driven through."""

    def __init__(self, net: RegionNet) -> None:
        self._net, self._workspace = net, net.workspace
        self.of = cache(self._estimate)

    def _estimate(self, zone: int) -> int:
        workspace, names, team = self._workspace, self._net.robots, len(self._net.robots)
        wanted = [name for n, name in enumerate(names) if self._net.counts_for[n][zone]] or names
        sizes = (Margins.of(workspace.scenario, name) for name in wanted)
        margins = min(sizes, key=lambda each: each.radius + each.tight)
        places, own = self._net.places, self._net.places_of(zone)
        kinds = set(map(workspace.scenario.flies, wanted))
        roomy = places.room >= 2 * margins.vertical(margins.tight)
        stands = np.any([places.open_to(flies) & (roomy | (not flies)) for flies in kinds], axis=0)
        if not len(cells := np.unique(places.cell_of(own[stands[own]]))):
            return 0
        spacing = 2 * (margins.radius + margins.tight) if margins.radius else 0.0
        if isinstance(workspace, GridWorkspace):
            spacing = max(2 * margins.radius, 0.9 * workspace.resolution)
        if isinstance(workspace, TriangleWorkspace):
            core = inset(workspace.area_of(cells.tolist()), margins.tight)
            return how_many_fit(core, spacing, team)
        if not spacing:
            return team
        return min(max(count_in_rows(polyline(workspace.centres[cells]), spacing), 1), team)
