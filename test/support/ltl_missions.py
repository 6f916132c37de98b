"""Seeded LTL missions, a judge of true traces, and a brute-force search.

Nothing here imports the package's logic or planner.
"""

import heapq
import math
import random
from itertools import groupby

import numpy as np
import shapely

from benchmarks.volume_judge import prism_of
from support.ltl_words import atoms_of, is_true, random_tree, text_of, tree_of
from support.teams import box, world

PATTERNS = (
    "F {0} & F {1} & G !{2}",
    "F({0} & F({1} & F {2}))",
    "F {0} & F {1} & (!{1} U {0})",
    "F({0} & {1}) & F {2} & G !({0} & {2})",
    "F({0} & F !{0}) & (!{1} U {0}) & F G {1}",
    "F r0@{0} & F r1@{0} & G !2@{0}",
    "F 2@{0} & (!{1} U 2@{0}) & F {1}",
    "G({0} -> F {1}) & F {0} & F G !{1}",
    "F {0} & G({0} -> G !{1}) & F {1} & F {2}",
    "F({0} & ({0} U {1})) & (!{1} U {0}) & F G !{0}",
    "F r0@{0} & F r1@{1} & (!r0@{0} U r1@{1}) & G({0} -> {1})",
    "F {0} & F {1} & F {2} & G !({0} & {1}) & (!{2} U {1})",
)


def named(scenario, prefix="r"):
    """With robots r0, r1 and so on, which leaves the letters to the regions."""
    members = scenario["team"].values()
    return scenario | {"team": {f"{prefix}{n}": member for n, member in enumerate(members)}}


def hall(formula, starts=([0.5, 0.5], [0.5, 2.5]), mission=None, **options):
    """6 by 3 metres, with a region in the middle and three along the far half."""
    regions = {
        "a": box(2, 2, 3, 3),
        "b": box(5, 2, 6, 3),
        "c": box(2.5, 0.6, 3.5, 1.4),
        "d": box(5, 0, 6, 1),
    }
    mission = {"ltl": formula, **(mission or {})}
    return named(world(list(starts), mission, **({"regions": regions} | options)))


def lattice(columns, rows, keep=lambda road: True):
    places = {f"p{x}_{y}": [x, y] for x in range(columns) for y in range(rows)}
    roads = [
        [f"p{x}_{y}", other]
        for x, y in places.values()
        for other in (f"p{x + 1}_{y}", f"p{x}_{y + 1}")
        if other in places
    ]
    return {"places": places, "edges": [road for road in roads if keep(road)]}


