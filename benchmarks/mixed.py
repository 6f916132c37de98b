"""Teams of three types in random worlds, with pushes, late plans and obstacles that appear.

Radii range from 0.08 to 0.4 m. Each robot alone has a way to its goal; nothing makes sure that the
team has. The judge sees true positions only.
"""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy.optimize import linear_sum_assignment
from tqdm import tqdm

from benchmarks import judge
from benchmarks.harness import Figure
from benchmarks.worlds import Pusher, mixed_world, with_obstacles
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.missions.planner import Planner
from mrplan_ros.model.margins import CRAZYFLIE_LAG
from mrplan_ros.simulation.loop import simulate


def trial(seed: int) -> tuple[float, str]:
    """The least room beyond all promises, and why the mission was not met, if it was not."""
    world = with_obstacles(mixed_world(seed, robots=3 + seed % 5), seed)
    run = simulate(Planner(workspace_of(world)), seed, operator=Pusher(world, seed, CRAZYFLIE_LAG))
    trace, radii, layout = run.trace, judge.radii_of(world), world["workspace"]
    room = min(
        judge.gap(trace.tracks, radii),
        judge.wall_gap(trace.tracks, radii, layout["boundary"], layout["obstacles"]),
        judge.obstacle_gap(world, np.array(trace.times) - trace.began, trace.tracks),
    )
    mission = world["mission"]
    goals = mission.get("reach") or [mission["goto"][name] for name in trace.tracks]
    ends = np.array([track[-1, :2] for track in trace.tracks.values()])
    missed = np.linalg.norm(ends[:, None] - np.array(goals), axis=2) > 0.1
    missed = missed[linear_sum_assignment(missed)] if "reach" in mission else missed.diagonal()
    if run.status != "completed":
        return room, f"seed {seed}: {run.reason}"
    return room, f"seed {seed}: ended off its goals" * bool(missed.any())


def measure(quick: bool) -> list[Figure]:
    count = 20 if quick else 500
    with ProcessPoolExecutor() as pool:
        results = list(tqdm(pool.map(trial, range(count)), "worlds", count, leave=False))
    rooms, failures = [room for room, _ in results], [why for _, why in results if why]
    return [
        Figure(f"Worlds with a violation, of {count}", sum(r < 0 for r in rooms), "", target="0"),
        Figure("Worlds completed", count - len(failures), "", note="; ".join(failures)),
        Figure("Least room beyond a promise", 1e3 * min(rooms), "mm"),
    ]
