"""Runs hard worlds, and judges each on its true trace.

PYTHONPATH=test python -m support.campaign COUNT [FIRST_SEED]
"""

import math
import random
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

from tqdm import tqdm

from benchmarks import judge
from benchmarks.worlds import Pusher
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.errors import MrplanError
from mrplan_ros.execution.messages import Order
from mrplan_ros.missions.planner import Planner
from mrplan_ros.model.margins import CRAZYFLIE_LAG
from mrplan_ros.simulation.loop import simulate
from support.hard_worlds import hard_world
from support.imperfect import ImperfectTeam, JitteringSensor
from support.mission_judge import faults

# A push comes only while some robot moves this many metres a step, so not as the mission ends.
_UNDER_WAY = 0.007


class Outcome(NamedTuple):
    seed: int
    kind: str
    """completed, refused, or what went wrong: violation, false, unfinished."""
    detail: str = ""


def _operator(world, seed):
    """Pushes where that breaks no mission, and may pause the team for a while."""
    rng, last = random.Random(f"operator {seed}"), {}
    forbids = "!" in str(world["mission"])
    flat = world["workspace"].keys().isdisjoint({"graph", "heights"})
    pushes = flat and not forbids and len(world["team"]) > 1
    pusher = Pusher(world, seed, CRAZYFLIE_LAG) if pushes else None
    pause = rng.uniform(0, 5)
    orders = [(pause + rng.uniform(0.1, 8), "resume"), (pause, "pause")] * (rng.random() < 0.2)

    def operate(now, team):
        steps = [math.dist(at, last.get(name, at)) for name, at in team.positions.items()]
        if pusher and max(steps) > _UNDER_WAY:
            pusher(now, team)
        last.update(team.positions)
        return [Order(orders.pop()[1])] if orders and now >= orders[-1][0] else []

    return operate


def run_world(seed, world=None):
    """Odd seeds have imperfect poses and, in the plane, imperfect robots."""
    world = world or hard_world(seed)
    planner = Planner(workspace_of(world))
    options = {"operator": _operator(world, seed), "max_duration": 900}
    if seed % 2:
        options["sensor"] = JitteringSensor(planner.scenario.simulation, seed)
    if seed % 2 and "heights" not in world["workspace"]:
        options["team"] = ImperfectTeam(planner.scenario, seed)
    return simulate(planner, seed, **options)


def trial(seed, world=None):
    world = world or hard_world(seed)
    try:
        run = run_world(seed, world)
    except MrplanError as error:
        return Outcome(seed, "refused", str(error))
    if not run.plans or run.plans[0][1].status != "ok":
        return Outcome(seed, "refused", run.reason)
    trace, found = run.trace, "; ".join(faults(world, run))
    if judge.obstacle_gap(world, trace.times - trace.began, trace.tracks) < 0:
        found += "; a robot touched an obstacle"
    if not found:
        return Outcome(seed, "completed")
    if "VIOLATION" in found or "touched" in found:
        return Outcome(seed, "violation", found)
    return Outcome(seed, "false" if run.status == "completed" else "unfinished", found)


def main(count, first=0):
    with ProcessPoolExecutor() as pool:
        outcomes = list(tqdm(pool.map(trial, range(first, first + count)), total=count))
    for outcome in outcomes:
        if outcome.kind != "completed":
            print(*outcome)
    print(dict(Counter(outcome.kind for outcome in outcomes)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
