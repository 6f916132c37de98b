"""Changes one value in a YAML text, and leaves every other character as it is.

Comments, order, quoting and unknown keys survive because nothing is written out again. Each
result is read back, and refused unless it differs from the original in just that value.
"""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import yaml

from mrplan_ros.errors import MrplanError
from mrplan_ros.scenario.documents import field_name, parse_yaml

Action = Literal["set", "insert", "remove"]
Step = str | int

# Other YAML readers take these for true and false.
_TRUTH_WORDS = ("y", "n", "yes", "no", "on", "off")


@dataclass
class _Node:
    start: int
    end: int
    entry: int
    """Where its key or its dash starts."""
    form: Literal["plain", "flow", "block"] = "plain"
    children: dict[Step, "_Node"] = field(default_factory=dict)


def edited(text: str, action: Action, path: Sequence[Step], value: Any = None) -> str:
    """`set` makes what is missing on the path. `insert` goes before a list's index, or last."""
    data = parse_yaml(text)
    try:
        expected = _changed(data, action, path, value)
        root = _tree(text)
        result = _edit(text, root, root, data, action, path, value)
        if _without_empties(parse_yaml(result)) == _without_empties(expected):
            return result
    except (LookupError, TypeError, ValueError, yaml.YAMLError, MrplanError):
        pass
    raise MrplanError(
        f"{field_name(tuple(path))} cannot be changed alone, as when a YAML anchor shares it: "
        "change it in the file's text"
    )


def around_section(text: str, key: str) -> tuple[str, str, str] | None:
    """The text before a top-level section, its lines, and the rest; None if it has no own lines."""
    try:
        root = _tree(text)
    except (yaml.YAMLError, ValueError):
        return None
    if root.form != "block":
        return None
    if (node := root.children.get(key)) is None:
        return text.removesuffix("\n") + "\n", "", ""
    start, end = node.entry - _column(text, node.entry), _line_end(text, node)
    comments = re.match(r"(\n +#.*)*", text[end:])
    end += comments.end() if comments else 0
    return text[:start], text[start:end], text[end:]


