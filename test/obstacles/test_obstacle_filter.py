"""The filter alone, against commands that aim at an obstacle which is not on the map."""

import cmath
import math

import pytest
import shapely

from mrplan_ros.api.sources import workspace_of
from mrplan_ros.execution.guard import Guard
from mrplan_ros.execution.watch import TeamWatch
from mrplan_ros.model.obstacles import Obstacle
from mrplan_ros.simulation.robots import SimulatedTeam
from mrplan_ros.simulation.sensing import PoseSensor
from support.teams import RADIUS, world

NOOK = ((2, 0.8), (3, 0.8), (3, 2.2), (2, 2.2), (2.6, 1.5))
SHAPES = {
    "nook": (Obstacle("it", NOOK), shapely.Polygon(NOOK)),
    "bar": (Obstacle("it", ((2, 1), (2.4, 2))), shapely.LineString([(2, 1), (2.4, 2)])),
    "person": (Obstacle("it", ((2.5, 1.5),), 0.4), shapely.Point(2.5, 1.5).buffer(0.4, 64)),
}


def drive(start, aim, report, steps=150, **robot):
    """The true positions of a robot that wants full speed at `aim(position)`."""
    workspace = workspace_of(world([start], [start], robot=robot))
    guard, watch = Guard(workspace), TeamWatch(workspace, 0.5)
    team, sensor = SimulatedTeam(workspace.scenario), PoseSensor(workspace.scenario, 0)
    track = []
    for step in range(steps):
        now = step * guard.period
        watch.advance(now)
        for sample in sensor.observe(now, now, team.samples()):
            watch.take(now, sample)
        for obstacle in report(now):
            guard.obstacles.take(now, obstacle)
        track.append(team.positions["a"])
        wanted = {"a": cmath.rect(0.5, cmath.phase(aim - complex(*track[-1])))}
        commands = guard.commands(now, watch.poses, wanted if watch.cells else {}, {})
        team.step(guard.period, commands, now)
    return track


@pytest.mark.parametrize("kind", ["holonomic", "differential"])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_robot_at_full_speed_stops_short_of_what_appears_ahead(shape, kind):
    obstacle, outline = SHAPES[shape]
    track = drive([1, 1.4], 2.55 + 1.5j, lambda now: [obstacle] * (now > 1.2), drive=kind)
    assert RADIUS <= outline.distance(shapely.LineString(track)) < RADIUS + 0.1


def test_a_robot_on_which_one_appears_may_leave_but_goes_no_deeper():
    crate = [Obstacle("it", ((2, 0.5), (4, 0.5), (4, 2.5), (2, 2.5)))]
    assert max(x for x, _ in drive([2.2, 1.5], 3 + 1.5j, lambda _: crate, 50)) < 2.21
    assert drive([2.2, 1.5], 1 + 1.5j, lambda _: crate, 75)[-1][0] < 1.5


def test_a_robot_is_at_rest_when_a_person_with_the_documented_radius_reaches_it():
    """docs/safety.md: the body's own radius, plus its speed times (delay + 3 lags + 0.2 s)."""
    size, pace, delay = 0.25, 1.0, 0.15
    radius = size + pace * (delay + 3 * 0.35 + 0.2)

    def person(now):
        return 5.9 - pace * now, 1.5

    track = drive(
        [0.5, 1.5], 6 + 1.5j, lambda now: [Obstacle("it", (person(now - delay),), radius)]
    )
    met = next(n for n, at in enumerate(track) if math.dist(at, person(0.04 * n)) < size + RADIUS)
    assert math.dist(track[met], track[met - 1]) / 0.04 < 0.05 * 0.5
    assert track[met][0] > 1.3
