"""The public MovingAI instances, and `mrplan import-scen`."""

import json

import pytest

from mrplan_ros.cli.main import main
from mrplan_ros.scenario.reader import load_scenario
from support.grids import GridCase, paths_of
from support.paths import public_data
from support.timed_plans import read_tasks, read_terrain, sum_of_costs

# For 50, 100 and 400 robots: the sums of shortest paths, and TSWAP's costs with unassigned goals.
INSTANCES = {
    "random-32-32-10": ((1113, 2324, 8500), (397, 543, 1044)),
    "random-32-32-20": ((1082, 2253, 8944), (312, 589, 1453)),
    "warehouse-10-20-10-2-1": ((4104, 8991, 32827), (747, 1168, 3142)),
}
ROW = "0\ttiny.map\t3\t2\t{}\t{}\t{}\t{}\t1.0\n"


def instance(name):
    free = read_terrain(public_data(f"movingai/{name}.map"))
    return free, read_tasks(public_data(f"movingai/{name}-random-1.scen"), len(free))


@pytest.mark.parametrize("method", ["default", "paper"])
@pytest.mark.parametrize("name", [*INSTANCES, "maze-32-32-2", "room-64-64-8", "ht_chantry"])
def test_single_robots_take_the_published_shortest_length(name, method):
    free, tasks = instance(name)
    for start, goal, length in tasks[:3]:
        case = GridCase(free, [start], [goal], moves=8, method=method)
        plan = case.plan()
        assert case.faults(plan) == []
        assert plan.cost == pytest.approx(length, abs=1e-6)
        assert plan.details["length"] == pytest.approx(length, abs=1e-6)


@pytest.mark.parametrize("assigned", [True, False])
@pytest.mark.parametrize(("size", "robots"), list(enumerate([50, 100, 400])))
@pytest.mark.parametrize("name", INSTANCES)
def test_first_plans_are_valid(name, size, robots, assigned):
    free, tasks = instance(name)
    starts, goals, _ = zip(*tasks[:robots], strict=True)
    case = GridCase(free, starts, goals, assigned=assigned)
    plan = case.planner.plan(case.request(), improve=False)
    assert case.faults(plan) == []
    assert plan.cost == sum_of_costs(paths_of(plan))
    bounds, tswap = INSTANCES[name]
    assert plan.details["lower_bound"] == bounds[size] if assigned else plan.cost <= tswap[size]


def test_the_default_budget_comes_near_the_bound_and_repeats():
    free, tasks = instance("random-32-32-10")
    starts, goals, _ = zip(*tasks[:100], strict=True)
    case = GridCase(free, starts, goals)
    plan = case.plan()
    assert case.faults(plan) == []
    assert plan.cost < 1.03 * plan.details["lower_bound"]
    assert case.plan() == plan


@pytest.fixture
def scen(tmp_path):
    (tmp_path / "tiny.map").write_text("type octile\nheight 2\nwidth 3\nmap\n..@\n...\n")
    path = tmp_path / "tiny.scen"
    path.write_text("version 1\n" + ROW.format(0, 0, 2, 1) + ROW.format(1, 1, 1, 0))
    return path


def test_an_imported_scenario_has_y_up_and_plans(scen, capsys):
    output = scen.parent / "deep" / "tiny.yaml"
    assert main(["import-scen", str(scen), "-o", str(output)]) == 0
    scenario = load_scenario(output)
    assert scenario.starts == {"r0": (0.5, 1.5), "r1": (1.5, 0.5)}
    assert scenario.mission.goto == {"r0": (2.5, 0.5), "r1": (1.5, 1.5)}
    capsys.readouterr()
    assert main(["plan", str(output), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["cost"] == 4


def test_a_printed_scenario_takes_the_options(scen, capsys, tmp_path_factory):
    assert main(["import-scen", str(scen), "-n", "1", "--moves", "8", "--unassigned"]) == 0
    saved = tmp_path_factory.mktemp("elsewhere") / "saved.yaml"
    saved.write_text(capsys.readouterr().out)
    scenario = load_scenario(saved)
    assert (scenario.workspace.moves, scenario.mission.reach) == (8, ((2.5, 0.5),))


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("", [], "has no rows"),
        ("0 tiny.map 3 2 0 0\n", [], "line 2: expected bucket"),
        (ROW.format(2, 0, 0, 0), [], "line 2: the start (2, 0) is not a free cell"),
        (ROW.format(0, 0, 0, 9), [], "the goal (0, 9) is not a free cell"),
        (ROW.format(0, 0, 1, 0) * 2, [], "same grid cell"),
        (ROW.format(0, 0, 1, 0), ["-n", "2"], "has 1 rows"),
        (ROW.format(0, 0, 1, 0).replace("tiny", "lost"), [], "--map"),
        (ROW.format(0, 0, 1, 0).replace("\t3", "\t4"), [], "4 x 2 cells"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(scen, capsys, rows, options, message):
    scen.write_text("version 1\n" + rows)
    assert main(["import-scen", str(scen), *options]) == 2
    assert message in capsys.readouterr().err


def test_no_file_is_overwritten(scen):
    before = scen.read_text()
    assert main(["import-scen", str(scen), "-o", str(scen)]) == 2
    assert scen.read_text() == before
