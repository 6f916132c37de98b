"""What a command hands back to `main`, which prints it."""

from dataclasses import dataclass
from typing import Any

SUCCESS = 0
BAD_INPUT = 2
NO_PLAN = 3
NOT_COMPLETED = 4


@dataclass(frozen=True)
class Result:
    """A command's output in both forms, and its exit code."""

    data: dict[str, Any]
    """Printed with --json."""
    text: str
    """Printed without it."""
    exit_code: int = SUCCESS


# What the cells of each kind of workspace are called.
CELL_NOUNS = {"triangles": "triangle", "grid": "grid cell", "graph": "place"}


def counted(number: int, noun: str) -> str:
    """As in 1 robot, or 1,200 triangles."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def run_result(data: dict[str, Any]) -> Result:
    """The result of a simulated or a live run."""
    lines = [
        f"{data['status']}: {data['reason']}",
        f"  duration {data['duration']:.1f} s, replans {data['replans']}",
    ]
    for key, words in (("min_separation", "between centres"), ("min_clearance", "to obstacles")):
        if data[key] is not None:
            lines.append(f"  least distance {words} {data[key]:.3f} m")
    if waits := [
        t["dropped"] - t["released"] for t in data.get("tasks", ()) if t["state"] == "done"
    ]:
        lines.append(
            f"  mean time from a task's release to its end {sum(waits) / len(waits):.1f} s"
        )
    code = SUCCESS if data["status"] == "completed" else NOT_COMPLETED
    return Result(data, "\n".join(lines), NO_PLAN if data.get("no_plan") else code)
