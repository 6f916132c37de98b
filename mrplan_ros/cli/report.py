"""`mrplan report`: one HTML page about a recorded run."""

import argparse
from pathlib import Path

from mrplan_ros.cli.result import Result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", type=Path, help="a folder from --record")
    parser.add_argument(
        "--output", type=Path, metavar="FILE", help="the page (default: RECORDING/report.html)"
    )


def run(args: argparse.Namespace) -> Result:
    from mrplan_ros.api.replaying import report

    data = report(args.recording, output=args.output)
    return Result(data, f"wrote {data['report']}")
