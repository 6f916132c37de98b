"""What the traffic stage needs to know about a space, be it a plane or a network."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from mrplan_ros.arrays import Floats
from mrplan_ros.geometry.polyline import Polyline, segment_distances
from mrplan_ros.model.plans import RobotState, Stop

NOBODY: Polyline = np.empty(0, dtype=complex)


class TrafficError(Exception):
    """No way was found to bring robots of this size through; says who and where."""


class Router(Protocol):
    """Ways for one robot. `discs` are robots that stand still, to be passed at `spacing`."""

    spacing: float

    def entry(self, state: RobotState) -> complex:
        """Where the path of a robot begins."""

    def spots(self, stop: Stop, cells: Sequence[int], origin: complex) -> tuple[Polyline, Floats]:
        """Points that would serve a stop, and what each costs a robot that comes from `origin`."""

    def route(self, start: complex, goal: complex, discs: Polyline) -> Polyline | None:
        """A shortest path."""

    def until(self, path: Polyline, discs: Polyline) -> Polyline:
        """The part of a path before it meets a disc."""

    def connects(self, start: complex, goal: complex, discs: Polyline) -> bool:
        """Whether there is a path; may err towards yes."""

    def refuge(
        self, start: complex, keep_off: Sequence[Polyline], discs: Polyline, goal: complex | None
    ) -> Polyline | None:
        """A short path to somewhere clear of the paths `keep_off`, from where `goal` is open."""


def disc_radii(discs: Polyline, start: complex, spacing: float) -> Floats:
    """A robot that starts too near to another may move, but not any nearer."""
    return np.minimum(spacing, np.abs(discs - start)) * (1 - 1e-6)


def before_discs(path: Polyline, discs: Polyline, spacing: float) -> Polyline:
    """A path up to its last vertex before it comes within `spacing` of a disc."""
    too_near = (segment_distances(path[:-1], path[1:], discs) < spacing).any(axis=1)
    return path[: too_near.argmax() + 1] if too_near.any() else path
