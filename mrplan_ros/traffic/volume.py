"""Posing in a volume.

The planner has chosen flat cells and stops. Heights are chosen here, and are stretched as in
`VolumeSpace`.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import compress

import numpy as np

from mrplan_ros.arrays import Bools, Floats
from mrplan_ros.geometry.packing import Discs
from mrplan_ros.geometry.polyline import Polyline, flattened, lengths_along, lifted
from mrplan_ros.mapf.outcomes import listed
from mrplan_ros.mapf.problem import Course, Trajectory
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import Stop
from mrplan_ros.roadmap.graph import Roadmap
from mrplan_ros.roadmap.space import NoRoom
from mrplan_ros.roadmap.thinning import Sight
from mrplan_ros.roadmap.volume import VolumeSpace
from mrplan_ros.traffic.allowances import lower_rungs
from mrplan_ros.traffic.charts import Chart
from mrplan_ros.traffic.legs import plane_legs
from mrplan_ros.traffic.posing import Itinerary, Posing
from mrplan_ros.traffic.spaces import Spaces
from mrplan_ros.traffic.spots import Spot, first_spots
from mrplan_ros.workspace.triangles import TriangleWorkspace

# A robot that gets clear of another may slide past it by this many metres.
_SLIDE = 0.003


class VolumeChart(Chart):
    """Add every point to `landmarks` before reading `roadmap`."""

    def __init__(self, volume: VolumeSpace, parked: Discs, spans: Floats) -> None:
        super().__init__(volume.plane, parked)
        self._volume, self._spans = volume, spans
        self.landmarks: list[Floats] = []

    @cached_property
    def _with_landmarks(self) -> tuple[Roadmap, dict[tuple[float, ...], int]]:
        points = np.unique(self.landmarks, axis=0)
        roadmap, vertices = self._volume.roadmap(points)
        numbers = dict(zip(map(tuple, points), vertices.tolist(), strict=True))
        return roadmap.clear_of(self._parked, self._spans), numbers

    @property
    def roadmap(self) -> Roadmap:
        return self._with_landmarks[0]

    def vertex(self, landmark: Floats) -> int:
        return self._with_landmarks[1][tuple(landmark)]

    def taut(self, start: Floats, goal: Floats) -> Floats | None:
        """The corners of a shortest way, less those that a straight line can skip."""
        if (way := self.shortest(self.vertex(start), self.vertex(goal))) is None:
            return None
        corners = [0]
        while (here := corners[-1]) < len(way) - 1:
            seen = np.flatnonzero(self._volume.sees(way[here], way[here:]))
            corners.append(here + int(seen.max(initial=1)))
        return way[corners]


class VolumePosing(Posing[VolumeSpace, VolumeChart]):
    """A `Posing` within `workspace.heights`."""

    def _itinerary(self, spaces: Spaces, name: str) -> Itinerary[VolumeSpace]:
        route, state = self._plan.routes[name], self._request.robots[name]
        margins, own = Margins.of(self._workspace.scenario, name), self._hull_of(name)
        start = np.r_[state.position, state.height * margins.stretch]
        past = self._earlier.get(name) or Trajectory.standing(start)
        for rung in lower_rungs(self._workspace, margins, self._allowance.walls):
            space = spaces.volume(
                margins, self._allowance, rung, route.avoid, self._request.obstacles, route.fences
            )
            begun = None
            try:
                begun = _on_to(past, space.inside(past.points[-1]), margins.speed, past.end)
                spots = first_spots(self._workspace, self._plan, name, space, begun.points[-1], own)
                self._flat_legs(name, space, begun.points[-1], spots)
                return Itinerary(margins, own, space, begun, spots, self._stays(route))
            except NoRoom as error:
                if route.idle and begun is not None:
                    return Itinerary(margins, own, space, begun, [], stays=False)
                problem = self._does_not_fit(name, error, rung)
        raise problem

    def _flat_legs(
        self, name: str, space: VolumeSpace, start: Floats, spots: Sequence[Spot]
    ) -> list[Polyline]:
        assert isinstance(self._workspace, TriangleWorkspace)
        stops, origin = [(spot.stop, spot.point) for spot in spots], complex(*start[:2])
        return plane_legs(self._workspace, space.plane, self._plan, name, origin, stops, False)

    def _begin(self) -> dict[str, VolumeChart]:
        if self._workspace.scenario.safety.ordering:
            self._part()
        spans = np.reshape(
            [(z - own.height, z + own.height) for own, (_, _, z) in self._parked], (-1, 2)
        )
        by_space: dict[VolumeSpace, VolumeChart] = {}
        for tour in self._tours.values():
            heights = spans + tour.hull.height * np.r_[-1, 1]
            own = VolumeChart(tour.space, self._kept_from(tour.hull), heights)
            chart = by_space.setdefault(tour.space, own)
            chart.landmarks += [tour.past.points[-1], *(spot.at for spot in tour.spots)]
        return {name: by_space[tour.space] for name, tour in self._tours.items()}

    def _part(self) -> None:
        """First moves for robots that are nearer than a plan keeps them. None gets any nearer."""
        names, tours = list(self._tours), list(self._tours.values())
        team = [*((tour.hull, tour.past.points[-1]) for tour in tours), *self._parked]
        centres = np.array([point for _, point in team])
        sizes = np.array([(each.reach, each.height) for each, _ in team])

        def overlaps(robot: int, points: Floats) -> Floats:
            """With each other robot, along the last axis."""
            others = np.arange(len(team)) != robot
            gaps, (reach, height) = (
                points[..., None, :] - centres[others],
                (sizes[others] + sizes[robot]).T,
            )
            return np.minimum(reach - np.abs(flattened(gaps)), height - np.abs(gaps[..., 2]))

        def way_clear(robot: int) -> Floats | None:
            here, space = centres[robot], tours[robot].space
            ends = space.nearby(here)
            ends = ends[(overlaps(robot, ends) < -_SLIDE).all(axis=1)]
            ways = here + np.linspace(0, 1, 9)[:, None, None] * (ends - here)
            allowed = np.maximum(overlaps(robot, here), 0.0) + _SLIDE
            ends = ends[(overlaps(robot, ways) <= allowed).all(axis=(0, 2))]
            return next(iter(ends[space.sees(here, ends)]), None)

        while crowded := [n for n in range(len(tours)) if (overlaps(n, centres[n]) > 1e-7).any()]:
            ends = {n: end for n in crowded[:6] if (end := way_clear(n)) is not None}
            ends = ends or {n: end for n in crowded[6:] if (end := way_clear(n)) is not None}
            if not ends:
                stuck, place = (
                    [names[n] for n in crowded],
                    tours[crowded[0]].space.say(centres[crowded[0]]),
                )
                raise NoRoom(f"{listed(stuck)} cannot get clear of the others near {place}", stuck)
            robot = min(ends, key=lambda n: float(np.linalg.norm(ends[n] - centres[n])))
            reach = float(np.linalg.norm(ends[robot] - centres[robot]))
            near = overlaps(robot, centres[robot])[: len(tours) - 1] > -reach - sizes[robot, 0]
            earlier = np.delete([tour.past.end for tour in tours], robot)[near]
            way = np.linspace(centres[robot], ends[robot], 9)
            grazed = overlaps(robot, way)[:, : len(tours) - 1].max(axis=0) > -2 * _SLIDE
            tour, centres[robot] = tours[robot], ends[robot]
            begin = float(earlier.max(initial=tour.past.end))
            tour.past = _on_to(tour.past, ends[robot], tour.margins.speed, begin)
            # A search can only begin where its robot is clear of everybody.
            for other in compress(tours[:robot] + tours[robot + 1 :], grazed):
                other.past = other.past.then(
                    Trajectory.standing(other.past.points[-1], tour.past.end)
                )

    def _guide(self, name: str) -> Course | None:
        """The flat legs on an even slope or, where a block is in their way, the roadmap's."""
        if self._loose:
            return None
        tour, legs = self._tours[name], []
        here = tour.past.points[-1]
        flat_legs = self._flat_legs(name, tour.space, here, tour.spots)
        for spot, flat in zip(tour.spots, flat_legs, strict=True):
            along = lengths_along(flat)
            slope = np.interp(along[1:-1], along[[0, -1]], [here[2], spot.at[2]])
            leg: Floats | None = np.concatenate([[here], lifted(flat[1:-1], slope), [spot.at]])
            if leg is not None and not tour.space.sees(leg[:-1], leg[1:]).all():
                leg = self._charts[name].taut(here, spot.at)
            if leg is None:
                ends = f"from {tour.space.say(here)} to {tour.space.say(spot.at)}"
                raise NoRoom(f"{name} finds no way {ends}", [name])
            legs.append(leg)
            here = spot.at
        return self._chain(name, legs, tour.hull.reach)

    def _vertices(self, chart: VolumeChart, name: str) -> tuple[int, list[int]]:
        tour = self._tours[name]
        return chart.vertex(tour.past.points[-1]), [chart.vertex(spot.at) for spot in tour.spots]

    def _serving(self, chart: VolumeChart, name: str, stop: Stop) -> Bools:
        cell = self._plan.routes[name].cells[stop.at]
        return self._tours[name].space.serves(stop, cell, chart.roadmap.points)

    def _sight(self, name: str) -> Sight:
        return self._tours[name].space.sees


def _on_to(past: Trajectory, point: Floats, speed: float, begin: float) -> Trajectory:
    if (point == past.points[-1]).all():
        return past
    return past.then(Trajectory.driving(np.array([past.points[-1], point]), speed, begin, 0.0, 0.0))
