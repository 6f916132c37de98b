"""The rules for posing one robot's stops that are the same in a plane and in a volume."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mrplan_ros.arrays import Bools, Point
from mrplan_ros.mapf.problem import Course
from mrplan_ros.model.plans import Plan, Route, Stop
from mrplan_ros.traffic.charts import Chart


def stays_at_last_stop(plan: Plan, route: Route) -> bool:
    """A robot whose last stop is a job to do may rest anywhere afterwards."""
    return plan.final and not route.services and not route.stops[-1].partners


def placed(route: Route, stop: Stop, point: Point) -> Stop:
    """A stop at the point chosen for it. It keeps the area in which that may be chosen again."""
    area = stop.area or (route.cells[stop.at],) if stop.point is None else stop.area
    return replace(stop, point=point, area=area)


def stage_tables(
    chart: Chart,
    goals: Sequence[tuple[Stop, int]],
    guide: Course | None,
    reach: float,
    *,
    stays: bool,
    serving: Callable[[Stop], Bools] | None,
) -> NDArray[np.float32]:
    """`Course.tables` for some stops, each with its vertex.

    With `serving`, any vertex that it gives will do too, except for a meeting.
    """
    tables = []
    for stage, (stop, vertex) in enumerate(goals):
        vertices = [vertex]
        if serving is not None and not stop.partners:
            vertices = np.union1d(vertices, np.flatnonzero(serving(stop))).tolist()
        needed = np.inf if guide is None else 1.3 * guide.legs[stage] + 20 * reach
        tables.append(chart.table(vertices, needed))
    if not stays:
        tables.append(np.zeros(len(chart.roadmap), dtype=np.float32))
    return np.array(tables)
