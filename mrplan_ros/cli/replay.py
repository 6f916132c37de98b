"""`mrplan replay`: a recording as a test, or other people's poses against a scenario."""

import argparse
from pathlib import Path
from typing import Any

from mrplan_ros.cli.result import NOT_COMPLETED, Result, counted

SHOWN_CELLS = 40


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording", type=Path, help="a folder from --record, another bag, or a CSV track"
    )
    parser.add_argument(
        "--scenario", metavar="FILE", help="replaces a recording's own; other bags need one"
    )
    parser.add_argument(
        "--topic",
        action="append",
        default=[],
        metavar="ROBOT=SOURCE",
        help="where a robot's poses are: a topic, tf:FRAME, /NS/tf:FRAME, or a name in a table",
    )
    parser.add_argument(
        "--up",
        type=str.lower,
        choices=("y", "z"),
        help="the poses' vertical axis (default: z; for Motive, the one that fits the starts)",
    )
    parser.add_argument(
        "--record",
        type=Path,
        metavar="DIR",
        help="replay the poses alone, and make a new recording of that",
    )


def run(args: argparse.Namespace) -> Result:
    from mrplan_ros.api.replaying import replay
    from mrplan_ros.recording.compare import explain_difference
    from mrplan_ros.recording.sources import parse_sources

    topics = parse_sources(args.topic)
    data = replay(
        args.recording, scenario=args.scenario, topics=topics, record=args.record, up=args.up
    )
    if data["status"] == "differs":
        text = explain_difference(args.recording, data["difference"], data["recorded_release"])
        return Result(data, text, NOT_COMPLETED)
    return Result(data, _identical(data) if data["status"] == "identical" else _replayed(data))


def _identical(data: dict[str, Any]) -> str:
    text = (
        f"identical: {data['events']} events, {counted(data['plans'], 'plan')} and the commands "
        f"of {data['steps']} steps ({data['duration']:.1f} s)"
    )
    if data["plans_cut_short"]:
        text += f"\nplans cut short by a time limit, taken as recorded: {data['plans_cut_short']}"
    return text


def _replayed(data: dict[str, Any]) -> str:
    mission = data["mission"]
    reason = f" ({mission['reason']})" if mission["reason"] else ""
    lines = [
        f"replayed {data['poses']} poses ({data['duration']:.1f} s), {data['poses_outside']} of "
        "them outside free space; there are no recorded decisions to compare",
        f"mission {mission['state']}{reason}",
        f"events: {data['events']}, replans: {mission['replans']}",
    ]
    for name, cells in data["cells"].items():
        more = f" and {len(cells) - SHOWN_CELLS} more" if len(cells) > SHOWN_CELLS else ""
        lines.append(f"{name}: cells {' '.join(map(str, cells[:SHOWN_CELLS]))}{more}")
    return "\n".join(lines)
