"""Seeded Boolean missions, and judges of them that share no code with the planner."""

import heapq
import math
import re

import shapely

from mrplan_ros.missions.boolean.planner import BooleanPlanner
from mrplan_ros.missions.model import Model
from mrplan_ros.model.plans import PlanRequest, RobotState
from mrplan_ros.scenario.reader import parse_scenario
from mrplan_ros.workspace.build import build_workspace


def box(left, bottom, right, top):
    return [[left, bottom], [right, bottom], [right, top], [left, top]]


def scenario_of(workspace, regions, starts, formula, *, radius=0.0, robot=None, **options):
    return parse_scenario(
        {
            "version": 1,
            "workspace": workspace,
            "regions": regions,
            "robot": robot or {"radius": radius, "max_speed": 0.5},
            "team": {f"r{number}": {"start": start} for number, start in enumerate(starts)},
            "mission": {"boolean": formula, **options},
        }
    )


def request_at(workspace, positions=None, **fields):
    positions = workspace.scenario.starts if positions is None else positions
    robots = {name: RobotState(p, workspace.nearest(p)) for name, p in positions.items()}
    return PlanRequest(robots, **fields)


def plan_of(scenario, positions=None, **fields):
    """The workspace and the mission planner's answer, before the traffic stage."""
    workspace = build_workspace(scenario)
    planner = BooleanPlanner(Model(workspace), scenario.mission)
    return workspace, planner.plan(request_at(workspace, positions, **fields))


class _Truth:
    """Python's ~, & and | bind as the formula's operators do; each -> becomes a comma."""

    def __init__(self, value):
        self.value = value

    def __invert__(self):
        return _Truth(not self.value)

    def __and__(self, other):
        return _Truth(self.value and other.value)

    def __or__(self, other):
        return _Truth(self.value or other.value)


def _implies(*operands):
    return _Truth(not all(each.value for each in operands[:-1]) or operands[-1].value)


def evaluator(formula):
    """A function of the visited regions and those ended in. Python parses the formula."""
    source = re.sub(r"(visit|end)\((\w+)\)", r"\1['\2']", " ".join(formula.split()))
    source = f"({source})".replace("(", "implies(").replace("->", ",").replace("!", "~")
    code = compile(source, "formula", "eval")
    names = set(re.findall(r"\['(\w+)'\]", source))

    def evaluate(visited, ended):
        visit, end = ({name: _Truth(name in true) for name in names} for true in (visited, ended))
        return eval(code, {"implies": _implies, "visit": visit, "end": end}).value

    return evaluate


def regions_of(workspace, cells):
    return {name for name, own in workspace.region_cells.items() if set(own) & set(cells)}


def holds_on_cells(workspace, formula, walks):
    visited = regions_of(workspace, [cell for walk in walks for cell in walk])
    return evaluator(formula)(visited, regions_of(workspace, [walk[-1] for walk in walks]))


def holds_on_tracks(scenario, tracks):
    """For each robot's positions over time, joined by straight lines."""
    areas = {name: shapely.Polygon(outline) for name, outline in scenario.regions.items()}
    lines = [shapely.LineString([*track, track[-1]]) for track in tracks]
    starts, ends = (shapely.points([track[index] for track in tracks]) for index in (0, -1))
    visited = {n for n, area in areas.items() if area.intersects([*lines, *starts]).any()}
    ended = {name for name, area in areas.items() if area.intersects(ends).any()}
    return evaluator(scenario.mission.boolean)(visited, ended)


def brute_force(workspace, formula, weight=0.0):
    """The least cost, by a search of the states of the whole team; None if impossible."""
    if weight and brute_force(workspace, formula) is None:
        return None
    evaluate = evaluator(formula)
    labels = [frozenset(regions_of(workspace, [cell])) for cell in range(len(workspace))]
    centres = workspace.centres.tolist()
    neighbours = [workspace.neighbours(cell).tolist() for cell in range(len(workspace))]
    cells = tuple(sorted(map(workspace.nearest, workspace.scenario.starts.values())))
    seen_regions = frozenset().union(*(labels[cell] for cell in cells))
    queue = [(0.0, 0.0, cells, (), seen_regions)]
    done, rejected = set(), set()
    while queue:
        cost, distance, cells, entered, visited = heapq.heappop(queue)
        if (cells, entered, visited) in done:
            continue
        done.add((cells, entered, visited))
        outcome = visited, frozenset().union(*(labels[cell] for cell in cells))
        if outcome not in rejected and evaluate(*outcome):
            return cost
        rejected.add(outcome)
        for robot, cell in enumerate(cells):
            for to in neighbours[cell]:
                moved = tuple(sorted((*cells[:robot], to, *cells[robot + 1 :])))
                entries = tuple(sorted((*entered, to))) if weight else ()
                further = distance + math.dist(centres[cell], centres[to])
                busiest = max(map(entries.count, entries), default=0)
                state = moved, entries, visited | labels[to]
                heapq.heappush(queue, (further + weight * busiest, further, *state))
    return None


def random_formula(rng, regions, depth):
    if depth == 0 or rng.random() < 0.25:
        atom = f"{rng.choice(['visit', 'visit', 'end'])}({rng.choice(regions)})"
        return rng.choice(["", "", "!"]) + atom
    text = random_formula(rng, regions, depth - 1)
    for _ in range(rng.randint(1, 2)):
        text += rng.choice([" & ", " | ", " | ", " -> "]) + random_formula(rng, regions, depth - 1)
    return f"{rng.choice(['', '', '', '!'])}({text})"


def random_graph_mission(rng, *, places, robots, regions, **options):
    """A sparse graph with some one-way roads, overlapping regions and a nested formula."""
    names = [f"p{number}" for number in range(places)]
    spots = rng.sample([[x, y] for x in range(9) for y in range(9)], places)
    roads = {(rng.choice(names[max(0, n - 3) : n]), names[n]) for n in range(1, places)}
    roads |= {tuple(sorted(rng.sample(names, 2), key=names.index)) for _ in range(places // 3)}
    one_way = [road for road in sorted(roads) if rng.random() < 0.15]
    graph = {
        "places": dict(zip(names, spots, strict=True)),
        "edges": sorted(roads - set(one_way)),
        "one_way": one_way,
    }
    areas = {f"a{n}": rng.sample(names[1:], rng.randint(1, 2)) for n in range(regions)}
    starts = [rng.choice(names[:3]) for _ in range(robots)]
    clauses = [
        random_formula(rng, list(areas), rng.randint(0, 2)) for _ in range(rng.randint(2, 5))
    ]
    return scenario_of({"graph": graph}, areas, starts, " & ".join(clauses), **options)


def random_plane_mission(rng, *, grid, **options):
    """Two overlapping boxes in a few triangles, or four on a 5 x 3 grid with one robot."""
    workspace = {"boundary": box(0, 0, 5, 3)}
    if grid:
        workspace |= {"cells": "grid", "resolution": 1.0}
    areas = {}
    for number in range(4 if grid else 2):
        left, bottom = rng.randint(1, 3), rng.randint(0, 1)
        areas[f"a{number}"] = box(
            left, bottom, left + rng.randint(1, 2), bottom + rng.randint(1, 2)
        )
    starts = [[0.5, 0.6], [4.5, 2.4]][: 1 if grid else rng.randint(1, 2)]
    clauses = [random_formula(rng, list(areas), rng.randint(0, 2)) for _ in range(3)]
    return scenario_of(workspace, areas, starts, " & ".join(clauses), **options)
