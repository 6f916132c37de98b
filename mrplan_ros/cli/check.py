"""Validate a scenario and the files that it points at, and explain what is wrong."""

import argparse

from mrplan_ros.cli import options
from mrplan_ros.cli.result import Result

_CELL_WORDS = {"triangles": "triangle", "grid": "grid cell", "graph": "place"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)


def run(args: argparse.Namespace) -> Result:
    from mrplan_ros.api.checking import check

    data = check(args.scenario)
    counts = (
        _count(data["cells"], _CELL_WORDS[data["workspace"]]),
        _count(len(data["regions"]), "region"),
        _count(len(data["robots"]), "robot"),
    )
    return Result(data, f"{args.scenario} is valid: {', '.join(counts)}, {data['mission']} mission")


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
