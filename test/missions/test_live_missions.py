"""Both mission kinds through `mrplan run`, with the test as the user's node."""

import json
from collections import Counter

import pytest
import yaml

from support.buildings import search_on_graph
from support.paths import EXAMPLES

pytestmark = pytest.mark.live
String = pytest.importorskip("std_msgs.msg").String
Bool = pytest.importorskip("std_msgs.msg").Bool
# Patient with a loaded machine.
SAFETY = {"stale_after": 2.0, "lost_after": 60.0, "stall_after": 30.0}


def start(live, data, *flags):
    path = live.scenario(data | {"safety": SAFETY})
    return live.mrplan("run", path, "--robots", "sim", "--json", *flags)


def result(live, process):
    assert live.exit_code(process, timeout=200) == 0
    return json.loads(process.out.read_text())


@pytest.mark.slow
def test_the_city_completes(live):
    outcome = result(live, live.mrplan("run", "example:city", "--robots", "sim", "--json"))
    assert outcome["status"] == "completed"
    assert (
        outcome["reason"].replace("L2 L1", "L1 L2").replace("L3 L1", "L1 L3")
        == "served H1 L1 L2 H2 L1 L3"
    )


@pytest.mark.slow
def test_a_worker_whose_messages_are_lost_and_repeated_serves_a_small_city(live):
    data = yaml.safe_load((EXAMPLES / "city.yaml").read_text())
    places = data["workspace"]["graph"]["places"]
    places |= {name: [x / 5, y / 5] for name, (x, y) in places.items()}
    data["mission"]["service"] |= {"spec": "H1 L4 L4", "confirm": ["H1", "L4"]}
    done = live.node.create_publisher(String, "/mrplan/work_done", 10)
    asked, answered = {"C1": Counter(), "C2": Counter()}, []

    def work(robot, label):
        if label:
            asked[robot][label] += 1
        # The first calls for each label are lost. Then every answer so far is sent again.
        if robot == "C1" and asked[robot][label] > 4:
            answered.append(label)
            for old in answered:
                done.publish(String(data=old))

    for robot in asked:
        live.node.create_subscription(
            String, f"/{robot}/work", lambda m, r=robot: work(r, m.data), 10
        )
    outcome = result(live, start(live, data, "--own-facts"))
    assert outcome["reason"] == "served H1 L4 L4"
    assert list(dict.fromkeys(answered)) == ["H1#0", "L4#0", "L4#1"]
    assert list(asked["C2"]) == ["H1#0"]


@pytest.mark.slow
def test_signals_and_the_find_arrive_on_topics(live):
    from geometry_msgs.msg import PoseStamped

    from mrplan_ros.execution.messages import Status
    from mrplan_ros.nodes import qos, topics

    places = {"door": [0, 0], "near": [1, 0], "far": [2, 0]}
    search = {"areas": ["near", "far"], "exit": "door", "confirm": True}
    edges, signals = [["door", "near"], ["near", "far"]], {"gate": [["door", "near"]]}
    data = search_on_graph(places, ["door"], edges=edges, signals=signals, **search)
    gate = live.node.create_publisher(Bool, "/mrplan/signal/gate", 10)
    found = live.node.create_publisher(String, "/mrplan/found", 10)
    poses = live.collect("/r0/pose", PoseStamped, qos.NEWEST)
    work = live.collect("/r0/work", String, 10)
    statuses = live.collect_json(topics.STATUS, Status, qos.LATCHED)
    process = start(live, data, "--own-facts")

    live.wait(lambda: statuses and statuses[-1].plan_id and statuses[-1].duration > 2, "a wait")
    assert poses and max(pose.pose.position.x for pose in poses) < 0.05
    live.node.create_timer(0.1, lambda: gate.publish(Bool(data=True)))
    live.wait(lambda: work and work[-1].data == "near", "the look")
    live.node.create_timer(0.1, lambda: found.publish(String(data="near")))
    assert result(live, process)["reason"] == "found the object in near"
    assert 0.9 < max(pose.pose.position.x for pose in poses) < 1.5
