"""Flight in three dimensions, judged from true positions by `volume_judge`.

The missions of the LSC planner are set against the straight-line bound: the time that the drone
with the longest way would take alone at full speed. The seeded rooms have noise, delay and pushes;
their baseline is the first rooms again with ordering and filter switched off.
"""

import math
import time

from tqdm import tqdm

from benchmarks import volume_judge
from benchmarks.harness import DATA, Figure
from benchmarks.volume_worlds import Pusher, lsc_mission, random_room
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.missions.planner import Planner
from mrplan_ros.simulation.loop import simulate


def outcome(world, run):
    """The judge's violations, and whether the run has completed on its goals."""
    tracks = run.trace.tracks
    missed = volume_judge.missed_goals(world, {name: track[-1] for name, track in tracks.items()})
    return volume_judge.violations(world, tracks), run.status == "completed" and not missed


def room_trial(seed, *, guarded=True):
    world = random_room(seed) | {"safety": {"ordering": guarded, "filter": guarded}}
    pusher = Pusher(world, seed)
    run = simulate(Planner(workspace_of(world)), seed, operator=pusher, max_duration=120)
    return *outcome(world, run), pusher.pushes, run


def _lsc(file):
    world = lsc_mission(file)
    name, goals = file.stem.removeprefix("multi_"), world["mission"]["goto"]
    began = time.process_time()
    plan = Planner(workspace_of(world)).plan()
    seconds = time.process_time() - began
    target = "under 1 s" if len(goals) == 20 else ""
    yield Figure(f"{name}: planning", seconds, "CPU s", target=target, note=plan.reason)
    if plan.status == "ok":
        run = simulate(Planner(workspace_of(world)), max_duration=300)
        violations, done = outcome(world, run)
        longest = max(math.dist(world["team"][drone]["start"], goals[drone]) for drone in goals)
        yield Figure(
            f"{name}: duration",
            run.duration if done else None,
            "s",
            longest / world["robot"]["max_speed"],
            "straight line",
            target="twice the bound" if len(goals) == 20 else "",
            note=f"{len(violations)} violations, {run.replans} replans" if done else run.reason,
        )


def measure(quick: bool) -> list[Figure]:
    Planner(workspace_of(random_room(0))).warm_up()
    files = sorted((DATA / "lsc").glob("*.json"))[: 2 if quick else None]
    figures = [figure for file in files for figure in _lsc(file)]
    if not files:
        figures.append(Figure("LSC missions", None, "s", note=f"none in {DATA / 'lsc'}"))
    count, few = (5, 5) if quick else (300, 30)
    trials = [room_trial(seed)[:3] for seed in tqdm(range(count), leave=False, disable=None)]
    unguarded = sum(bool(room_trial(seed, guarded=False)[0]) for seed in range(few))
    return [
        *figures,
        Figure(
            f"Rooms with a violation, of {count}",
            sum(bool(violations) for violations, _, _ in trials),
            "",
            target="0",
            note=f"{sum(t[2] for t in trials)} pushes; unguarded: {unguarded} of the first {few}",
        ),
        Figure(
            f"Rooms completed, of {count}",
            sum(done for _, done, _ in trials),
            "",
            note=", ".join(f"not {seed}" for seed, trial in enumerate(trials) if not trial[1]),
        ),
    ]
