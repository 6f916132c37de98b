"""Replay and report on a long recording.

Three simulated robots with noisy poses at 25 Hz cross `example:arena` for an hour (`--quick`:
ten minutes), and get a new mission every six seconds. `mrplan replay` and `mrplan report` then
run as processes of their own. Their peak resident memory stands beside that for a recording of
two minutes; the replay's wall time, start-up included, beside the recording's length. Every replay
first loads the compiled searches, some 110 MB, which otherwise only a long one would.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from benchmarks.harness import ROOT, Figure, timed
from mrplan_ros.api.sources import workspace_of
from mrplan_ros.execution.messages import Input, Order
from mrplan_ros.missions.planner import Planner
from mrplan_ros.recording.simulated import record_simulation
from mrplan_ros.simulation.loop import simulate

SHORT_SECONDS = 120
MISSION_SECONDS = 6
MISSIONS = (
    "reach: [north_pad, east_pad, south_pad]",
    "reach: [[0.4, 0.45], [0.4, 1.25], [0.4, 2.05]]",
)
# A child's ru_maxrss starts at its parent's, so it reads its own high-water mark.
MEASURED = """
import sys
from mrplan_ros.cli.main import main
from mrplan_ros.mapf.warm_up import warm_up
if sys.argv[1] == "replay":
    warm_up(grids=False)
code = main(sys.argv[1:])
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
sys.exit(code)
"""


def record_shuttle(directory: Path, seconds: float) -> None:
    """Each mission is replaced before the team can finish it."""
    workspace = workspace_of("example:arena")
    given = 0

    def operator(time: float, _: object) -> Sequence[Input]:
        nonlocal given
        if time < (given + 1) * MISSION_SECONDS:
            return ()
        given += 1
        return [Order("mission", MISSIONS[given % 2])]

    with record_simulation(directory, workspace.scenario) as observer:
        run = simulate(
            Planner(workspace), observer=observer, operator=operator, max_duration=seconds
        )
    if run.duration < seconds:
        raise RuntimeError(f"the run ended after {run.duration:.0f} s: {run.reason}")


def run_command(command: str, directory: Path) -> tuple[dict, float]:
    """A command's JSON, and its peak memory in MB."""
    arguments = [sys.executable, "-c", MEASURED, command, str(directory), "--json"]
    answer, kilobytes = subprocess.check_output(arguments, cwd=ROOT, text=True).splitlines()
    return json.loads(answer), int(kilobytes) / 1024


def measure(quick: bool) -> list[Figure]:
    minutes = 10 if quick else 60
    with tempfile.TemporaryDirectory() as scratch:
        short, long = Path(scratch, "short"), Path(scratch, "long")
        record_shuttle(short, SHORT_SECONDS)
        record_shuttle(long, 60 * minutes)
        size = sum(file.stat().st_size for file in long.glob("*.mcap")) / 1e6
        seconds, (found, replay_memory) = timed(lambda: run_command("replay", long))
        _, report_memory = run_command("report", long)
        page = (long / "report.html").stat().st_size / 1e6
        baselines = {command: run_command(command, short)[1] for command in ("replay", "report")}
    compared = f"{found['status']}: {found['events']} events, {found['plans']} plans"
    of, two_minutes = f"{minutes} minutes", "a recording of 2 minutes"
    return [
        Figure(f"replay of {of}", seconds, "s", found["duration"], "real time", note=compared),
        Figure(f"memory to replay {of}", replay_memory, "MB", baselines["replay"], two_minutes),
        Figure(f"memory to report on {of}", report_memory, "MB", baselines["report"], two_minutes),
        Figure(f"recording of {of}", size, "MB"),
        Figure(f"report on {of}", page, "MB"),
    ]
