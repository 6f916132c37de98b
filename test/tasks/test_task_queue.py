"""The queue, the assignment and the schema, without robots that move."""

import itertools
import json
import random

import numpy as np
import pytest

import mrplan_ros
from benchmarks import tasks as benchmark
from benchmarks.task_judge import step_faults
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.execution import wire
from mrplan_ros.execution.messages import Order, PoseSample, Status
from mrplan_ros.missions.planner import Planner
from mrplan_ros.missions.supervision import supervisor_for
from mrplan_ros.missions.tasks import task_queue
from mrplan_ros.missions.tasks.assignment import assign
from mrplan_ros.model.tasks import TaskLog, TaskState
from mrplan_ros.scenario.limits import MAX_OPEN_TASKS
from mrplan_ros.scenario.tasks import Task
from mrplan_ros.views.scene import Scene
from support.teams import world


def scenario(tasks):
    return world([[1, 1]], {"tasks": tasks})


def send(name, **task):
    return Order("task", json.dumps({"id": name, "goto": [2, 2], **task}))


@pytest.mark.parametrize(
    ("tasks", "words"),
    [
        ([{"pick": [1, 1]}], r"tasks\[0\]: needs both pick and drop"),
        ([{"goto": [1, 1], "drop": [2, 2]}], "or else goto alone"),
        ([{"goto": "dock"}], r"tasks\[0\].goto: unknown region"),
        ([{"pick": [1, 1], "drop": [9, 9]}], r"tasks\[0\].drop: .* outside the boundary"),
        ([{"goto": [1, 1], "by": "z"}], r"tasks\[0\].by: unknown robot or type"),
        ([{"goto": [1, 1], "id": "a b"}], "without spaces"),
        ([{"goto": [1, 1], "at": -1}], "at least 0"),
        ([{"goto": [1, 1], "id": 7}, {"goto": [2, 1], "id": 7}], "has this id too"),
    ],
)
def test_a_fault_in_the_file_is_named(tasks, words):
    with pytest.raises(mrplan_ros.ScenarioError, match=words):
        mrplan_ros.check(scenario(tasks))


def test_a_plan_holds_only_the_tasks_that_are_due_at_the_start():
    plan = mrplan_ros.plan(scenario([{"at": 5, "goto": [1, 2]}, {"pick": [2, 1], "drop": [4, 1]}]))
    assert plan["details"]["assignment"] == {"task-1": "a"}
    assert plan["robots"]["a"]["path"][-1] == pytest.approx([4, 1])


def test_the_assignment_is_the_best_by_brute_force():
    rng = np.random.default_rng(0)
    for _ in range(150):
        robots, tasks = rng.integers(1, 5, 2)
        starts = np.where(
            rng.random((robots, tasks)) < 0.3, np.inf, rng.random((robots, tasks)) * 30
        )
        ranks = rng.integers(0, 3, tasks) * rng.integers(0, 2)

        def worth(pairs, starts=starts, ranks=ranks):
            counts = [sum(ranks[task] == rank for _, task in pairs) for rank in (2, 1, 0)]
            return (*counts, 0 if ranks.any() else -round(sum(starts[pair] for pair in pairs), 6))

        orders = itertools.permutations(range(max(robots, tasks)), int(robots))
        best = max(
            worth([(r, t) for r, t in enumerate(order) if t < tasks and starts[r, t] < np.inf])
            for order in orders
        )
        found = assign(starts, np.zeros_like(starts), ranks, np.zeros(starts.shape, bool))
        assert worth(list(found.items())) == best


def test_the_queue_has_a_limit_and_a_refused_task_may_come_again():
    supervisor = supervisor_for(workspace_of(scenario([])))
    output = supervisor.step(0, [send(number) for number in range(MAX_OPEN_TASKS + 1)])
    (refusal,) = (event for event in output.events if event.kind == "refused")
    assert "the queue is full" in refusal.text
    supervisor.step(1, [Order("cancel", "0"), send(MAX_OPEN_TASKS)])
    tasks = supervisor.status().tasks
    assert sum(task.open for task in tasks) == MAX_OPEN_TASKS and tasks[-1].state == "queued"


