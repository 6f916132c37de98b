"""The console beside live nodes, over DDS, with and without Chromium."""

import importlib.util
import math
import os
import signal
import socket
import statistics
import sys
import time
from contextlib import ExitStack

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import TwistStamped
from std_msgs.msg import String
from std_srvs.srv import Trigger

from mrplan_ros.console.address import Address
from mrplan_ros.console.dashboard import Dashboard
from mrplan_ros.console.server import Server, Site
from mrplan_ros.execution.messages import Event, RobotStatus, Status
from mrplan_ros.model.plans import Progress
from mrplan_ros.nodes import qos, topics
from mrplan_ros.nodes.deployment import NodeSpec
from mrplan_ros.scenario.reader import parse_scenario
from support.browser import chromium
from support.pages import Client, printed_address
from support.paths import ROOT
from support.recordings import PILLAR

pytestmark = pytest.mark.live

HOSTILE = "</script><img src=x onerror=alert(1)> é"
COMMANDS = ("start", "pause", "resume", "land", "emergency_stop")
HALL = {
    "version": 1,
    "workspace": {"boundary": [[0, 0], [40, 0], [40, 20], [0, 20]]},
    "regions": {HOSTILE: [[1, 1], [9, 1], [9, 3]]},
    "robot": {"radius": 0.2, "max_speed": 0.3},
    "team": {"a": {"start": [2, 8]}, "b": {"start": [2, 14]}},
    "mission": {"goto": {"a": [38, 8], "b": [38, 14]}},
}
TYPED_STOP = """
import rclpy
from std_srvs.srv import Trigger
rclpy.init()
node = rclpy.create_node("typed")
client = node.create_client(Trigger, "/mrplan/emergency_stop")
client.wait_for_service()
rclpy.spin_until_future_complete(node, client.call_async(Trigger.Request()), timeout_sec=5)
"""


def client_of(live, process):
    return Client(live.wait(lambda: printed_address(process.log.read_text()), "the address"))


def test_strangers_move_nothing_and_the_operator_does_in_the_namespace(live):
    calls = []

    def serve(name):
        def answer(_, response):
            calls.append(name)
            response.success, response.message = True, "done"
            return response

        live.node.create_service(Trigger, f"/lab/mrplan/{name}", answer)

    for name in COMMANDS:
        serve(name)
    missions = live.collect("/lab/mrplan/set_mission", String, qos.QUEUE)
    spec = NodeSpec("console", {"scenario": live.scenario(PILLAR)}, namespace="/lab")
    client = client_of(live, live.start_node(spec))
    robots = {"a": RobotStatus((0.4, 0.5), 0, "idle"), "b": RobotStatus((0.4, 1.3), 0, "idle")}
    live.sender("/lab/mrplan/status", qos.LATCHED)(
        Status("running", "", 1.0, 0, "1", robots, Progress())
    )
    live.wait(lambda: (state := client.state())["connected"] and state["state"] == "running")

    for name in (*COMMANDS, "goal"):
        client.assert_refused_to_strangers(name, x=1.0, y=1.0)
    live.spin(0.3)
    assert not calls and not missions

    live.wait(lambda: client.post("goal", x=2.0, y=1.5, robot="a")["success"], "a goal")
    assert '"a": [2.0, 1.5]' in live.wait(lambda: missions, "the mission")[0].data
    # This test's services answer only while it waits, so the console hears nothing in time.
    status, answer = client.send("POST", "emergency_stop", {}, client.own)
    assert (status, answer["error"]) == (504, "no answer from /lab/mrplan/emergency_stop")
    assert set(live.wait(lambda: calls, "the stop")) == {"emergency_stop"}
    assert client.state()["age"] > 3


@pytest.mark.slow
def test_a_browser_watches_a_run_sends_a_goal_and_stops_it(live, tmp_path, capsys):
    def moving():
        return commands and (commands[-1][1].linear.x or commands[-1][1].linear.y)

    def seconds_to_stop(stop):
        """From the deed to the first zero command that reaches a robot."""
        page.wait_for_text("state", "running")
        commands.clear()
        live.wait(moving, "a to move")
        began = time.monotonic()
        stop()
        live.wait(lambda: not moving(), "a zero command")
        taken = commands[-1][0] - began
        page.wait_for_text("state", "aborted")
        assert page.text("reason") == "emergency stop"
        return taken

    def start_again():
        page.click("start")
        page.wait_for_text("acknowledgement", "Start acknowledged")

    nodes = live.deploy(live.scenario(HALL), robots="sim", autostart=False, console=0)
    statuses, commands = live.collect_json(topics.STATUS, Status, qos.LATCHED), []
    live.node.create_subscription(
        TwistStamped,
        topics.world_velocity("a"),
        lambda message: commands.append((time.monotonic(), message.twist)),
        qos.NEWEST,
    )
    client = client_of(live, nodes["console"])
    with chromium(tmp_path / "profile") as page:
        page.open(client.url)
        page.wait_for_text("reason", "waiting for the operator's start")
        page.wait_for_text("acknowledgement", "The emergency stop is connected")
        page.click("start")
        page.wait_for_text("robots", "moving")
        page.click("pause")
        page.wait_for_text("state", "paused")

        # The goal is nearer to b, so only picking a sends a.
        live.wait(lambda: statuses and statuses[-1].state == "paused")
        page.mouse(page.on_map(*statuses[-1].robots["a"].position))
        page.mouse(page.on_map(30, 18))
        goals = live.wait(lambda: statuses[-1].progress.mission, "the new mission").goto
        assert math.dist(goals["a"], (30, 18)) < 0.1 and goals["b"] == (38, 14)
        page.click("pause")
        live.wait(lambda: statuses[-1].robots["a"].position[1] > 8.2, "a to make for its goal")
        page.wait_for_text("events", "a new mission was set")

        stop, clicks = page.middle_of("emergency_stop"), []
        for _ in range(5):
            clicks.append(seconds_to_stop(lambda: page.mouse(stop)))
            page.wait_for_text("acknowledgement", "Emergency stop acknowledged in")
            start_again()
        typed = seconds_to_stop(lambda: live.spawn([sys.executable, "-c", TYPED_STOP]))
        assert all(url.startswith((client.own["Origin"], "data:")) for url in page.requests)
        assert page.errors == []
    with capsys.disabled():
        print(
            f"\nclick to stop: median {1000 * statistics.median(clicks):.0f} ms, worst "
            f"{1000 * max(clicks):.0f} ms; a call from a new process: {1000 * typed:.0f} ms"
        )


