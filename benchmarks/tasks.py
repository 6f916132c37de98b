"""Pick-up and delivery: service times on the kiva instances, and a large warehouse."""

import random
import resource
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from benchmarks import judge
from benchmarks.harness import DATA, Figure
from benchmarks.task_judge import step_faults, task_faults
from benchmarks.task_steps import Played, StepWorld
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.missions.planner import Planner
from mrplan_ros.missions.tasks.dispatcher import task_in
from mrplan_ros.model.tasks import TaskLog
from mrplan_ros.simulation.loop import simulate

KIVA = DATA / "kiva"
WAREHOUSE = DATA / "movingai" / "warehouse-10-20-10-2-1.map"
RATES = ("0.2", "1", "2", "10")
# Mean service times of Okumura's pibt2 on these instances, by robots and rate. Steps do not depend
# on the machine.
PIBT = {
    10: (28.6, 288, 388, 483),
    30: (24.6, 34.2, 90.4, 172),
    50: (23.3, 24.8, 40.2, 111),
}
# Tasks a step for each robot in the warehouse: about nine tenths of what the team can do.
_WAREHOUSE_LOAD = 0.009


@dataclass(frozen=True)
class Instance:
    """Points are centres of cells, with y up."""

    rows: list[str]
    starts: list[list[float]]
    tasks: list[dict[str, Any]]

    @property
    def free(self) -> np.ndarray:
        """By column and row."""
        return np.array([[mark not in "@T" for mark in row] for row in self.rows[::-1]]).T

    def planner(self, **robot: float) -> Planner:
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "floor.map")
            rows = ["".join("@" if mark in "@T" else "." for mark in row) for row in self.rows]
            header = ["type octile", f"height {len(rows)}", f"width {len(rows[0])}", "map"]
            file.write_text("\n".join([*header, *rows, ""]))
            team = {f"r{number}": {"start": start} for number, start in enumerate(self.starts)}
            scenario = {
                "version": 1,
                "workspace": {"map": str(file)},
                "robot": {"max_speed": 1.0, **robot},
                "team": team,
                "mission": {"tasks": self.tasks},
            }
            planner = Planner(workspace_of(scenario))
        planner.warm_up()
        return planner


def centres(rows: list[str], mark: str) -> list[list[float]]:
    return [
        [column + 0.5, len(rows) - row - 0.5]
        for row, text in enumerate(rows)
        for column, found in enumerate(text)
        if found == mark
    ]


def kiva(robots: int, rate: str, count: int = 500) -> Instance:
    """Of Ma, Li, Kumar and Koenig, 2017."""
    rows = (KIVA / f"kiva-{robots}-500-5.map").read_text().split()[5:]
    ends = centres(rows, "e")
    lines = (KIVA / f"kiva-{rate}.task").read_text().splitlines()[2 : 2 + count]
    numbers = [list(map(int, line.split()[:3])) for line in lines]
    tasks = [{"at": at, "pick": ends[pick], "drop": ends[drop]} for at, pick, drop in numbers]
    return Instance(rows, centres(rows, "r"), tasks)


def warehouse(robots: int, count: int) -> Instance:
    """Starts, pick-ups and drops are drawn evenly from all free cells."""
    rows, rng = WAREHOUSE.read_text().splitlines()[4:], random.Random(0)
    cells, rate = centres(rows, "."), _WAREHOUSE_LOAD * robots
    trips = (rng.sample(cells, 2) for _ in range(count))
    tasks = [{"at": int(n / rate), "pick": a, "drop": b} for n, (a, b) in enumerate(trips)]
    return Instance(rows, rng.sample(cells, robots), tasks)