def test_a_long_list_waits_for_room_and_what_has_ended_is_forgotten(monkeypatch):
    for name, value in (("MAX_OPEN_TASKS", 3), ("REMEMBERED", 4)):
        monkeypatch.setattr(task_queue, name, value)
    workspace = workspace_of(scenario([{"goto": [2, 2]}] * 9))
    queue = task_queue.TaskQueue(workspace.scenario)
    queue.begin(workspace.scenario.mission)
    while queue.release():
        assert len(queue.open) == 3
        for task_id in list(queue.open):
            queue.update(task_id, state="done")
    assert queue.summary == "tasks: 9 done" and len(queue.states) == 4


def test_a_restarted_supervisor_goes_on_with_every_task():
    tasks = [
        {"id": "load", "pick": [1, 1], "drop": [3, 1]},
        {"id": "later", "at": 1, "goto": [1, 2]},
    ]
    workspace = workspace_of(scenario(tasks))

    def live(supervisor, inputs, seconds):
        for now in np.arange(0, seconds, 0.04).tolist():
            output = supervisor.step(now, [PoseSample("a", now, 1, 1), *inputs])
            inputs = [Planner(workspace).plan(output.request)] if output.request else []
        return wire.decode(wire.encode(supervisor.status()), Status)

    before = live(
        supervisor_for(workspace),
        [Order("start"), send("sent"), send("off"), Order("cancel", "off")],
        0.7,
    )
    second = supervisor_for(workspace)
    after = live(second, [send("meanwhile"), before.handover, send("off"), Order("start")], 0.7)
    assert {task.id: task.state for task in after.tasks} == {
        "sent": "queued",
        "off": "cancelled",
        "load": "carrying",
        "meanwhile": "queued",
        "later": "queued",
    }
    assert [stop.label for stop in second.plan.routes["a"].stops] == ["drop/load"]

    scene = Scene(workspace)
    scene.status = after
    texts = {shape.text for (space, _), shape in scene.shapes().items() if space == "task_names"}
    assert texts == {"sent queued", "load carrying", "meanwhile queued", "later queued"}


def test_a_watcher_says_so_when_a_supervisor_has_lost_a_task():
    log = TaskLog()
    log.hear_status([TaskState("t", 1, task=Task(goto=(1, 1)))], complete=True)
    log.hear_status([], complete=False)
    assert log.get("t").open
    log.hear_status([], complete=True)
    assert log.get("t").state == "failed" and "no longer knows" in log.get("t").reason


def test_the_judge_of_steps_notices_each_kind_of_fault():
    free = np.array([[True, True, True], [True, False, True]])
    start = [[0, 0], [0, 1]]
    assert not list(step_faults(free, np.array([start, [[0, 1], [0, 2]]])))
    for after in ([[0, 1], [0, 0]], [[0, 1], [0, 1]], [[0, 2], [0, 1]], [[0, 0], [1, 1]]):
        assert list(step_faults(free, np.array([start, after])))


@pytest.mark.slow
@pytest.mark.skipif(not benchmark.KIVA.is_dir(), reason="needs the kiva instances")
def test_kiva_is_served_sooner_than_by_pibt():
    figure = benchmark.kiva_in_steps(30, "2")
    assert figure.value < figure.baseline


def test_a_crowded_floor_is_served_in_steps():
    rows = [".......", ".@@.@@.", ".......", ".@@.@@.", "......."]
    cells, rng = benchmark.centres(rows, "."), random.Random(0)
    trips = (rng.sample(cells, 2) for _ in range(20))
    tasks = [{"at": at, "pick": pick, "drop": drop} for at, (pick, drop) in enumerate(trips)]
    played = benchmark.in_steps(benchmark.Instance(rows, rng.sample(cells, 7), tasks))
    assert played.whole_plans == 1
