"""Whole commands in a new process, median of five, beside importing cvxpy and nothing else."""

import subprocess
import sys

from benchmarks.harness import ROOT, Figure, timed


def _seconds(*arguments: str, repeats: int) -> float:
    def run() -> None:
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True, cwd=ROOT)

    return timed(run, repeats=repeats)[0]


def measure(quick: bool) -> list[Figure]:
    repeats = 1 if quick else 5
    cvxpy = _seconds("-c", "import cvxpy", repeats=repeats)
    return [
        Figure(
            f"`mrplan {command}`",
            _seconds("-m", "mrplan_ros.cli", *command.split(), repeats=repeats),
            "s",
            cvxpy,
            "`import cvxpy`",
        )
        for command in ("--help", "plan example:arena")
    ]
