"""Compiles or loads every kernel ahead of time, so that no plan has to while robots wait."""

import zlib
from pathlib import Path

import numpy as np

from mrplan_ros.mapf.kernels import Engine, stop_interpreting, warm_up_mark
from mrplan_ros.mapf.pebbles import Edge
from mrplan_ros.mapf.precedence import Leeway, order_of_passage
from mrplan_ros.mapf.problem import Agent, Course, Hull, Problem, Trajectory
from mrplan_ros.mapf.schedule import schedule
from mrplan_ros.mapf.stencil import lns
from mrplan_ros.mapf.stencil.dist_table import distances_to
from mrplan_ros.mapf.stencil.grid import Grid
from mrplan_ros.mapf.stencil.lacam import LaCAM
from mrplan_ros.mapf.stencil.rules import border_for, rules_for
from mrplan_ros.mapf.stencil.timetable import StepTimetable
from mrplan_ros.mapf.stencil.tswap import swap_goals
from mrplan_ros.mapf.timetable import Timetable
from mrplan_ros.model.plans import Stop


def warm_up(*, grids: bool) -> None:
    """Runs each kernel once, on a robot that drives a straight line."""
    engine, line = Engine(interpret=False), np.array([[0.0, 0, 0], [1, 0, 0]])
    course, past = Course.chain([line], 0.5), Trajectory.standing(line[0])
    agent = Agent(
        "",
        Hull(0.2),
        1.0,
        past,
        (Stop(0),),
        True,
        None,
        lambda: course,
        sees=lambda _, ends: ends[:, 0] >= 0,
    )
    problem = Problem([agent])
    Timetable(engine, problem).route([0])
    paths = schedule(engine, problem, [agent], [(0, Edge(1, 1.0, frozenset(), line, 0))])
    order_of_passage(engine, paths, [Leeway(0.2, 1.0, 1.0, 0.0, 0.0)], 1.0)
    if grids:
        grid = Grid.of(
            np.array([[0, 0], [1, 0]]), np.array([[0, 1], [1, 0]]), 4, border=border_for(0)
        )
        rules, first = rules_for(grid, 0.0), np.zeros(1, dtype=np.int64)
        tables = distances_to(engine, grid, [first + 1])
        swap_goals(engine, grid, rules, tables, first, first)
        list(LaCAM(grid, rules, tables, first, first, steps=4).guided_steps(engine))
        timetable = StepTimetable(engine, grid, rules, tables, np.array([[0, 1]]), first, horizon=4)
        lns.gather_and_reroute(timetable, 1, trade=False, pause=0)
    stop_interpreting()
    for mark in filter(None, _marks(grids)):
        mark.touch()


def compile_once(*, grids: bool) -> None:
    """Fills the cache if that has not been done, so that the nodes start without delay."""
    if not all(mark is None or mark.exists() for mark in _marks(grids)):
        warm_up(grids=grids)


def _marks(grids: bool) -> list[Path | None]:
    """Copies of this package share a cache directory, but numba compiles for each of them."""
    here = Path(__file__).parent
    copy = f"{zlib.crc32(bytes(here)):08x}"
    marks = [warm_up_mark(package) for package in (here, here / "stencil")[: 1 + grids]]
    return [mark and mark.with_name(f"{mark.name}-{copy}") for mark in marks]
