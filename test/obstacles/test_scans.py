"""Laser scans, cast by code that is written apart, become obstacles; walls and teammates do not."""

import cmath
import math

import numpy as np
import pytest
import shapely

from benchmarks import judge
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.execution.messages import PoseSample
from mrplan_ros.execution.obstacles import ObstacleMap
from mrplan_ros.nodes.scans import Scan, ScanLayer
from support.lasers import cast
from support.teams import RADIUS, assert_completes, box, run, world

PILLAR, CRATE = box(2.6, 1.2, 3.0, 1.6), box(1.8, 2.0, 2.3, 2.4)
ANGLES = np.linspace(-math.pi, math.pi, 360, endpoint=False)
MOUNT = {"offset": [-0.1, 0.05], "heading": math.pi / 2, "upside_down": True}


class Lab:
    """Robot a has a laser whose sweep takes 0.2 s. `moves` give (point, heading) at a time."""

    def __init__(self, moves, *, stated=None, mount=None, clock=0.0, **sections):
        self.moves, self.mount, self.clock = moves, mount or {}, clock
        robot = {"scan": self.mount if stated is None else stated}
        starts = [[1, 1], [5, 2]]
        scenario = world(starts, starts, obstacles=[PILLAR], robot=robot, **sections)
        self.layer, self.known = ScanLayer(workspace_of(scenario)), ObstacleMap()
        self.rng, self.ticks, self.reports = np.random.default_rng(0), 0, []

    def run(self, seconds, polygons=(), circles=lambda time: ()):
        for _ in range(round(seconds / 0.02)):
            self.ticks += 1
            now = 0.02 * self.ticks
            for name, move in self.moves.items():
                at, heading = move(now - 0.04)
                x, y = self.rng.normal((at.real, at.imag), 0.005)
                turn = (0, 0, math.sin(heading / 2), math.cos(heading / 2))
                self.layer.pose(now, PoseSample(name, 100 + now - 0.04, x, y, 0, turn))
            if self.ticks % 10 == 0 and now > 0.3:
                self.take(now, self.sweep(now - 0.2, polygons, circles(now)))
            self.known.advance(now, [0j])

    def take(self, now, scan):
        for report in self.layer.scan(now, "a", scan):
            self.reports.append(report)
            assert self.known.take(now, report) == []

    def sweep(self, began, polygons, circles):
        poses = [self.moves["a"](began + beam * 0.2 / 360) for beam in range(360)]
        offset = complex(*self.mount.get("offset", (0, 0)))
        origins = np.array([at + offset * cmath.rect(1, heading) for at, heading in poses])
        angles = np.array([heading for _, heading in poses]) + self.mount.get("heading", 0)
        angles += -ANGLES if self.mount.get("upside_down") else ANGLES
        other = self.moves["b"](began + 0.1)[0]
        circles = [*circles, (other.real, other.imag, RADIUS)]
        walls = [box(0, 0, 6, 3), PILLAR, *polygons]
        ranges = cast(np.c_[origins.real, origins.imag], angles, walls, circles, most=3.5)
        ranges += self.rng.normal(0, 0.01, 360)
        stamp = 100 + began + self.clock
        return Scan(stamp, ANGLES[0], ANGLES[1] - ANGLES[0], ranges, 0.12, 3.5, 0.2 / 360)

    @property
    def area(self):
        return shapely.union_all([each.area() for each in self.known])


STANDING = {"a": lambda time: (1 + 1j, 0.3), "b": lambda time: (1 + 2j, 0.0)}
SPINNING = {
    "a": lambda time: (1 + 0.6j + 0.5 * time, 1.8 * time),
    "b": lambda time: (3.5 + 2.2j - 0.5 * time, 0.0),
}


@pytest.mark.parametrize("mount", [{}, MOUNT])
def test_walls_and_a_teammate_are_no_obstacles_to_a_robot_that_drives_and_spins(mount):
    lab = Lab(SPINNING, mount=mount)
    lab.run(5)
    assert lab.reports == []
    assert lab.layer.complaints == {"a": ""}


@pytest.mark.parametrize(("mount", "clock"), [({}, 0), (MOUNT, 0), ({}, 5000)])
def test_the_faces_of_a_crate_are_covered_and_little_else(mount, clock):
    lab = Lab(STANDING, mount=mount, clock=clock)
    lab.run(1, [CRATE])
    faces = shapely.LineString([(1.8, 2.35), (1.8, 2.0), (2.25, 2.0)])
    assert lab.area.covers(faces)
    assert shapely.Polygon(CRATE).buffer(0.12).covers(lab.area)
    assert {each.source for each in lab.known} == {"scan"}


