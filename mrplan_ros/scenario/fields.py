"""Building blocks of the scenario's sections."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Position = tuple[float, float]
Outline = tuple[Position, ...]
# A region's name, a place's name or a point.
Location = str | Position


class Section(BaseModel):
    """A part of the scenario: immutable, with no unknown key and no NaN."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )
