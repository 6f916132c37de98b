"""A slice of the hard worlds, and each world that has shown a fault."""

import numpy as np
import pytest
import yaml

from benchmarks import mixed
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.geometry.packing import Candidates, Discs, pack
from mrplan_ros.missions.planner import Planner
from support.campaign import trial
from support.hard_worlds import hard_world
from support.paths import ROOT
from support.teams import box, world

FAULTY_ONCE = sorted((ROOT / "test/cases/worlds").glob("*.yaml"))


@pytest.mark.parametrize(
    "seed", [*range(20), *(pytest.param(n, marks=pytest.mark.slow) for n in range(20, 64))]
)
def test_a_hard_world_completes_or_is_refused(seed):
    outcome = trial(seed)
    assert outcome.kind == "completed" or (outcome.kind == "refused" and seed >= 20), outcome


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_a_hard_world_with_prisms_completes_or_is_refused(seed):
    outcome = trial(seed, hard_world(seed, prisms=True))
    # These ask of ground robots what only drones can do, or begin where they must not be.
    assert outcome.kind == ("refused" if seed in (2, 9, 18, 21, 23) else "completed"), outcome


def case(file):
    crowded = file.read_text().count("start:") >= 10
    return pytest.param(file, id=file.stem, marks=[pytest.mark.slow] * crowded)


@pytest.mark.parametrize("file", [case(file) for file in FAULTY_ONCE])
def test_it_completes(file):
    """The name ends in the seed of the run."""
    outcome = trial(int(file.stem.rpartition("_")[2]), yaml.safe_load(file.read_text()))
    assert outcome.kind == "completed", outcome


def test_a_disc_takes_the_cheapest_point_with_room_however_slightly_a_cheaper_one_overlaps():
    points = np.arange(0.3, 0.6, 1e-4) + 0j
    wanted = Candidates(points, 100 * points.real, 0.2)
    (chosen,), crowded = pack([wanted], Discs(np.array([0j]), np.array([0.2])))
    assert crowded == []
    assert 0.4 <= points[chosen].real < 0.43


@pytest.mark.parametrize(
    "seed", [118, 465], ids=["cut off from every goal", "a margin's outline crosses itself"]
)
def test_a_mixed_team_among_obstacles_completes(seed):
    room, failure = mixed.trial(seed)
    assert room > 0
    assert not failure


@pytest.mark.parametrize(("depth", "status"), [(0.005, "not_found"), (0.05, "infeasible")])
def test_a_boolean_start_within_the_noise_of_a_forbidden_region_proves_nothing(depth, status):
    scenario = world([[2 + depth, 1]], {"boolean": "!visit(c)"}, regions={"c": box(2, 0, 3, 2)})
    assert Planner(workspace_of(scenario)).plan().status == status
