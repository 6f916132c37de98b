"""`plan` and `sim` as outside scripts see them."""

import csv
import json
import subprocess
import sys

import numpy as np
import pytest
import yaml

from benchmarks import judge
from mrplan_ros.api import planning
from mrplan_ros.cli.main import main
from support.paths import ROOT
from support.teams import box, world


@pytest.fixture
def mrplan(capsys, tmp_path):
    def call(command, scenario, *flags):
        file = tmp_path / "scenario.yaml"
        file.write_text(yaml.safe_dump(scenario))
        code = main([command, str(file), "--json", *map(str, flags)])
        return code, json.loads(capsys.readouterr().out)

    return call


SWAP = world([[0.5, 1], [3, 1]], [[3, 1], [0.5, 1]], obstacles=[box(1.5, 1.5, 2, 2)])
CUT_OFF = world([[0.5, 1]], [[5, 1]], obstacles=[box(3, 0, 3.2, 3)])


def test_plan_has_the_contracts_keys(mrplan):
    code, plan = mrplan("plan", SWAP)
    assert (code, plan["status"]) == (0, "ok")
    assert {"model", "solve"} <= plan["seconds"].keys()
    paths = [np.array(robot["path"]) for robot in plan["robots"].values()]
    assert plan["cost"] == pytest.approx(
        sum(np.hypot(*np.diff(path, axis=0).T).sum() for path in paths)
    )
    assert paths[0][[0, -1]].tolist() == [[0.5, 1], [3, 1]]


def test_sim_reports_what_its_trace_shows(mrplan, tmp_path):
    code, run = mrplan("sim", SWAP, "--trace", tmp_path / "trace.csv", "--seed", 5)
    with open(tmp_path / "trace.csv") as stream:
        rows = list(csv.DictReader(stream))
    tracks = {
        name: np.array([[float(row[key]) for key in "xyt"] for row in rows if row["robot"] == name])
        for name in "ab"
    }
    assert (code, run["status"], list(rows[0])) == (0, "completed", ["t", "robot", "x", "y", "z"])
    assert (tracks["a"][:, 2] == tracks["b"][:, 2]).all()
    assert np.diff(tracks["a"][:, 2]).max() <= 0.05
    assert run["min_separation"] == pytest.approx(judge.separation(tracks), abs=1e-3)
    assert run["min_clearance"] == pytest.approx(
        judge.clearance(tracks, **SWAP["workspace"]), abs=1e-3
    )


@pytest.mark.parametrize(
    ("command", "scenario", "flags", "code", "status"),
    [
        ("plan", CUT_OFF, (), 3, "infeasible"),
        ("sim", CUT_OFF, (), 3, "failed"),
        ("sim", SWAP, ("--timeout", 1), 4, "aborted"),
        ("plan", SWAP | {"robots": {}}, (), 2, "bad_input"),
        ("sim", SWAP, ("--trace", "no/such/folder.csv"), 2, "bad_input"),
        ("sim", SWAP, ("--animation", "run.mp4"), 2, "bad_input"),
        ("plan", SWAP, ("--plot", "plan.doc"), 2, "bad_input"),
    ],
)
def test_exit_codes(mrplan, command, scenario, flags, code, status):
    found, data = mrplan(command, scenario, *flags)
    assert (found, data["status"]) == (code, status)
    assert data["reason"]


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [(["--help"], {"numpy", "pydantic"}), (["sim", "example:arena"], {"rclpy", "cvxpy", "cflib"})],
)
def test_commands_import_only_what_they_need(arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "mrplan_ros.cli", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "mrplan_ros.cli.main" in imported
    assert not imported & unwanted


@pytest.mark.parametrize(("compiling", "said"), [(0.4, "30.50 s: cost"), (28.0, "28 s of them")])
def test_plan_says_how_much_of_its_time_was_the_compilers(monkeypatch, capsys, compiling, said):
    seconds = {"model": 0.5, "solve": 29.0, "traffic": 1.0, "compile": compiling}
    answer = {"status": "ok", "reason": "", "cost": 1, "robots": {}, "details": {}}
    monkeypatch.setattr(planning, "plan", lambda *_, **__: answer | {"seconds": seconds})
    assert main(["plan", "example:arena"]) == 0 and said in capsys.readouterr().out
