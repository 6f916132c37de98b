"""The one codec for messages that no standard ROS type fits: versioned JSON."""

import json
from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from mrplan_ros.errors import MrplanError

WIRE_VERSION = 1

T = TypeVar("T")


class WireError(MrplanError):
    """A message that cannot be read."""


@cache
def _adapter(kind: type) -> TypeAdapter:
    return TypeAdapter(kind)


def to_data(message: object) -> dict[str, Any]:
    """A dataclass as plain data, with its type's name."""
    kind: type = type(message)
    return {"type": kind.__name__, **_adapter(kind).dump_python(message)}


def from_data(data: object, *kinds: type[T]) -> T:
    """The message in plain data, which must be of one of the given types.

    With one type the name may be left out. Unknown keys are ignored, so fields can be added.
    """
    if not isinstance(data, dict):
        raise WireError("a message must be a JSON object")
    name = data.get("type", kinds[0].__name__ if len(kinds) == 1 else None)
    kind: type | None = next((kind for kind in kinds if kind.__name__ == name), None)
    if kind is None:
        raise WireError(f"expected {' or '.join(kind.__name__ for kind in kinds)}, not {name}")
    try:
        return _adapter(kind).validate_python(data)
    except ValidationError as error:
        first = error.errors()[0]
        raise WireError(f"{name}.{'.'.join(map(str, first['loc']))}: {first['msg']}") from None


def encode(message: object) -> str:
    """Floats survive exactly, NaN among them."""
    return json.dumps({"version": WIRE_VERSION, **to_data(message)}, separators=(",", ":"))


def decode(text: str | bytes, *kinds: type[T]) -> T:
    """The inverse of `encode`. A missing version reads as 1, for messages typed by hand."""
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise WireError(f"not JSON: {error}") from None
    if isinstance(data, dict) and data.get("version", 1) != WIRE_VERSION:
        raise WireError(f"message version {data['version']}; this release reads {WIRE_VERSION}")
    return from_data(data, *kinds)
