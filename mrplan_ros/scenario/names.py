"""Messages about names that do not exist."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

LISTED_NAMES = 12

ROS_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,63}")


def suggestion(name: str, known: Iterable[str]) -> str:
    """A clause to append to a message: the nearest known name, or else the choices."""
    by_folded = {choice.casefold(): choice for choice in known}
    if not by_folded:
        return "; none is defined"
    close = get_close_matches(name.casefold()[:100], by_folded, n=1)
    if close:
        return f"; did you mean '{by_folded[close[0]]}'?"
    choices = list(by_folded.values())
    more = ", ..." if len(choices) > LISTED_NAMES else ""
    return f"; choose from {', '.join(choices[:LISTED_NAMES])}{more}"


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """For example: unknown region 'dok'; did you mean 'dock'?"""
    return f"unknown {kind} '{name}'{suggestion(name, known)}"


def ros_name_problem(name: str) -> str:
    """Why a name cannot be part of a topic's; empty if it can."""
    if ROS_NAME.fullmatch(name) and "__" not in name:
        return ""
    return (
        "is no ROS name: start with a letter, and use at most 64 ASCII letters, digits "
        "and single underscores"
    )
