"""ROS occupancy maps, plain bitmaps and MovingAI maps, each read into an OccupancyMap."""

import logging
from collections.abc import Callable
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import ConfigDict, Field, model_validator

from mrplan_ros.arrays import Bools
from mrplan_ros.errors import ScenarioError
from mrplan_ros.scenario.documents import parse_yaml
from mrplan_ros.scenario.fields import Coordinate, Resolution, Section
from mrplan_ros.scenario.images import check_size, read_image
from mrplan_ros.scenario.limits import MAX_PIXELS
from mrplan_ros.scenario.occupancy import OccupancyMap
from mrplan_ros.scenario.problems import FieldProblem, validated
from mrplan_ros.scenario.text import decode, read_bytes

log = logging.getLogger(__name__)

# Reads a file of at most so many bytes, from the disk or from a bundle.
Read = Callable[[Path, int], bytes]

MAX_MAP_BYTES = 8 * MAX_PIXELS
# The grey that ROS's map savers write for a cell that was never seen.
UNKNOWN_GREY = 205
PASSABLE_TERRAIN = b".GS"
BLOCKED_TERRAIN = b"@OTW"
TRANSPARENCY_HINT = "transparent pixels count as unknown, so save it on a white background"


class RosMap(Section):
    """The YAML file beside a ROS map's image. Other tools add keys of their own to it."""

    model_config = ConfigDict(extra="ignore")

    image: str
    resolution: Resolution
    origin: tuple[Coordinate, Coordinate, Coordinate]
    negate: bool = False
    occupied_thresh: float = Field(default=0.65, ge=0, le=1)
    free_thresh: float = Field(default=0.196, ge=0, le=1)
    mode: Literal["trinary", "scale", "raw"] = "trinary"

    @model_validator(mode="before")
    @classmethod
    def _no_misspelt_key(cls, data: Any) -> Any:
        if isinstance(data, dict):
            absent = [key for key in cls.model_fields if key not in data]
            for key in data:
                meant = get_close_matches(key.lower(), absent, n=1, cutoff=0.85)
                if meant and key not in cls.model_fields:
                    raise FieldProblem(f"unknown key; did you mean '{meant[0]}'?", key)
        return data

    @model_validator(mode="after")
    def _thresholds_in_order(self) -> "RosMap":
        if self.free_thresh > self.occupied_thresh:
            raise FieldProblem("must not be above occupied_thresh", "free_thresh")
        return self


def read_map(path: Path, resolution: float | None, read: Read = read_bytes) -> OccupancyMap:
    """Read a map of the kind that its suffix names. A ROS map states its own resolution."""
    content = read(path, MAX_MAP_BYTES)
    suffix = path.suffix.lower()
    if suffix in (".yaml", ".yml"):
        return _ros_map(content, path, read)
    if suffix == ".map":
        return OccupancyMap(_terrain(decode(content, path), path)[::-1].copy(), resolution or 1.0)
    grey, _, opaque = read_image(content, path)
    free = _opaque_part(grey > UNKNOWN_GREY, opaque, path)
    if not opaque.all():
        log.warning("%s: %d transparent pixels count as blocked", path, (~opaque).sum())
    return OccupancyMap(free[::-1].copy(), resolution or 1.0, opaque=opaque[::-1])


def beside(directory: Path, name: str) -> Path:
    """The file that a path written in another file means, on Windows or not."""
    return directory / name.replace("\\", "/")


def _opaque_part(light: Bools, opaque: Bools, image: Path) -> Bools:
    """Drawing programs export walls on a transparent background, which leaves nothing free."""
    free = light & opaque
    if not (free.any() or opaque.all()):
        problem = f"is transparent wherever it could be free; {TRANSPARENCY_HINT}"
        raise ScenarioError(problem, file=image)
    return free


def _ros_map(content: bytes, path: Path, read: Read) -> OccupancyMap:
    spec = validated(RosMap, parse_yaml(decode(content, path), path), file=path)
    image = beside(path.parent, spec.image)
    try:
        mean, grey, opaque = read_image(read(image, MAX_MAP_BYTES), image)
    except ScenarioError as error:
        raise ScenarioError(str(error), file=path, field="image") from None
    # As Jazzy's map server reckons: by luma, in single precision, and with the threshold free.
    levels = np.arange(256, dtype=np.float32)
    if spec.mode == "raw":
        occupancy = levels / 100
    else:
        occupancy = levels / 255 if spec.negate else 1 - levels / 255
    is_free = occupancy <= np.float32(spec.free_thresh)
    if is_free[UNKNOWN_GREY] and (unknown := np.count_nonzero(grey == UNKNOWN_GREY)):
        log.warning(
            "%s: free_thresh: %g makes %d pixels of grey 205 free, which usually means unknown; "
            "set it to 0.196 to keep robots out of them",
            *(path, spec.free_thresh, unknown),
        )
    free = _opaque_part(is_free[grey], opaque, image)
    if coloured := np.count_nonzero(free & ~is_free[mean]):
        log.warning(
            "%s: %d coloured pixels are free, as for Jazzy's map server, though not for older "
            "ones; paint obstacles black",
            *(image, coloured),
        )
    x, y, yaw = spec.origin
    return OccupancyMap(free[::-1].copy(), spec.resolution, (x, y), yaw, opaque[::-1])


def _terrain(text: str, path: Path) -> Bools:
    lines = [(n, line.strip()) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    words = [line.lower().split() for _, line in lines[:8]]
    try:
        end = words.index(["map"])
        header = {line[0]: line[-1] for line in words[:end]}
        height, width = int(header["height"]), int(header["width"])
    except (ValueError, KeyError):
        problem = "a MovingAI map starts with the lines 'type octile', 'height H', 'width W', 'map'"
        raise ScenarioError(problem, file=path) from None
    check_size(width, height, path)
    rows = lines[end + 1 :]
    if len(rows) != height or not rows:
        raise ScenarioError(f"is {height}, but {len(rows)} rows follow", file=path, field="height")
    known = set((PASSABLE_TERRAIN + BLOCKED_TERRAIN).decode())
    for number, row in rows:
        if len(row) != width:
            problem = f"is {width}, but line {number} has {len(row)} characters"
            raise ScenarioError(problem, file=path, field="width")
        if strange := set(row) - known:
            problem = (
                f"line {number}: {min(strange)!r} is no terrain; use . for free, @ for blocked"
            )
            raise ScenarioError(problem, file=path)
    terrain = np.frombuffer("".join(row for _, row in rows).encode(), np.uint8)
    return np.isin(terrain, list(PASSABLE_TERRAIN)).reshape(height, width)
