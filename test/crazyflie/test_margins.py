"""Virtual drones stay within the margins that the supervisor allows, at any speed."""

import pytest

from mrplan_ros.crazyflie.firmware import TILT_LIMITS
from support import reversals
from support.hangar import FIVE
from support.reversals import overshoot

LANE = {"cf1": [0.5, 1.5]}


@pytest.mark.parametrize(("speed", "delay"), [(0.2, 0.0), (0.5, 0.0), (1.0, 0.0), (1.0, 0.1)])
def test_a_stop_overshoots_by_less_than_the_filters_margin(hangar, speed, delay):
    robot = {"radius": 0.1, "max_speed": speed}
    lab = hangar(LANE, robot=robot, simulation={"pose_delay": delay}).take_off()
    assert overshoot(lab, speed) < lab.settings.margins.error
    assert lab.drones["cf1"].body.x > 0.5 + 2.5 * 0.85 * speed


@pytest.mark.slow
def test_a_stop_from_full_speed_on_a_full_radio(hangar):
    lab = hangar(FIVE, radio=True, robot={"radius": 0.1, "max_speed": 1.0}).take_off()
    assert overshoot(lab, 1.0) < lab.settings.margins.error


def test_a_drone_keeps_its_own_lag_beside_a_slower_type(hangar):
    team = {"cf1": {"start": [0.5, 1.0]}, "cf2": {"start": [0.5, 2.0], "type": "heavy"}}
    lab = hangar(team=team, types={"heavy": {"lag": 0.8}}).take_off()
    assert overshoot(lab, 0.5) < 0.0185


def test_a_drone_that_may_tilt_less_flies_slower(hangar):
    lab = hangar(LANE, robot={"radius": 0.1, "max_speed": 1.0})
    lab.drones["cf1"].parameters.update(dict.fromkeys(TILT_LIMITS, 8.0))
    assert "it is held to 0.5" in lab.get_ready().pilots["cf1"].warning
    assert overshoot(lab.take_off(), 1.0) < lab.settings.margins.error


@pytest.mark.parametrize(
    ("seconds", "seed", "options"),
    [
        (25, 0, {}),
        pytest.param(90, 1, reversals.CROWDED_RADIO, marks=pytest.mark.slow),
        pytest.param(90, 2, reversals.LATE_POSES, marks=pytest.mark.slow),
    ],
)
def test_the_promises_hold_at_full_speed_with_full_reversals(seconds, seed, options):
    outcome = reversals.fly(1.0, seconds, seed, **options)
    assert outcome.reversals >= seconds / 3
    assert outcome.top_speed > 0.95
    assert 0 < outcome.separation < 0.15
    assert 0 < outcome.clearance < 0.1
