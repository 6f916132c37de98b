"""`replay`, `report` and `repair`."""

import logging
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Any

from mrplan_ros.api.sources import File, Source, check_outputs, workspace_of
from mrplan_ros.errors import MrplanError
from mrplan_ros.recording import repair as repairing
from mrplan_ros.recording.compare import explain_difference
from mrplan_ros.recording.folder import Recording, is_recording
from mrplan_ros.recording.replay import replay_journal
from mrplan_ros.recording.shadow import shadow
from mrplan_ros.recording.simulated import record_simulation
from mrplan_ros.recording.tracks import read_track
from mrplan_ros.version import RELEASE
from mrplan_ros.views.report import report_page
from mrplan_ros.workspace.base import Workspace

logger = logging.getLogger(__name__)


def replay(
    recording: File,
    *,
    scenario: Source | None = None,
    topics: Mapping[str, str] | None = None,
    record: File | None = None,
    up: str | None = None,
) -> dict[str, Any]:
    """Replays a recording, another bag or a CSV track. Returns what `mrplan replay --json` prints.

    `topics` maps robots to the sources of their poses. `up` is their vertical axis, "y" or "z".
    With either, or with `record`, only the poses of a recording are replayed, as any other bag's.
    """
    path = Path(recording)
    if not path.exists():
        raise MrplanError(f"{path}: no such file or folder")
    if scenario is None and not is_recording(path):
        raise MrplanError(
            f"{path}: is no folder that --record made, so it holds no scenario; "
            "give --scenario FILE"
        )
    workspace = workspace_of(Recording(path).scenario_file if scenario is None else scenario)
    if is_recording(path) and not (topics or record or up):
        return _compare(Recording(path), workspace)
    return _shadow(path, workspace, topics or {}, record, up)


def assert_replays(recording: File, *, scenario: Source | None = None) -> None:
    """For pytest: fails with the first difference unless a recording replays as identical."""
    __tracebackhide__ = True
    opened = Recording(Path(recording))
    found = _compare(opened, workspace_of(opened.scenario_file if scenario is None else scenario))
    if found["difference"]:
        explanation = explain_difference(recording, found["difference"], opened.release)
        raise AssertionError(f"{recording} replays differently. {explanation}")


def report(recording: File, *, output: File | None = None) -> dict[str, Any]:
    """Writes one HTML page about a recording. Returns what `mrplan report --json` prints."""
    opened = Recording(Path(recording))
    file = opened.directory / "report.html" if output is None else Path(output)
    if file.suffix.lower() not in (".html", ".htm"):
        raise MrplanError(f"{file}: the report's name must end in .html")
    check_outputs(file)
    file.write_text(report_page(opened), encoding="utf-8")
    return {"report": str(file)}


def repair(recording: File, *, output: File | None = None) -> dict[str, Any]:
    """Copies a cut-off bag into a whole one. Returns what `mrplan repair --json` prints."""
    source = Path(recording)
    target = Path(f"{source.resolve()}_repaired" if output is None else output)
    return {"output": str(target), **asdict(repairing.repair(source, target))}


def _compare(recording: Recording, workspace: Workspace) -> dict[str, Any]:
    found = replay_journal(recording, workspace)
    for damage in found.damage:
        logger.warning(
            "%s: %s; `mrplan repair` mends it for other tools", recording.directory, damage
        )
    return {
        "status": "differs" if found.difference else "identical",
        **asdict(found),
        "recorded_release": recording.release,
        "release": RELEASE,
    }


def _shadow(
    path: Path, workspace: Workspace, topics: Mapping[str, str], record: File | None, up: str | None
) -> dict[str, Any]:
    track = read_track(path, workspace.scenario, topics, up)
    scenario = workspace.scenario
    recorder = record_simulation(record, scenario, commanding=False) if record else nullcontext()
    with recorder as observer:
        found = shadow(workspace, track.poses, observer, track.obstacles)
    for damage in track.damage:
        logger.warning("%s: %s; all else was replayed", path, damage)
    if found.outside * 2 > found.poses:
        logger.warning("most poses are outside free space: check their frame and their unit")
    status = found.status
    return {
        "status": "replayed",
        "events": found.events,
        "poses": found.poses,
        "poses_outside": found.outside,
        "duration": found.duration,
        "mission": {"state": status.state, "reason": status.reason, "replans": status.replans},
        "cells": {name: list(map(workspace.label, own)) for name, own in found.cells.items()},
        "damage": track.damage,
    }
