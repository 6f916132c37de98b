"""Guided searches, and searches on several cores."""

import threading

import numpy as np
import pytest
from scipy.ndimage import label

from mrplan_ros.mapf import kernels
from mrplan_ros.mapf.kernels import Engine
from mrplan_ros.mapf.stencil import solver
from support.grids import GridCase, paths_of


def crowd(seed, robots=150, **options):
    """Nearly half of the free cells hold a robot."""
    rng = np.random.default_rng(seed)
    parts, _ = label(rng.random((20, 20)) > 0.18)
    free = parts == np.bincount(parts[parts > 0]).argmax()
    places = [(column + 0.5, row + 0.5) for row, column in np.argwhere(free).tolist()]
    starts, goals = ([places[n] for n in rng.permutation(len(places))[:robots]] for _ in range(2))
    return GridCase(free, starts, goals, **options)


@pytest.mark.parametrize("moves", [4, 8])
def test_guidance_makes_a_crowd_s_plan_cheaper_and_it_still_repeats(moves, monkeypatch):
    monkeypatch.setattr(solver, "IMPROVEMENT_WORK", 10_000)
    case = crowd(1, moves=moves)
    plan = case.plan()
    assert not case.faults(plan)
    assert paths_of(case.plan()) == paths_of(plan)
    monkeypatch.setattr(solver, "_CROWDED", np.inf)
    assert plan.cost < 0.9 * case.plan().cost


def test_what_several_cores_find_is_valid(monkeypatch):
    monkeypatch.setattr(kernels, "_cores", lambda: 3)
    case = crowd(2, robots=60)
    assert not case.faults(case.plan(time_limit=1.0))


def test_a_failure_on_one_core_ends_the_others_and_is_raised(monkeypatch):
    monkeypatch.setattr(kernels, "_cores", lambda: 3)
    seeds, all_begun = [], threading.Barrier(3, timeout=60)

    def work(engine):
        seeds.append(int(engine.seed[0]))
        if all_begun.wait() == 0:
            raise MemoryError
        while not engine.expired:
            pass

    whole = Engine(interpret=False, time_limit=600)
    with pytest.raises(MemoryError):
        whole.on_each_core(work)
    assert len(set(seeds)) == 3
    assert not whole.expired
