"""Missions of tasks in closed loop, judged from true positions."""

import json
import math
import random

import numpy as np
import pytest
import shapely

import mrplan_ros
from benchmarks.task_judge import task_faults
from mrplan_ros.execution.messages import Order
from mrplan_ros.missions.tasks.dispatcher import task_in
from mrplan_ros.model.tasks import TaskLog
from support.teams import assert_safe, box, corridor, events, run, script, world

QUICK = {"max_speed": 1.0, "lag": 0.1}
CALM = {"pose_noise": 0, "pose_delay": 0}


def room(starts, tasks, *, linger=None, make=world, simulation=(), **options):
    mission = {"tasks": tasks, "linger": linger}
    return make(starts, mission, robot=QUICK, simulation=CALM | dict(simulation), **options)


def send(**task):
    return Order("task", json.dumps(task))


def results(result):
    return TaskLog(task for event in result.events for task in task_in(event)).results


def states(result):
    return {task["id"]: task["state"] for task in results(result)}


def position(result, robot, time):
    return result.trace.tracks[robot][np.searchsorted(result.trace.times, time), :2]


def assert_served(scenario, result, tasks=None):
    places = scenario["workspace"].get("graph", {}).get("places", {})

    def is_at(robot, place, time):
        point = position(result, robot, time)
        if isinstance(place, str) and place not in places:
            return shapely.Polygon(scenario["regions"][place]).intersects(shapely.Point(point))
        return math.dist(point, places[place] if isinstance(place, str) else place) < 0.1

    assert result.status == "completed", result.reason
    done = [task for task in results(result) if tasks is None or task["state"] == "done"]
    assert not list(task_faults(tasks or scenario["mission"]["tasks"], done, is_at))
    assert_safe(scenario, result)


def seeded(kind, seed, count):
    rng = random.Random(seed)
    points = [[x + 0.25, y + 0.25] for x in range(5) for y in range(3) if (x, y) != (2, 1)]
    names = {f"p{number}": point for number, point in enumerate(points)}
    places = list(names) if kind == "graph" else points
    tasks, at = [], 0.0
    for _ in range(count):
        pick, drop = rng.sample(places, 2)
        task = {"pick": pick, "drop": drop} if rng.random() < 0.8 else {"goto": drop}
        task |= rng.choice([{}, {}, {"dwell": 0.5}, {"by": "a"}, {"confirm": True}])
        tasks.append(task | {"at": round(at := at + rng.expovariate(0.7), 1)})
    delay = {"plan_delay": rng.choice([0, 0, 0.6])}
    scenario = room(rng.sample(places, 4), tasks, size=(4.5, 2.5), simulation=delay)
    if kind == "graph":
        edges = [
            [a, b] for a in names for b in names if a < b and math.dist(names[a], names[b]) == 1
        ]
        scenario["workspace"] = {"graph": {"places": names, "edges": edges}}
    else:
        scenario["workspace"]["obstacles"] = [box(2, 1, 2.5, 1.5)]
        scenario["workspace"] |= {"cells": "grid", "resolution": 0.5} if kind == "grid" else {}
    return scenario


KINDS = ("triangles", "grid", "graph")


@pytest.mark.parametrize("kind", KINDS)
def test_tasks_are_served_on_every_workspace(kind):
    scenario = seeded(kind, 0, 6)
    assert_served(scenario, run(scenario))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 7))
@pytest.mark.parametrize("kind", KINDS)
def test_seeded_streams_are_served(kind, seed):
    scenario = seeded(kind, seed, 10)
    assert_served(scenario, run(scenario))


def test_the_judge_notices_each_kind_of_fault():
    tasks = [{"at": 2, "pick": "x", "drop": "y"}] * 2
    good = [{"robot": "a", "picked": 3, "dropped": 5}, {"robot": "a", "picked": 5, "dropped": 8}]
    assert not list(task_faults(tasks, good, lambda *_: True))
    assert list(task_faults(tasks, good, lambda _, place, __: place == "x"))
    for change in ({"picked": 4}, {"picked": 1, "robot": "b"}, {"dropped": None}):
        assert list(task_faults(tasks, [good[0], good[1] | change], lambda *_: True))


