"""The supervisor node hears of obstacles on each of its topics."""

import math
import time

import numpy as np
import pytest

from support.lasers import cast
from support.outside import Mission, Robots, read_trace, room
from support.teams import box

pytestmark = pytest.mark.live


def test_polygons_markers_bodies_and_scans_all_reach_the_supervisor(live):
    from geometry_msgs.msg import Point32, PolygonStamped, PoseStamped
    from sensor_msgs.msg import LaserScan
    from visualization_msgs.msg import Marker, MarkerArray

    scenario = room(safety={"bodies": {"helmet": {"radius": 0.2}}})
    scenario["robot"]["scan"] = {}
    scenario["mission"] = {"goto": {"a": [2.6, 0.4]}}
    robots, mission = Robots(live, scenario["team"]), Mission(live)
    walls = [scenario["workspace"]["boundary"], *scenario["workspace"]["obstacles"]]
    crate, angles, heights = box(1.3, 0, 1.7, 0.8), np.linspace(0, math.tau, 360, False), []

    def scan():
        at, other = robots.at["a"], robots.at["b"]
        heights.append(at.imag)
        message = LaserScan(angle_increment=angles[1], range_min=0.05, range_max=8.0)
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(time.time_ns(), 10**9)
        circles = [(other.real, other.imag, 0.1)]
        message.ranges = cast((at.real, at.imag), angles, [*walls, crate], circles).tolist()
        return message

    helmet, polygon = PoseStamped(), PolygonStamped()
    helmet.pose.position.x, helmet.pose.position.y = 2.6, 0.4
    polygon.polygon.points = [Point32(x=x, y=y) for x, y in box(2.8, 1.8, 3.0, 2.0)]
    post, askew = Marker(ns="post", type=Marker.CYLINDER), Marker(ns="askew", type=Marker.CUBE)
    post.scale.x, askew.header.frame_id = 0.1, "camera"
    sources = {
        "/a/scan": scan,
        "/helmet/pose": lambda: helmet,
        "/mrplan/obstacle_polygon": lambda: polygon,
        "/mrplan/obstacles": lambda: MarkerArray(markers=[askew, post]),
    }
    publishers = {t: live.node.create_publisher(type(make()), t, 10) for t, make in sources.items()}
    live.node.create_timer(0.1, lambda: [publishers[t].publish(f()) for t, f in sources.items()])
    nodes = live.deploy(live.scenario(scenario), robots="external", autostart=False)

    def known():
        return {each["name"].partition("/")[0] for each in mission.status.get("obstacles", ())}

    live.wait(lambda: known() == {"scan", "helmet", "polygon_1", "post"}, "all four obstacles")
    mission.awaits_start()
    assert live.call("/mrplan/start").success
    live.wait(lambda: mission.count("blocked"), "a to wait")
    helmet.pose.position.y = 1.1
    assert mission.end()[0] == "completed"
    assert max(heights) > 1.3, "the way south of the pillar is shut"
    assert any("its frame is 'camera'" in node.log.read_text() for node in nodes.values())


@pytest.mark.slow
@pytest.mark.parametrize("robots", ["sim", "virtual-crazyflie"])
def test_the_live_simulators_report_their_obstacles(live, robots):
    crate = {"at": 0.1, "polygon": box(1.3, 0, 1.7, 0.8)}
    scenario = room(simulation={"obstacles": [crate]}, robot={"radius": 0.1, "max_speed": 0.5})
    trace, plot = live.directory / "trace.csv", live.directory / "run.png"
    file = live.scenario(scenario)
    process = live.mrplan("run", file, "--robots", robots, "--trace", trace, "--plot", plot)
    live.wait(lambda: process.poll() is not None, "the run to end")
    assert process.returncode == 0, process.log.read_text()
    track = read_trace(trace)[1]["a"]
    assert track[np.abs(track[:, 0] - 1.5) < 0.2, 1].min() > 1.3
    assert plot.exists()