def disturbed_case(seed):
    """A pattern on triangles, a grid or a graph in turn, with slow robots, noise and delay."""
    rng, count = random.Random(seed), 2 + seed % 2
    sites = [(x, y) for x in (2, 4) for y in (0, 2)] + [(3, 1)]
    sites = dict(zip("abcd", rng.sample(sites, 4), strict=True))
    simulation = {
        "pose_noise": rng.choice([0.002, 0.005, 0.01]),
        "pose_delay": rng.choice([0.05, 0.15, 0.25]),
        "speed_factors": {f"r{rng.randrange(count)}": rng.uniform(0.3, 0.7)},
    }
    regions = {name: box(x, y, x + 1, y + 1) for name, (x, y) in sites.items()}
    formula = PATTERNS[seed // 3 % len(PATTERNS)].format(*rng.sample("abcd", 3))
    starts = [[0.75, y + 0.25] for y in rng.sample(range(3), count)]
    scenario = hall(formula, starts, regions=regions, simulation=simulation)
    if seed % 3 == 1:
        scenario["workspace"] |= {"cells": "grid", "resolution": 0.5}
    elif seed % 3 == 2:
        scenario["workspace"] = {"graph": lattice(6, 3)}
        scenario["regions"] = {n: [f"p{x}_{y}", f"p{x + 1}_{y}"] for n, (x, y) in sites.items()}
        scenario["team"] = {f"r{n}": {"start": f"p0_{int(y)}"} for n, (_, y) in enumerate(starts)}
    return scenario


def inside(scenario, region, points):
    """On a graph, a robot is at the nearest place; that suits lattices."""
    if "graph" not in scenario["workspace"]:
        polygon, bottom, top = prism_of(scenario["regions"][region])
        level = True
        if "heights" in scenario["workspace"]:
            level = (bottom <= points[:, 2]) & (points[:, 2] <= top)
        return shapely.intersects_xy(polygon, points[:, :2]) & level
    places = scenario["workspace"]["graph"]["places"]
    gaps = np.linalg.norm(points[:, None, :2] - np.array(list(places.values())), axis=2)
    return np.isin(np.array(list(places))[gaps.argmin(axis=1)], scenario["regions"][region])


def truth_of(scenario, atom, tracks):
    *who, region = atom.split("@")
    count = int(who.pop(0)) if who and who[0].isdigit() else 1
    robots = [n for n, own in scenario["team"].items() if not who or who[0] in (n, own.get("type"))]
    return sum(inside(scenario, region, tracks[name]) for name in robots) >= count


def word_of(scenario, tracks, atoms):
    columns = {atom: truth_of(scenario, atom, tracks) for atom in atoms}
    rows = range(len(next(iter(tracks.values()))))
    return [key for key, _ in groupby({a for a in atoms if columns[a][row]} for row in rows)]


def is_true_of(scenario, result, formula=None):
    """On the true trace, with its last set of atoms repeating."""
    tree = tree_of(formula or scenario["mission"]["ltl"])
    *prefix, last = word_of(scenario, result.trace.tracks, atoms_of(tree))
    return is_true(tree, prefix, [last])


def entries(scenario, result, atom):
    """The times at which an atom becomes true."""
    truth = truth_of(scenario, atom, result.trace.tracks)
    return np.asarray(result.trace.times)[np.flatnonzero(truth[1:] & ~truth[:-1]) + 1]


def small_case(seed):
    """One or two point robots on six places, with a random formula."""
    rng = random.Random(seed)
    graph = lattice(3, 2, lambda _: rng.random() < 0.85)
    graph["places"] = {n: [x + rng.random() / 2, y] for n, (x, y) in graph["places"].items()}
    if seed % 5 == 0:
        graph["one_way"] = [graph["edges"].pop()]
    places, robots = list(graph["places"]), [f"r{n}" for n in range(rng.randint(1, 2))]
    atoms = ["a", "b", "c", "r0@a", *(["2@b"] if len(robots) > 1 else [])]
    trees = [random_tree(rng, atoms, rng.randint(1, 4)) for _ in range(3)]
    wrappers = [rng.choice(["F", "F", "F", "G F", "F G", ""]) for _ in trees]
    if seed % 3 == 0:
        trees[1], wrappers[:2] = ("!", trees[0]), ["G F", "G F"]
    formula = " & ".join(f"{w} {text_of(t)}" for w, t in zip(wrappers, trees, strict=True))
    return {
        "version": 1,
        "workspace": {"graph": graph},
        "regions": {name: rng.sample(places, rng.randint(1, 2)) for name in "abc"},
        "robot": {"max_speed": 0.5},
        "team": {name: {"start": rng.choice(places)} for name in robots},
        "mission": {"ltl": formula},
    }


def brute_force(scenario, spot, weight):
    """The least prefix plus `weight` cycles in the product of a graph with Spot's automaton."""
    graph, team, tree = scenario["workspace"]["graph"], scenario["team"], scenario["mission"]["ltl"]
    names = sorted({word.strip("()") for word in tree.split() if word.strip("()")[-1:].islower()})
    text = " ".join(
        w.replace(w.strip("()"), f'"{w.strip("()")}"') if w.strip("()") in names else w
        for w in tree.split()
    )
    automaton = spot.translate(text, "Buchi", "SBAcc")
    roads = [*graph["edges"], *(road[::-1] for road in graph["edges"]), *graph.get("one_way", ())]
    guards = {}

    def following(state, places):
        if (state, places) not in guards:
            tracks = {n: np.array([graph["places"][p]]) for n, p in zip(team, places, strict=True)}
            literals = [f'{"" if truth_of(scenario, a, tracks)[0] else "!"}"{a}"' for a in names]
            letter = spot.formula_to_bdd(" & ".join(literals), automaton.get_dict(), automaton)
            edges = automaton.out(state)
            guards[state, places] = [e.dst for e in edges if letter & e.cond == letter]
        return guards[state, places]

    def arcs(node):
        places, state = node
        options = [(places, 0.0)] + [
            ((*places[:n], to, *places[n + 1 :]), math.dist(*map(graph["places"].get, (at, to))))
            for n, place in enumerate(places)
            for at, to in roads
            if at == place
        ]
        return [((moved, to), cost) for moved, cost in options for to in following(state, moved)]

    def distances(first):
        found, frontier = {}, sorted((cost, node) for node, cost in first)
        while frontier:
            cost, node = heapq.heappop(frontier)
            if node not in found:
                found[node] = cost
                for head, step in arcs(node):
                    heapq.heappush(frontier, (cost + step, head))
        return found

    start = tuple(member["start"] for member in team.values())
    firsts = following(automaton.get_init_state_number(), start)
    there = distances(((start, state), 0.0) for state in firsts)
    onward = {node: distances(arcs(node)) for node in there}
    # A cycle may be joined anywhere, not only at its accepting state.
    return min(
        (
            there[node] + weight * (cost * (node != goal) + onward[goal][node])
            for node in there
            for goal, cost in onward[node].items()
            if automaton.state_is_accepting(goal[1]) and node in onward[goal]
        ),
        default=math.inf,
    )
