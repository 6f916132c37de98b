"""`mrplan calibrate`: the lag, pose delay and noise that a recording shows."""

import argparse
from collections import defaultdict
from pathlib import Path
from typing import Any

from mrplan_ros.cli.result import NOT_COMPLETED, SUCCESS, Result

# The scenario's section, and the unit to print in, with how many of it make a second or a metre.
QUANTITIES = {
    "lag": ("robot", "s", 1),
    "pose_delay": ("safety", "s", 1),
    "pose_noise": ("safety", "mm", 1000),
}
VERDICTS = {True: "covered", False: "NOT COVERED", None: ""}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recording", type=Path, help="a folder from --record; another bag or a CSV gives the noise")
    add("--scenario", metavar="FILE", help="the values to compare with (default: the recording's)")
    add(
        "--topic",
        action="append",
        default=[],
        metavar="ROBOT=SOURCE",
        help="where a robot's poses are in another bag or a CSV, as for replay",
    )


def run(args: argparse.Namespace) -> Result:
    from mrplan_ros.api.calibrating import calibrate
    from mrplan_ros.recording.sources import parse_sources

    data = calibrate(args.recording, scenario=args.scenario, topics=parse_sources(args.topic))
    lines = [*_table(data), *_lacks(data), *(f"note: {note}" for note in data["notes"])]
    exit_code = SUCCESS if data["status"] == "covered" else NOT_COMPLETED
    return Result(data, "\n".join([*lines, *_to_use(data)]), exit_code)


def _table(data: dict[str, Any]) -> list[str]:
    lines = [f"{'':18}{'measured':>10}{'scenario':>10}"]
    for key, (section, unit, scale) in QUANTITIES.items():
        values = "".join(
            f"{'-' if value is None else f'{scale * value:.3f} {unit}':>10}"
            for value in (data[key]["measured"], data[key]["stated"])
        )
        lines.append(f"{f'{section}.{key}':18}{values}  {VERDICTS[data[key]['covered']]}".rstrip())
    return lines


def _lacks(data: dict[str, Any]) -> list[str]:
    robots = defaultdict(list)
    for name, robot in data["robots"].items():
        for lack in robot["lacks"]:
            robots[lack].append(name)
    return [f"for {', '.join(names)} the recording lacks {lack}" for lack, names in robots.items()]


def _to_use(data: dict[str, Any]) -> list[str]:
    sections = defaultdict(list)
    for key, (section, *_) in QUANTITIES.items():
        if data[key]["use"] is not None:
            sections[section].append(f"{key}: {data[key]['use']:g}")
    lines = [f"  {section}: {{{', '.join(keys)}}}" for section, keys in sections.items()]
    lines += [f"  types.{kind}: {{lag: {own['lag']:g}}}" for kind, own in data["types"].items()]
    return ["use:", *lines] if lines else []
