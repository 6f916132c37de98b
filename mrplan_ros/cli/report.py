"""`mrplan report`: one HTML page about a recorded run."""

import argparse
from pathlib import Path

from mrplan_ros.cli.result import Result
from mrplan_ros.errors import MrplanError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", type=Path, help="a folder from --record")
    parser.add_argument(
        "--output", type=Path, metavar="FILE", help="the page (default: RECORDING/report.html)"
    )


def run(args: argparse.Namespace) -> Result:
    from mrplan_ros.recording.folder import Recording
    from mrplan_ros.views.report import report_page

    file = args.output or args.recording / "report.html"
    if file.suffix.lower() not in (".html", ".htm"):
        raise MrplanError(f"{file}: the report's name must end in .html")
    page = report_page(Recording(args.recording))
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(page, encoding="utf-8")
    except OSError as error:
        raise MrplanError(f"{file}: cannot be written: {error.strerror}") from None
    return Result({"report": str(file)}, f"wrote {file}")
