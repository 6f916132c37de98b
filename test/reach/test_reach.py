"""The `reach` and `goto` planners, before the traffic stage."""

import math
from dataclasses import replace
from itertools import pairwise, permutations

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import floyd_warshall

from benchmarks.reach import objective
from mrplan_ros.errors import ScenarioError
from mrplan_ros.geometry.visibility import Visibility
from mrplan_ros.missions import reach
from mrplan_ros.missions.cell_graph import CellGraph
from mrplan_ros.missions.reach import ReachPlanner
from mrplan_ros.model.plans import PlanRequest, Progress, RobotState
from support.integration import exit_facets
from support.reach_worlds import box, model_of, plan_for, random_world, request_for


def corridor(starts, goals, *, radius=0.0, obstacles=(), **mission):
    """An 8 x 1 m corridor with the region `door` across its middle."""
    return model_of(
        {
            "version": 1,
            "workspace": {"boundary": box(0, 0, 8, 1), "obstacles": obstacles},
            "regions": {
                "door": box(3.9, 0, 4.1, 1),
                "east": box(6, 0, 8, 1),
                "far_east": box(7, 0, 8, 1),
            },
            "robot": {"max_speed": 1, "radius": radius},
            "team": {f"r{index}": {"start": [x, 0.5]} for index, x in enumerate(starts)},
            "mission": {
                "reach": [goal if isinstance(goal, str) else [goal, 0.5] for goal in goals],
                **mission,
            },
        }
    )


def roads(starts, mission):
    """A one-way ring A B C D, with a two-way spur from C to E, and F apart."""
    places = {"A": [0, 0], "B": [1, 0], "C": [1, 1], "D": [0, 1], "E": [4, 1], "F": [9, 9]}
    ring = [list(pair) for pair in pairwise("ABCDA")]
    return model_of(
        {
            "version": 1,
            "workspace": {"graph": {"places": places, "edges": [["C", "E"]], "one_way": ring}},
            "regions": {"top": ["C", "D"]},
            "robot": {"max_speed": 1, "radius": 0.1},
            "team": {f"r{index}": {"start": start} for index, start in enumerate(starts)},
            "mission": mission,
        }
    )


def with_history(model, seed):
    """Robots in random cells, each having come from a neighbour."""
    workspace, rng = model.workspace, np.random.default_rng(seed)
    moves = rng.choice(workspace.moves, len(model.scenario.team)).tolist()
    return PlanRequest(
        {
            name: RobotState(tuple(workspace.centres[cell]), cell, previous)
            for name, (previous, cell) in zip(model.scenario.team, moves, strict=True)
        }
    )


def test_the_optimum_equals_that_of_the_linear_program():
    outcomes = []
    for seed in range(60):
        model = model_of(random_world(seed, inputs=2 if seed % 4 else 1, hold=False))
        request = with_history(model, seed) if seed % 2 else request_for(model)
        fast, exact = (plan_for(model, request, method=method) for method in ("default", "paper"))
        assert fast.status == exact.status, seed
        outcomes.append(fast.cost)
        if fast.status == "ok":
            ours, theirs = (objective(model, request, plan) for plan in (fast, exact))
            assert ours[0] == pytest.approx(theirs[0], rel=1e-9), seed
            assert ours[1] == pytest.approx(theirs[1], abs=1e-4), seed
            assert fast.cost == pytest.approx(-math.log(ours[0]))
    assert None in outcomes and 0 in outcomes and sum(map(bool, outcomes)) >= 5


def test_the_probability_equals_that_of_brute_force():
    uncertain = 0
    for seed in range(40):
        model = model_of(random_world(seed, inputs=2, hold=False))
        workspace, request = model.workspace, with_history(model, seed)
        places = [tuple(move) for move in workspace.moves.tolist()]
        risk = np.full((len(places),) * 2, np.inf)
        chances, _ = model.transition_laws(model.controllers())
        for (previous, cell, following), chance in zip(model.history.triples, chances, strict=True):
            if chance:
                arc = places.index((previous, cell)), places.index((cell, following))
                risk[arc] = -math.log(chance) + 1e-7
        starts = [places.index((robot.previous, robot.cell)) for robot in request.robots.values()]
        onward = floyd_warshall(risk)[starts]
        goals = [workspace.nearest(goal) for goal in model.scenario.mission.reach]
        to_goal = np.array([onward[:, workspace.moves[:, 1] == goal].min(axis=1) for goal in goals])
        best = min(to_goal[range(3), order].sum() for order in permutations(range(3)))
        if math.isfinite(best):
            assert plan_for(model, request).cost == pytest.approx(best, abs=1e-4), seed
            uncertain += best > 1e-3
    assert uncertain >= 5


