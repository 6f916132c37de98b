"""Standard messages as obstacles."""

import math

import pytest
import shapely

pytest.importorskip("rclpy")

from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, Point32, PolygonStamped
from visualization_msgs.msg import Marker

from mrplan_ros.errors import MrplanError
from mrplan_ros.model.obstacles import Obstacle
from mrplan_ros.nodes.obstacle_messages import ObstacleDecoder, marker_of
from support.teams import box


@pytest.fixture
def decoder():
    return ObstacleDecoder("map", 10.0)


def marker(kind, at=(0.0, 0.0), scale=(1.0, 1.0), points=(), frame="map", **fields):
    made = Marker(type=kind, points=[Point(x=float(x), y=float(y)) for x, y in points], **fields)
    made.header.frame_id = frame
    made.pose.position.x, made.pose.position.y = at
    made.scale.x, made.scale.y = scale
    return made


def polygon(corners):
    made = PolygonStamped()
    made.polygon.points = [Point32(x=float(x), y=float(y)) for x, y in corners]
    return made


def test_a_cylinder_is_a_body_with_a_radius_and_a_lifetime(decoder):
    lifetime = Duration(sec=1, nanosec=500_000_000)
    person = marker(Marker.CYLINDER, (2.0, 3.0), (0.6, 0.8), ns="people", id=4, lifetime=lifetime)
    assert decoder.marker(person, ()) == [Obstacle("people_4", ((2.0, 3.0),), 0.4, 1.5)]


def test_a_cube_is_turned_by_its_pose_and_stays_for_ever(decoder):
    cube = marker(Marker.CUBE, (2.0, 3.0), (2.0, 1.0))
    cube.pose.orientation.z = cube.pose.orientation.w = math.sqrt(0.5)
    [obstacle] = decoder.marker(cube, ())
    assert obstacle.core.hausdorff_distance(shapely.box(1.5, 2, 2.5, 4)) < 1e-9
    assert obstacle.seconds is None


def test_an_open_strip_is_a_fence_whose_parts_go_with_it(decoder):
    corners = [(0, 0), (1, 0), (1, 1), (0, 1)]
    parts = decoder.marker(marker(Marker.LINE_STRIP, scale=(0.1, 0.0), points=corners), ())
    assert [len(part.outline) for part in parts] == [2, 2, 2]
    assert {(part.source, part.radius) for part in parts} == {("marker", 0.05)}
    shorter = decoder.marker(marker(Marker.LINE_STRIP, points=corners[:3]), ())
    assert [part.gone for part in shorter] == [False, False, True]
    gone = decoder.marker(Marker(action=Marker.DELETE), ())
    assert gone == [Obstacle(part.name, seconds=0) for part in parts[:2]]


def test_delete_all_takes_back_markers_alone(decoder):
    decoder.polygon(0, polygon(box(0, 0, 1, 1)))
    for name in "ab":
        decoder.marker(marker(Marker.SPHERE, ns=name), ())
    gone = decoder.marker(Marker(action=Marker.DELETEALL), ())
    assert gone == [Obstacle("a", seconds=0), Obstacle("b", seconds=0)]


def test_a_simulated_obstacle_arrives_as_it_was_sent(decoder):
    sent = Obstacle("crate", ((0.1, 0.2), (1.3, 0.2), (1.3, 1.7)), seconds=2.25)
    assert decoder.marker(marker_of(sent, "map"), ()) == [sent]


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (marker(Marker.CUBE, frame="camera"), "frame is 'camera'"),
        (marker(Marker.ARROW), "type"),
        (marker(Marker.CUBE, (math.nan, 0.0)), "coordinates"),
        (marker(Marker.SPHERE, scale=(-1.0, 1.0)), "scale"),
        (marker(Marker.LINE_STRIP), "points"),
    ],
)
def test_a_marker_that_cannot_be_used_says_why(decoder, bad, cause):
    with pytest.raises(MrplanError, match=cause):
        decoder.marker(bad, ())


def test_a_polygon_that_is_seen_again_keeps_its_name_and_an_empty_one_clears(decoder):
    seen = [box(0, 0, 1, 1), box(0.03, 0, 1.03, 1), box(0.8, 0, 1.8, 1)]
    first, again, other = (decoder.polygon(0, polygon(each))[0] for each in seen)
    assert first.name == again.name != other.name
    assert first.seconds == 10
    assert decoder.polygon(1, polygon([])) == [Obstacle(o.name, seconds=0) for o in (first, other)]
