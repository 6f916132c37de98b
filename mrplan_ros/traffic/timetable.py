"""Lets the moves of a sequence overlap: each starts at the first tick at which it meets no other.

A move may always wait until all earlier ones are over, so this cannot fail. The ticks only decide
who passes first; the supervisor never looks at a clock.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial import cKDTree

from mrplan_ros.arrays import Ints
from mrplan_ros.geometry.polyline import Polyline, at_indices, coordinates, subdivision
from mrplan_ros.model.plans import Stop
from mrplan_ros.traffic.floor import Move


@dataclass
class Timeline:
    """One robot's path, with the tick at which it reaches each point."""

    points: list[complex]
    ticks: list[float] = field(default_factory=lambda: [0.0])
    stops: list[Stop] = field(default_factory=list)
    as_planned: bool = True

    def wait_until(self, tick: float, *, every_tick: bool) -> None:
        if tick > self.ticks[-1]:
            ticks = np.arange(self.ticks[-1] + 1, tick + 1).tolist() if every_tick else [tick]
            self.ticks += ticks
            self.points += self.points[-1:] * len(ticks)


@dataclass(frozen=True)
class _Booking:
    """A robot is at samples[i] from tick arrivals[i] to tick departures[i]."""

    robot: str
    samples: cKDTree
    arrivals: Ints
    departures: Ints


def timetable(
    starts: Mapping[str, complex],
    moves: Sequence[Move],
    *,
    spacing: float,
    stride: float,
    on_grid: bool,
) -> dict[str, Timeline]:
    """A tick is one `stride` of travel; on a grid, one move, and a wait repeats its point."""
    timelines = {name: Timeline([start]) for name, start in starts.items()}
    bookings: list[_Booking] = []
    meetings: dict[str, int] = {}
    for move in moves:
        timeline = timelines[move.robot]
        timeline.as_planned &= move.as_planned
        if len(move.path) > 1:
            indices = subdivision(move.path, np.inf if on_grid else stride)
            samples = at_indices(move.path, indices)
            since = int(timeline.ticks[-1])
            earliest = max(
                since, meetings.get(timeline.stops[-1].label, 0) if timeline.stops else 0
            )
            others = [booking for booking in bookings if spacing and booking.robot != move.robot]
            departure = _first_free_tick(samples, others, earliest, spacing + stride / 2)
            ticks = departure + np.arange(len(samples))
            bookings.append(
                _Booking(move.robot, cKDTree(coordinates(samples)), np.r_[since, ticks[1:]], ticks)
            )
            timeline.wait_until(departure, every_tick=on_grid)
            timeline.points += move.path[1:].tolist()
            timeline.ticks += ticks[indices % 1 == 0][1:].tolist()
        if move.stop is not None:
            timeline.stops.append(replace(move.stop, step=len(timeline.points) - 1))
            if move.stop.partners:
                label = move.stop.label
                meetings[label] = max(meetings.get(label, 0), int(timeline.ticks[-1]) + 1)
    return timelines


def _first_free_tick(
    samples: Polyline, bookings: Sequence[_Booking], earliest: int, reach: float
) -> int:
    own = cKDTree(coordinates(samples))
    firsts, lasts = [np.empty(0, int)], [np.empty(0, int)]
    for booking in bookings:
        if booking.departures[-1] + 1 < earliest:
            continue
        pairs = own.sparse_distance_matrix(booking.samples, reach, output_type="ndarray")
        step, other = pairs["i"], pairs["j"]
        first = booking.arrivals[other] - step - 1
        # The robot stays at the end, so everyone booked there must have passed by then.
        firsts.append(np.where(step == len(samples) - 1, 0, first))
        lasts.append(booking.departures[other] - step + 1)
    first, last = np.concatenate(firsts), np.concatenate(lasts)
    tick = earliest
    while (barred := (first <= tick) & (tick <= last)).any():
        tick = int(last[barred].max()) + 1
    return tick
