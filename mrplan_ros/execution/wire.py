"""The one codec for messages that no standard ROS type fits: versioned JSON."""

import json
from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError
from pydantic_core import PydanticSerializationError, to_json

from mrplan_ros.errors import MrplanError

WIRE_VERSION = 1

T = TypeVar("T")


class WireError(MrplanError):
    """A message that cannot be read."""


@cache
def _adapter(kind: type) -> TypeAdapter:
    return TypeAdapter(kind)


def tag_of(kind: type) -> str:
    """A message's name on the wire. A class that is renamed keeps its old one as `wire_tag`."""
    return str(getattr(kind, "wire_tag", kind.__name__))


def to_data(message: object) -> dict[str, Any]:
    """A dataclass as plain data, with its type's name."""
    kind: type = type(message)
    return {"type": tag_of(kind), **_adapter(kind).dump_python(message)}


def from_data(data: object, *kinds: type[T]) -> T:
    """The message in plain data, which must be of one of the given types.

    With one type the name may be left out. Unknown keys are ignored, so fields can be added.
    """
    if not isinstance(data, dict):
        raise WireError("a message must be a JSON object")
    name = data.get("type", tag_of(kinds[0]) if len(kinds) == 1 else None)
    kind: type | None = next((kind for kind in kinds if tag_of(kind) == name), None)
    if kind is None:
        raise WireError(f"expected {' or '.join(map(tag_of, kinds))}, not {name}")
    try:
        return _adapter(kind).validate_python(data)
    except ValidationError as error:
        first = error.errors()[0]
        raise WireError(f"{name}.{'.'.join(map(str, first['loc']))}: {first['msg']}") from None


def encode(message: object) -> str:
    """Floats survive exactly, NaN among them."""
    data = {"version": WIRE_VERSION, **to_data(message)}
    try:
        return to_json(data, inf_nan_mode="constants").decode()
    except PydanticSerializationError:  # Text that is no UTF-8, such as a file's name.
        return json.dumps(data, separators=(",", ":"))


def decode(text: str | bytes, *kinds: type[T]) -> T:
    """The inverse of `encode`. A missing version reads as 1, for messages typed by hand."""
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise WireError(f"not JSON: {error}") from None
    if isinstance(data, dict) and data.get("version", 1) != WIRE_VERSION:
        raise WireError(f"message version {data['version']}; this release reads {WIRE_VERSION}")
    return from_data(data, *kinds)
