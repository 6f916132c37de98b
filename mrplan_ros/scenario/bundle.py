"""A scenario and all that it points at as a few named files, to store or send elsewhere.

The names are fixed and have no directory part. Defaults are written out, so a bundle keeps its
meaning in a release with other defaults. Reading a bundle never touches the disk.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from mrplan_ros.errors import ScenarioError
from mrplan_ros.scenario.documents import WORDS, parse_yaml
from mrplan_ros.scenario.images import write_png
from mrplan_ros.scenario.reader import parse_scenario
from mrplan_ros.scenario.schema import Scenario
from mrplan_ros.scenario.text import decode

SCENARIO_FILE = "scenario.yaml"
MAP_FILE = "map.yaml"
IMAGE_FILE = "map.png"


def to_bundle(scenario: Scenario) -> dict[str, bytes]:
    """Files that `from_bundle` reads, as does `load_scenario` once they are in a directory."""
    data = scenario.model_dump(mode="json", exclude_none=True)
    # What that file says is in the team by now.
    data["flight"].pop("crazyflies", None)
    files = {}
    if (occupancy := scenario.occupancy) is not None:
        data["workspace"]["map"] = MAP_FILE
        files[IMAGE_FILE] = write_png(occupancy.free[::-1])
        files[MAP_FILE] = _as_yaml(
            {
                "image": IMAGE_FILE,
                "resolution": occupancy.resolution,
                "origin": [*occupancy.origin, occupancy.yaw],
                "negate": 0,
                "occupied_thresh": 0.65,
                "free_thresh": 0.196,
            }
        )
    return {SCENARIO_FILE: _as_yaml(data), **files}


def from_bundle(files: Mapping[str, bytes]) -> Scenario:
    """The inverse of `to_bundle`."""

    def read(path: Path, _limit: int) -> bytes:
        if path.as_posix() not in files:
            raise ScenarioError("is not among the stored files", file=path)
        return files[path.as_posix()]

    file = Path(SCENARIO_FILE)
    data = parse_yaml(decode(read(file, 0), file), file)
    flight = data.get("flight") if isinstance(data, dict) else None
    if isinstance(flight, dict) and flight.get("crazyflies"):
        raise ScenarioError("is not among the stored files", file=file, field="flight.crazyflies")
    return parse_scenario(data, file=file, read=read)


class _Dumper(yaml.SafeDumper):
    """Quotes text that this package's reader, unlike YAML 1.1, would take for something else."""

    def represent_text(self, text: str) -> yaml.ScalarNode:
        style = None if text.isidentifier() and text.lower() not in WORDS else '"'
        return self.represent_scalar("tag:yaml.org,2002:str", text, style)


_Dumper.add_representer(str, _Dumper.represent_text)


def _as_yaml(data: Mapping[str, Any]) -> bytes:
    return yaml.dump(data, Dumper=_Dumper, sort_keys=False, default_flow_style=None).encode()
