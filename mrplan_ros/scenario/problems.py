"""Validation of data against a section, with pydantic's findings put as one plain message."""

import re
from collections.abc import Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from mrplan_ros.errors import ScenarioError
from mrplan_ros.scenario.documents import field_name
from mrplan_ros.scenario.names import suggestion

Model = TypeVar("Model", bound=BaseModel)

EXPECTED = {
    "model_type": "keys with values",
    "dict_type": "keys with values",
    "tuple_type": "a list",
    "list_type": "a list",
    "string_type": "a name or text",
    "float_type": "a number",
    "float_parsing": "a number",
    "finite_number": "a finite number",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
}
BOUNDS = {
    "greater_than": "more than",
    "greater_than_equal": "at least",
    "less_than": "less than",
    "less_than_equal": "at most",
}


class FieldProblem(ValueError):
    """Raised by a section's validator to blame one of its keys."""

    def __init__(self, problem: str, *path: str | int) -> None:
        super().__init__(problem)
        self.path = path


def validated(
    model: type[Model], data: Any, *, file: object = None, within: tuple[str, ...] = ()
) -> Model:
    """Build a section from data, or raise ScenarioError for its first fault."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        # A misspelt key also makes the right one go missing: report the cause.
        finding = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    cause = finding.get("ctx", {}).get("error")
    path = (*within, *finding["loc"], *getattr(cause, "path", ()))
    field = field_name(tuple(step for step in path if not _is_label(step)))
    raise ScenarioError(_problem(model, finding), file=file, field=field)


def shown(value: Any) -> str:
    """A value in a message, in YAML's words and never long."""
    if value is None:
        return "nothing"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Mapping):
        return "keys with values"
    if isinstance(value, list | tuple):
        return f"a list of {len(value)}"
    text = repr(value)
    return text if len(text) <= 40 else text[:37] + "..."


def _is_label(step: str | int) -> bool:
    """Whether pydantic put this step in a path for a dict's key or a union's branch."""
    return isinstance(step, str) and (step == "[key]" or step.startswith("<"))


def _problem(model: type[BaseModel], finding: Mapping[str, Any]) -> str:
    kind, value, context = finding["type"], finding["input"], finding.get("ctx", {})
    if kind == "extra_forbidden":
        return _unknown_key(model, finding["loc"])
    if kind == "missing":
        return "this key is required" if isinstance(finding["loc"][-1], str) else "is missing"
    if kind == "value_error":
        return str(context["error"])
    if kind == "too_long":
        return f"has {len(value):,} entries, and the limit is {context['max_length']:,}"
    if kind == "too_short":
        return f"has {len(value)} entries, and needs at least {context['min_length']}"
    if kind in BOUNDS:
        (bound,) = context.values()
        return f"must be {BOUNDS[kind]} {bound:,.10g}, got {shown(value)}"
    if kind in EXPECTED:
        problem = f"expected {EXPECTED[kind]}, got {shown(value)}"
        if isinstance(value, str) and re.fullmatch(r"-?\d+,\d+", value):
            return f"{problem}; write decimals with a point"
        return problem
    return f"{finding['msg'].replace('Input should', 'must')}, got {shown(value)}"


def _unknown_key(model: type[BaseModel], path: tuple[Any, ...]) -> str:
    key, section = path[-1], model
    if re.search(r":\S", key):
        return "unknown key; put a space after the colon"
    steps = iter(path[:-1])
    for step in steps:
        if step in section.model_fields:
            annotation = section.model_fields[step].annotation
            section = _section_in(annotation) or section
            if any(
                getattr(a, "__origin__", None) is dict for a in (annotation, *get_args(annotation))
            ):
                next(steps, None)
    homes = [home for home in _homes(model, key) if home != path[:-1]]
    hint = suggestion(key, section.model_fields)
    if homes:
        place = f"under {field_name(homes[0])}" if homes[0] else "at the top level"
        return f"unknown key here; it belongs {place}"
    return f"unknown key{hint}"


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if not get_args(annotation):
        is_section = isinstance(annotation, type) and issubclass(annotation, BaseModel)
        return annotation if is_section else None
    return next(filter(None, map(_section_in, get_args(annotation))), None)


def _homes(model: type[BaseModel], key: str) -> list[tuple[str, ...]]:
    """The paths of the sections that do have this key."""
    homes: list[tuple[str, ...]] = [()] if key in model.model_fields else []
    for name, field in model.model_fields.items():
        if section := _section_in(field.annotation):
            homes += [(name, *home) for home in _homes(section, key)]
    return homes
