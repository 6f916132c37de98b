"""The two ways in which a search ends without a plan."""

from collections.abc import Sequence

from mrplan_ros.mapf.kernels import Engine

TIME_IS_UP = "the time limit ended the search before a first plan; one may still exist"


class Impossible(Exception):
    """It is proved that no plan exists."""


class GaveUp(Exception):
    """Time, memory or the search budget ran out. A plan may exist."""


def check_clock(engine: Engine) -> None:
    """Raises GaveUp once the time limit has passed."""
    if engine.expired:
        raise GaveUp(TIME_IS_UP)


def listed(names: Sequence[str]) -> str:
    """A few names in words."""
    if len(names) > 6:
        return f"{', '.join(names[:6])} and {len(names) - 6} more"
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
