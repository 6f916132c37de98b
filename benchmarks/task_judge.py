"""Judges a run of tasks from positions and claimed times. It imports nothing from mrplan_ros."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

IsAt = Callable[[str, Any, float], bool]
"""Whether a robot is at a task's place at a time."""


def task_faults(
    tasks: Sequence[Mapping[str, Any]], results: Sequence[Mapping[str, Any]], is_at: IsAt
) -> Iterator[str]:
    """Each task must be done once, not before its time, by a robot that carries nothing else."""
    if len(tasks) != len(results):
        yield f"{len(tasks)} tasks have {len(results)} results"
    loads = defaultdict(list)
    for number, (task, result) in enumerate(zip(tasks, results, strict=False)):
        robot, dwell, end = result["robot"], task.get("dwell", 0), result["dropped"]
        if end is None:
            yield f"task {number} was not done"
            continue
        begin = result["picked"] if "pick" in task else end
        visits = {"pick": begin, "drop": end} if "pick" in task else {"goto": end}
        if not task.get("at", 0) + dwell - 1e-6 <= begin <= end - dwell * ("pick" in task) + 1e-6:
            yield f"task {number} was done too early"
        for key, time in visits.items():
            if not all(is_at(robot, task[key], t) for t in np.linspace(time - dwell, time, 3)):
                yield f"{robot} was not at the {key} of task {number} at {time:g}"
        loads[robot].append((begin, end))
    for robot, spans in loads.items():
        if any(later[0] < earlier[1] for earlier, later in pairwise(sorted(spans))):
            yield f"{robot} had two tasks at once"


def step_faults(free: np.ndarray, cells: np.ndarray) -> Iterator[str]:
    """`cells` is (steps, robots, 2), as indices into `free`. The rules are those of MAPF."""
    if not free[cells[..., 0], cells[..., 1]].all() or cells.min() < 0:
        yield "a robot is in a blocked cell"
    if np.abs(np.diff(cells, axis=0)).sum(axis=2).max(initial=0) > 1:
        yield "a robot jumps"
    numbers = cells[..., 0].astype(np.int64) * free.shape[1] + cells[..., 1]
    if (np.diff(np.sort(numbers, axis=1), axis=1) == 0).any():
        yield "two robots are in one cell"
    for step, (before, after) in enumerate(pairwise(numbers)):
        moves = set(zip(before.tolist(), after.tolist(), strict=True))
        if any(tail != head and (head, tail) in moves for tail, head in moves):
            yield f"two robots swap cells in step {step}"
