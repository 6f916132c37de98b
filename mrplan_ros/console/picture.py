"""The scene's shapes for a browser, which asks for those that changed since it last looked."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from mrplan_ros.views.colours import to_hex
from mrplan_ros.views.scene import Key, Shape

# The pages have this text beside the map, where it can be read at any zoom.
_HEADLINE = ("mission", 0)


@dataclass(frozen=True)
class _Entry:
    changed_in: int
    shape: Shape | None
    """None once it is gone."""
    data: dict[str, Any] | None


@dataclass(frozen=True)
class Picture:
    """Immutable, so any thread may read it. Nothing is kept, or queued, for any browser."""

    number: int = 0
    _entries: Mapping[Key, _Entry] = field(default_factory=dict)

    def followed_by(self, shapes: Mapping[Key, Shape]) -> "Picture":
        """The next picture, which has these shapes."""
        number, entries = self.number + 1, dict(self._entries)
        for key, old in self._entries.items():
            if old.shape is not None and key not in shapes:
                entries[key] = _Entry(number, None, None)
        for key, shape in shapes.items():
            before = entries[key].shape if key in entries else None
            if before is not shape and before != shape and key != _HEADLINE:
                entries[key] = _Entry(number, shape, _data(key, shape))
        return Picture(number, entries)

    def since(self, number: int) -> dict[str, dict[str, Any] | None]:
        """What turns an earlier picture into this one. None removes a shape."""
        return {
            f"{layer}/{index}": entry.data
            for (layer, index), entry in self._entries.items()
            if entry.changed_in > number and (number or entry.data)
        }


def _data(key: Key, shape: Shape) -> dict[str, Any]:
    """As seen from above: `z` only says what lies on top."""
    return {
        "layer": key[0],
        "kind": shape.kind,
        "xy": [round(value, 3) for point in shape.points for value in point[:2]],
        "z": max((point[2] for point in shape.points), default=0.0),
        "colour": to_hex(shape.colour),
        "size": shape.size,
        "opacity": shape.opacity,
        "text": shape.text,
    }
