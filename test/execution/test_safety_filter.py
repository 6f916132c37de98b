"""The filter alone, against commands that aim at walls and at other robots."""

import random

import numpy as np
import pytest
from scipy.optimize import linprog, minimize

from benchmarks import judge
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.control.halfplanes import project
from mrplan_ros.control.safety_filter import Body, SafetyFilter, between
from mrplan_ros.execution.guard import Guard
from mrplan_ros.execution.watch import TeamWatch
from mrplan_ros.geometry.polyline import capped
from mrplan_ros.model.margins import Margins
from mrplan_ros.simulation.robots import SimulatedTeam
from mrplan_ros.simulation.sensing import PoseSensor
from mrplan_ros.simulation.trace import Trace
from support.teams import RADIUS, box, world

OBSTACLES = [box(1.3, 1.3, 1.7, 1.7), [[2.2, 0], [2.3, 0], [2.25, 1.2]]]
STARTS = [[0.5, 0.5], [0.5, 1.5], [0.5, 2.5], [1.5, 2.5], [2.5, 2.5], [1.5, 0.5]]


def ram(seed, *, filtered=True, drive="holonomic", true_lag=0.35, true_delay=0.15):
    """Every robot chases another, or a wall, at full speed. Returns the least spare room."""
    options = {"size": (3, 3), "obstacles": OBSTACLES}
    safety = {"filter": filtered, "pose_delay": 0.15}
    workspace = workspace_of(
        world(STARTS, STARTS, robot={"drive": drive}, safety=safety, **options)
    )
    truth = {"robot": {"drive": drive, "lag": true_lag}, "simulation": {"pose_delay": true_delay}}
    actual = workspace_of(world(STARTS, STARTS, **truth, **options)).scenario
    guard, team, sensor = Guard(workspace), SimulatedTeam(actual), PoseSensor(actual, seed)
    watch, trace, rng = TeamWatch(workspace, 0.5), Trace("abcdef"), random.Random(seed)
    for step in range(600):
        now = step * guard.period
        if step % 60 == 0:
            prey = {
                name: rng.choice([*"abcdef", complex(rng.uniform(-1, 4), rng.uniform(-1, 4))])
                for name in "abcdef"
            }
        watch.advance(now)
        for sample in sensor.observe(now, now, team.samples()):
            watch.take(now, sample)
        at = {name: complex(*point) for name, point in team.positions.items()}
        wanted = {
            name: capped(100 * (at.get(prey[name], prey[name]) - at[name]), 0.5)
            for name in watch.cells
        }
        commands = guard.commands(now, watch.poses, wanted, {})
        assert all(abs(complex(c.vx, c.vy)) <= 0.5 + 1e-9 for c in commands.values())
        team.step(guard.period, commands, now)
        trace.add(now, team.positions)
    return (
        judge.separation(trace.tracks) - 2 * RADIUS,
        judge.clearance(trace.tracks, box(0, 0, 3, 3), OBSTACLES) - RADIUS,
    )


@pytest.mark.parametrize("drive", ["holonomic", "differential"])
@pytest.mark.parametrize(("lag", "delay"), [(0.35, 0.15), (0.1, 0.15), (0.35, 0), (0, 0)])
def test_hostile_commands_cause_no_violation_at_any_lag_and_delay_up_to_the_assumed(
    drive, lag, delay
):
    for seed in range(2):
        between, to_walls = ram(seed, drive=drive, true_lag=lag, true_delay=delay)
        assert 0 <= between < 0.15
        assert 0 <= to_walls < 0.08


def test_the_same_commands_collide_without_the_filter():
    assert max(ram(0, filtered=False)) < 0


def test_a_body_is_limited_only_by_its_neighbours():
    lattice = [Body(complex(x, y) / 2, complex(x, y) / 2) for x in range(30) for y in range(30)]
    own = SafetyFilter(Margins(0.15, 0.5, 0.35, 0.15, 0.005), 0.16)
    limits = between(lattice, [0.032] * len(lattice), [own] * len(lattice))
    assert sorted({len(planes) for planes in limits}) == [2, 3, 4]


def test_projection_agrees_with_a_general_solver():
    rng = np.random.default_rng(0)
    empty = 0
    for _ in range(150):
        count = rng.integers(1, 7)
        normals, bounds = np.exp(1j * rng.uniform(0, 7, count)), rng.normal(-0.3, 0.5, count)
        wanted, rows = rng.normal(size=2), np.column_stack([normals.real, normals.imag])
        found = project(complex(*wanted), list(zip(normals.tolist(), bounds.tolist(), strict=True)))
        feasible = linprog([0, 0], A_ub=-rows, b_ub=-bounds, bounds=(None, None))
        assert (found is not None) == feasible.success
        empty += found is None
        if found is not None:
            inside = {"type": "ineq", "fun": lambda u, r=rows, b=bounds: r @ u - b}
            best = minimize(
                lambda u, w=wanted: np.hypot(*(u - w)), feasible.x, constraints=inside, tol=1e-12
            )
            assert abs(found - complex(*wanted)) == pytest.approx(best.fun, abs=1e-4)
    assert 10 < empty < 100
