"""Turn a MovingAI .scen file into a scenario."""

import argparse
import os
from pathlib import Path

from mrplan_ros.cli.result import Result
from mrplan_ros.errors import MrplanError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scen", type=Path, help="a MovingAI .scen file")
    parser.add_argument("-o", "--output", type=Path, help="the file to write (default: print it)")
    parser.add_argument("-n", "--robots", type=int, help="take the first N rows (default: all)")
    parser.add_argument("--map", type=Path, help="the map (default: the one that the rows name)")
    parser.add_argument("--moves", type=int, choices=(4, 8), default=4, help="default: 4")
    parser.add_argument(
        "--unassigned", action="store_true", help="let any robot take any goal (a reach mission)"
    )


def run(args: argparse.Namespace) -> Result:
    from mrplan_ros.missions.grid.movingai import read_tasks, scenario_text
    from mrplan_ros.scenario.documents import parse_yaml
    from mrplan_ros.scenario.reader import parse_scenario
    from mrplan_ros.workspace.build import build_workspace

    if args.output is not None and args.output.exists():
        raise MrplanError(f"{args.output}: exists already; choose another --output")
    map_file, tasks = read_tasks(args.scen, count=args.robots, map_file=args.map)
    directory = (args.output.parent if args.output else Path()).resolve()
    # Printed text may be saved anywhere, so only a file gets a relative path.
    map_path = os.path.relpath(map_file.resolve(), directory) if args.output else map_file.resolve()
    text = scenario_text(str(map_path), tasks, moves=args.moves, assigned=not args.unassigned)
    scenario = parse_yaml(text)
    data = {"status": "ok", "robots": len(tasks), "file": None, "scenario": scenario}
    located = {**scenario, "workspace": {**scenario["workspace"], "map": str(map_file.resolve())}}
    build_workspace(parse_scenario(located, file=args.scen))
    if args.output is None:
        return Result(data, text.rstrip())
    try:
        directory.mkdir(parents=True, exist_ok=True)
        args.output.write_text(text, encoding="utf-8")
    except OSError as error:
        raise MrplanError(f"{args.output}: cannot be written: {error.strerror}") from None
    return Result({**data, "file": str(args.output)}, f"{args.output}: {len(tasks)} robots")
