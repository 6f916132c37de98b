"""The supervisor, fed by hand."""

import math
import random
from dataclasses import replace

import pytest

from mrplan_ros.api.sources import workspace_of
from mrplan_ros.execution.messages import Command, Order, PoseSample
from mrplan_ros.missions.planner import Planner
from mrplan_ros.missions.supervision import supervisor_for
from mrplan_ros.model.plans import Progress
from support.teams import box, run, world

STRIPS = {f"s{index}": box(3 + index / 50, 0, 3 + (index + 1) / 50, 3) for index in range(3)}


class Bench:
    """One robot whose poses the test makes up."""

    def __init__(self, start=(1, 1), **options):
        self.workspace = workspace_of(world([list(start)], [[5.5, 1]], regions=STRIPS, **options))
        self.supervisor, self.planner = supervisor_for(self.workspace), Planner(self.workspace)
        self.now, self.events, self.start = 100.0, [], start

    def step(self, *inputs, dt=0.04):
        self.now += dt
        output = self.supervisor.step(self.now, inputs)
        self.events += output.events
        return output

    def pose(self, x, y, **fields):
        return replace(PoseSample("a", self.now, x, y), **fields)

    def run(self):
        request = self.step(Order("start"), self.pose(*self.start)).request
        self.step(self.planner.plan(request), self.pose(*self.start))
        self.events.clear()
        return self

    def kinds(self):
        return [event.kind for event in self.events]


def test_nothing_happens_before_the_start_and_the_first_poses():
    bench = Bench()
    assert bench.step(bench.pose(math.nan, 1)).commands == {"a": Command()}
    assert bench.step(Order("start")).request is None
    assert bench.step(bench.pose(1, 1)).request.robots["a"].position == (1, 1)


def test_a_start_without_poses_fails_by_name():
    bench = Bench()
    bench.step(Order("start"))
    bench.step(dt=11)
    assert bench.supervisor.status().reason == "no pose of a has arrived"


def test_a_request_is_repeated_until_the_planner_answers_or_time_is_up():
    bench = Bench(safety={"plan_timeout": 5})
    requests = [bench.step(Order("start"), bench.pose(1, 1)).request]
    requests += [bench.step(bench.pose(1, 1)).request for _ in range(150)]
    assert len([request for request in requests if request == requests[0]]) == 5
    assert bench.supervisor.status().reason == "the planner gave no answer in 5 s"


def test_a_late_plan_is_never_followed():
    bench = Bench()
    first = bench.step(Order("start"), bench.pose(1, 1)).request
    second = bench.step(Order("mission", "reach: [[1, 2.5]]"), bench.pose(1, 1)).request
    assert bench.step(bench.planner.plan(first), bench.pose(1, 1)).commands["a"] == Command()
    assert "late_plan" in bench.kinds()
    command = bench.step(bench.planner.plan(second), bench.pose(1, 1)).commands["a"]
    assert command.vy > 0.4 > 0.01 > abs(command.vx)


@pytest.mark.parametrize(
    "bad",
    [
        {"x": math.nan},
        {"y": math.inf},
        {"x": 1e300},
        {"x": 0.0, "y": 0.0, "orientation": (0.0, 0.0, 0.0, 0.0)},
        {"x": 4.0},
        {"x": 1.05, "stamp": 1.0},
    ],
)
def test_a_bad_pose_is_a_dropout(bad):
    bench = Bench().run()
    for _ in range(5):
        bench.step(replace(bench.pose(1, 1), **bad))
        assert bench.supervisor.status().robots["a"].position == (1, 1)
        command = bench.step(bench.pose(1, 1)).commands["a"]
    assert bench.kinds() == []
    assert command.vx > 0


