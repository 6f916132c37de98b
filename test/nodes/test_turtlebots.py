"""Stock ground robots in a simulator that is not ours, judged on their true positions."""

import re
import time

import pytest
import yaml

import mrplan_ros
from support.outside import PATIENT, Mission, read_trace
from support.paths import ROOT, public_data
from support.recordings import messages_of
from support.turtlebots import RADIUS, TurtleBots, lab, robot

pytestmark = pytest.mark.live

ONE = {"tb1": {"start": [1.0, 0.5], "heading": 1.2}}
NEAR = {"tb1": [1.4, 0.8]}
FAR = {"tb1": [2.7, 1.7]}
# The goal's tolerance. The robots' own poses are off by a few centimetres.
ARRIVED = 0.1


def run(live, scenario, *options, timeout=120):
    path = live.scenario(scenario)
    process = live.mrplan("run", path, "--robots", "external", "--json", *options)
    return (*live.result(process, timeout), process.log.read_text())


def manuals_scenario():
    page = (ROOT / "docs" / "turtlebots.md").read_text()
    scenario = yaml.safe_load(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1])
    scenario["workspace"]["map"] = str(public_data("ros_maps/turtlebot3_world/map.yaml"))
    return scenario


def test_amcl_under_a_namespace_on_simulated_time(live):
    scenario = lab(ONE, NEAR, safety=PATIENT)
    bots = TurtleBots(live, scenario, namespace="/lab/one", rate=1.5)
    seen = set()
    live.node.create_timer(0.5, lambda: seen.update(names_in_use(live.node)))
    options = ["--namespace", "lab/one", "--use-sim-time", "--record", "bag", "--trace", "t.csv"]
    options += ["--robots", "external", "--manual-start", "--json"]
    mission = Mission(live, "/lab/one")
    process = live.mrplan("run", live.scenario(scenario), *options)
    # The mission would be over before the slowest nodes are found.
    names = {"/lab/one/mrplan/start", "/lab/one/diagnostics", "/lab/one/goal_pose"}
    live.wait(lambda: names <= seen, "the nodes' names")
    live.wait(lambda: live.node.count_subscribers("/lab/one/tb1/cmd_vel") == 2, "the recorder")
    mission.awaits_start()
    assert live.call("/lab/one/mrplan/start").success
    code, result = live.result(process)
    assert (code, result["status"]) == (0, "completed"), result
    live.wait(lambda: bots.robots["tb1"].command == [0, 0], "the last command")
    assert bots.miss(NEAR) < ARRIVED

    global_names = {name for name in seen if not name.startswith(("/lab/one/", "/test/"))}
    assert global_names <= {"/clock", "/rosout", "/parameter_events"}
    times, tracks = read_trace(live.directory / "t.csv")
    assert result["duration"] <= times[-1] <= bots.now
    assert abs(complex(*tracks["tb1"][-1, :2]) - bots.robots["tb1"].truth[0]) < 0.06

    assert mrplan_ros.replay(live.directory / "bag")["status"] == "identical"
    recorded = {message.topic.name for message in messages_of(live.directory / "bag")}
    assert {"/tb1/amcl_pose", "/tb1/odom", "/tb1/cmd_vel"} <= recorded


def names_in_use(node):
    listed = (*node.get_topic_names_and_types(), *node.get_service_names_and_types())
    return {name for name, _ in listed}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("source", ["amcl", "tf"])
def test_three_cross_turtlebot3_world_with_the_manuals_scenario(live, source, seed):
    scenario = manuals_scenario()
    if source == "tf":
        scenario["robot"]["position"] = {"source": "tf", "topic": "{robot}/tf"}
    bots = TurtleBots(live, scenario, says=[source], seed=seed)
    code, result, log = run(live, scenario, timeout=220)
    goals = scenario["mission"]["goto"]
    print(f"{result}\nfrom a goal {bots.miss(goals):.3f} m")
    print(f"between centres {bots.separation():.3f} m, to a wall {bots.clearance():.3f} m")
    assert (code, result["status"]) == (0, "completed"), result
    assert not bots.collided and bots.miss(goals) < ARRIVED
    assert bots.separation() >= 2 * RADIUS and bots.clearance() >= RADIUS
    assert "was moved" not in log and "left its sequence" not in log, "a fix caused a replan"


