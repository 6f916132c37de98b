"""Runs hard worlds, and judges each on its true trace.

PYTHONPATH=test python -m support.campaign COUNT [--first SEED] [--results FILE] [--prisms]
"""

import argparse
import json
import math
import random
import tempfile
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from pathlib import Path
from typing import NamedTuple

from tqdm import tqdm

from benchmarks.worlds import Pusher
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.errors import ScenarioError
from mrplan_ros.execution.messages import Order
from mrplan_ros.missions.planner import Planner
from mrplan_ros.model.margins import CRAZYFLIE_LAG
from mrplan_ros.simulation.loop import simulate
from support.hard_worlds import hard_world
from support.imperfect import ImperfectTeam, JitteringSensor
from support.mission_judge import shortfalls, violations

# A push comes only while some robot moves this many metres a step, so not as the mission ends.
_UNDER_WAY = 0.007


class Outcome(NamedTuple):
    seed: int
    kind: str
    """completed, refused, or what went wrong: violation, false, unfinished, crashed."""
    detail: str = ""
    seconds: float = 0.0
    """Of CPU time, in a campaign."""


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
    """Odd seeds have imperfect poses and, unless they follow control laws, imperfect robots."""
    world = world or hard_world(seed)
    planner = Planner(workspace_of(world))
    options = {"operator": _operator(world, seed), "max_duration": 900}
    if seed % 2:
        options["sensor"] = JitteringSensor(planner.scenario.simulation, seed)
    if seed % 2 and "dynamics" not in world["robot"]:
        options["team"] = ImperfectTeam(planner.scenario, seed)
    return simulate(planner, seed, **options)


def trial(seed, world=None):
    world = world or hard_world(seed)
    try:
        run = run_world(seed, world)
    except ScenarioError as error:
        return Outcome(seed, "refused", str(error))
    if broken := violations(world, run):
        return Outcome(seed, "violation", "; ".join(broken))
    if not run.plans or run.plans[0][1].status != "ok":
        return Outcome(seed, "refused", run.reason)
    if not (missed := shortfalls(world, run)):
        return Outcome(seed, "completed")
    # The verdict of `sim` may have overruled the supervisor, which a real run has no truth for.
    claimed = any(event.kind == "completed" for event in run.events)
    return Outcome(seed, "false" if claimed else "unfinished", "; ".join(missed))


def _timed_trial(seed, prisms):
    began = time.process_time()
    try:
        outcome = trial(seed, hard_world(seed, prisms=prisms))
    except Exception:
        outcome = Outcome(seed, "crashed", traceback.format_exc())
    return outcome._replace(seconds=round(time.process_time() - began, 2))


def campaign(seeds, results, workers=None, *, prisms=False):
    """Adds each outcome to a file, and does not run again what is there already."""
    lines = results.read_text().splitlines() if results.exists() else []
    known = {outcome.seed: outcome for outcome in (Outcome(*json.loads(line)) for line in lines)}
    left = [seed for seed in seeds if seed not in known]
    with ProcessPoolExecutor(workers) as pool, results.open("a") as stream:
        for outcome in tqdm(pool.map(_timed_trial, left, repeat(prisms)), total=len(left)):
            print(json.dumps(outcome), file=stream, flush=True)
            known[outcome.seed] = outcome
    return [known[seed] for seed in seeds]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("count", type=int)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--results", type=Path, help="keeps the outcomes, to go on from later")
    parser.add_argument("--workers", type=int, help="default: one for each core")
    parser.add_argument("--prisms", action="store_true", help="regions have a bottom or a top")
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.count)
    with tempfile.TemporaryDirectory() as folder:
        results = arguments.results or Path(folder, "results")
        outcomes = campaign(seeds, results, arguments.workers, prisms=arguments.prisms)
    for seed, kind, detail, _ in outcomes:
        if kind != "completed":
            print(seed, kind, detail)
    print(dict(Counter(outcome.kind for outcome in outcomes)))


if __name__ == "__main__":
    main()