def test_a_crate_is_cleared_by_the_first_scan_that_sees_through_its_place():
    lab = Lab(STANDING)
    lab.run(1, [CRATE])
    lab.run(0.2)
    assert not list(lab.known)


def test_a_crate_that_is_hidden_is_remembered_until_its_time_is_up():
    lab, screen = Lab(STANDING, safety={"obstacle_memory": 2}), box(1.3, 1.2, 1.35, 1.9)
    lab.run(3, [CRATE])
    lab.run(1.2, [screen])
    assert lab.area.intersects(shapely.Point(2, 2))
    lab.run(1.2, [screen])
    assert not lab.area.intersects(shapely.Polygon(CRATE))
    assert lab.area.intersects(shapely.Polygon(screen))


def test_a_person_who_walks_by_leaves_no_trail():
    lab = Lab(STANDING)
    lab.run(2, circles=lambda time: [(2.0, 0.4 + time, 0.15)])
    assert not lab.area.is_empty
    assert shapely.Point(2.0, 2.4).buffer(0.45).covers(lab.area)


def test_a_laser_that_is_not_mounted_as_stated_is_complained_of():
    lab = Lab(STANDING, mount={"heading": math.pi}, stated={})
    lab.run(1)
    assert "does not fit the map" in lab.layer.complaints["a"]


@pytest.mark.parametrize("value", [math.nan, -math.inf, 0.0, 0.05])
def test_beams_that_failed_neither_mark_nor_clear(value):
    lab = Lab(STANDING)
    lab.run(1, [CRATE])
    before = list(lab.known)
    lab.take(1.0, Scan(101, -math.pi, math.tau / 360, np.full(360, value), 0.12, 3.5))
    assert list(lab.known) == before


def test_a_laser_clears_nothing_outside_its_field_of_view():
    lab = Lab(STANDING)
    lab.run(1, [CRATE])
    before = list(lab.known)
    lab.take(1.0, Scan(101, -2.0, 0.01, np.full(200, math.inf), 0.12, 3.5))
    assert list(lab.known) == before


def test_a_scan_without_a_fresh_pose_or_without_angles_is_not_used():
    lab = Lab(STANDING)
    lab.run(1)
    lab.take(9.0, lab.sweep(9.0, [CRATE], []))
    assert "no fresh pose" in lab.layer.complaints["a"]
    lab.take(1.0, Scan(101, math.nan, 0.01, np.ones(9), 0.1, 3.5))
    assert "angles" in lab.layer.complaints["a"]
    assert lab.reports == []


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(s, marks=pytest.mark.slow) for s in range(1, 8))]
)
def test_two_robots_with_lasers_find_their_way_round_a_crate_that_nobody_reports(seed):
    rng = np.random.default_rng(seed)
    x, y = rng.uniform((2.2, 0.6), (3.2, 1.2))
    crate, ends = box(x, y, x + 0.6, y + rng.uniform(0.5, 0.9)), [[0.6, y + 0.2], [5.4, y + 0.3]]
    scenario = world(
        ends, ends[::-1], robot={"scan": {}}, simulation={"plan_delay": seed % 2 * 0.5}
    )
    layer, scanned = ScanLayer(workspace_of(scenario)), [0.0]

    def observer(now, inputs, *_):
        for item in inputs:
            if isinstance(item, PoseSample):
                layer.pose(now, item)
        scanned[0] = now

    def lasers(time, team):
        reports, now = [], scanned[0]
        for name, other in ("ab", "ba") if round(time / 0.04) % 5 == 0 else ():
            circles = [(*team.positions[other], RADIUS)]
            ranges = cast(team.positions[name], ANGLES, [box(0, 0, 6, 3), crate], circles)
            ranges += rng.normal(0, 0.01, 360)
            reports += layer.scan(now, name, Scan(now, ANGLES[0], math.tau / 360, ranges, 0.1, 8))
        return reports

    result = run(scenario, seed, observer=observer, operator=lasers)
    assert_completes(scenario, result)
    assert judge.clearance(result.trace.tracks, box(0, 0, 6, 3), [crate]) >= RADIUS
    assert len(result.plans) <= 1 + result.duration / 2
    assert result.duration < 25