@pytest.mark.slow
def test_odometry_counted_from_the_start_holds_for_a_second_run(live):
    scenario = lab(ONE, NEAR, robot=robot(source="odometry", from_start=True))
    bots = TurtleBots(live, scenario, says=(), stamped=False)
    for goals in (NEAR, {"tb1": [1.0, 0.9]}):
        code, result, _ = run(live, scenario | {"mission": {"goto": goals}})
        assert code == 0 and bots.miss(goals) < ARRIVED, result


@pytest.mark.slow
def test_plain_odometry_is_refused_with_the_setting_and_nothing_moves(live):
    scenario = lab(ONE, NEAR, robot=robot())
    bots = TurtleBots(live, scenario)
    code, result, _ = run(live, scenario)
    assert (code, result["status"]) == (4, "failed") and "from_start" in result["reason"]
    assert bots.miss({"tb1": ONE["tb1"]["start"]}) == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("position", "words"),
    [
        ({"source": "amcl", "max_dead_reckoning": 0.5}, "since its last fix"),
        ({"source": "tf", "topic": "{robot}/tf"}, "from map to odom has stopped"),
    ],
)
def test_a_robot_whose_localiser_dies_is_stopped(live, position, words):
    scenario = lab(ONE, FAR, robot=robot(**position), safety={"lost_after": 5})
    bots = TurtleBots(live, scenario, says=[position["source"]])
    tb1 = bots.robots["tb1"]
    live.node.create_timer(0.1, lambda: setattr(tb1, "localising", abs(tb1.odometry[0]) < 0.1))
    code, result, log = run(live, scenario)
    assert (code, result["status"]) == (4, "failed") and words in log, result
    assert tb1.command == [0, 0] and bots.miss({"tb1": ONE["tb1"]["start"]}) < 0.8


@pytest.mark.slow
def test_cmd_vel_is_quiet_before_and_after_a_mission(live):
    scenario = lab(ONE, NEAR)
    bots, mission = TurtleBots(live, scenario), Mission(live)
    heard = bots.robots["tb1"].commands
    live.deploy(live.scenario(scenario), robots="external", autostart=False)

    def falls_quiet():
        live.wait(lambda: heard and time.monotonic() - heard[-1] > 1.5, "cmd_vel to go quiet")
        assert bots.robots["tb1"].command == [0, 0]

    mission.awaits_start()
    falls_quiet()
    assert live.call("/mrplan/start").success
    assert mission.end()[0] == "completed"
    falls_quiet()
    assert bots.miss(NEAR) < ARRIVED


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (robot(source="amcl"), None),
        (robot(), "from_start"),
        (robot(source="amcl") | {"stamped_cmd_vel": False}, "the commands would be Twist"),
        (robot(source="amcl", topic="{robot}/amcl"), "did you mean /lab/tb1/amcl_pose"),
    ],
)
def test_the_doctor_finds_what_would_stop_a_run_and_moves_nothing(live, settings, words):
    scenario = lab(ONE, NEAR, robot=settings)
    bots = TurtleBots(live, scenario, namespace="/lab")
    options = ["--robots", "external", "--namespace", "lab", "--timeout", "8", "--json"]
    code, result = live.result(live.mrplan("doctor", live.scenario(scenario), *options))
    problems = result["robots"]["tb1"]["problems"]
    assert (code, len(problems)) == ((4, 1) if words else (0, 0)), problems
    assert all(words in problem for problem in problems) and not bots.robots["tb1"].commands