def inline(value: Any) -> str:
    """A value as YAML on one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{inline(k)}: {inline(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(inline, value)) + "]"
    word = isinstance(value, str) and re.fullmatch(r"[^\W\d][\w./-]*", value)
    if word and parse_yaml(value) == value and value.lower() not in _TRUTH_WORDS:
        return value
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def _changed(data: Any, action: Action, path: Sequence[Step], value: Any) -> Any:
    step, rest = path[0], path[1:]
    if data is not None and not isinstance(data, list if isinstance(step, int) else dict):
        raise TypeError(step)
    copy: Any = list(data or ()) if isinstance(step, int) else dict(data or {})
    if rest:
        inner = copy[step] if isinstance(step, int) else copy.get(step)
        copy[step] = _changed(inner, action, rest, value)
    elif action == "remove":
        del copy[step]
    elif action == "insert" and isinstance(step, int):
        copy.insert(step, value)
    else:
        copy[step] = value
    return copy


def _without_empties(data: Any) -> Any:
    """A section that has lost its last entry reads as nothing."""
    if isinstance(data, dict):
        return {key: _without_empties(value) for key, value in data.items()} or None
    if isinstance(data, list):
        return [_without_empties(value) for value in data] or None
    return data


def _tree(text: str) -> _Node:
    events = yaml.parse(text, Loader=yaml.SafeLoader)
    for event in events:
        if isinstance(event, yaml.NodeEvent):
            return _node(text, event, events)
    raise ValueError("no document")


def _node(text: str, event: Any, events: Iterator[Any]) -> _Node:
    node = _Node(event.start_mark.index, event.end_mark.index, event.start_mark.index)
    if not isinstance(event, yaml.CollectionStartEvent):
        return node
    node.form = "flow" if event.flow_style else "block"
    while not isinstance(inner := next(events), yaml.CollectionEndEvent):
        if isinstance(event, yaml.MappingStartEvent):
            child = node.children[getattr(inner, "value", "")] = _node(text, next(events), events)
            child.entry = inner.start_mark.index
        else:
            child = node.children[len(node.children)] = _node(text, inner, events)
            if node.form == "block":
                child.entry = _dash_before(text, child.start)
        node.end = child.end
    if node.form == "flow":
        node.end = inner.end_mark.index  # type: ignore[union-attr]
    return node


def _dash_before(text: str, index: int) -> int:
    dash = text.rindex("-", 0, index)
    while "#" in text[dash - _column(text, dash) : dash]:
        dash = text.rindex("-", 0, dash)
    return dash


def _column(text: str, index: int) -> int:
    return index - text.rfind("\n", 0, index) - 1


def _line_end(text: str, node: _Node) -> int:
    end = text.find("\n", node.end - 1)
    return len(text) if end < 0 else end


def _edit(
    text: str, parent: _Node, node: _Node, data: Any, action: Action, path: Sequence[Step], new: Any
) -> str:
    step, rest = path[0], path[1:]
    child = node.children.get(step)
    if child is None or (action == "insert" and not rest):
        return _added(text, parent, node, path, new)
    if rest:
        return _edit(text, node, child, data[step], action, rest, new)
    if action == "remove":
        return _removed(text, node, child)
    return _replaced(text, child, data[step], new)


def _replaced(text: str, node: _Node, old: Any, new: Any) -> str:
    """Number by number where it can, which keeps the comments among them."""
    if old == new:
        return text
    if isinstance(old, list) and isinstance(new, list) and 0 < len(node.children) == len(new):
        for index in reversed(range(len(new))):
            text = _replaced(text, node.children[index], old[index], new[index])
        return text
    # A list may stand in its key's column, and a single line may not.
    gap = " " if node.start == node.end or node.form == "block" else ""
    return text[: node.start] + gap + inline(new) + text[node.end :]


def _added(text: str, parent: _Node, node: _Node, path: Sequence[Step], value: Any) -> str:
    siblings, following = list(node.children.values()), node.children.get(path[0])
    if not siblings and parent.form == "block":
        end, indent = _line_end(text, node), " " * (_column(text, node.entry) + 2)
        line = text[: node.start].rstrip(" ") + text[node.end : end]
        return f"{line}\n{indent}{_block(path, value, indent)}{text[end:]}"
    if not siblings:
        return f"{text[: node.start]}{inline(_nested(path, value))}{text[node.end :]}"
    if node.form == "flow":
        entry = inline(_nested(path, value))[1:-1]
        at, entry = (
            (following.entry, f"{entry}, ") if following else (siblings[-1].end, f", {entry}")
        )
    else:
        indent = " " * _column(text, siblings[0].entry)
        entry = _block(path, value, indent)
        if following:
            at, entry = following.entry, f"{entry}\n{indent}"
        else:
            at, entry = _line_end(text, node), f"\n{indent}{entry}"
    return text[:at] + entry + text[at:]


def _nested(path: Sequence[Step], value: Any) -> Any:
    for step in reversed(path):
        value = [value] if isinstance(step, int) else {step: value}
    return value


def _block(path: Sequence[Step], value: Any, indent: str) -> str:
    if isinstance(path[0], int):
        return f"- {inline(_nested(path[1:], value))}"
    if len(path) == 1:
        return f"{inline(path[0])}: {inline(value)}"
    return f"{inline(path[0])}:\n{indent}  {_block(path[1:], value, indent + '  ')}"


def _removed(text: str, node: _Node, child: _Node) -> str:
    """The comments on an entry's own lines go with it, in a block."""
    start, end = child.entry, child.end
    if node.form == "flow":
        if comma := re.match(r"\s*, *", text[end:]):
            return text[:start] + text[end + comma.end() :]
        return re.sub(r", *\Z", "", text[:start]) + text[end:]
    line_start, end = start - _column(text, start), _line_end(text, child) + 1
    if text[line_start:start].strip():
        # It shares its line with an outer dash, which the next entry takes over.
        return text[:start] + text[end:].lstrip(" ")
    return text[:line_start] + text[end:]
