"""YAML text to plain data.

PyYAML parses, and the data is built here from its events. Its own loaders follow YAML 1.1, where
`1e-3` is a word, `010` is eight and a place called `no` is false. They also let a repeated key
replace the first, and put no bound on nesting or on what aliases expand to.
"""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from mrplan_ros.errors import ScenarioError
from mrplan_ros.scenario.limits import MAX_NESTING, MAX_TEXT_BYTES, MAX_VALUES

PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]{0,17})")
DECIMAL = re.compile(r"[-+]?(([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+)")
NOT_FINITE = re.compile(r"[-+]?\.inf|\.nan", re.IGNORECASE)
WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
STANDARD_TAG = "tag:yaml.org,2002:"
TOO_DEEP = f"nesting is over the limit of {MAX_NESTING} levels"
QUOTE_HINT = 'put text that starts with ! * or & in quotes, as in "!visit(a)"'


def parse_yaml(text: str, file: object = None) -> Any:
    """The one document in a text, as dicts with text keys, lists and scalars."""
    if len(text) > MAX_TEXT_BYTES:
        raise ScenarioError(f"is over the limit of {MAX_TEXT_BYTES // 10**6} MB", file=file)
    try:
        return _Builder(yaml.parse(text, Loader=PARSER), file).document()
    except yaml.MarkedYAMLError as error:
        raise ScenarioError(_syntax_problem(error, text), file=file) from None
    except (yaml.YAMLError, UnicodeError) as error:
        problem = " ".join(str(error).split())
        raise ScenarioError(f"not valid YAML: {problem}", file=file) from None


def field_name(path: tuple[str | int, ...]) -> str:
    """For example: workspace.obstacles[2][0]."""
    steps = (f"[{step}]" if isinstance(step, int) else f".{step}" for step in path)
    return "".join(steps).removeprefix(".")


def _syntax_problem(error: yaml.MarkedYAMLError, text: str) -> str:
    mark, begun = error.problem_mark, error.context_mark
    number = mark.line if mark else 0
    if "nesting depth" in str(error.problem):
        return f"{TOO_DEEP} (line {number + 1})"
    problem = f"not valid YAML at line {number + 1}: {error.problem}"
    if begun and begun.line != number:
        problem += f" ({error.context} from line {begun.line + 1})"
    line = "".join(text.split("\n")[number : number + 1])
    if line.startswith("```"):
        return f"{problem}; remove the ``` lines of the Markdown code block"
    if re.match(r" *\t", line):
        return f"{problem}; indent with spaces, not tabs"
    if re.search(r":\s+[!*&]", line):
        return f"{problem}; {QUOTE_HINT}"
    return problem


def _line(event: Any) -> int:
    return event.start_mark.line + 1


def _scalar(event: yaml.ScalarEvent) -> Any:
    text = event.value
    if event.style or event.tag == STANDARD_TAG + "str":
        return text
    if INTEGER.fullmatch(text):
        return int(text)
    if DECIMAL.fullmatch(text):
        return float(text)
    if NOT_FINITE.fullmatch(text):
        return float(text.replace(".", ""))
    return WORDS.get(text.lower(), text)


class _Builder:
    def __init__(self, events: Iterator[Any], file: object) -> None:
        self._events = events
        self._file = file
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0

    def document(self) -> Any:
        found = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, ())
                if found is not None and value is not None:
                    raise self._error("a second YAML document starts; remove the ---", event, ())
                found = value if found is None else found
        return found

    def _value(self, event: Any, path: tuple[str | int, ...]) -> Any:
        before = self._values
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(f"unknown alias *{event.anchor}; {QUOTE_HINT}", event, path)
            value, size = self._anchors[event.anchor]
            self._count(size, event)
            return value
        if len(path) > MAX_NESTING:
            raise self._error(TOO_DEEP, event, path[:2])
        if event.tag is not None and not event.tag.startswith(STANDARD_TAG):
            raise self._error(f"YAML takes {event.tag} for a tag; {QUOTE_HINT}", event, path)
        self._count(1, event)
        if isinstance(event, yaml.ScalarEvent):
            value = _scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, (*path, i)) for i, item in enumerate(self._children())]
        else:
            value = self._mapping(path)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, path: tuple[str | int, ...]) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        lines: dict[str, int] = {}
        for event in self._children():
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error("a key must be a plain name", event, path)
            key, line = event.value, _line(event)
            if key in lines:
                problem = f"repeated key, at lines {lines[key]} and {line}"
                raise ScenarioError(problem, file=self._file, field=field_name((*path, key)))
            lines[key] = line
            value = self._value(next(self._events), (*path, key))
            if key != "<<" or event.style:
                mapping[key] = value
                continue
            for merged in value if isinstance(value, list) else [value]:
                if not isinstance(merged, dict):
                    raise self._error("<< merges only mappings", event, path)
                mapping = {**merged, **mapping}
        return mapping

    def _count(self, values: int, event: Any) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            raise self._error(f"the file is over the limit of {MAX_VALUES:,} values", event, ())

    def _error(self, problem: str, event: Any, path: tuple[str | int, ...]) -> ScenarioError:
        return ScenarioError(
            f"{problem} (line {_line(event)})", file=self._file, field=field_name(path)
        )
