"""The bridge holds motion capture to the supervisor's standard."""

import math

import pytest

from mrplan_ros.crazyflie.tracker import AGREEING_SAMPLES, Tracker
from mrplan_ros.execution.messages import PoseSample
from mrplan_ros.execution.poses import track_team
from mrplan_ros.scenario.flight import Geofence
from mrplan_ros.scenario.reader import parse_scenario
from support.teams import box, world

FENCE = Geofence(min=(-3, -3, -1), max=(3, 3, 2))


def believed(points, *, flying):
    """Of each point, whether the bridge believes it and whether the supervisor does."""
    scenario = world([list(points[0][:2])], [[2, 2]], workspace={"boundary": box(-3, -3, 3, 3)})
    tracker, track = Tracker(FENCE, 0.005), track_team(parse_scenario(scenario))["a"]
    for _ in range(AGREEING_SAMPLES):
        tracker.offer(PoseSample("a", 0, *points[0]), flying=False, aloft=False, estimate=None)
    answers = []
    for step, point in enumerate(points, start=1):
        sample = PoseSample("a", step / 30, *point)
        tracker.offer(sample, flying=flying, aloft=False, estimate=None)
        track.advance(sample.stamp)
        answers.append((tracker.believed, track.take(sample.stamp, sample) != "dropped"))
    return answers


@pytest.mark.parametrize("flying", [False, True])
@pytest.mark.parametrize("place", [(1, 1, 0.02), (0.15, 0, 0.02), (0, 0, 1)])
@pytest.mark.parametrize("lost", [(0, 0, 0), (math.nan, 0, 0), (1e9, 0, 0)])
def test_a_lost_body_is_believed_by_neither_however_long_it_lasts(flying, place, lost):
    back = (place[0] + 0.001, *place[1:])
    answers = believed([place, *[lost] * 30, back], flying=flying)
    assert answers == [(True, True), *[(False, False)] * 30, (True, True)]


def test_a_drone_may_start_on_the_origin_and_land_on_it():
    heights = [0, 0.01, 0.03, 0.06, 0.03, 0.01, 0]
    assert set(believed([(0, 0, z) for z in heights], flying=True)) == {(True, True)}
