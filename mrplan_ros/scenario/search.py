"""The `mission.search` section."""

from pydantic import Field

from mrplan_ros.scenario.fields import Section


class Search(Section):
    """Areas to look in, and the way out."""

    areas: tuple[str, ...]
    exit: str
    lookahead: int = Field(default=4, ge=1)
    discount: float = Field(default=0.7, gt=0, le=1)
