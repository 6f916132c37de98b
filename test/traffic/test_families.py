"""Each kind of hard case, with other sizes, places and teams."""

import pytest

from support.families import FAMILIES
from support.mission_judge import faults
from support.teams import run

SEEDS = [*range(3), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 20))]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("family", FAMILIES)
def test_it_completes_with_its_mission_met(family, seed):
    scenario = family(seed)
    assert faults(scenario, run(scenario, seed)) == []
