"""A fix can put a differential drive inside a wall's margin, where it may only slide along."""

import cmath

import pytest

from mrplan_ros.control.unicycle import steer


@pytest.mark.parametrize("heading", [-0.02, -0.3, -1.0])
def test_a_robot_that_faces_the_wall_turns_off_it_and_drives_on(heading):
    position, wall_below = 0j, [(1j, 0.0)]
    for _ in range(100):
        forward, turn = steer(0.2, wall_below, heading=heading, turning=0.0, max_turn_rate=2.0)
        position += cmath.rect(forward, heading) * 0.04
        heading += turn * 0.04
        assert position.imag >= -1e-9
    assert position.real > 0.4