@pytest.mark.parametrize("seed", range(3))
def test_without_dynamics_the_net_s_optimum_equals_the_program_s(seed, monkeypatch):
    monkeypatch.setattr(reach, "MOST_TAUT_WORK", 0)
    model = model_of(random_world(seed, robots=6))
    request = request_for(model)
    fast, exact = (plan_for(model, method=method) for method in ("default", "paper"))
    assert objective(model, request, fast) == pytest.approx(objective(model, request, exact))
    assert fast.cost is None and fast.exchangeable and fast.hold


@pytest.mark.parametrize("seed", range(6))
def test_the_assignment_is_close_to_the_best_by_true_distance(seed):
    model = model_of(random_world(seed, robots=6))
    sight, goals = Visibility(model.workspace.free_space), list(model.scenario.mission.reach)
    paths = [
        [sight.shortest(complex(*start), complex(*goal)) for goal in goals]
        for start in model.scenario.starts.values()
    ]
    lengths = np.array([[np.abs(np.diff(path)).sum() for path in row] for row in paths])
    chosen = [goals.index(route.stops[0].point) for route in plan_for(model).routes.values()]
    assert sorted(chosen) == list(range(6))
    assert lengths[range(6), chosen].sum() <= 1.05 * lengths[linear_sum_assignment(lengths)].sum()


def test_a_replan_gives_what_a_new_planner_gives():
    model = model_of(random_world(1, inputs=2, hold=False))
    planner = ReachPlanner(model, model.scenario.mission)
    plans = [planner.plan(with_history(model, seed)) for seed in range(12)]
    assert plans == [plan_for(model, with_history(model, seed)) for seed in range(12)]
    assert any(plan.status == "ok" for plan in plans)


def test_the_first_law_takes_a_fresh_start_to_the_next_cell():
    checked = 0
    for seed in range(15):
        model = model_of(random_world(seed, inputs=2, hold=False))
        for name, route in plan_for(model).routes.items():
            assert len(route.laws) == len(route.cells) - 1 == route.stops[0].at
            if route.laws:
                start = np.array([[model.scenario.starts[name]]])
                facet = exit_facets(
                    model.corners[[route.cells[0]]], np.array(route.laws[:1]), start
                )
                assert model.workspace.across[route.cells[0], facet[0, 0]] == route.cells[1]
                checked += 1
    assert checked >= 10


@pytest.mark.parametrize("method", ["default", "paper"])
class TestOnACorridor:
    def test_a_region_s_stop_is_its_area_and_a_point_s_is_the_point(self, method):
        model = corridor([1, 5], ["east", 2], method=method)
        near, far = (route.stops[0] for route in plan_for(model).routes.values())
        assert (near.point, near.area) == ((2, 0.5), ())
        assert (far.point, far.area) == (None, tuple(model.workspace.region_cells["east"]))

    def test_fewer_robots_serve_the_best_goals_and_say_so(self, method):
        model = corridor([1, 2], ["east", 3], method=method)
        request = request_for(model, {"r1": (2, 0.5)}, progress=Progress(withdrawn=("r0",)))
        plan = plan_for(model, request)
        assert plan.routes["r1"].stops[0].point == (3, 0.5)
        assert plan.reason == "1 of 2 goals served; no robot for east"

    def test_a_goal_under_a_parked_robot_is_left_out(self, method):
        model = corridor([1, 2], ["east", 0.5], radius=0.1, method=method)
        plan = plan_for(model, request_for(model, {"r1": (2, 0.5)}, parked={"r0": (0.5, 0.5)}))
        assert plan.details["first_assignment"] == {"r1": "east"}

    @pytest.mark.parametrize(
        ("frozen_at", "left"), [(7.5, "east"), (6.5, "far_east"), (5.98, "far_east")]
    )
    def test_a_frozen_robot_has_taken_a_goal(self, method, frozen_at, left):
        model = corridor([1, 2], ["far_east", "east"], hold=False, method=method)
        request = request_for(model, {"r1": (2, 0.5)}, parked={"r0": (frozen_at, 0.5)})
        plan = plan_for(model, request)
        assert (plan.details["first_assignment"], plan.reason, plan.hold) == (
            {"r1": left},
            "",
            False,
        )

    def test_a_robot_inside_a_closed_region_may_leave(self, method):
        model = corridor([4, 1], ["east", 2], method=method)
        plan = plan_for(model, request_for(model, progress=Progress(closed=("door",))))
        door = set(model.workspace.region_cells["door"].tolist())
        assert set(plan.routes["r1"].avoid) == door
        assert set(plan.routes["r0"].avoid) == door - set(plan.routes["r0"].cells) != door

    def test_a_cut_off_goal_is_named(self, method):
        plan = plan_for(corridor([1], ["east"], obstacles=[box(5, 0, 5.2, 1)], method=method))
        assert plan.status == "infeasible"
        assert plan.reason == "goal east cannot be reached by r0: obstacles cut it off"


