"""Where one robot goes next: the supervisor's choices, or the shortest way if they lead nowhere."""

from collections import Counter
from collections.abc import Mapping, Set
from dataclasses import dataclass, field
from itertools import groupby, pairwise

import numpy as np

from mrplan_ros.missions.search.building import Building
from mrplan_ros.missions.search.nets import SearchNets
from mrplan_ros.missions.search.policies import Policies, is_dead_end
from mrplan_ros.model.margins import Margins
from mrplan_ros.petri.lookahead import Decision, LookaheadSupervisor
from mrplan_ros.shortest_paths import CostToGo, arc_matrix, cost_to_go

# A red signal is worth a detour of this many seconds; one that never reported, any detour.
RED_SECONDS = 4.0
SILENT_SECONDS = 1e6
# For how many moves a zone the paper's J2 may wander before the shortest way takes over.
PAPER_PATIENCE = 10


@dataclass
class Memory:
    """What a search carries from plan to plan."""

    dead: set[int] = field(default_factory=set)
    tedium: Counter[int] = field(default_factory=Counter)
    moves: int = 0
    """Moves planned since the team last saw a new area."""


@dataclass(frozen=True)
class ZoneWalk:
    """The zones that one robot is to go through in a round."""

    zones: list[int]
    """From the robot's zone on."""
    waits_for: tuple[str, ...] = ()
    """The signals at which it ends."""


class Explorer:
    """Chooses walks with the lookahead supervisor, under the signals' present colours."""

    def __init__(
        self, nets: SearchNets, memory: Memory, colours: Mapping[str, bool], *, as_in_paper: bool
    ) -> None:
        """`colours` tells, for each signal that has reported, whether it is green."""
        self._building: Building = nets.building
        self._nets = nets
        self._memory = memory
        self._colours = colours
        self._as_in_paper = as_in_paper
        patience = len(self._building.cells) * (PAPER_PATIENCE if as_in_paper else 1)
        # Signals that change at the wrong moments could send a robot to and fro for ever.
        self._stubborn = memory.moves > patience
        self._patience = patience

    def decide(self, cell: int, zone: int, wanted: Set[str], legal: Set[int]) -> Decision:
        building, memory = self._building, self._memory
        distances = np.full(len(building.cells), np.inf)
        np.minimum.at(distances, building.zone_of, building.roads.tree(cell).cost)
        policies = Policies(
            building,
            self._nets,
            zone,
            wanted,
            legal - memory.dead,
            memory.tedium,
            distances.tolist(),
        )
        supervisor = LookaheadSupervisor(
            building.search.lookahead, policies.is_illegal, policies.score
        )
        return supervisor.decide(self._nets.net(zone), self._nets.marking(zone, self._colours))

    def search(self, cell: int, wanted: Set[str], legal: Set[int]) -> ZoneWalk:
        """The zones up to the next wanted area or red signal."""
        walk = None if self._stubborn else self._supervised(cell, wanted, legal)
        return walk or self.shortest(cell, self._building.open_zones(wanted), legal)

    def _supervised(self, cell: int, wanted: Set[str], legal: Set[int]) -> ZoneWalk | None:
        """Fires the supervisor's commands on the net. Nothing is learnt on the way, so a whole
        stretch can be predicted, and the robot need not stop in every zone."""
        zones = [int(self._building.zone_of[cell])]
        while wanted.isdisjoint(self._building.areas_at[zones[-1]]):
            decision = self.decide(cell, zones[-1], wanted, legal)
            command = decision.command
            if command is None or len(zones) > self._patience:
                return None
            if decision.score[0] == 0:
                if not self._as_in_paper:
                    return None
                self._memory.tedium[zones[-1]] += 1
            if command.name in self._nets.waits:
                return (
                    ZoneWalk(zones, (self._nets.waits[command.name],))
                    if decision.score[0]
                    else None
                )
            following = self._nets.passages[command.name][1]
            # A room can promise more from outside than the tree shows inside it.
            if following in zones and not self._as_in_paper:
                return None
            zones.append(following)
        return ZoneWalk(zones)

    def shortest(self, cell: int, goals: Set[int], legal: Set[int] | None = None) -> ZoneWalk:
        """The zones on the shortest way to one of some goals, as far as the signals allow."""
        building = self._building
        cells = self.cost_to_go(goals, legal).path(cell) or [cell]
        zones = [zone for zone, _ in groupby(building.zone_of[cells].tolist())]
        for count, passage in enumerate(pairwise(zones), start=1):
            if red := tuple(
                s for s in building.guards.get(passage, ()) if not self._colours.get(s)
            ):
                return ZoneWalk(zones[:count], red)
        return ZoneWalk(zones)

    def cost_to_go(self, goals: Set[int], legal: Set[int] | None = None) -> CostToGo:
        building, roads = self._building, self._building.roads
        speed = Margins.of(building.workspace.scenario).speed
        costs = roads.lengths.copy()
        for passage, signals in building.guards.items():
            seconds = max(map(self._expected_wait, signals))
            costs[(building.move_zones == passage).all(axis=1)] += speed * seconds
        kept = slice(None) if legal is None else np.isin(building.move_zones[:, 1], list(legal))
        matrix = arc_matrix(len(roads.workspace), roads.moves[kept], costs[kept])
        return cost_to_go(matrix, building.cells_of(goals))

    def _expected_wait(self, signal: str) -> float:
        if signal not in self._colours:
            return SILENT_SECONDS
        return 0.0 if self._colours[signal] or self._stubborn else RED_SECONDS

    def remember(self, zones: list[int], unseen: Set[str]) -> None:
        """Notes a walk. A dead end stays one even if the walk is cut short."""
        for left, entered in pairwise(zones):
            self._memory.moves += 1
            if is_dead_end(self._building, left, entered, self._memory.dead, unseen):
                self._memory.dead.add(left)
