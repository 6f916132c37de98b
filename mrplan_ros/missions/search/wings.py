"""One-way roads: the order in which to go through the wings, as there is no way back to one."""

from collections import defaultdict
from collections.abc import Mapping
from graphlib import TopologicalSorter

from mrplan_ros.missions.search.building import Building


def richest_way_out(building: Building, zone: int, worth: Mapping[int, float]) -> list[int] | None:
    """The wings from a zone to the exit that are worth most in all; None if there is no way out."""
    wing_of = building.wing_of
    after: dict[int, set[int]] = defaultdict(set, {wing_of[zone]: set()})
    for a, b in building.passages:
        if wing_of[a] != wing_of[b]:
            after[wing_of[a]].add(wing_of[b])
    exits = {wing_of[zone] for zone in building.open_zones([building.search.exit])}
    best: dict[int, tuple[float, int]] = {}
    for wing in TopologicalSorter(after).static_order():
        onwards = [(best[other][0], other) for other in sorted(after[wing]) if other in best]
        if options := [(0.0, -1)] * (wing in exits) + onwards:
            gain, following = max(options, key=lambda option: option[0])
            best[wing] = (gain + worth.get(wing, 0.0), following)
    if wing_of[zone] not in best:
        return None
    wings = [wing_of[zone]]
    while best[wings[-1]][1] >= 0:
        wings.append(best[wings[-1]][1])
    return wings
