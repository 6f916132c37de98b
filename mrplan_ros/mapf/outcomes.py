"""The two ways in which a search ends without a plan."""

from mrplan_ros.mapf.kernels import Engine


class Impossible(Exception):
    """It is proved that no plan exists."""


class GaveUp(Exception):
    """Time, memory or the search budget ran out. A plan may exist."""


def check_clock(engine: Engine) -> None:
    if engine.expired:
        raise GaveUp("the time limit ended the search before a first plan; one may still exist")
