"""The planner and supervisor nodes, through their topics and services."""

import signal

import pytest

from mrplan_ros.nodes.protocol import PlannerState
from mrplan_ros.recording.journal import Page
from support.outside import Mission, Robots, room

pytestmark = pytest.mark.live


def test_an_operator_changes_a_running_mission(live):
    scenario = room()
    robots, mission = Robots(live, scenario["team"]), Mission(live)
    live.deploy(live.scenario(scenario), robots="external", autostart=False)
    mission.awaits_start()
    assert not live.call("/mrplan/resume").success
    assert robots.command == {"a": 0, "b": 0}

    robots.stuck = True
    assert live.call("/mrplan/start").success
    live.wait(lambda: robots.command["a"], "a command")
    assert not live.call("/mrplan/start").success
    assert live.call("/mrplan/pause").success
    live.wait(lambda: robots.command == {"a": 0, "b": 0}, "the team to stop")
    assert "did you mean" in mission.order("/mrplan/close_region", "suth", "refused")["text"]
    assert "mission" in mission.order("/mrplan/set_mission", "fly: away", "refused")["text"]
    mission.order("/mrplan/close_region", "south", "close")
    mission.order("/mrplan/withdraw_robot", "b", "withdraw")
    robots.stuck = False
    assert live.call("/mrplan/resume").success
    live.wait(lambda: robots.at["a"].real > 1.5, "a to pass the obstacle")
    assert robots.at["a"].imag > 1.2, "the way south is closed"
    assert mission.end()[0] == "completed"
    assert abs(robots.at["b"] - (0.4 + 1.6j)) < 0.02

    mission.order("/mrplan/open_region", "south", "refused")
    # So that this mission lasts for as long as the orders take.
    robots.stuck = True
    mission.order("/mrplan/set_mission", "goto: {a: [0.4, 0.4], b: [0.4, 1.6]}", "mission")
    live.wait(lambda: robots.command["a"], "the new mission to begin")
    assert live.call("/mrplan/land").success
    mission.reach("aborted")
    live.wait(lambda: robots.command["a"] == 0, "a to stop")

    assert live.call("/mrplan/start").success
    live.wait(lambda: robots.command["a"], "a second start")
    mission.order("/mrplan/open_region", "south", "open")
    assert live.call("/mrplan/emergency_stop").success
    live.wait(lambda: mission.status["reason"] == "emergency stop", "the stop")
    assert mission.status["state"] == "aborted"


def ground_robot(stamped):
    return room(
        robot={**room()["robot"], "drive": "differential", "stamped_cmd_vel": stamped},
        team={"a": {"start": [0.4, 0.4], "heading": 1.0}},
        mission={"goto": {"a": [1.2, 0.4]}},
    )


def test_a_ground_robot_works_through_odometry_and_twist(live):
    from geometry_msgs.msg import Twist
    from std_msgs.msg import String

    scenario = ground_robot(stamped=False)
    # Some drivers leave the stamp at zero.
    robots = Robots(live, scenario["team"], cmd_vel=Twist, clock=lambda: 0)
    mission = Mission(live)
    flight_orders = live.collect("/mrplan/flight_order", String, 10)
    live.deploy(live.scenario(scenario), robots="external")
    assert mission.end()[0] == "completed"
    assert not flight_orders
    assert abs(robots.at["a"] - (1.2 + 0.4j)) < 0.1


def test_the_simulator_drives_a_unicycle_by_twist_stamped(live):
    from geometry_msgs.msg import TwistStamped
    from nav_msgs.msg import Odometry

    mission = Mission(live)
    commands = live.collect("/a/cmd_vel", TwistStamped, 10)
    odometry = live.collect("/a/odom", Odometry, 10)
    live.deploy(live.scenario(ground_robot(stamped=True)), robots="sim", autostart=False)
    # Discovery can take longer than this mission.
    live.wait(lambda: odometry and live.node.count_publishers("/a/cmd_vel"), "both topics")
    assert live.call("/mrplan/start").success
    assert mission.end()[0] == "completed"
    assert min(command.twist.angular.z for command in commands) < -0.5
    assert odometry[-1].pose.pose.position.x == pytest.approx(1.2, abs=0.1)


