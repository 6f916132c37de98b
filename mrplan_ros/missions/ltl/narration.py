"""Says who does what, and in what order."""

from collections.abc import Iterator

from mrplan_ros.logic.formula import bits
from mrplan_ros.missions.ltl.legs import Phasing
from mrplan_ros.missions.ltl.region_net import RegionNet


def narrate(net: RegionNet, prefix: Phasing, cycle: Phasing) -> list[str]:
    """Numbered lines. Each robot does its own in order, and waits only where a line says so."""
    first = list(_lines(net, prefix, 1))
    again = list(_lines(net, cycle, 1 + len(first)))
    return [*first, *(["then, again and again:"] if again else []), *again] or [
        "nobody has to move"
    ]


def _lines(net: RegionNet, itinerary: Phasing, first_number: int) -> Iterator[str]:
    steps, grouped = itinerary.steps, {step for group in itinerary.together for step in group}
    leaders = {leader for leader, _ in itinerary.after}
    lines: dict[int, list[int]] = {}
    pending: dict[int, list[int]] = {}
    for index, step in enumerate(steps):
        pending.setdefault(step.robot, []).append(index)
        if step.stops or index in leaders:
            lines[index] = pending.pop(step.robot)
    numbers = {n: number for number, own in enumerate(lines.values(), first_number) for n in own}
    for last, own in lines.items():
        robot = steps[last].robot
        zones = [steps[own[0]].zones[0], *(zone for n in own for zone in steps[n].zones[1:])]
        masks = [net.regions[zone] & net.noticed[robot] for zone in zones]
        text = f"{numbers[last]}. {net.robots[robot]} {_deed(net, masks)}"
        if after := sorted({numbers[one] for one, other in itinerary.after if other in own}):
            text += f", after {' and '.join(map(str, after))}"
        if grouped.intersection(own):
            groups = (group for group in itinerary.together if set(group) & set(own))
            others = sorted({numbers[n] for group in groups for n in group} - {numbers[last]})
            text += f", together with {' and '.join(map(str, others))}" if others else ""
        yield text


def _deed(net: RegionNet, masks: list[int]) -> str:
    def named(mask: int) -> str:
        return " and ".join(net.specification.regions[index] for index in bits(mask))

    start, *between, end = masks
    passed = " and ".join(dict.fromkeys(filter(None, (named(m & ~start & ~end) for m in between))))
    if end & ~start:
        deed = f"goes to {named(end)}"
    else:
        deed = f"leaves {named(start & ~end)}" if start != end else "moves on"
    return f"{deed} through {passed}" if passed else deed