def test_a_task_is_unknown_until_its_time_and_then_stops_nobody():
    tasks = [{"pick": [0.5, 0.5], "drop": [5.5, 0.5]}, {"at": 2, "goto": [3, 2.5], "id": "late"}]
    scenario = room([[0.5, 0.5], [0.5, 2.5]], tasks, simulation={"plan_delay": 0.7})
    known = []

    def observer(now, inputs, output, *_):
        if output.request and any(task.id == "late" for task in output.request.progress.tasks):
            known.append(now)

    result = run(scenario, observer=observer)
    assert_served(scenario, result)
    assert known[0] == pytest.approx(2, abs=0.1)
    assert position(result, "a", 4)[0] - position(result, "a", 2)[0] > 1.95
    assert not events(result, "replan")


def test_the_assignment_changes_until_the_pick_up():
    # Alone, the first goes to a. But only a can do the second, which is on its way.
    tasks = [
        {"pick": [2.8, 1], "drop": [2.8, 2]},
        {"at": 0.3, "goto": [1.5, 1], "by": "a", "dwell": 4},
    ]
    scenario = room([[0.3, 1], [5.7, 1]], tasks)
    result = run(scenario)
    assert_served(scenario, result)
    robots = [e.robot for e in events(result, "task") if e.text.startswith("task-1 assigned")]
    assert robots == ["a", "b"]


def test_priority_goes_first_but_starves_nothing():
    urgent = [{"pick": [1, 1], "drop": [1.4, 1], "priority": 5}] * 7
    scenario = room([[1, 1]], [{"goto": [3, 2]}, *urgent])
    result = run(scenario)
    assert_served(scenario, result)
    ends = [task["dropped"] for task in results(result)]
    assert sorted(ends).index(ends[0]) in (4, 5)


def test_idle_robots_leave_a_corridor_and_a_shared_drop():
    tasks = [{"pick": [0.5, y], "drop": [5.5, 1.5], "by": by} for y, by in ((1, "a"), (2, "b"))]
    scenario = room(
        [[0.5, 1], [0.5, 2], [3, 1.5], [5.5, 1.5]], [t | {"at": 0.5} for t in tasks], make=corridor
    )
    result = run(scenario)
    assert_served(scenario, result)
    assert not events(result, "replan")


def test_bad_tasks_are_refused_alone_and_a_repeat_is_done_once():
    good = {"id": "g", "pick": [1, 1], "drop": [2, 2]}
    bad = {
        "unknown region 'nowhere'": send(id="1", goto="nowhere"),
        "needs both pick and drop": send(id="2", pick=[1, 1]),
        "inside an obstacle": send(id="3", goto=[3.1, 0.5]),
        "unknown robot or type": send(id="4", goto=[1, 1], by="z"),
        "does not fit through the gap": send(id="5", pick=[1, 1], drop=[5, 1]),
        "not valid YAML": Order("task", "{pick: ["),
    }
    walls = [box(3, 0, 3.2, 1.345), box(3, 1.655, 3.2, 3)]
    scenario = room([[0.5, 0.5]], [], linger=1, obstacles=walls)
    orders = [(0.2, each) for each in (*bad.values(), send(**good), send(**good))]
    orders += [(1, send(id="g", goto=[1, 1])), (3, send(**good))]
    result = run(scenario, operator=script(*orders))
    assert_served(scenario, result, [good])
    for words, task in zip(bad, results(result), strict=False):
        assert task["state"] == "refused" and words in task["reason"]
    assert len(results(result)) == 7 and len(events(result, "served")) == 2
    assert "another task has the id" in events(result, "refused")[-1].text


def test_a_listed_task_that_is_impossible_fails_the_mission_after_the_others():
    tasks = [{"goto": [5, 1]}, {"pick": [1, 1], "drop": [2, 1]}]
    result = mrplan_ros.simulate(room([[0.5, 0.5]], tasks, obstacles=[box(3, 0, 3.2, 3)]))
    assert [task["state"] for task in result["tasks"]] == ["refused", "done"]
    assert result["status"] == "failed" and "task-1 refused: a has no way" in result["reason"]


