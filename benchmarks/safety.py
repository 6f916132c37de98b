"""Teams of real-sized robots in random worlds, judged from their true positions.

Each world has 2 to 20 robots, 5 mm of pose noise, up to 0.15 s of delay and up to two pushes.
The baseline is the first worlds again with ordering and filter switched off. Travel is set
against the sum of each robot's own shortest path with no margin, under the best assignment for
`reach`; pushes count against us. The speed of `sim` includes planning.
"""

import math
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import shapely
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import dijkstra
from tqdm import tqdm

from benchmarks import judge
from benchmarks.harness import Figure
from benchmarks.worlds import Pusher, random_world
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.missions.planner import Planner
from mrplan_ros.model.margins import CRAZYFLIE_LAG
from mrplan_ros.simulation.loop import simulate


@dataclass(frozen=True)
class Verdict:
    seed: int
    status: str
    reason: str
    spare_separation: float
    """Metres beyond two radii; negative is a violation."""
    spare_clearance: float
    at_goals: bool
    travel: float
    shortest: float
    pushes: int
    duration: float

    @property
    def violated(self) -> bool:
        return min(self.spare_separation, self.spare_clearance) < 0


def trial(seed: int, *, guarded: bool = True) -> Verdict:
    world = random_world(seed) | {"safety": {"ordering": guarded, "filter": guarded}}
    pusher = Pusher(world, seed, CRAZYFLIE_LAG)
    run = simulate(Planner(workspace_of(world)), seed, operator=pusher)
    tracks, radius, layout = run.trace.tracks, world["robot"]["radius"], world["workspace"]
    ends = np.array([track[-1, :2] for track in tracks.values()])
    misses = np.linalg.norm(ends[:, None] - np.array(_goals(world)), axis=2)
    return Verdict(
        seed,
        run.status,
        run.reason,
        judge.separation(tracks) - 2 * radius,
        judge.clearance(tracks, layout["boundary"], layout["obstacles"]) - radius,
        bool(_matched(world, misses).max() <= 0.1),
        judge.travel(tracks),
        float(_matched(world, _shortest_paths(world)).sum()),
        pusher.pushes,
        run.duration,
    )


def _goals(world: dict[str, Any]) -> list[tuple[float, float]]:
    return world["mission"].get("reach") or list(world["mission"]["goto"].values())


def _matched(world: dict[str, Any], costs: np.ndarray) -> np.ndarray:
    return costs[linear_sum_assignment(costs)] if "reach" in world["mission"] else costs.diagonal()


def _shortest_paths(world: dict[str, Any]) -> np.ndarray:
    """(starts, goals), on the full visibility graph."""
    layout = world["workspace"]
    blocked = shapely.union_all([shapely.Polygon(outline) for outline in layout["obstacles"]])
    floor = shapely.Polygon(layout["boundary"]).difference(blocked)
    free = floor.buffer(-world["robot"]["radius"], quad_segs=4)
    ends = [member["start"] for member in world["team"].values()] + _goals(world)
    points = np.vstack([ends, shapely.get_coordinates(free)])
    first, second = np.triu_indices(len(points), 1)
    lines = shapely.linestrings(np.stack([points[first], points[second]], axis=1))
    roomy = free.buffer(1e-6)
    shapely.prepare(roomy)
    lengths = np.zeros((len(points), len(points)))
    lengths[first, second] = shapely.length(lines) * shapely.covers(roomy, lines)
    count = len(world["team"])
    return dijkstra(lengths, directed=False, indices=range(count))[:, count : 2 * count]


def _trials(count: int, *, guarded: bool) -> list[Verdict]:
    with ProcessPoolExecutor() as pool:
        verdicts = pool.map(partial(trial, guarded=guarded), range(count))
        return list(tqdm(verdicts, total=count, desc="worlds", leave=False))


def _real_time_factor(seed: int) -> float:
    began = time.perf_counter()
    run = simulate(Planner(workspace_of(random_world(seed, robots=10))), seed)
    return run.duration / (time.perf_counter() - began)


def measure(quick: bool) -> list[Figure]:
    count, baseline_count = (20, 10) if quick else (500, 50)
    verdicts = _trials(count, guarded=True)
    unguarded = _trials(baseline_count, guarded=False)
    completed = [v for v in verdicts if v.status == "completed" and v.at_goals]
    stopped = "; ".join(
        f"seed {v.seed}: {'ended off its goals' if v.status == 'completed' else v.reason}"
        for v in verdicts
        if v not in completed
    )
    excess = math.fsum(v.travel for v in completed) / math.fsum(v.shortest for v in completed) - 1
    factors = [_real_time_factor(seed) for seed in range(4 if quick else 20)]
    return [
        Figure(
            f"Worlds with a violation, of {count}",
            100 * sum(v.violated for v in verdicts) / count,
            "%",
            100 * sum(v.violated for v in unguarded) / baseline_count,
            f"ordering and filter off, {baseline_count} worlds",
            target="0",
            note=f"{sum(v.pushes for v in verdicts)} pushes",
        ),
        Figure("Worlds completed", 100 * len(completed) / count, "%", target=">= 99", note=stopped),
        Figure(
            "Least room beyond two radii", 1e3 * min(v.spare_separation for v in verdicts), "mm"
        ),
        Figure(
            "Least room beyond one radius", 1e3 * min(v.spare_clearance for v in verdicts), "mm"
        ),
        Figure("Travel beyond the sum of shortest paths", 100 * excess, "%", target="<= 15"),
        Figure(
            "`sim` with 10 robots, median",
            float(np.median(factors)),
            "x real time",
            target=">= 20",
            note=f"slowest of {len(factors)} worlds: {min(factors):.0f}",
        ),
    ]
