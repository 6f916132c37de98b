"""The path finder alone, against sampling and brute force."""

import itertools
import math
import random
import subprocess
import sys

import numpy as np
import pytest

from mrplan_ros.api.sources import workspace_of
from mrplan_ros.mapf import kernels
from mrplan_ros.mapf.kernels import Engine
from mrplan_ros.mapf.outcomes import GaveUp, Impossible
from mrplan_ros.mapf.problem import Agent, Course, Hull, Problem, Trajectory
from mrplan_ros.mapf.reservation_table import Mover, Reservations, presence, reserve
from mrplan_ros.mapf.solver import Solver
from mrplan_ros.missions.planner import Planner
from mrplan_ros.model.plans import Stop
from mrplan_ros.roadmap.graph import Roadmap
from mrplan_ros.shortest_paths import distances_to
from support import families
from support.paths import ROOT
from support.teams import doorway


@pytest.mark.parametrize("height", [math.inf, 0.2])
def test_when_a_robot_is_near_an_edge_agrees_with_sampling(height):
    rng, shares, met = np.random.default_rng(1), np.linspace(0, 1, 201), 0
    for _ in range(300):
        theirs, edge = rng.uniform(0, 1.3, (2, 2, 3))
        table = Reservations.empty(8, 1.0, 0.0, 0.0)
        reserve(table, Mover(0, 0.2, height, 1.0), theirs, np.array([0.0, 1.0]), 1.0)
        comes, goes = presence(table, Mover(1, 0.1, height, 1.0), 0, edge, 0, 1)
        there, along = (ends[0] + shares[:, None] * (ends[1] - ends[0]) for ends in (theirs, edge))
        offsets = there[:, None] - along
        sideways = (np.linalg.norm(offsets[..., :2], axis=2) < 0.3).any(axis=1)
        near = shares[sideways & (np.abs(offsets[..., 2]) < 2 * height).any(axis=1)]
        met += len(near) > 0
        if len(near):
            assert (comes, goes) == pytest.approx((near[0], near[-1]), abs=0.011)
        else:
            assert goes - comes < 0.011
    assert met > 50


def agents_on(points, edges, trips, hulls=None, speeds=None):
    roadmap = Roadmap.of(np.array(points, dtype=float), np.array(edges))
    agents = []
    for number, (start, goal) in enumerate(trips):
        course = Course(
            roadmap, start, distances_to(roadmap.matrix, [goal])[None].astype(np.float32)
        )
        hull, speed = hulls[number] if hulls else Hull(0.3), speeds[number] if speeds else 1.0
        past = Trajectory.standing(roadmap.points[start])
        agents.append(
            Agent(f"r{number}", hull, speed, past, (Stop(0),), True, None, lambda c=course: c)
        )
    return agents


def solved(problem):
    solver = Solver(Engine(interpret=False), problem)
    for effort in (1, 4, 16, 64, 256):
        try:
            timetable = solver.first_plan(effort)
        except GaveUp:
            continue
        except Impossible:
            return None
        solver.improve()
        return [timetable.trajectories[robot] for robot in range(len(problem.agents))]
    raise AssertionError("neither a plan nor a proof")


def assert_apart(hulls, paths):
    times = np.linspace(0, max(path.end for path in paths), 2000)
    for (one, first), (other, second) in itertools.combinations(zip(hulls, paths, strict=True), 2):
        gaps = first.at(times) - second.at(times)
        sideways = np.hypot(*gaps[:, :2].T) >= one.reach + other.reach - 1e-5
        assert (sideways | (np.abs(gaps[:, 2]) >= one.height + other.height - 1e-5)).all()


def can_be_done(edges, trips):
    """Every sequence of single moves. On a unit lattice only a robot at an edge's end blocks it."""
    start, goal = zip(*trips, strict=True)
    seen, frontier = {start}, [start]
    for now in frontier:
        for robot, (tail, head) in itertools.product(range(len(now)), edges):
            then = (*now[:robot], head, *now[robot + 1 :])
            if now[robot] == tail and head not in now and then not in seen:
                seen.add(then)
                frontier.append(then)
    return goal in seen


