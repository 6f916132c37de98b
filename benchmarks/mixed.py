"""Teams of three types in random worlds, with pushes, late plans and obstacles that appear.

Radii range from 0.08 to 0.4 m. Each robot alone has a way to its goal; nothing makes sure that the
team has. The judge sees true positions only.
"""

from concurrent.futures import ProcessPoolExecutor
from typing import Any

from tqdm import tqdm

from benchmarks.harness import Figure
from benchmarks.worlds import Pusher, mixed_world, with_obstacles
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.missions.planner import Planner
from mrplan_ros.model.margins import CRAZYFLIE_LAG
from mrplan_ros.simulation.loop import Run, simulate
from support import mission_judge


def mixed_among_obstacles(seed: int) -> dict[str, Any]:
    return with_obstacles(mixed_world(seed, robots=3 + seed % 5), seed)


def run_with_pushes(world: dict[str, Any], seed: int) -> Run:
    """On a graph there is no floor to choose pushes on, so only the world's own are made."""
    pusher = None if "graph" in world["workspace"] else Pusher(world, seed, CRAZYFLIE_LAG)
    return simulate(Planner(workspace_of(world)), seed, operator=pusher)


def trial(seed: int) -> tuple[float, str]:
    """The least room beyond all promises, and why the mission was not met, if it was not."""
    run = run_with_pushes(world := mixed_among_obstacles(seed), seed)
    missed = "; ".join(mission_judge.shortfalls(world, run))
    return min(mission_judge.least_rooms(world, run).values()), missed and f"seed {seed}: {missed}"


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
