"""Validate a scenario and the files that it points at, and explain what is wrong."""

import argparse

from mrplan_ros.cli import options
from mrplan_ros.cli.result import CELL_NOUNS, Result, counted


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)


def run(args: argparse.Namespace) -> Result:
    from mrplan_ros.api.checking import check

    data = check(args.scenario)
    counts = (
        counted(data["cells"], CELL_NOUNS[data["workspace"]]),
        counted(len(data["regions"]), "region"),
        counted(len(data["robots"]), "robot"),
    )
    return Result(data, f"{args.scenario} is valid: {', '.join(counts)}, {data['mission']} mission")
