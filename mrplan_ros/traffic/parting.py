"""First moves for robots that stand nearer to each other than a plan keeps them."""

from collections.abc import Iterator, Mapping

import numpy as np

from mrplan_ros.geometry.packing import Discs
from mrplan_ros.geometry.polyline import Polyline, say, segment_distances
from mrplan_ros.mapf.outcomes import listed
from mrplan_ros.roadmap.graph import Roadmap
from mrplan_ros.roadmap.space import NoRoom
from mrplan_ros.shortest_paths import a_star
from mrplan_ros.traffic.charts import Chart

# How many spacings a robot may go to get clear.
_FARTHEST = 3


def partings(
    charts: Mapping[str, Chart], team: Discs, parked: Discs
) -> Iterator[tuple[str, list[int]]]:
    """Robots and their vertices, to be driven in this order. None gets nearer to anybody than it
    is, and in the end all are apart. `team` is in the order of `charts`. Raises NoRoom."""
    names = list(charts)
    centres, radii = np.r_[team.centres, parked.centres], np.r_[team.radii, parked.radii]

    def crowded() -> list[int]:
        near = np.abs(centres[: len(names), None] - centres) < team.radii[:, None] + radii - 1e-6
        return np.flatnonzero(near.sum(axis=1) > 1).tolist()

    while robots := crowded():
        ways = {}
        for robot in robots:
            chart, others = charts[names[robot]], np.arange(len(centres)) != robot
            apart = (radii + radii[robot])[others]
            if way := _way_clear(chart.roadmap, chart.start(names[robot]), centres[others], apart):
                ways[robot] = way
                if len(ways) == 4:
                    break
        if not ways:
            stuck = [names[robot] for robot in robots]
            place = say(centres[robots[0]])
            raise NoRoom(f"{listed(stuck)} cannot get clear of the others near {place}", stuck)
        robot = min(ways, key=lambda robot: len(ways[robot]))
        centres[robot] = charts[names[robot]].roadmap.planar[ways[robot][-1]]
        yield names[robot], ways[robot]


def _way_clear(roadmap: Roadmap, start: int, others: Polyline, apart: np.ndarray) -> list[int]:
    planar, reach = roadmap.planar, _FARTHEST * apart.max() + roadmap.longest
    near = np.abs(others - planar[start]) < 2 * reach
    others, apart = others[near], apart[near]

    def arcs_from(vertex: int) -> Iterator[tuple[int, int, float]]:
        edges = slice(roadmap.first[vertex], roadmap.first[vertex + 1])
        heads = roadmap.heads[edges]
        gaps = segment_distances(np.full(len(heads), planar[vertex]), planar[heads], others)
        # A robot may slide past another a little, as the safety filter parts them anyway.
        least = np.minimum(apart, 0.99 * np.abs(others - planar[start]))
        usable = (gaps >= least - 1e-9).all(axis=1) & (
            np.abs(planar[heads] - planar[start]) < reach
        )
        heads, weights = heads[usable].tolist(), roadmap.weights[edges][usable].tolist()
        return zip(heads, heads, weights, strict=True)

    way = a_star(start, lambda vertex: (np.abs(others - planar[vertex]) >= apart).all(), arcs_from)
    return [] if way is None else [start, *way]