def test_a_jump_that_persists_is_a_replan_from_the_new_place():
    bench = Bench().run()
    outputs = [bench.step(bench.pose(4, 2)) for _ in range(3)]
    assert [output.commands["a"] for output in outputs] == [Command()] * 3
    assert bench.kinds() == ["jump", "move", "replan"]
    assert math.dist(outputs[-1].request.robots["a"].position, (4, 2)) < 0.05
    assert outputs[-1].request.robots["a"].previous is None


def test_a_frozen_pose_goes_stale_but_poses_without_stamps_do_not():
    frozen, unstamped = Bench().run(), Bench().run()
    same = frozen.pose(1, 1)
    for _ in range(12):
        command = frozen.step(same).commands["a"]
        unstamped.step(unstamped.pose(1, 1, stamp=0.0))
    assert (frozen.kinds(), command) == (["pose_stale"], Command())
    assert unstamped.kinds() == []


def test_a_sender_whose_clock_is_set_back_is_heard_again():
    bench = Bench().run()
    for _ in range(20):
        bench.step(bench.pose(1, 1, stamp=bench.now - 50))
    assert bench.supervisor.status().robots["a"].activity == "moving"


def test_lingering_on_a_border_makes_no_burst_of_events():
    bench, rng = Bench(start=(3, 1)).run(), random.Random(0)
    bench.step(Order("pause"))
    for _ in range(1000):
        bench.step(bench.pose(rng.gauss(3, 0.005), rng.gauss(1, 0.005)))
    assert len(bench.events) <= 2


def test_skipped_cells_are_reported_in_order():
    bench = Bench(start=(2.99, 1)).run()
    bench.step(bench.pose(3.08, 1))
    moves = [(event.data["from"], event.data["to"]) for event in bench.events]
    assert {event.data["name"] for event in bench.events} == {"move_1"}
    assert len(moves) >= 4
    assert all(entered in bench.workspace.neighbours(left) for left, entered in moves)
    assert [left for left, _ in moves[1:]] == [entered for _, entered in moves[:-1]]
    assert moves[-1][1] == bench.workspace.locate((3.08, 1))


def test_a_pose_just_outside_free_space_is_steered_back_in():
    bench = Bench(start=(1, 0.16)).run()
    command = bench.step(bench.pose(1, 0.14)).commands["a"]
    assert command.vy > 0
    assert "replan" not in bench.kinds()


def test_a_restarted_supervisor_takes_up_the_progress():
    bench = Bench()
    progress = Progress(done=("H1#0",), closed=("s0",), facts={"found": "a1"})
    request = bench.step(progress, Order("start"), bench.pose(1, 1)).request
    assert replace(request.progress, visited=()) == progress


def test_the_same_seed_gives_the_same_run():
    scenario = world([[0.5, 1], [5.5, 1]], [[5.5, 1], [0.5, 1]])
    once, again, other = run(scenario, 3), run(scenario, 3), run(scenario, 4)
    assert (once.events, once.min_separation) == (again.events, again.min_separation)
    assert once.min_separation != other.min_separation


def test_motion_capture_that_repeats_its_last_pose_stops_the_robot():
    bench, travelled = Bench().run(), 0.0
    for _ in range(100):
        travelled += 0.04 * bench.step(bench.pose(1, 1, z=0.01)).commands["a"].vx
    assert "pose_stale" in bench.kinds()
    assert travelled < 0.4


def test_a_differential_drive_without_a_heading_has_no_pose():
    bench = Bench(robot={"drive": "differential"}).run()
    for _ in range(10):
        command = bench.step(bench.pose(1, 1, orientation=(math.nan,) * 4)).commands["a"]
    assert (bench.kinds(), command) == (["pose_stale"], Command())


def test_a_robot_withdrawn_before_its_first_pose_stands_at_its_start():
    supervisor = supervisor_for(workspace_of(world([[1, 1], [3, 1]], [[5, 1], [3, 2]])))
    inputs = [Order("withdraw", "b"), Order("start"), PoseSample("a", 1.0, 1, 1)]
    assert supervisor.step(0.0, inputs).request.parked == {"b": (3, 1)}