def test_a_task_can_be_cancelled_until_its_load_is_taken_up():
    tasks = [
        {"id": "carried", "pick": [0.5, 0.5], "drop": [3, 0.5]},
        {"id": "far", "pick": [5.5, 2.5], "drop": [5.5, 0.5]},
        {"id": "later", "at": 50, "goto": [1, 1]},
    ]
    scenario = room([[0.5, 0.5], [1.5, 2.5]], tasks)
    cancels = ((1, Order("cancel", name)) for name in ("carried", "far", "later", "none"))
    result = run(scenario, operator=script(*cancels))
    assert_served(scenario, result, tasks[:1])
    assert states(result) == {"carried": "done", "far": "cancelled", "later": "cancelled"}
    assert len(events(result, "refused")) == 2
    assert result.trace.tracks["b"][:, 0].max() < 4 and result.duration < 10


def test_a_cancel_that_crosses_the_arrival_asks_for_no_work():
    task = {"id": "t", "pick": [1.5, 1], "drop": [3, 1], "confirm": True}
    scenario = room([[0.5, 1], [5, 2]], [task], simulation={"plan_delay": 1.5})
    result = run(scenario, operator=script((2, Order("cancel", "t"))))
    assert states(result) == {"t": "cancelled"} and result.status == "completed"
    assert not events(result, "fact")


def test_a_late_answer_takes_no_task_from_a_robot_that_has_begun_it():
    tasks = [
        {"pick": [2, 1], "drop": [2, 2.5], "dwell": 2},
        {"at": 2, "goto": [0.5, 0.5], "by": "a", "priority": 1},
    ]
    scenario = room([[0.5, 1], [4.5, 1]], tasks, simulation={"plan_delay": 1.5})
    result = run(scenario)
    assert_served(scenario, result)
    assert results(result)[0]["robot"] == "a" and events(result, "late_plan")


def test_a_withdrawn_robot_hands_on_its_tasks_and_strands_its_load():
    tasks = [
        {"id": "load", "pick": [0.5, 0.5], "drop": [5.5, 0.5]},
        {"id": "handed", "pick": [3, 1.5], "drop": [3, 2.5]},
        {"id": "own", "at": 0.5, "goto": [5, 0.5], "by": "a"},
    ]
    orders = ((1, Order("withdraw", name)) for name in "ab")
    result = run(room([[0.5, 0.5], [0.7, 1.5], [5.6, 2.6]], tasks), operator=script(*orders))
    load, handed, own = results(result)
    assert (load["state"], load["robot"]) == ("stranded", "a")
    assert (handed["state"], handed["robot"]) == ("done", "c")
    assert (own["state"], own["reason"]) == ("refused", "a was withdrawn")
    assert result.status == "failed" and "the load is on a" in result.reason


def test_a_closed_region_holds_only_its_own_tasks():
    tasks = [{"at": 0.5, "pick": "bay", "drop": [3, 1]}, {"at": 0.5, "goto": [1, 2]}]
    scenario = room([[1, 1]], tasks, regions={"bay": box(2, 2, 3, 3)})
    result = run(scenario, operator=script((0.1, Order("close", "bay")), (4, Order("open", "bay"))))
    assert_served(scenario, result)
    held, other = results(result)
    assert other["dropped"] < 4 < held["picked"]
    assert any("while bay is closed" in event.text for event in events(result, "task"))


def test_a_task_goes_to_the_type_that_it_names_or_that_fits():
    walls = [box(3, 0, 3.2, 1.25), box(3, 1.75, 3.2, 3)]
    tasks = [{"pick": [2.3, 0.6], "drop": [4, 1.5]}, {"goto": [0.6, 2.2], "by": "cart"}]
    scenario = room([[0.5, 2.5], [2, 0.6]], tasks, obstacles=walls, types={"cart": {"radius": 0.3}})
    scenario["team"]["b"]["type"] = "cart"
    result = run(scenario)
    assert_served(scenario, result)
    assert [task["robot"] for task in results(result)] == ["a", "b"]


def test_a_push_and_an_obstacle_lose_no_load():
    upsets = {
        "pushes": [{"at": 1.5, "robot": "a", "by": [0, 0.6]}],
        "obstacles": [{"at": 1, "polygon": box(4.6, 2.2, 5.4, 2.8), "seconds": 6}],
    }
    tasks = [{"pick": [1, 0.5], "drop": [5, 0.5]}, {"at": 2, "pick": [1, 2.5], "drop": [5, 2.5]}]
    scenario = room([[0.5, 0.5], [0.5, 2.5]], tasks, simulation=upsets)
    result = run(scenario)
    assert_served(scenario, result)
    assert results(result)[1]["dropped"] > 7


