"""Measures every figure, or those of some areas, and prints them as Markdown tables."""

import argparse
import sys
import time
from importlib import import_module

from benchmarks.harness import Figure

AREAS = (
    "safety",
    "traffic",
    "mixed",
    "reach",
    "boolean",
    "grid",
    "missions",
    "tasks",
    "ltl",
    "heights",
    "crazyflie",
    "calibration",
    "recording",
    "live",
    "startup",
)


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def _row(figure: Figure) -> str:
    value = "not measured" if figure.value is None else f"{_number(figure.value)} {figure.unit}"
    baseline = ratio = ""
    if figure.baseline is not None:
        baseline = f"{_number(figure.baseline)} ({figure.baseline_name})"
        if figure.value and figure.baseline:
            ratio = _number(figure.baseline / figure.value)
    cells = (figure.name, value.strip(), baseline, ratio, figure.target, figure.note)
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("areas", nargs="*", metavar="AREA", help=f"any of {', '.join(AREAS)}")
    parser.add_argument("--quick", action="store_true", help="smaller cases, to try the code")
    args = parser.parse_args()
    if unknown := set(args.areas) - set(AREAS):
        parser.error(f"unknown area {', '.join(sorted(unknown))}")
    for area in args.areas or AREAS:
        print(f"measuring {area}", file=sys.stderr)
        began = time.perf_counter()
        figures = import_module(f"benchmarks.{area}").measure(args.quick)
        print(f"{area} took {time.perf_counter() - began:.0f} s", file=sys.stderr)
        print(f"\n## {area}\n")
        print("| Figure | Measured | Baseline | Baseline / measured | Target | Note |")
        print("|---|---|---|---|---|---|")
        print("\n".join(map(_row, figures)), flush=True)


if __name__ == "__main__":
    main()
