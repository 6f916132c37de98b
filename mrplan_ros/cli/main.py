"""The entry point of `mrplan`. Only the chosen command is imported, so `--help` is instant."""

import argparse
import contextlib
import json
import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from mrplan_ros.cli.result import BAD_INPUT, Result
from mrplan_ros.errors import MrplanError

_COMMANDS = {
    "examples": "list the shipped scenarios, or copy some",
    "check": "validate a scenario and explain what is wrong",
    "edit": "draw regions, obstacles and starts in the browser",
    "model": "build the cells and the Petri net",
    "plan": "plan the mission",
    "sim": "run the closed loop faster than real time, without ROS",
    "run": "run the live nodes until the mission ends",
    "client": "send a live team a mission or a task, read its status, pause or stop it",
    "doctor": "make the pre-flight checks without arming",
    "calibrate": "measure lag, pose delay and noise in a recording",
    "replay": "feed a recording to the supervisor and compare its decisions",
    "report": "write one HTML page about a recording",
    "repair": "rewrite a cut-off recording so that other tools open it",
    "import-scen": "turn a MovingAI .scen file into a scenario",
}
_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Runs a command, prints its result, and gives the exit code."""
    argv = sys.argv[1:] if argv is None else argv
    args = _parser(argv).parse_args(argv)
    logging.basicConfig(format="%(message)s", level=logging.WARNING)
    logging.getLogger("mrplan_ros").setLevel(logging.INFO)
    try:
        # Whatever a library prints must not end up in the JSON.
        with contextlib.redirect_stdout(sys.stderr):
            result: Result = args.run(args)
    except (MrplanError, OSError) as error:
        print(f"mrplan {args.command}: {error}", file=sys.stderr)
        if args.json:
            print(json.dumps({"status": "bad_input", "reason": str(error)}))
        return BAD_INPUT
    except KeyboardInterrupt:
        print(f"mrplan {args.command}: interrupted", file=sys.stderr)
        return _INTERRUPTED
    try:
        print(json.dumps(result.data) if args.json else result.text, flush=True)
    except BrokenPipeError:
        # The reader has seen enough. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return result.exit_code


def _parser(argv: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mrplan",
        description="Plan, simulate and fly missions for a team of robots.",
        epilog="Exit codes: 0 success, 2 bad input, 3 no plan, 4 not completed or replay differs.",
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, purpose in _COMMANDS.items():
        # Without abbreviations, a flag added later cannot break a script.
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        if argv and argv[0] == name:
            module = import_module(f"mrplan_ros.cli.{name.replace('-', '_')}")
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="print one JSON object")
            command.set_defaults(run=module.run)
    return parser
