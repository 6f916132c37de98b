"""Faults planted in good plans are each caught, and a plan with one is never given out."""

from dataclasses import replace

import pytest

from benchmarks.worlds import random_world
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.mapf.validate import Validator
from mrplan_ros.missions.planner import Planner
from mrplan_ros.model.plans import Narrow, Stop, Wait
from support import families
from support.teams import box, doorway, world

SCENARIOS = {
    "door": doorway([[1, 1.5], [5, 1.5]], [[5, 1], [1, 1]]),
    "world": random_world(5, robots=8),
    "grid": families.corridor_with_a_bay(7) | {"simulation": {}},
    "ring": families.one_way_ring(6),
}


class Planted:
    def __init__(self, scenario):
        self.planner = Planner(workspace_of(scenario))
        self.plan = self.planner.plan()
        assert self.fault() == ""
        self.name = max(self.plan.routes, key=lambda name: len(self.plan.routes[name].waits))
        self.route = self.plan.routes[self.name]

    def fault(self, **routes):
        plan = replace(self.plan, routes=self.plan.routes | routes)
        found = next(
            Validator(self.planner.workspace).faults(plan, self.planner.first_request()), None
        )
        return found.text if found else ""

    def with_own(self, **changes):
        return self.fault(**{self.name: replace(self.route, **changes)})


@pytest.fixture(params=SCENARIOS)
def planted(request):
    return Planted(SCENARIOS[request.param])


def test_a_cycle(planted):
    wait = planted.route.waits[0]
    leader = planted.plan.routes[wait.leader]
    back = Wait(wait.needed - 0.01, planted.name, wait.before + 0.01)
    fault = planted.fault(**{wait.leader: replace(leader, waits=(*leader.waits, back))})
    assert "a cycle without a token" in fault


def test_an_overlap(planted):
    assert "leaves the safety filter no room" in planted.with_own(waits=())


def test_a_wait_that_ends_too_soon(planted):
    waits = tuple(wait._replace(needed=max(wait.needed - 0.5, 0)) for wait in planted.route.waits)
    assert "leaves the safety filter no room" in planted.with_own(waits=waits)


def test_a_jump_between_cells(planted):
    workspace, first = planted.planner.workspace, planted.route.cells[0]
    far = next(
        cell for cell in range(len(workspace)) if cell not in (first, *workspace.neighbours(first))
    )
    assert "the team net has no transition" in planted.with_own(
        cells=(first, far, *planted.route.cells)
    )


def test_a_jump_in_the_path(planted):
    assert "jumps from" in planted.with_own(times=(0.0,) * len(planted.route.times))


def test_a_path_that_begins_elsewhere(planted):
    (x, y), *rest = planted.route.path
    assert "its path begins at" in planted.with_own(path=((x + 0.2, y), *rest))


def test_a_forbidden_cell(planted):
    cell = next(cell for cell in planted.route.cells if cell != planted.route.cells[0])
    assert "enters the forbidden cell" in planted.with_own(avoid=(cell,))


@pytest.mark.parametrize(
    ("y", "words"), [(0.5, "within 0.000 m of a wall"), (1.16, "within 0.160 m")]
)
def test_a_path_through_a_wall_or_too_near_it_for_the_filter(y, words):
    planted = Planted(world([[1, 0.5]], [[5, 0.5]], obstacles=[box(2, 0, 4, 1)]))
    path, (stop,) = ((1, 0.5), (1, y), (5, y), (5, 0.5)), planted.route.stops
    assert words in planted.with_own(
        path=path, times=(0, 20, 40, 60), stops=(replace(stop, step=3),)
    )


def test_a_gap_that_leaves_less_than_the_noise():
    planted = Planted(SCENARIOS["door"])
    assert "no room" in planted.with_own(narrows=(Narrow(0, 1, 0.05, 0.001),))


def test_meetings_in_opposite_orders():
    planted = Planted(world([[1, 1], [1, 2]], [[5, 1], [5, 2]]))
    routes = {}
    for name, other, labels in ("a", "b", "xy"), ("b", "a", "yx"):
        route = planted.plan.routes[name]
        stops = [Stop(0, label=label, partners=(other,), step=0) for label in labels]
        routes[name] = replace(route, stops=(*stops, *route.stops))
    assert "a cycle without a token" in planted.fault(**routes)


def test_the_planner_gives_out_no_plan_that_fails(monkeypatch):
    monkeypatch.setattr("mrplan_ros.traffic.ordering.sorted", lambda waits: (), raising=False)
    plan = Planner(workspace_of(SCENARIOS["door"])).plan()
    assert (plan.status, plan.routes) == ("not_found", {})
    assert "leaves the safety filter no room" in plan.reason
