"""Searching robots that fit the same places, and so see the same zones."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any
from zlib import crc32

from mrplan_ros.missions.search.explorer import Explorer, Memory
from mrplan_ros.missions.search.nets import SearchNets
from mrplan_ros.missions.search.signals import Lines
from mrplan_ros.missions.search.wings import richest_way_out
from mrplan_ros.model.plans import PlanRequest
from mrplan_ros.scenario.search import FOUND, is_green, signal_fact

# What an area counts for when another robot will pass it anyway.
_SHARED_WORTH = 1e-4


class Party:
    """For one round. A team of like robots is one party."""

    def __init__(
        self,
        nets: SearchNets,
        lines: Lines,
        names: Sequence[str],
        request: PlanRequest,
        memo: Mapping[str, Any],
        *,
        as_in_paper: bool,
    ) -> None:
        """`memo`: what `memo()` gave in the last round."""
        self.building = building = nets.building
        self.lines = lines
        self.zones = {name: int(building.zone_of[request.robots[name].cell]) for name in names}
        facts = request.progress.facts
        self._unseen = set(building.search.areas) - set(request.progress.done)

        # Closing a region numbers the zones afresh, and then only the crossings still count.
        self._layout = crc32(building.zone_of.astype("<i8").tobytes())
        self._stage = -1 if facts.get(FOUND) else len(self._unseen)
        self._memory = Memory()
        if memo.get("layout") == self._layout:
            moves = memo["moves"] if memo["stage"] == self._stage else 0
            self._memory = Memory(set(memo["dead"]), Counter(dict(memo["tedium"])), moves)
        signals = [signal for signal in building.search.signals if signal_fact(signal) in facts]
        colours = {signal: is_green(signal, facts) for signal in signals}
        self.explorer = Explorer(nets, self._memory, colours, as_in_paper=as_in_paper)
        self.legal = self._legal_zones()
        """For each robot with a way out, the zones that it can enter and strand no area."""

    def goals(self, *, leaving: bool) -> set[int]:
        """The zones of the exit, or else of the unseen areas that some robot may enter."""
        if leaving:
            return self.building.open_zones([self.building.search.exit])
        return self.building.open_zones(self._unseen) & set().union(*self.legal.values())

    def memo(self) -> dict[str, Any]:
        """What the party carries to the next round."""
        return {
            "layout": self._layout,
            "stage": self._stage,
            "moves": self._memory.moves,
            "dead": sorted(self._memory.dead),
            "tedium": sorted(map(list, self._memory.tedium.items())),
        }

    def _legal_zones(self) -> dict[str, set[int]]:
        building, legal = self.building, {}
        wing_of = building.wing_of
        areas = {(wing_of[z], a) for a in self._unseen for z in building.open_zones([a])}
        worth: dict[int, float] = dict(Counter(wing for wing, _ in areas))
        for name, zone in self.zones.items():
            if (wings := richest_way_out(building, zone, worth)) is not None:
                last = next((n for n, wing in enumerate(wings) if wing in worth), len(wings))
                ahead = set(wings[: last + 1])
                legal[name] = {zone for zone, wing in enumerate(wing_of) if wing in ahead}
                worth |= {wing: _SHARED_WORTH for wing in wings if wing in worth}
        return legal