def test_it_is_complete_on_small_roadmaps_with_one_way_edges():
    outcomes = []
    for seed in range(120):
        rng = random.Random(seed)
        points = [(x, y, 0) for x in range(4) for y in range(2)]
        pairs = [
            (a, b)
            for a, b in itertools.combinations(range(8), 2)
            if math.dist(points[a], points[b]) == 1
        ]
        edges = [
            edge
            for a, b in rng.sample(pairs, 8)
            for edge in rng.choices([[(a, b), (b, a)], [(a, b)], [(b, a)]], [8, 1, 1])[0]
        ]
        count = rng.randint(2, 4)
        trips = list(zip(rng.sample(range(8), count), rng.sample(range(8), count), strict=True))
        if not all(can_be_done(edges, [trip]) for trip in trips):
            continue
        paths = solved(Problem(agents_on(points, edges, trips)))
        assert (paths is not None) == can_be_done(edges, trips), seed
        outcomes.append(paths is not None)
        if paths is not None:
            assert [tuple(path.points[-1]) for path in paths] == [points[goal] for _, goal in trips]
            assert_apart([Hull(0.3)] * count, paths)
    assert 5 < sum(outcomes) < len(outcomes) - 5


def two_levels():
    points = [(x, 0, z) for z in (0, 1) for x in range(6)]
    pairs = [
        (a, b)
        for a, b in itertools.permutations(range(12), 2)
        if math.dist(points[a], points[b]) < 1.5
    ]
    return points, pairs


@pytest.mark.parametrize(("height", "passes"), [(0.4, True), (0.6, False), (math.inf, False)])
def test_robots_pass_above_each_other_only_if_that_is_high_enough(height, passes):
    hulls = [Hull(0.3, height), Hull(0.1, height)]
    paths = solved(Problem(agents_on(*two_levels(), [(0, 5), (5, 0)], hulls, [1.0, 0.4])))
    assert (paths is not None) == passes
    if passes:
        assert_apart(hulls, paths)


def test_a_robot_gives_way_to_one_that_is_committed():
    hulls = [Hull(0.3, 0.4), Hull(0.3, 0.4)]
    committed = Trajectory(np.array([[5.0, 0, 0], [-1.0, 0, 0]]), np.array([0.0, 6.0]))
    agents = agents_on(*two_levels(), [(0, 5)], hulls)
    (path,) = solved(Problem(agents, [(hulls[1], committed)]))
    assert_apart(hulls, [path, committed])


def test_plain_python_and_compiled_code_give_the_same_plan(monkeypatch):
    scenario = families.corridor_with_a_bay(1)
    monkeypatch.setattr(kernels, "_interpreted_seconds", 0.0)
    monkeypatch.setattr(kernels, "INTERPRETER_SECONDS", math.inf)
    interpreted = Planner(workspace_of(scenario)).plan()
    monkeypatch.setattr(kernels, "INTERPRETER_SECONDS", 0.0)
    assert Planner(workspace_of(scenario)).plan() == interpreted


AFTER_WARM_UP = """
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.missions.planner import Planner
from support import families
grids = [families.dead_end_goals(seed) for seed in range(9)] + [families.corridor_with_a_bay(7)]
planners = [Planner(workspace_of(each)) for each in grids]
next(each for each in planners if each.workspace.kind == "grid").warm_up()
print({planner.plan().seconds["compile"] for planner in planners})
"""


def test_nothing_is_compiled_after_the_warm_up():
    code = f"import sys; sys.path.append({str(ROOT / 'test')!r})" + AFTER_WARM_UP
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True) == "{0.0}\n"


def test_another_mission_plan_is_tried_when_traffic_refuses_the_first():
    regions = {
        "near": [[3.3, 1], [4, 1], [4, 2], [3.3, 2]],
        "far": [[0, 0], [0.6, 0], [0.6, 0.6], [0, 0.6]],
    }
    scenario = doorway([[2.4, 1.5]], {"boolean": "end(near) | end(far)"}, regions=regions)
    scenario["workspace"]["obstacles"][1] = [[2.9, 1.56], [3.1, 1.56], [3.1, 3], [2.9, 3]]
    scenario["mission"] = {"reach": ["near"]}
    assert Planner(workspace_of(scenario)).plan().status == "not_found"
    scenario["team"]["a"]["services"] = ["x", "y"]
    scenario["mission"] = {"service": {"requests": {"x": "near", "y": "far"}, "spec": "x + y"}}
    plan = Planner(workspace_of(scenario)).plan()
    assert (plan.status, plan.routes["a"].services) == ("ok", ("y",))
