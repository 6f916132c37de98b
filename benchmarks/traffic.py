"""How long a team takes when all move at once, and what one robot's trouble costs the others.

Our times are those of `sim`, with lag, pose noise and pose delay, until `completed`; a run counts
only if the judge finds no contact and every robot at its goal. ORCA's is the median of five seeds
at the best of its biases, and it is given waypoints through the door.
"""

import math
import statistics
from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any

import numpy as np
import yaml

import mrplan_ros
from benchmarks import judge, orca
from benchmarks.harness import ROOT, Figure, timed
from benchmarks.scenes import crossing_streams, lanes
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.mapf.warm_up import warm_up
from mrplan_ros.missions.planner import Planner
from mrplan_ros.simulation.loop import simulate

_SCENES = ("circle16_3", "door", "circle16_5", "circle32_3", "circle32_5")
_BIASES = (0, 20, 27, 35)
_NEAR = 0.1


def _case(name: str) -> dict[str, Any]:
    (file,) = (ROOT / "test" / "cases").glob(f"*/{name}.yaml")
    return dict(yaml.safe_load(file.read_text()))


def _run(scene: dict[str, Any]) -> tuple[float, dict[str, float]]:
    """The duration, and when each robot arrived."""
    run = simulate(Planner(workspace_of(scene)), 0)
    tracks, layout = run.trace.tracks, scene["workspace"]
    radius = scene["robot"]["radius"]
    assert run.status == "completed", run.reason
    assert judge.separation(tracks) >= 2 * radius
    assert judge.clearance(tracks, layout["boundary"], layout.get("obstacles", [])) >= radius
    arrivals = {}
    for name, goal in scene["mission"]["goto"].items():
        away = np.linalg.norm(tracks[name][:, :2] - goal, axis=1) > _NEAR
        assert not away[-1], name
        arrivals[name] = float(run.trace.times[np.flatnonzero(away).max(initial=0)])
    return run.duration, arrivals


def _beside_orca(name: str) -> Figure:
    scene, baseline = _case(name), None
    if find_spec("pyrvo"):
        via = (-0.6, 0.6) if name == "door" else ()
        baseline = min(
            statistics.median(orca.duration(scene, bias, seed, via) for seed in range(5))
            for bias in _BIASES
        )
    target = "less than ORCA" if name == "door" else "at most 1.5 times ORCA"
    note = "" if baseline else "pyrvo is not installed"
    return Figure(name, _run(scene)[0], "s", baseline, "ORCA, tuned", target, note)


def _disturbed() -> Iterator[Figure]:
    calm = lanes(20) | {"simulation": {"plan_delay": 1.5}}
    push = {"at": 4, "robot": "r7", "by": [-0.3, 0.2]}
    pushed = calm | {"simulation": calm["simulation"] | {"pushes": [push]}}
    ours, baseline = (_total(scene, but="r7") for scene in (pushed, calm))
    yield Figure("19 robots' total time, one more is pushed", ours, "s", baseline, "no push")
    scenes = (crossing_streams() | {"safety": {"reorder": on}} for on in (True, False))
    ours, baseline = (_total(scene, but="slow") for scene in scenes)
    name = "4 robots' total time, one more has a fifth of its speed"
    yield Figure(name, ours, "s", baseline, "reorder: false", "lower")


def _total(scene: dict[str, Any], but: str) -> float:
    return math.fsum(time for name, time in _run(scene)[1].items() if name != but)


def measure(quick: bool) -> list[Figure]:
    warm_up(grids=False)
    head_on = _run(_case("head_on_runs_in_series"))[0]
    dense = _case("dense_triangles_plan_time")
    seconds, answer = timed(lambda: mrplan_ros.plan(dense, time_limit=2))
    return [
        Figure("head-on swap", head_on, "s", 16.0, "driving alone", "at most 1.15 times"),
        *map(_beside_orca, _SCENES[: 2 if quick else None]),
        Figure("28 robots in a tight room, time limit 2 s", seconds, "s", note=answer["status"]),
        *_disturbed(),
    ]
