"""Building blocks of the scenario's sections."""

import math
from typing import Annotated, Any, Literal, get_args, get_origin

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    model_validator,
)
from pydantic.fields import FieldInfo

from mrplan_ros.scenario.limits import MAX_COORDINATE
from mrplan_ros.scenario.problems import FieldProblem, shown


def _no_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, got {shown(value)}")
    return value


def _two_numbers(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"expected two numbers, as in [1.5, 2], got {shown(value)}")
    return value


def _two_or_three_numbers(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return value if isinstance(value, list | tuple) and len(value) == 3 else _two_numbers(value)


def _outline_or_prism(value: Any) -> str:
    return "<prism>" if isinstance(value, dict | Prism) else "<outline>"


def _name_or_point(value: Any) -> str:
    return "<name>" if isinstance(value, str | int | float) else "<point>"


def _places_or_outline(value: Any) -> str:
    names = isinstance(value, list | tuple) and all(isinstance(v, str | int) for v in value)
    return "<places>" if names else _outline_or_prism(value)


_NUMBER = BeforeValidator(_no_truth_value)
Positive = Annotated[float, Field(gt=0, le=1e9), _NUMBER]
NonNegative = Annotated[float, Field(ge=0, le=1e9), _NUMBER]
Resolution = Annotated[float, Field(ge=1e-4, le=1e3), _NUMBER]
Fleet = Annotated[int, Field(ge=0), _NUMBER]
Coordinate = Annotated[float, Field(ge=-MAX_COORDINATE, le=MAX_COORDINATE), _NUMBER]
Position = Annotated[tuple[Coordinate, Coordinate], BeforeValidator(_two_numbers)]
Outline = tuple[Position, ...]
# A region's name, a place's name or a point.
Location = Annotated[
    Annotated[str, Tag("<name>")] | Annotated[Position, Tag("<point>")],
    Discriminator(_name_or_point),
]
# x and y, and perhaps a height.
Vector = Annotated[
    tuple[Coordinate, ...],
    Field(min_length=2, max_length=3),
    BeforeValidator(_two_or_three_numbers),
]
# A location whose point may have a height.
Destination = Annotated[
    Annotated[str, Tag("<name>")] | Annotated[Vector, Tag("<point>")],
    Discriminator(_name_or_point),
]
Span = tuple[float, float]
"""The least and the greatest height."""


class Section(BaseModel):
    """A part of the scenario: immutable, with no unknown key and no NaN."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        coerce_numbers_to_str=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _empty_means_default(cls, data: Any) -> Any:
        """A key whose entries are all commented out is as good as absent."""
        if not isinstance(data, dict):
            return data
        return {
            key: value
            for key, value in data.items()
            if value is not None or not _may_be_empty(cls.model_fields.get(key))
        }

    @model_validator(mode="before")
    @classmethod
    def _choices_in_any_case(cls, data: Any) -> Any:
        """DIFFERENTIAL and Differential are differential. Names keep their case."""
        if not isinstance(data, dict):
            return data
        respelt = {
            key: choice
            for key, value in data.items()
            if isinstance(value, str) and key in cls.model_fields
            for choice in _choices(cls.model_fields[key].annotation)
            if choice.casefold() == value.casefold()
        }
        return data | respelt


class Prism(Section):
    """A polygon with a bottom and a top, which count within workspace.heights."""

    polygon: Outline
    """As seen from above."""
    bottom: Coordinate = 0.0
    """Metres above the floor."""
    top: Coordinate | None = None
    """Metres above the floor. Default: it has none."""

    @model_validator(mode="after")
    def _has_volume(self) -> "Prism":
        if self.top is not None and self.top <= self.bottom:
            problem = f"must be above the bottom of {self.bottom:g} m, got {self.top:g}"
            raise FieldProblem(problem, "top")
        return self


Solid = Annotated[
    Annotated[Outline, Tag("<outline>")] | Annotated[Prism, Tag("<prism>")],
    Discriminator(_outline_or_prism),
]
# A polygon, a prism or, on a graph, a list of places.
Area = Annotated[
    Annotated[Outline, Tag("<outline>")]
    | Annotated[Prism, Tag("<prism>")]
    | Annotated[tuple[str, ...], Tag("<places>")],
    Discriminator(_places_or_outline),
]


def outline_of(area: Area) -> tuple[Any, ...]:
    """An area's corners, or its places."""
    return area.polygon if isinstance(area, Prism) else area


def span_of(area: Area) -> Span | None:
    """None for an area that has all heights. One on the floor has no bottom."""
    if not isinstance(area, Prism) or (area.bottom <= 0 and area.top is None):
        return None
    return area.bottom if area.bottom > 0 else -math.inf, math.inf if area.top is None else area.top


def height_of(destination: Destination) -> float | None:
    """That of a point which gives one."""
    return None if isinstance(destination, str) or len(destination) < 3 else destination[2]


def from_above(destination: Destination) -> Location:
    """Without a height."""
    return destination if isinstance(destination, str) else (destination[0], destination[1])


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return [choice for choice in get_args(annotation) if isinstance(choice, str)]
    return [choice for inner in get_args(annotation) for choice in _choices(inner)]


def _may_be_empty(field: FieldInfo | None) -> bool:
    """Lists and sections may. A forgotten number must not turn into its default."""
    return not (
        field is None or field.is_required() or isinstance(field.default, float | int | str)
    )
