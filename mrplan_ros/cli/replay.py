"""`mrplan replay`: a recording as a test, or other people's poses against a scenario."""

import argparse
import logging
from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path

from mrplan_ros.cli.result import NOT_COMPLETED, Result
from mrplan_ros.errors import MrplanError

SHOWN_CELLS = 40

logger = logging.getLogger(__name__)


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
        help="where a robot's poses are: a topic, tf:FRAME, or a name in the CSV's robot column",
    )
    parser.add_argument(
        "--record",
        type=Path,
        metavar="DIR",
        help="replay the poses alone, and make a new recording of that",
    )


def run(args: argparse.Namespace) -> Result:
    from mrplan_ros.recording.folder import is_recording

    if not args.recording.exists():
        raise MrplanError(f"{args.recording}: no such file or folder")
    if is_recording(args.recording) and not (args.topic or args.record):
        return _compare(args)
    return _shadow(args)


def _compare(args: argparse.Namespace) -> Result:
    from mrplan_ros.recording.replay import replay
    from mrplan_ros.scenario.reader import load_scenario

    found = replay(args.recording, load_scenario(args.scenario) if args.scenario else None)
    for damage in found.damage:
        logger.warning("%s: %s; `mrplan repair` mends it for other tools", args.recording, damage)
    data = {"status": "differs" if found.difference else "identical", **asdict(found)}
    if found.difference:
        return Result(data, f"differs. {found.difference}", NOT_COMPLETED)
    text = (
        f"identical: {found.events} events, {found.plans} plans and the commands of "
        f"{found.steps} steps ({found.duration:.1f} s)"
    )
    if found.plans_cut_short:
        text += (
            f"\n{found.plans_cut_short} plans that a time limit cut short were taken as recorded"
        )
    return Result(data, text)


def _shadow(args: argparse.Namespace) -> Result:
    from mrplan_ros.recording.folder import Recording, is_recording
    from mrplan_ros.recording.shadow import read_poses, shadow
    from mrplan_ros.recording.simulated import record_simulation
    from mrplan_ros.recording.sources import parse_sources
    from mrplan_ros.scenario.reader import load_scenario
    from mrplan_ros.workspace.build import build_workspace

    if args.scenario:
        scenario = load_scenario(args.scenario)
    elif is_recording(args.recording):
        scenario = Recording(args.recording).scenario
    else:
        raise MrplanError(
            f"{args.recording}: is no folder that --record made, so it holds no scenario; "
            "give --scenario FILE"
        )
    workspace = build_workspace(scenario)
    poses = read_poses(args.recording, scenario, parse_sources(args.topic, scenario))
    with record_simulation(args.record, scenario) if args.record else nullcontext() as observer:
        found = shadow(workspace, poses, observer)
    if found.outside * 2 > found.poses:
        logger.warning("most poses are outside free space: check their frame and their unit")
    status = found.status
    cells = {name: [workspace.label(cell) for cell in own] for name, own in found.cells.items()}
    data = {
        "status": "replayed",
        "events": found.events,
        "poses": found.poses,
        "poses_outside": found.outside,
        "duration": found.duration,
        "mission": {"state": status.state, "reason": status.reason, "replans": status.replans},
        "cells": cells,
    }
    lines = [
        f"replayed {found.poses} poses ({found.duration:.1f} s), {found.outside} of them outside "
        "free space; there are no recorded decisions to compare",
        f"mission {status.state}{f' ({status.reason})' if status.reason else ''}, "
        f"{found.events} events, {status.replans} replans",
    ]
    for name, own in cells.items():
        more = f" and {len(own) - SHOWN_CELLS} more" if len(own) > SHOWN_CELLS else ""
        lines.append(f"{name}: cells {' '.join(map(str, own[:SHOWN_CELLS]))}{more}")
    return Result(data, "\n".join(lines))
