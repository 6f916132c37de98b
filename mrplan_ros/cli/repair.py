"""`mrplan repair`: a whole copy of a recording that was cut off."""

import argparse
from pathlib import Path

from mrplan_ros.cli.result import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", type=Path, help="a rosbag2 folder")
    parser.add_argument(
        "--output", type=Path, metavar="DIR", help="the new folder (default: RECORDING_repaired)"
    )


def run(args: argparse.Namespace) -> Result:
    from mrplan_ros.api.replaying import repair

    data = repair(args.recording, output=args.output)
    wrote = f"wrote {data['messages']} messages to {data['output']}"
    return Result(data, "\n".join([*data["damage"], wrote]))
