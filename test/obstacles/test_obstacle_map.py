"""An obstacle's geometry, and the supervisor's memory of obstacles."""

import cmath
import math
import random

import numpy as np
import pytest
import shapely

from mrplan_ros.execution import wire
from mrplan_ros.execution.obstacles import MAX_OBSTACLES, ObstacleMap
from mrplan_ros.model.obstacles import Obstacle

SQUARE = ((0.0, 0.0), (2.0, 0.0), (2.0, 2.0), (0.0, 2.0))


def disc(name, x, y=0.0, radius=0.3, seconds=None):
    return Obstacle(name, ((x, y),), radius, seconds)


def told(events):
    return [(event.kind, event.data.get("name")) for event in events]


def test_distances_are_to_the_edge_and_negative_inside():
    points = np.array([3 + 1j, 1 + 0.5j, 5 + 6j])
    assert Obstacle("box", SQUARE, 0.1).distances(points) == pytest.approx([0.9, -0.6, 4.9])
    assert Obstacle("bar", SQUARE[:2], 0.1).distances(points[:2]) == pytest.approx(
        [2**0.5 - 0.1, 0.4]
    )
    assert disc("post", 1, radius=1).distances(points[1:2]) == pytest.approx([-0.5])


def test_corners_in_the_wrong_order_lose_nothing_of_what_they_span():
    bow_tie = Obstacle("box", tuple(SQUARE[index] for index in (0, 2, 1, 3)))
    assert bow_tie.core.equals(shapely.Polygon(SQUARE))


def test_the_area_covers_all_within_the_margin():
    rng = random.Random(0)
    for _ in range(40):
        outline = tuple((rng.random(), rng.random()) for _ in range(rng.randint(1, 5)))
        obstacle = Obstacle("any", outline, rng.choice([0, 0.4]))
        reach = obstacle.radius + 0.2
        rim = [complex(*at) + cmath.rect(reach, turn / 20) for at in outline for turn in range(126)]
        assert shapely.intersects_xy(obstacle.area(0.2), np.real(rim), np.imag(rim)).all()


def test_an_obstacle_survives_the_wire_after_use():
    obstacle = Obstacle("box", SQUARE, 0.1, 2.5)
    assert obstacle.core.area == 4
    assert wire.decode(wire.encode(obstacle), Obstacle) == obstacle


def test_an_obstacle_expires_unless_it_is_reported_again():
    known = ObstacleMap()
    known.take(0, disc("cart", 1, seconds=2))
    known.take(0, disc("crate", 2))
    assert told(known.advance(0, [0j])) == [("obstacle", "cart"), ("obstacle", "crate")]
    version = known.version
    known.take(1.5, disc("cart", 1, seconds=2))
    assert known.advance(3.4, [0j]) == []
    assert known.version == version
    assert told(known.advance(3.5, [0j])) == [("obstacle_gone", "cart")]
    known.take(1e6, Obstacle("crate", seconds=0))
    assert told(known.advance(1e6, [0j])) == [("obstacle_gone", "crate")]
    assert not list(known)


def test_noise_is_no_movement_but_creeping_is():
    known = ObstacleMap()
    for step in range(10):
        known.take(step, disc("helmet", 1 + 0.02 * (step % 2)))
    assert known.still_since("helmet") == 0
    assert known.standing(9) == tuple(known)
    for step in range(10, 20):
        known.take(step, disc("helmet", 1 + 0.03 * (step - 10)))
    assert known.still_since("helmet") == 19
    assert known.standing(20) == ()


@pytest.mark.parametrize(
    ("report", "cause"),
    [
        (disc("cart", math.nan), "coordinates"),
        (disc("cart", math.inf), "coordinates"),
        (disc("cart", 0, radius=-1), "radius"),
        (disc("cart", 0, radius=math.nan), "radius"),
        (disc("cart", 0, seconds=math.nan), "lifetime"),
        (Obstacle("cart"), "points"),
        (disc("", 0), "name"),
    ],
)
def test_a_bad_report_is_refused_and_the_last_good_one_stays(report, cause):
    known = ObstacleMap()
    known.take(0, disc("cart", 1))
    [event] = known.take(1, report)
    assert event.kind == "refused"
    assert cause in event.text
    assert list(known) == [disc("cart", 1)]


def test_of_too_many_the_nearest_are_kept_and_that_is_said_once():
    known, events = ObstacleMap(), []
    for step in range(3):
        for index in range(MAX_OBSTACLES):
            known.take(step, disc(f"scan/{step},{index}", 3 * index + step))
        events += known.advance(step, [0j])
    assert sorted(each.outline[0][0] for each in known) == list(range(MAX_OBSTACLES))
    assert told(events) == [("obstacle", "scan"), ("refused", None)]


def test_those_near_a_place_are_those_of_brute_force():
    rng, known = random.Random(1), ObstacleMap()
    for index in range(50):
        known.take(0, disc(str(index), rng.uniform(0, 9), rng.uniform(0, 9), rng.random()))
    places = [(rng.uniform(0, 9), rng.uniform(0, 9)) for _ in range(30)]
    expected = [
        [each for each in known if math.dist(each.outline[0], place) - each.radius <= 0.7]
        for place in places
    ]
    assert any(expected)
    assert known.near(shapely.points(places), 0.7) == expected