@pytest.mark.slow
def test_the_page_shows_stale_data_as_stale_and_names_as_text(live, tmp_path):
    def stale():
        return page.evaluate("document.body.classList.contains('stale')")

    node = live.start("console", scenario=live.scenario(HALL))
    client, send = client_of(live, node), live.sender(topics.STATUS, qos.LATCHED)
    robots = {"a": RobotStatus((2, 8), 0, "serving", work=HOSTILE)}
    status = Status("running", HOSTILE, 1.0, 0, "1", robots, Progress(closed=(HOSTILE,)))
    live.sender(topics.EVENTS, qos.HISTORY)(Event(0.0, "close", text=HOSTILE))
    with chromium(tmp_path / "profile") as page:
        page.open(client.url, 375, 800)
        page.wait_for_text("banner", "supervisor yet")
        live.wait(lambda: send(status) or not stale(), "a live page")
        for name in ("reason", "progress", "robots", "events"):
            page.wait_for_text(name, HOSTILE)
        assert page.evaluate("document.querySelectorAll('img').length") == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
        page.wait_for_text("banner", "last word from the supervisor")
        page.mouse(page.on_map(20, 10))
        assert stale() and "goal ignored" in page.text("acknowledgement")
        page.click("emergency_stop")
        page.wait_for_text("acknowledgement", "NOT acknowledged")

        page.open(client.own["Origin"] + "/")
        live.wait(lambda: send(status) or "Watching only" in page.text("banner"), "the notice")
        assert page.evaluate("start.disabled && pause.disabled && emergency_stop.disabled")
        node.kill()
        page.wait_for_text("banner", "No connection")
        assert stale()


@pytest.mark.slow
def test_the_page_lists_tasks_with_whatever_is_known_of_them(tmp_path):
    state = Dashboard(parse_scenario(HALL)).summary(0.0, None)
    state |= {"life": "1", "title": "", "notice": "", "picture": 1, "shapes": {}, "events": []}
    state["tasks"] = [{"robot": HOSTILE, "picked": 2.04, "dropped": None}, {"robot": "b"}]
    site = Site("console.html", {"state": lambda _: state | {"age": None}}, {})
    with Server(Address(), site) as server, chromium(tmp_path) as page:
        page.open(server.url)
        rows = page.wait_for_text("tasks", HOSTILE).strip().split("\n")
        assert [row.strip().split("\t") for row in rows] == [["1", HOSTILE, "2"], ["2", "b"]]
        assert page.text("task-columns").split() == ["#", "robot", "picked"]


@pytest.mark.slow
def test_a_run_completes_beside_browsers_that_never_read_and_a_frozen_console(live):
    scenario = live.scenario(PILLAR | {"simulation": {}})
    run = live.mrplan(
        "run", scenario, "--robots", "sim", "--console", 0, "--manual-start", "--json"
    )
    statuses = live.collect_json(topics.STATUS, Status, qos.LATCHED)
    client = client_of(live, run)
    live.wait(lambda: "operator" in client.state()["reason"], "the run to be ready")
    with open(f"/proc/{run.pid}/task/{run.pid}/children") as children:
        nodes = map(int, children.read().split())
    console = next(pid for pid in nodes if b"\0console\0" in command_line(pid))
    with ExitStack() as stack:
        for _ in range(10):
            deaf = stack.enter_context(socket.create_connection(("127.0.0.1", client.port)))
            deaf.sendall(b"GET /map.js HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n" * 1000)
        assert client.post("start")["success"]
        os.kill(console, signal.SIGSTOP)
        stack.callback(os.kill, console, signal.SIGCONT)
        live.wait(lambda: statuses and statuses[-1].state == "completed", "the mission's end")
    assert live.result(run)[1]["status"] == "completed"


@pytest.mark.slow
@pytest.mark.skipif(not importlib.util.find_spec("ros2launch"), reason="needs ros2 launch")
def test_the_launch_argument_serves_it_in_the_namespace(live):
    ros2 = [sys.executable, "-c", "import sys, ros2cli.cli; sys.exit(ros2cli.cli.main())"]
    arguments = [f"scenario:={live.scenario(HALL)}", "console:=0", "namespace:=lab"]
    launch = live.spawn(
        [*ros2, "launch", ROOT / "launch" / "sim.launch.py", *arguments],
        environment={"PYTHONUNBUFFERED": "1"},
    )
    statuses = live.collect_json("/lab/mrplan/status", Status, qos.LATCHED)
    client = Client(live.wait(lambda: printed_address(launch.out.read_text()), "the address"))
    live.wait(lambda: client.state()["state"] == "running", "the start")
    assert client.post("land")["success"]
    live.wait(lambda: statuses and statuses[-1].state == "aborted", "the end")
    os.killpg(launch.pid, signal.SIGINT)
    assert live.exit_code(launch) == 0 and "Traceback" not in launch.out.read_text()


def command_line(pid):
    with open(f"/proc/{pid}/cmdline", "rb") as stream:
        return stream.read()
