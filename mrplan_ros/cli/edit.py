"""Draw a scenario in the browser."""

import argparse
import logging
import sys

from mrplan_ros.cli.result import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", help="a scenario, example:<name>, or a map or lane graph to start one on")
    add("--output", metavar="F.yaml", help="save to this new file")
    add("--console", default="0", metavar="[HOST:]PORT", help="default: a free port on loopback")


def run(args: argparse.Namespace) -> Result:
    from mrplan_ros.console.address import Address
    from mrplan_ros.console.editor import Editor
    from mrplan_ros.console.scenario_file import ScenarioFile
    from mrplan_ros.console.server import Server
    from mrplan_ros.nodes.startup import stop_signals

    file = ScenarioFile.open(args.file, args.output)
    _, before, _ = file.read()
    with stop_signals() as stop, Server(Address.parse(args.console), Editor(file).site) as server:
        # The page shows a draft's warnings, which would repeat here with every key.
        for handler in logging.getLogger().handlers:
            handler.setLevel(logging.ERROR)
        print(f"editing {file.path} until Ctrl-C: {server.url}", file=sys.stderr, flush=True)
        while not stop.wait(0.2):
            pass
    changed = file.read()[1] != before
    data = {"status": "ok", "file": str(file.path), "changed": changed}
    return Result(data, f"{file.path} has changed" if changed else "nothing was saved")