def in_steps(instance: Instance, memory: list[float] | None = None) -> Played:
    """Raises AssertionError unless the judge passes it. `memory` gets each step's peak, in MB."""
    with tqdm(total=len(instance.tasks), unit="task", leave=False, disable=None) as bar:

        def note(played: Played) -> None:
            bar.update(len(played.results) - bar.n)
            if memory is not None:
                memory.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)

        played = StepWorld(instance.planner(lag=0.0)).play(note)
    cells = np.array(played.cells)

    def is_at(robot: str, place: list[float], step: float) -> bool:
        return (cells[int(step), int(robot[1:])] + 0.5).tolist() == place

    faults = [
        *step_faults(instance.free, cells),
        *task_faults(instance.tasks, played.results, is_at),
    ]
    faults += ["a robot begins off its start"] * ((cells[0] + 0.5).tolist() != instance.starts)
    assert played.state == "completed" and not faults, (played.reason, faults[:5])
    return played


def in_sim(instance: Instance, radius: float = 0.25) -> list[dict[str, Any]]:
    """With the default lag. Raises AssertionError unless the judges pass it."""
    run = simulate(instance.planner(radius=radius))
    results = TaskLog(task for event in run.events for task in task_in(event)).results
    times, tracks = run.trace.times, run.trace.tracks

    def is_at(robot: str, place: list[float], time: float) -> bool:
        return bool(np.hypot(*(tracks[robot][np.searchsorted(times, time), :2] - place)) < 0.1)

    faults = list(task_faults(instance.tasks, results, is_at))
    assert run.status == "completed" and not faults, (run.reason, faults[:5])
    assert judge.separation(tracks) >= 2 * radius
    return results


def service_time(instance: Instance, results: list[dict[str, Any]]) -> float:
    pairs = zip(instance.tasks, results, strict=True)
    return float(np.mean([result["dropped"] - task["at"] for task, result in pairs]))


def kiva_in_steps(robots: int, rate: str) -> Figure:
    played = in_steps(instance := kiva(robots, rate))
    return Figure(
        f"kiva, {robots} robots, {rate} tasks a step: service time",
        service_time(instance, played.results),
        "steps",
        PIBT[robots][RATES.index(rate)],
        "PIBT",
        "below PIBT",
        f"{1000 * np.mean(played.seconds):.0f} ms of planning a step",
    )


def kiva_in_sim(robots: int, count: int) -> Figure:
    instance = kiva(robots, "0.2", count)
    return Figure(
        f"kiva in sim, {robots} robots, {count} tasks at 0.2 a second: service time",
        service_time(instance, in_sim(instance)),
        "s",
        PIBT[robots][0],
        "PIBT's steps for 500 tasks",
        "within 1.3 times PIBT",
    )


def warehouse_in_steps(robots: int, count: int) -> Figure:
    memory: list[float] = []
    played = in_steps(instance := warehouse(robots, count), memory)
    peaks = ", ".join(f"{memory[len(memory) * part // 4 - 1]:.0f}" for part in range(1, 5))
    return Figure(
        f"warehouse, {robots} robots, {count} tasks: planning time a task",
        1000 * sum(played.seconds) / count,
        "ms",
        target="grows no faster than the team",
        note=f"{len(played.seconds)} steps, planned in {np.mean(played.seconds):.3f} s each and at "
        f"most {max(played.seconds):.2f} s; service time "
        f"{service_time(instance, played.results):.0f} steps; {played.whole_plans} whole plans; "
        f"peak memory after each quarter {peaks} MB",
    )


def _figures(quick: bool) -> Iterator[Figure]:
    # Peak memory is the process's, so the warehouse comes first.
    for robots, count in ((20, 60),) if quick else ((20, 500), (200, 5000)):
        yield warehouse_in_steps(robots, count)
    for robots in (10,) if quick else PIBT:
        yield from (kiva_in_steps(robots, rate) for rate in RATES[: 1 if quick else None])
    for robots in (30,) if quick else (30, 50):
        yield kiva_in_sim(robots, 10 if quick else 500)


def measure(quick: bool) -> list[Figure]:
    if not (KIVA.is_dir() and WAREHOUSE.is_file()):
        return [Figure("pick-up and delivery", None, "", note=f"needs {KIVA} and {WAREHOUSE}")]
    return list(_figures(quick))
