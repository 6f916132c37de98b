"""Buildings to search, and a search with no physics."""

import itertools
from dataclasses import replace

import numpy as np
import yaml

from mrplan_ros.execution import wire
from mrplan_ros.model.plans import Plan, RobotState
from support.paths import EXAMPLES


def building(object_at=None, **search):
    """The shipped building."""
    data = yaml.safe_load((EXAMPLES / "building.yaml").read_text())
    data["mission"]["search"] |= search
    data["simulation"] = {"object_at": object_at}
    return data


AREAS = building()["mission"]["search"]["areas"]


def building_as_graph(object_at=None, **search):
    """The same building, with a place for each region."""
    data = building(object_at, **search)
    regions = data.pop("regions")
    places = {name: np.mean(outline, axis=0).tolist() for name, outline in regions.items()}
    ways = [
        "entrance hall_a hall_b hall_c hall_a r1a r1b r2a r2b",
        "r3b r3a hall_b r4a r4b r4c r4a",
        "hall_c exit",
    ]
    edges = [list(edge) for way in ways for edge in itertools.pairwise(way.split())]
    data["workspace"] = {"graph": {"places": places, "edges": edges}}
    data["team"] = {"scout": {"start": "entrance"}}
    return data


def search_on_graph(places, starts, *, edges=(), one_way=(), **search):
    graph = {"places": places, "edges": list(edges), "one_way": list(one_way)}
    return {
        "version": 1,
        "workspace": {"graph": graph},
        "robot": {"radius": 0, "max_speed": 1},
        "team": {f"r{k}": {"start": start} for k, start in enumerate(starts)},
        "mission": {"search": search},
    }


def play(planner, *, hidden=None, signals=lambda request: {}, rounds=300):
    """A search on a graph with no physics. Yields each request and its plan."""
    request, workspace = planner.first_request(), planner.workspace
    for _ in range(rounds):
        facts = {f"signal/{name}": green for name, green in signals(request).items()}
        facts |= {"found": hidden} if hidden in request.progress.done else {}
        request = replace(request, progress=replace(request.progress, facts=facts))
        plan = wire.decode(wire.encode(planner.plan(request)), Plan)
        yield request, plan
        if plan.final:
            return
        ends = {name: route.cells[-1] for name, route in plan.routes.items()}
        looks = [stop.label for route in plan.routes.values() for stop in route.stops if stop.label]
        request = replace(
            request,
            robots={
                n: RobotState(tuple(workspace.centres[c].tolist()), c) for n, c in ends.items()
            },
            progress=replace(
                request.progress, done=(*request.progress.done, *looks), memo=plan.memo
            ),
        )
    raise AssertionError(f"the search is not over after {rounds} rounds")