@pytest.mark.parametrize("order", [Order("abort"), Order("mission", "goto: {a: [1, 1]}")])
def test_no_task_ends_without_a_word(order):
    tasks = [{"pick": [0.5, 0.5], "drop": [5, 0.5]}, {"goto": [5, 2]}, {"at": 9, "goto": [1, 1]}]
    result = run(room([[0.5, 0.5]], tasks), operator=script((1, order)))
    word = "failed" if order.kind == "abort" else "cancelled"
    assert list(states(result).values()) == ["stranded", word, word]


def test_a_mission_of_tasks_can_replace_another():
    task = {"pick": [1, 2], "drop": [2, 2]}
    scenario = world([[0.5, 0.5]], [[5, 0.5]], robot=QUICK, simulation=CALM)
    orders = (0.5, send(**task)), (1, Order("mission", json.dumps({"tasks": [task]})))
    result = run(scenario, operator=script(*orders))
    assert_served(scenario, result, [task])
    assert "this is a goto mission" in results(result)[0]["reason"]


def test_the_recording_replays_and_its_report_lists_the_tasks(tmp_path):
    tasks = [{"pick": [1, 1], "drop": [2, 1]}, {"at": 1, "goto": [1, 2], "confirm": True}]
    result = mrplan_ros.simulate(room([[0.5, 1], [0.5, 2]], tasks), record=tmp_path / "bag")
    mrplan_ros.assert_replays(tmp_path / "bag")
    mrplan_ros.report(tmp_path / "bag", output=tmp_path / "page.html")
    text = (tmp_path / "page.html").read_text().split('type="application/json">')[1]
    listed = json.JSONDecoder().raw_decode(text)[0]["tasks"]
    assert [task["dropped"] for task in listed] == [task["dropped"] for task in result["tasks"]]


def test_drones_pick_up_and_drop_at_heights():
    shelf = {"polygon": box(2, 1, 3, 2), "bottom": 1.4, "top": 1.9}
    tasks = [
        {"pick": "shelf", "drop": [1, 2, 0.7]},
        {"at": 1, "pick": "shelf", "drop": [1, 2, 0.7]},
    ]
    scenario = room([[0.5, 0.5], [4, 1]], tasks, regions={"shelf": shelf})
    scenario["workspace"]["heights"] = [0.4, 2.2]
    result = run(scenario)
    assert result.status == "completed", result.reason
    for task in results(result):
        rows = np.searchsorted(result.trace.times, [task["picked"], task["dropped"]])
        picked, dropped = result.trace.tracks[task["robot"]][rows]
        assert 1.4 <= picked[2] <= 1.9 and math.dist(dropped, [1, 2, 0.7]) < 0.1


def test_idle_robots_are_driven_on_round_a_one_way_ring():
    places = {
        f"p{n}": [1.5 * math.cos(n * math.tau / 8), 1.5 * math.sin(n * math.tau / 8)]
        for n in range(8)
    }
    tasks = [
        {"at": 0.5, "pick": "p1", "drop": "p5", "by": "a"},
        {"at": 2, "pick": "p6", "drop": "p5"},
    ]
    scenario = room(["p0", "p2", "p4"], tasks)
    ring = [[f"p{n}", f"p{(n + 1) % 8}"] for n in range(8)]
    scenario["workspace"] = {"graph": {"places": places, "one_way": ring}}
    assert_served(scenario, run(scenario))


@pytest.mark.parametrize("robot", [{"radius": 0}, {"drive": "differential"}])
def test_points_and_unicycles_share_one_dock(robot):
    tasks = [
        {"at": n / 2, "pick": [2.5, 0.5 + n % 3], "drop": [1, 1.5], "dwell": 0.3} for n in range(4)
    ]
    scenario = room([[3, 0.5], [3, 1.5], [3, 2.5]], tasks)
    scenario["robot"] |= robot
    assert_served(scenario, run(scenario))


def test_a_list_that_is_set_again_keeps_its_tasks():
    tasks = [{"id": "now", "goto": [1, 1]}, {"id": "later", "at": 1.5, "goto": [1, 2]}]
    again = Order("mission", json.dumps({"tasks": tasks}))
    result = run(room([[0.5, 1]], tasks), operator=script((0.2, again)))
    assert states(result) == {"now": "done", "later": "done"} and len(events(result, "served")) == 2