@pytest.mark.parametrize(
    ("fields", "status", "cause"),
    [
        ({"progress": Progress(closed=("door",))}, "infeasible", "leads through a closed region"),
        ({"progress": Progress(closed=("east",))}, "infeasible", "it lies in a closed region"),
        ({"parked": {"wreck": (4.0, 0.5)}}, "infeasible", "(wreck) blocks every way"),
    ],
)
def test_the_reason_names_what_is_in_the_way(fields, status, cause):
    model = corridor([1], ["east"], radius=0.3)
    plan = plan_for(model, request_for(model, **fields))
    assert plan.status == status
    assert plan.reason.startswith("goal east cannot be reached") and cause in plan.reason


def test_goals_that_outnumber_the_robots_on_their_side_are_named():
    plan = plan_for(corridor([1, 2, 6], [3, "east", 7.5], obstacles=[box(5, 0, 5.2, 1)]))
    assert plan.status == "infeasible"
    assert "the 2 goals east, [7.5, 0.5] can be reached only by r2; r0, r1 cannot" in plan.reason


def test_a_banned_move_is_avoided_and_proves_nothing():
    model = model_of(random_world(2, robots=1))
    cells = plan_for(model).routes["r0"].cells
    request = request_for(model, progress=Progress(banned=(cells[:2],)))
    assert cells[:2] not in pairwise(plan_for(model, request).routes["r0"].cells)
    everything = Progress(banned=tuple(map(tuple, model.workspace.moves.tolist())))
    assert plan_for(model, replace(request, progress=everything)).status == "not_found"


def test_no_law_may_slip_into_a_closed_region():
    data = random_world(3, inputs=2, hold=False)
    model = model_of({**data, "regions": {"shut": box(3.7, 0, 4.1, 2)}})
    closed = model.closed_cells(Progress(closed=("shut",)))

    def may_enter(controllers):
        cell, facet, slot = np.nonzero(controllers.options >= 0)
        exits = controllers.exits[controllers.options[cell, facet, slot]]
        return (exits & np.isin(model.workspace.across[cell], closed))[~np.isin(cell, closed)].any()

    assert may_enter(model.controllers()) and not may_enter(model.controllers(closed))


def test_a_goal_in_an_obstacle_is_bad_input():
    model = corridor([1], [2], obstacles=[box(5, 0.3, 5.5, 0.7)])
    with pytest.raises(ScenarioError, match=r"mission.reach\[0\].*inside an obstacle"):
        plan_for(model, reach=((5.25, 0.5),))


@pytest.mark.parametrize(
    ("starts", "mission", "expected"),
    [
        ("BE", {"reach": ["A", "E"]}, ["BCDA", "E"]),
        ("AB", {"reach": ["top", "A"]}, ["A", "BC"]),
        ("AB", {"goto": {"r1": "A", "r0": "E"}}, ["ABCE", "BCDA"]),
    ],
)
def test_on_a_graph_routes_follow_the_roads(starts, mission, expected):
    model = roads(starts, mission)
    plan = plan_for(model)
    assert ["".join(map(model.workspace.label, r.cells)) for r in plan.routes.values()] == expected
    assert plan.exchangeable == ("reach" in mission)


def test_goto_names_the_robot_that_cannot_get_there():
    plan = plan_for(roads("AF", {"goto": {"r0": "F", "r1": "F"}}))
    assert plan.reason == "goal F cannot be reached by r0: no edges lead there"


def test_goto_on_triangles_keeps_each_robot_s_goal_after_a_withdrawal():
    model = corridor([1, 7], [2, 6])
    request = request_for(model, {"r1": (7, 0.5)}, progress=Progress(withdrawn=("r0",)))
    route = plan_for(model, request, reach=None, goto={"r0": "east", "r1": (1, 0.5)}).routes["r1"]
    assert route.cells[-1] == model.workspace.nearest((1, 0.5))
    assert all(b in model.workspace.neighbours(a) for a, b in pairwise(route.cells))


def test_the_cell_graph_has_shortest_ways_around_what_is_closed():
    model = roads("A", {"reach": ["E"]})
    to_e = CellGraph(model, Progress()).cost_to_go([4])
    assert (to_e.path(3), to_e.cost[3], to_e.path(5)) == ([3, 0, 1, 2, 4], 6, None)
    closed = CellGraph(model, Progress(closed=("top",))).cost_to_go([0])
    assert (closed.path(2), closed.path(1)) == ([2, 3, 0], None)


def test_the_cell_graph_s_laws_work_from_anywhere_in_a_cell():
    model = model_of(random_world(1, inputs=2))
    graph = CellGraph(model, Progress())
    assert 0 < len(graph.moves) < len(model.workspace.moves)
    laws = np.array([graph.laws(move)[0] for move in graph.moves.tolist()])
    corners = model.corners[graph.moves[:, 0]]
    starts = np.random.default_rng(0).dirichlet([1, 1, 1], 8) @ corners
    reached = model.workspace.across[graph.moves[:, :1], exit_facets(corners, laws, starts)]
    assert (reached == graph.moves[:, 1:]).all()
