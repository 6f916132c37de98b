"""Runs Keisuke Okumura's planners on a MovingAI instance, where they have been installed.

MRPLAN_PYPIBT names a checkout of pypibt. MRPLAN_LACAM (lacam0, which has the swap rule),
MRPLAN_LACAM3 and MRPLAN_TSWAP name executables. Times are those that the peers report, which leave
out starting the process and reading the files.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

_PYPIBT = """
import sys, time
from pypibt import PIBT, get_grid, get_scenario
grid = get_grid(sys.argv[1])
starts, goals = get_scenario(sys.argv[2], int(sys.argv[3]))
began = time.perf_counter()
steps = PIBT(grid, starts, goals).run(max_timestep=1000)
print(time.perf_counter() - began, steps[-1] == goals)
"""


class Run(NamedTuple):
    seconds: float | None = None
    cost: float | None = None
    note: str = ""


def absent(variable: str) -> Run:
    return Run(note=f"peer not measured: set {variable}")


def pypibt(map_file: Path, scen: Path, robots: int) -> Run:
    if not (checkout := os.environ.get("MRPLAN_PYPIBT")):
        return absent("MRPLAN_PYPIBT")
    command = [sys.executable, "-c", _PYPIBT, str(map_file), str(scen), str(robots)]
    seconds, solved = subprocess.check_output(command, cwd=checkout, text=True).split()
    return Run(float(seconds), note="" if solved == "True" else "pypibt: unsolved in 1,000 steps")


def lacam(variable: str, map_file: Path, scen: Path, robots: int, seconds: int) -> Run:
    return _logged(variable, "-m", map_file, "-i", scen, "-N", robots, "-t", seconds, "-l")


def tswap(map_file: Path, scen: Path, robots: int) -> Run:
    """TSWAP puts _MAPDIR_ before a map's path, so it must have been built with an empty one."""
    rows = [line.split()[4:8] for line in scen.read_text().splitlines()[1 : robots + 1]]
    settings = {"map_file": map_file, "agents": robots, "seed": 0, "random_problem": 0}
    settings |= {"max_timestep": 5000, "max_comp_time": 60_000}
    lines = [f"{key}={value}" for key, value in settings.items()] + list(map(",".join, rows))
    with tempfile.TemporaryDirectory() as directory:
        instance = Path(directory) / "instance.txt"
        instance.write_text("\n".join(lines) + "\n")
        return _logged("MRPLAN_TSWAP", "-i", instance, "-s", "TSWAP")


def _logged(variable: str, *arguments: object) -> Run:
    if not (program := os.environ.get(variable)):
        return absent(variable)
    with tempfile.TemporaryDirectory() as directory:
        log = Path(directory) / "log.txt"
        command = [program, *map(str, arguments), "-o", str(log)]
        subprocess.run(command, capture_output=True, check=True)
        facts = dict(line.split("=", 1) for line in log.read_text().splitlines() if "=" in line)
    if facts["solved"] != "1":
        return Run(note="the peer found no plan")
    return Run(float(facts["comp_time"]) / 1000, float(facts["soc"]))
