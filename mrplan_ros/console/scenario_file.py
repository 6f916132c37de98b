"""The file that the editor works on: what it starts from, and how it is saved."""

import codecs
import hashlib
import os
import shutil
import uuid
from contextlib import suppress
from http import HTTPStatus
from pathlib import Path
from threading import Lock

from mrplan_ros.console.server import Refusal
from mrplan_ros.console.yaml_edits import edited, inline
from mrplan_ros.errors import MrplanError, ScenarioError
from mrplan_ros.scenario.documents import parse_yaml
from mrplan_ros.scenario.graph_files import with_graph_file
from mrplan_ros.scenario.limits import MAX_TEXT_BYTES
from mrplan_ros.scenario.maps import beside, read_map
from mrplan_ros.scenario.reader import EXAMPLE_PREFIX, scenario_path
from mrplan_ros.scenario.text import decode, read_bytes

_NEW = """\
version: 1
workspace:
  {layout}
regions:
robot:
  radius: 0.1
  max_speed: 0.3
team:
mission:
  reach: []
"""
_ABSENT = "absent"
_YAML = (".yaml", ".yml")


class ScenarioFile:
    """A version names the file's bytes. A save must name the version that it was made from."""

    def __init__(self, path: Path, first_text: str = "") -> None:
        """`first_text` stands in for a file that does not exist yet."""
        self.path = path
        self._first_text = first_text
        self._saving = Lock()

    @classmethod
    def open(cls, source: str, output: str | None = None) -> "ScenarioFile":
        """A scenario is edited in place. A map or an example starts a new file. Writes nothing."""
        given = _with_its_scale(scenario_path(source))
        key = _kind_of_map(given)
        if source.startswith(EXAMPLE_PREFIX):
            default = Path(given.name)
        else:
            default = given.with_name(f"{given.stem}_scenario.yaml") if key else given
        path = Path(output or default)
        if not path.parent.is_dir():
            raise MrplanError(f"{path}: the folder {path.parent} does not exist")
        if path.exists():
            if (output and not path.samefile(given)) or _kind_of_map(path):
                raise MrplanError(f"{path}: exists already; edit it, or choose a new --output")
            return cls(path)
        if key:
            layout = f"{key}: {inline(_relative(given, path))}"
            if key == "map" and given.suffix.lower() not in _YAML:
                layout += "\n  resolution: 1  # metres a pixel"
            return cls(path, _NEW.format(layout=layout))
        return cls(path, _moved(decode(read_bytes(given), given), given, path))

    def read(self) -> tuple[str, str, bool]:
        """The text, its version, and whether the file exists."""
        content = self._content()
        text = self._first_text if content is None else decode(content, self.path)
        return text, _version(content), content is not None

    def save(self, text: str, version: str) -> str:
        """All or nothing, with the file's line ends and permissions. Gives the new version."""
        with self._saving:
            before = self._content_at(version)
            content = _like(before or b"", text)
            target = self.path.resolve()
            if len(content) > MAX_TEXT_BYTES:
                raise MrplanError(f"the text is over the limit of {MAX_TEXT_BYTES // 10**6} MB")
            if before is not None and not os.access(target, os.W_OK):
                raise MrplanError(f"{self.path} is read-only")
            temporary = target.with_name(f".mrplan-{uuid.uuid4().hex}.tmp")
            try:
                with temporary.open("xb") as stream:
                    stream.write(content)
                    stream.flush()
                    os.fsync(stream.fileno())
                if before is not None:
                    shutil.copymode(target, temporary)
                # Writing takes time, in which another program may have saved.
                self._content_at(version)
                temporary.replace(target)
            except OSError as error:
                raise MrplanError(f"{self.path} cannot be written: {error.strerror}") from None
            finally:
                with suppress(OSError):
                    temporary.unlink()
            return _version(content)

    def _content(self) -> bytes | None:
        return read_bytes(self.path) if self.path.exists() else None

    def _content_at(self, version: str) -> bytes | None:
        content = self._content()
        if _version(content) != version:
            reason = f"{self.path.name} has changed on disk since it was opened here"
            raise Refusal(HTTPStatus.CONFLICT, reason)
        return content


def _version(content: bytes | None) -> str:
    return _ABSENT if content is None else hashlib.sha256(content).hexdigest()


def _like(before: bytes, text: str) -> bytes:
    """UTF-8, with the line ends and the byte-order mark that the file had."""
    if b"\r\n" in before.replace(b"\0", b""):
        text = text.replace("\n", "\r\n")
    return text.encode("utf-8-sig" if before.startswith(codecs.BOM_UTF8) else "utf-8", "replace")


def _with_its_scale(file: Path) -> Path:
    """A ROS map's image stands for the YAML file beside it, which places and scales it."""
    with suppress(ScenarioError, ValueError):
        sibling = file.with_suffix(".yaml")
        data = parse_yaml(decode(read_bytes(sibling), sibling))
        if isinstance(data, dict) and Path(str(data.get("image"))).name == file.name:
            return sibling
    return file


def _kind_of_map(file: Path) -> str:
    """The key of `workspace` that names such a file, or "" for a scenario. Raises for a bad map."""
    key = "map"
    if file.suffix.lower() in (*_YAML, ".json", ".geojson", ""):
        text = decode(read_bytes(file, 4 * MAX_TEXT_BYTES), file)
        try:
            data = parse_yaml(text, file)
        except ScenarioError:
            # A broken scenario opens, to be mended.
            data = None
        keys = set(data) if isinstance(data, dict) and "workspace" not in data else set()
        if keys & {"levels", "features"} or file.suffix.lower() == ".geojson":
            key = "graph"
        elif "image" not in keys:
            return ""
    if key == "map":
        read_map(file, None)
    else:
        with_graph_file({"workspace": {"graph": file.name}}, file.parent, read_bytes)
    return key


def _relative(file: Path, scenario: Path) -> str:
    return os.path.relpath(file.parent.resolve() / file.name, scenario.parent.resolve())


def _moved(text: str, old: Path, new: Path) -> str:
    """A copy in another folder must still find its map."""
    data = parse_yaml(text, old)
    layout = data.get("workspace") if isinstance(data, dict) else None
    for key in ("map", "graph"):
        if isinstance(layout, dict) and isinstance(layout.get(key), str):
            path = _relative(beside(old.parent, layout[key]), new)
            text = edited(text, "set", ("workspace", key), path)
    return text
