"""`completed` needs the trace to meet a Boolean mission's formula, whatever the poses said."""

import itertools
import random
from dataclasses import replace

import numpy as np
import pytest

from mrplan_ros.api.sources import workspace_of
from mrplan_ros.execution.messages import Order, Status
from mrplan_ros.model.plans import Progress
from mrplan_ros.simulation.trace import Trace
from mrplan_ros.simulation.verdict import judge
from support.pose_faults import run_with
from support.teams import box, events, run, script, world

REGIONS = {"pad": box(2, 0.5, 2.5, 1.5), "line": box(3, 0, 3.01, 3), "dock": box(4, 0.5, 5, 1.5)}


def on_floor(formula, regions=REGIONS):
    return world([[1, 1]], {"boolean": formula}, regions=regions)


def verdict(scenario, corners, *, step=0.04, measured=False, **progress):
    """Of a robot that goes from corner to corner in steps of this length, 10 to a second."""
    trace, points = Trace(["a"]), []
    for one, other in itertools.pairwise(np.array(corners, dtype=float)):
        points += [*np.linspace(one, other, int(np.linalg.norm(other - one) / step) + 2)]
    for row, point in enumerate(points):
        trace.add(row / 10, {"a": point})
    last = Status("completed", "done", 1.0, 0, "1", {}, Progress(**progress))
    return judge(workspace_of(scenario), trace, "completed", "done", last, measured=measured)


def test_seeded_formulas_agree_with_their_truth_tables():
    generator = random.Random(1)
    ways = {
        ((1, 1), (4.5, 1)): {"visit(pad)", "visit(line)", "visit(dock)", "end(dock)"},
        ((1, 2), (5, 2)): {"visit(line)"},
        ((1, 1), (2.2, 1)): {"visit(pad)", "end(pad)"},
    }
    atoms = [f"{kind}({region})" for kind in ("visit", "end") for region in REGIONS]

    def formula(true, depth):
        if not depth:
            return (atom := generator.choice(atoms)), atom in true
        (one, a), (other, b) = formula(true, depth - 1), formula(true, depth - 1)
        options = [("({} & {})", a and b), ("({} | {})", a or b), ("({} -> {})", b or not a)]
        form, value = generator.choice([*options, ("!({} | {})", not (a or b))])
        return form.format(one, other), value

    outcomes = set()
    for way, true in [*ways.items()] * 10:
        text, value = formula(true, 2)
        outcomes.add(status := verdict(on_floor(text), way).status)
        assert status == ("completed" if value else "failed"), (text, way)
    assert outcomes == {"completed", "failed"}


def test_a_robot_that_is_carried_over_a_region_has_not_crossed_it():
    over = [(1, 1), (3.5, 1)]
    assert verdict(on_floor("!visit(pad)"), over, step=9).status == "completed"
    assert verdict(on_floor("visit(pad)"), over, step=9).reason == (
        "the trace does not meet visit(pad)"
    )


@pytest.mark.parametrize(("formula", "y"), [("visit(pad)", 1.51), ("!visit(pad)", 1.49)])
def test_only_measured_poses_have_the_benefit_of_their_noise(formula, y):
    assert verdict(on_floor(formula), [(1, y), (2.8, y)]).status == "failed"
    assert verdict(on_floor(formula), [(1, y), (2.8, y)], measured=True).status == "completed"


def test_a_withdrawn_robot_may_be_carried_through_a_forbidden_region():
    assert verdict(on_floor("!visit(pad)"), [(1, 1), (3, 1)], withdrawn=("a",)).reason == "done"


def test_flying_over_a_shelf_is_no_visit():
    scenario = on_floor("visit(pad)", {"pad": {"polygon": REGIONS["pad"], "top": 1.0}})
    scenario["workspace"]["heights"] = [0.4, 2.0]
    assert verdict(scenario, [(1, 1, 0.9), (3, 1, 0.9)]).status == "completed"
    assert verdict(scenario, [(1, 1, 1.2), (3, 1, 1.2)]).status == "failed"


def test_on_a_graph_a_visit_is_at_a_place():
    scenario = on_floor("visit(pad) & !end(pad)", {"pad": ["q"]})
    scenario["workspace"] = {"graph": {"places": {"p": [0, 0], "q": [2, 0]}, "edges": [["p", "q"]]}}
    scenario["team"]["a"]["start"] = "p"
    assert verdict(scenario, [(0, 0), (2, 0), (0, 0)]).status == "completed"
    assert verdict(scenario, [(0, 0), (1.5, 0), (0, 0)]).reason.endswith("meet visit(pad)")
    assert verdict(scenario, [(0, 0), (2, 0)]).reason.endswith("meet !end(pad)")


def test_poses_that_are_a_little_off_do_not_make_a_visit():
    scenario = on_floor("visit(line)", {"line": box(3, 0, 3.3, 3)}) | {"simulation": {}}
    result = run_with(scenario, lambda sample: replace(sample, x=sample.x + 0.4 * (sample.x - 1)))
    assert events(result, "completed") and result.trace.tracks["a"][:, 0].max() < 3
    assert result.status == "failed" and "does not meet visit(line)" in result.reason


def test_visits_of_an_earlier_mission_do_not_count():
    new = Order("mission", "boolean: '!visit(pad) & end(dock)'")
    scenario = world([[2.2, 1]], [[5.5, 2.5]], regions=REGIONS)
    result = run(scenario, operator=script((3, new)))
    assert events(result, "mission") and result.status == "completed"
    _, began = result.trace.start_of(
        workspace_of(on_floor("!visit(pad) & end(dock)")).scenario.mission
    )
    assert began == pytest.approx(result.trace.began + 3, abs=0.3)