def test_work_is_asked_for_until_it_is_done_and_survives_restarts(live):
    from std_msgs.msg import String

    from mrplan_ros.nodes import qos

    scenario = room(
        regions={
            "near": [[0.6, 0.2], [1.0, 0.2], [1.0, 0.6], [0.6, 0.6]],
            "far": [[0.6, 1.0], [1.0, 1.0], [1.0, 1.4], [0.6, 1.4]],
        },
        team={"a": {"start": [0.3, 0.4], "services": ["A", "B"]}},
        mission={
            "service": {"requests": {"A": "near", "B": "far"}, "spec": "A B", "confirm": ["A", "B"]}
        },
    )
    path, mission = live.scenario(scenario), Mission(live)
    Robots(live, scenario["team"])
    work = live.collect("/a/work", String, 10)
    report = live.sender("/mrplan/work_done", qos.QUEUE)

    def asked(label):
        return sum(message.data == label for message in work)

    def finish(label):
        live.wait(lambda: report(label) or label in mission.status["progress"]["done"], label)

    nodes = live.deploy(path, robots="external")
    live.wait(lambda: asked("A#0") >= 3, "the request to be repeated")
    report("B#0")
    live.sender("/mrplan/facts", qos.QUEUE)("not JSON")
    nodes["planner"].kill()
    live.start("planner", scenario=path, preview=False)
    finish("A#0")
    live.wait(lambda: asked("B#0") >= 3, "the request that was answered too early")

    states = live.collect_json("/mrplan/planner_state", PlannerState, qos.LATCHED)
    live.wait(
        lambda: states and (kept := states[-1].checkpoint) and "A#0" in kept.progress.done,
        "the new planner's checkpoint",
    )
    nodes["supervisor"].kill()
    live.exit_code(nodes["supervisor"])
    live.spin(0.2)
    work.clear()
    live.start("supervisor", scenario=path)
    live.wait(lambda: mission.count("started") == 2 and asked("B#0"), "the mission to go on")
    finish("B#0")
    assert mission.end()[0] == "completed"
    assert mission.status["progress"]["done"] == ["A#0", "B#0"] and not asked("A#0")


def test_a_bags_clock_may_pause_and_jump_back(live):
    from rosgraph_msgs.msg import Clock

    from mrplan_ros.nodes import qos
    from mrplan_ros.nodes.conversions import stamp_at

    scenario, now, rate = room(), 100.0, 1.0
    clock = live.node.create_publisher(Clock, "/clock", 1)

    def tick():
        nonlocal now
        now += 0.01 * rate
        clock.publish(Clock(clock=stamp_at(now)))

    live.node.create_timer(0.01, tick)
    robots, mission = Robots(live, scenario["team"], clock=lambda: now), Mission(live)
    nodes = live.deploy(live.scenario(scenario), robots="replay")
    mission.reach("running")
    live.wait(lambda: mission.count("started"), "the start")
    rate = 0.0
    live.spin(1.0)
    started = next(event["time"] for event in mission.events if event["kind"] == "started")
    assert mission.status["duration"] < now - started + 1e-3
    assert max(event["time"] for event in mission.events) < now + 1e-3
    now, rate = 50.0, 1.0
    live.wait(lambda: mission.count("started") == 2, "a fresh start")
    assert robots.command == {"a": 0, "b": 0}

    # A reader that comes late still gets both runs from their first step, with no gap.
    pages = live.collect_json("/mrplan/journal", Page, qos.JOURNAL)
    live.wait(lambda: len({page.run for page in pages}) == 2, "the journal")
    for run in {page.run for page in pages}:
        numbers = [step.number for page in pages if page.run == run for step in page.steps]
        assert numbers == list(range(len(numbers)))
    for process in nodes.values():
        process.send_signal(signal.SIGTERM)
    assert [live.exit_code(process) for process in nodes.values()] == [0, 0]


def test_a_node_names_a_bad_parameter(live):
    nodes = {
        "no scenario": live.start("supervisor"),
        "missing: file.yaml": live.start("supervisor", scenario="missing: file.yaml"),
        "parameter autostart": live.start("supervisor", scenario="example:arena", autostart="soon"),
    }
    for words, node in nodes.items():
        assert live.exit_code(node) == 2
        assert words in node.log.read_text() and "Traceback" not in node.log.read_text()


@pytest.mark.slow
def test_the_clock_cannot_be_changed_in_mid_run_and_a_missing_one_is_named(live):
    from rcl_interfaces.srv import SetParameters
    from rclpy.parameter import Parameter

    mission = Mission(live)
    nodes = live.deploy(live.scenario(room()), robots="external", use_sim_time=True)
    client = live.node.create_client(SetParameters, "/mrplan_supervisor/set_parameters")
    live.wait_until_found("/mrplan/status")
    live.wait(lambda: client.service_is_ready() and "/clock" in mission.status.get("reason", ""))
    change = Parameter("use_sim_time", value=False).to_parameter_msg()
    future = client.call_async(SetParameters.Request(parameters=[change]))
    (result,) = live.wait(future.result, "an answer").results
    assert not result.successful and "restart" in result.reason
    live.wait(lambda: "waiting for simulated time" in nodes["supervisor"].log.read_text(), "words")
