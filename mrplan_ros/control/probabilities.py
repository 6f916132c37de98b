"""History-based exit probabilities: Section 3 of Kloetzer and Mahulea, "A Petri net based approach
for multi-robot path planning", 2014.

The probability of a move is the share of the entry facet whose trajectories first leave through
the wanted facet. Trajectories do not cross, so the exit can change along the entry facet only where
the field is tangent to it, or at a trajectory that runs into a vertex or touches another facet.
Tracing those backwards cuts the entry facet into pieces with one exit each. That gives what the
paper's Algorithms 2 and 3 give, and decides the cases in which they give up.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mrplan_ros.arrays import Bools, Floats, Ints
from mrplan_ros.control.facets import facet_laws, vertex_velocities
from mrplan_ros.control.flow import Flows, barycentric
from mrplan_ros.control.inputs import VelocitySet

# Probabilities are rounded, so that rounding errors break no tie between routes.
DECIMALS = 6
_BATCH = 512
# Algorithm 1's larger exit sets, as offsets from the wanted facet.
_WIDER_EXITS = np.array([[True, True, False], [True, False, True], [True, True, True]])


@dataclass(frozen=True, eq=False)
class Controllers:
    """Every law worth keeping, and the best for each way through each triangle."""

    corners: Floats
    controls: Floats
    """(laws, 3, inputs)."""
    velocities: Floats
    """(laws, 3, 2): the closed loop at the vertices."""
    exits: Bools
    """(laws, 3): the facets through which a law may leave."""
    options: Ints
    """(cells, wanted facet, 6): the laws that aim at a facet, the preferred first; -1 for none."""
    probability: Floats
    """(cells, entry facet, wanted facet)."""
    best: Ints
    """(cells, entry facet, wanted facet): the law with that probability; -1 where it is 0."""

    @cached_property
    def _exit_counts(self) -> Ints:
        """For each law, and 0 at index -1."""
        return np.append(self.exits.sum(axis=1), 0)

    @cached_property
    def certain(self) -> Ints:
        """(cells, facet): the law that leaves through a facet from everywhere, or -1."""
        first = self.options[:, :, 0]
        return np.where(self._exit_counts[first] == 1, first, -1)

    def from_points(self, cells: Ints, points: Floats) -> Ints:
        """(points, facet): a law that takes a known position out through a facet, or -1."""
        options = self.options[cells]
        works = options >= 0
        unsure = self._exit_counts[options] > 1
        if unsure.any():
            point, facet, _ = np.nonzero(unsure)
            laws, corners = options[unsure], self.corners[cells[point]]
            inside = barycentric(corners, points[point])
            flows = Flows.of(corners, self.velocities[laws])
            works[unsure] = flows.first_exit(inside, self.exits[laws]) == facet
        first = np.take_along_axis(options, works.argmax(axis=2)[..., None], axis=2)[..., 0]
        return np.where(works.any(axis=2), first, -1)


def build_controllers(robot: VelocitySet, corners: Floats, passable: Bools) -> Controllers:
    """Algorithm 1 for (n, 3, 2) triangles. No law leaves through a facet that is not passable."""
    count = len(corners)
    options = np.full((count, 3, 2 * len(_WIDER_EXITS)), -1)
    shares = np.zeros((*options.shape, 3))
    kept_controls, kept_exits, kept_cells = [], [], []
    total = 0

    def keep(cells: Ints, controls: Floats, exits: Bools) -> Ints:
        nonlocal total
        kept_controls.append(controls)
        kept_exits.append(exits)
        kept_cells.append(cells)
        total += len(cells)
        return np.arange(total - len(cells), total)

    for first in range(0, count, _BATCH):
        cells, wanted = np.nonzero(passable[first : first + _BATCH])
        cells = cells + first
        exits = np.eye(3, dtype=bool)[wanted]
        laws = facet_laws(robot, corners[cells], exits, wanted)
        sure = laws.found
        options[cells[sure], wanted[sure], 0] = keep(cells[sure], laws.eased[sure], exits[sure])
        shares[cells[sure], wanted[sure], 0] = 1.0

        cells, wanted = cells[~sure], wanted[~sure]
        wider = _WIDER_EXITS[:, (np.arange(3) - wanted[:, None]) % 3]
        rank, row = np.nonzero(~(wider & ~passable[cells]).any(axis=2))
        if not len(row):
            continue
        laws = facet_laws(robot, corners[cells[row]], wider[rank, row], wanted[row])
        controls = np.concatenate([laws.eased[laws.found], laws.fastest[laws.found]])
        rank, row = rank[laws.found], row[laws.found]
        slot = np.concatenate([rank, rank + len(_WIDER_EXITS)])
        rank, row = np.tile(rank, 2), np.tile(row, 2)
        cells, wanted, exits = cells[row], wanted[row], wider[rank, row]
        options[cells, wanted, slot] = keep(cells, controls, exits)
        flows = Flows.of(corners[cells], vertex_velocities(robot, corners[cells], controls))
        shares[cells, wanted, slot] = exit_shares(flows, exits)[np.arange(len(row)), :, wanted]

    shares = shares.round(DECIMALS)
    probability = shares.max(axis=2).transpose(0, 2, 1)
    best = np.take_along_axis(options, shares.argmax(axis=2), axis=2).transpose(0, 2, 1)
    controls = np.concatenate(kept_controls)
    return Controllers(
        corners=corners,
        controls=controls,
        velocities=vertex_velocities(robot, corners[np.concatenate(kept_cells)], controls),
        exits=np.concatenate(kept_exits),
        options=options,
        probability=probability,
        best=np.where(probability > 0, best, -1),
    )


def exit_shares(flows: Flows, exits: Bools) -> Floats:
    """(n, entry, exit): the share of each facet that first leaves through each facet."""
    cuts = _cuts(flows)
    widths = np.diff(cuts, axis=2)
    law, entry, piece = np.nonzero(widths > 1e-9)
    width = widths[law, entry, piece]
    middles = _on_facet(entry, cuts[law, entry, piece] + width / 2)
    leaves = flows[law].first_exit(middles, exits[law])
    shares = np.zeros((len(exits), 3, 4))
    np.add.at(shares, (law, entry, leaves), width)
    return shares[:, :, :3]


def _on_facet(facets: Ints, along: Floats) -> Floats:
    """Barycentric points, `along` the way from vertex facet + 1 to vertex facet + 2."""
    points = np.zeros((len(facets), 3))
    rows = np.arange(len(facets))
    points[rows, (facets + 1) % 3], points[rows, (facets + 2) % 3] = 1 - along, along
    return points


def _cuts(flows: Flows) -> Floats:
    """(n, entry, 9), sorted from 0 to 1: the exit is the same between one and the next."""
    count, facets = len(flows.mean), np.arange(3)
    first, second = (flows.rates[:, facets, (facets + shift) % 3] for shift in (1, 2))
    touches = first * second < 0
    tangent = np.where(touches, first, 0) / np.where(touches, first - second, 1)
    touch_points = _on_facet(np.tile(facets, count), tangent.ravel()).reshape(count, 3, 3)
    sources = np.concatenate([np.broadcast_to(np.eye(3), (count, 3, 3)), touch_points], axis=1)
    traced = np.ones((count, 3, 6), dtype=bool)
    traced[:, :, 3:] = touches[:, None] & ~np.eye(3, dtype=bool)

    # A trace that strays outside the triangle on its way only adds a needless cut.
    law, entry, source = np.nonzero(traced)
    backwards, points = flows[law].reversed(), sources[law, source]
    times = backwards.crossing_times(points, entry)
    hit = np.flatnonzero(np.isfinite(times) & (times > 0))
    ends = backwards[hit].advance(points[hit], times[hit])
    cuts = np.zeros((count, 3, 9))
    cuts[law[hit], entry[hit], source[hit]] = ends[np.arange(len(hit)), (entry[hit] + 2) % 3]
    cuts[:, :, 6], cuts[:, :, 7] = tangent, 1.0
    return np.sort(np.clip(cuts, 0, 1), axis=2)
