"""A slice of the hard worlds, and each world that has shown a fault."""

import numpy as np
import pytest

from mrplan_ros.geometry.packing import Candidates, Discs, pack
from support.campaign import trial

FAULTY_ONCE = {
    111: "an object was seen from a cell that sticks out of its area",
    226: "a robot queued far from its meeting",
}


@pytest.mark.parametrize(
    "seed", [*range(24), *(pytest.param(n, marks=pytest.mark.slow) for n in range(24, 64))]
)
def test_a_hard_world_completes_or_is_refused(seed):
    outcome = trial(seed)
    assert outcome.kind == "completed" or (outcome.kind == "refused" and seed >= 24), outcome


@pytest.mark.parametrize("seed", FAULTY_ONCE, ids=FAULTY_ONCE.values())
def test_it_completes(seed):
    assert trial(seed).kind == "completed"


def test_a_disc_takes_the_cheapest_point_with_room_however_slightly_a_cheaper_one_overlaps():
    points = np.arange(0.3, 0.6, 1e-4) + 0j
    wanted = Candidates(points, 100 * points.real, 0.2)
    (chosen,), crowded = pack([wanted], Discs(np.array([0j]), np.array([0.2])))
    assert crowded == []
    assert 0.4 <= points[chosen].real < 0.43
