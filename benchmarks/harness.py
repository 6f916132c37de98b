"""What the benchmarks share."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("MRPLAN_DATA", ROOT.parent / "shared" / "data"))


@dataclass(frozen=True)
class Figure:
    name: str
    value: float | None
    """None: not measured, and `note` says why."""
    unit: str
    baseline: float | None = None
    """In the same unit, from the same run."""
    baseline_name: str = ""
    target: str = ""
    note: str = ""


def timed(work: Callable[[], T], *, repeats: int = 1) -> tuple[float, T]:
    """The median wall time of some work, and its last result."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - began)
    return sorted(seconds)[repeats // 2], result


def peak_megabytes() -> float:
    """This process's peak resident size. getrusage would also count the one that started it."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmHWM")) * 1024 / 1e6
