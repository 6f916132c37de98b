"""The shipped examples: what each shows, which files it needs, and copies of them."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from mrplan_ros.errors import MrplanError
from mrplan_ros.scenario.documents import parse_yaml
from mrplan_ros.scenario.reader import EXAMPLE_PREFIX, EXAMPLES, parse_scenario, scenario_path
from mrplan_ros.scenario.text import decode, read_bytes


@dataclass(frozen=True)
class Example:
    """A scenario that ships with the package."""

    name: str
    mission: str
    """The mission's kind."""
    summary: str
    """The first sentence of the comment at its top."""
    files: tuple[str, ...]
    """The scenario's own file, and then those that it points at."""

    @classmethod
    def named(cls, name: str) -> "Example":
        """The name may have `example:` before it."""
        file = scenario_path(EXAMPLE_PREFIX + name.removeprefix(EXAMPLE_PREFIX))
        text, needed = decode(read_bytes(file), file), [file]

        def read(path: Path, limit: int) -> bytes:
            needed.append(path)
            return read_bytes(path, limit)

        scenario = parse_scenario(parse_yaml(text, file), directory=EXAMPLES, file=file, read=read)
        files = dict.fromkeys(path.name for path in needed)
        return cls(file.stem, scenario.mission.kind, _first_sentence(text), tuple(files))


def copy_examples(examples: Sequence[Example], folder: Path) -> list[Path]:
    """Gives the files written. One that is there already must be the same, or none is written."""
    missing = {}
    for name in dict.fromkeys(name for example in examples for name in example.files):
        target, content = folder / name, read_bytes(EXAMPLES / name)
        if not os.path.lexists(target):
            missing[target] = content
        elif not target.is_file() or target.read_bytes() != content:
            raise MrplanError(f"{target}: exists already; choose another folder with --output")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for target, content in missing.items():
            with target.open("xb") as stream:
                stream.write(content)
    except OSError as error:
        raise MrplanError(f"{folder}: cannot be written: {error.strerror}") from None
    return list(missing)


def _first_sentence(text: str) -> str:
    comment = takewhile(lambda line: line.startswith("#"), text.splitlines())
    words = " ".join(line.lstrip("# ") for line in comment)
    return re.split(r"(?<=\.) ", words, maxsplit=1)[0]
