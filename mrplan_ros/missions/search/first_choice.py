"""The first prediction tree and choice of each robot, for `mrplan plan`."""

from collections.abc import Mapping
from typing import Any

from mrplan_ros.missions.search.building import Building
from mrplan_ros.missions.search.explorer import ZoneWalk
from mrplan_ros.petri.lookahead import Decision, draw_tree

FirstChoice = tuple[Building, Decision, ZoneWalk]


def describe(choices: Mapping[str, FirstChoice]) -> dict[str, Any]:
    """The choices as a plan's `details`."""
    details, text = {}, []
    for robot, (building, decision, walk) in choices.items():
        zones = [building.names[zone] for zone in walk.zones]
        trace = list(decision.best.names()) if decision.best else []
        j1 = decision.score[0] if decision.best else 0.0
        tree, choice = draw_tree(decision), _choice(zones, walk.waits_for)
        details[robot] = {"tree": tree, "best_trace": trace, "J1": j1, "choice": choice}
        best = f"Best trace (*): {', '.join(trace)}; J1 = {j1:.3f}"
        text += [
            f"Prediction tree of {robot} in {zones[0]}, {decision.depth} deep:",
            tree,
            best if j1 else "No unseen area is within the lookahead.",
            f"Choice: {choice}",
        ]
    return {"first_choices": details, "text": "\n".join(text)} if details else {}


def _choice(zones: list[str], waits_for: tuple[str, ...]) -> str:
    if len(zones) > 1:
        return f"{zones[0]} -> {zones[1]}"
    return f"wait for {' and '.join(waits_for)}" if waits_for else f"look in {zones[0]}"
