"""Checks a finished plan before anybody follows it. It shares no code with the searches.

It reads only what the supervisor reads: cells, stops, paths, waits and narrows. The timetable may
be ever so wrong in practice, so nothing here relies on its order.
"""

from collections.abc import Iterator
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import cKDTree

from mrplan_ros.arrays import Floats
from mrplan_ros.geometry.inset import Border
from mrplan_ros.geometry.polyline import Polyline, coordinates, nearby, polyline, say
from mrplan_ros.mapf.validate_heights import fence_faults, height_faults
from mrplan_ros.mapf.validate_obstacles import obstacle_faults
from mrplan_ros.model.margins import Margins
from mrplan_ros.model.plans import Plan, PlanRequest, Route
from mrplan_ros.scenario.schema import GOAL_TOLERANCE
from mrplan_ros.workspace.base import Workspace
from mrplan_ros.workspace.grid import GridWorkspace
from mrplan_ros.workspace.volume import blocks_of

# The safety filter slides a robot past a neighbour that is nearer by this share of their distance.
_GIVE = 0.03
# A path that clips the rim of another robot's column by this share of the margins slides off it.
_KEPT_IN_HEIGHT = 0.7
_ROUNDING = 1e-3
# A control law may graze a wall, and its trajectory is only sampled.
_LAW_SLACK = 0.02
_SAMPLES_AT_ONCE = 20_000


class Fault(NamedTuple):
    """Something that is wrong with a plan, and the robots that it concerns."""

    text: str
    robots: tuple[str, ...]


class _Samples(NamedTuple):
    """Points along a path, no farther apart than a step."""

    points: Polyline
    along: Floats
    margins: Floats
    """What the safety filter keeps at each."""
    heights: Floats


class Validator:
    """Checks plans for one workspace."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._scenario = workspace.scenario
        self._blocks = blocks_of(self._scenario)
        self._transitions = np.r_[-1, workspace.moves @ (len(workspace), 1)]

    def faults(self, plan: Plan, request: PlanRequest) -> Iterator[Fault]:
        """Everything that is wrong. Later checks assume that the earlier ones have passed."""
        band = self._scenario.workspace.heights
        for name in plan.cuts or plan.routes:
            route, robot = plan.routes[name], request.robots.get(name)
            position = complex(*(robot.position if robot else route.path[0]))
            margins = Margins.of(self._scenario, name)
            for text in chain(
                self._own_faults(route, position, margins),
                obstacle_faults(route, margins, request.obstacles),
                height_faults(route, robot, margins, band, self._blocks) if band else (),
                fence_faults(route, margins, self._workspace),
            ):
                yield Fault(f"{name} {text}", (name,))
        yield from _deadlock(plan)
        if self._scenario.safety.ordering:
            yield from self._overlaps(plan, request)

    def _own_faults(self, route: Route, position: complex, margins: Margins) -> Iterator[str]:
        yield from self._firing_faults(route)
        yield from self._path_faults(route, position, margins)
        if self._workspace.kind == "graph":
            yield from self._road_faults(route)
        else:
            yield from self._wall_faults(route, margins)

    def _firing_faults(self, route: Route) -> Iterator[str]:
        """The cells must be a firing sequence of the team net, through no forbidden place."""
        workspace, cells = self._workspace, np.array(route.cells)
        firings = cells[:-1] * len(workspace) + cells[1:]
        known = self._transitions[np.searchsorted(self._transitions, firings, side="right") - 1]
        for index in np.flatnonzero(known != firings)[:1]:
            one, other = (workspace.label(cell) for cell in route.cells[index : index + 2])
            yield f"jumps from cell {one} to {other}, for which the team net has no transition"
        if route.avoid:
            forbidden = np.isin(cells, route.avoid)
            for index in np.flatnonzero(forbidden[1:] & ~forbidden[:-1])[:1]:
                yield f"enters the forbidden cell {workspace.label(route.cells[index + 1])}"
        for stop in route.stops if workspace.kind != "graph" else ():
            point, cell = route.path[stop.step], route.cells[stop.at]
            if workspace.distance(cell, point) > 2 * GOAL_TOLERANCE:
                yield f"stops at {say(complex(*point))}, which is not in cell {cell}"

    def _path_faults(self, route: Route, position: complex, margins: Margins) -> Iterator[str]:
        path = polyline(route.path)
        if abs(path[0] - position) > GOAL_TOLERANCE:
            yield f"is at {say(position)}, but its path begins at {say(path[0])}"
        # On a grid any move takes one step, also the one from beside a cell's centre.
        speed = margins.speed * (4 if self._workspace.kind == "grid" else 1.01)
        for index in np.flatnonzero(np.abs(np.diff(path)) > speed * np.diff(route.times) + 1e-5)[
            :1
        ]:
            yield f"jumps from {say(path[index])} to {say(path[index + 1])}"
        steps = [stop.step for stop in route.stops]
        if (
            not steps
            or steps != sorted(steps)
            or steps[0] < 0
            or (path[steps[-1] :] != path[-1]).any()
        ):
            yield "has stops that are not in order along its path, or none at its end"
        for narrow in route.narrows:
            if narrow.margin < margins.noise - 1e-9 or narrow.speed <= 0:
                yield f"leaves the safety filter no room, {narrow.begin:.2f} m along its path"

    def _road_faults(self, route: Route) -> Iterator[str]:
        """Once it is on a road, a robot keeps to roads."""
        path = polyline(route.path)
        path = path[np.r_[True, np.diff(path) != 0]][1:]
        points = np.r_[path, (path[1:] + path[:-1]) / 2]
        on_road = self._roads.query(shapely.points(coordinates(points)), "dwithin", _ROUNDING)[0]
        for point in np.delete(points, on_road)[:1]:
            yield f"leaves the roads at {say(point)}"

    def _wall_faults(self, route: Route, margins: Margins) -> Iterator[str]:
        workspace, path = self._workspace, polyline(route.path)
        if isinstance(workspace, GridWorkspace):
            # Point robots are kept off walls by the cells alone.
            if not margins.radius:
                return
            needed = np.full(len(path) - 1, workspace.least_clearance(margins.radius))
        elif self._scenario.robot.dynamics is not None:
            needed = np.full(len(path) - 1, margins.radius - _LAW_SLACK)
        else:
            samples = _sampled(route, margins, np.inf if not route.narrows else 0.02)
            path = samples.points
            needed = margins.radius + np.minimum(samples.margins[1:], samples.margins[:-1])
        most = float(needed.max(initial=0.0)) + _ROUNDING
        # A robot that starts within its margin may go on so until it is clear.
        at_points = self._walls.from_points(path[:50], most)
        inside = np.cumprod(at_points[: len(needed)] < needed[: len(at_points)]).astype(bool)
        needed[: len(inside)][inside] = min(at_points[0], margins.radius) - _LAW_SLACK
        gaps = self._walls.from_segments(path[:-1], path[1:], most)
        for index in np.flatnonzero((gaps < needed - _ROUNDING) | (gaps == 0) & (needed > 0))[:1]:
            yield (
                f"comes within {gaps[index]:.3f} m of a wall near {say(path[index + 1])}, "
                f"and needs {needed[index]:.3f} m"
            )
        if not margins.radius and route.laws == ():
            floor = workspace.floor
            middles = shapely.points(coordinates((path[1:] + path[:-1]) / 2))
            for middle in middles[~shapely.dwithin(floor, middles, _LAW_SLACK)][:1]:
                yield f"goes through a wall at {say(complex(middle.x, middle.y))}"

    def _overlaps(self, plan: Plan, request: PlanRequest) -> Iterator[Fault]:
        """Wherever two paths come too near for the safety filter, one robot must wait until the
        other is past. That covers a robot that stands at its start or its goal, too."""
        scenario, workspace = self._scenario, self._workspace
        routes = plan.routes | {
            name: Route((), (), (point,), heights=(request.hovering.get(name, 0.0),))
            for name, point in request.parked.items()
        }
        new = plan.cuts or plan.routes
        routes = dict(sorted(routes.items(), key=lambda item: item[0] not in new))
        largest, listed = Margins.of(scenario), list(routes.items())
        span = 2 * (largest.radius + largest.error) + getattr(workspace, "resolution", 0.0) / 3
        routes = dict(listed[n] for n in nearby([r.path for _, r in listed], len(new), span))
        names = list(routes)
        margins = [Margins.of(scenario, name) for name in names]
        radii = np.array([each.radius for each in margins])
        # A cell holds one robot, however small.
        cell = 0.3 * workspace.resolution if isinstance(workspace, GridWorkspace) else 0.0
        widest = max(2 * max(each.radius + each.error for each in margins) * radii.any(), cell)
        if len(names) < 2 or widest == 0:
            return
        sampled = [
            _sampled(route, each, max(2 * (each.radius + each.error) / 3, cell))
            for route, each in zip(routes.values(), margins, strict=True)
        ]
        points, along, kept, heights = map(np.concatenate, zip(*sampled, strict=True))
        robots = np.repeat(np.arange(len(names)), [len(each.points) for each in sampled])
        starts = np.array([each.points[0] for each in sampled])
        order = _Order(routes, float(along.max()))
        columns = request.parked.keys() - request.hovering.keys()
        halves = np.array(
            [np.inf if n in columns else m.half_height for n, m in zip(names, margins, strict=True)]
        )
        start_heights = np.array([each.heights[0] for each in sampled])
        for one, other in _pairs(points, widest, int(np.searchsorted(robots, len(new)))):
            first, second = robots[one], robots[other]
            between = (first < second) & (first < len(new))
            one, other, first, second = (each[between] for each in (one, other, first, second))
            bare = radii[first] + radii[second]
            needed = np.maximum((1 - _GIVE) * (bare + kept[one] + kept[other]), bare + _ROUNDING)
            needed = np.maximum(needed * (bare > 0), cell)
            # Robots that start too near to each other only must not get any nearer.
            parting = np.maximum(along[one], along[other]) < 4 * widest
            at_first = (1 - _GIVE) * np.abs(starts[first] - starts[second])
            needed[parting] = np.minimum(needed, at_first)[parting]
            near = np.abs(points[one] - points[other]) < needed
            if scenario.workspace.heights is not None:
                vertical = np.vectorize(margins[0].vertical, otypes=[float])
                both, which = np.unique(np.r_[kept[one], kept[other]], return_inverse=True)
                extra = vertical(both)[which].reshape(2, -1).sum(axis=0)
                rise = (
                    halves[first] + halves[second] + np.maximum(_KEPT_IN_HEIGHT * extra, _ROUNDING)
                )
                at_first = (1 - _GIVE) * np.abs(start_heights[first] - start_heights[second])
                # Of the two ways to be apart, each pair that starts too near has kept to one.
                stacked = parting & (
                    np.abs(starts[first] - starts[second]) < bare + kept[one] + kept[other]
                )
                rise[stacked] = np.minimum(rise, np.maximum(at_first, 0.9 * rise))[stacked]
                near &= np.abs(heights[one] - heights[other]) < rise
            one, other, first, second = (each[near] for each in (one, other, first, second))
            safe = order.waited_for(first, along[one], second) > along[other]
            safe |= order.waited_for(second, along[other], first) > along[one]
            for index in np.flatnonzero(~safe)[:1]:
                pair, place = (names[first[index]], names[second[index]]), points[one[index]]
                gap = abs(place - points[other[index]])
                text = f"{pair[0]} and {pair[1]} may come within {gap:.3f} m near {say(place)}"
                yield Fault(f"{text}, which leaves the safety filter no room", pair)
                return

    @cached_property
    def _walls(self) -> Border:
        return Border(self._workspace.floor)

    @cached_property
    def _roads(self) -> shapely.STRtree:
        centres = self._workspace.centres
        roads = shapely.linestrings(centres[self._workspace.moves])
        return shapely.STRtree([*roads, *shapely.points(centres)])


def _sampled(route: Route, margins: Margins, step: float) -> _Samples:
    path = polyline(route.path)
    corners = route.lengths()
    along = np.union1d(corners, np.arange(0, corners[-1], step) if step < np.inf else [])
    kept = np.full(len(along), margins.error)
    for narrow in route.narrows:
        within = (narrow.begin - _ROUNDING <= along) & (along <= narrow.end + _ROUNDING)
        kept[within] = np.minimum(kept[within], narrow.margin)
    heights = np.interp(along, corners, route.heights) if route.heights else np.zeros(len(along))
    return _Samples(
        np.asarray(np.interp(along, corners, path), dtype=complex), along, kept, heights
    )


def _pairs(
    points: Polyline, distance: float, count: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Indices of the points within a distance of one of the first `count`, some at a time."""
    tree = cKDTree(coordinates(points), balanced_tree=False)
    for first in range(0, count, _SAMPLES_AT_ONCE):
        part = points[first : min(first + _SAMPLES_AT_ONCE, count)]
        some = tree if len(part) == len(points) else cKDTree(coordinates(part), balanced_tree=False)
        pairs = some.sparse_distance_matrix(tree, distance, output_type="ndarray")
        yield pairs["i"] + first, pairs["j"]


class _Order:
    """The waits of all routes, for many questions at once."""

    def __init__(self, routes: dict[str, Route], longest: float) -> None:
        numbers = {name: number for number, name in enumerate(routes)}
        self._count, self._span = len(routes), longest + 2
        waits = [wait for route in routes.values() for wait in route.waits]
        robots = np.arange(len(routes)).repeat([len(route.waits) for route in routes.values()])
        leaders = np.array([numbers.get(wait.leader, -1) for wait in waits], dtype=np.int64)
        pairs = np.r_[-1, np.where(leaders < 0, -1, robots * len(routes) + leaders)]
        befores = np.array([0.0, *(wait.before for wait in waits)]) * (pairs >= 0)
        needed = np.array([0.0, *(wait.needed for wait in waits)]) * (pairs >= 0)
        order = np.lexsort((needed, befores, pairs))
        self._pairs, befores, needed = pairs[order], befores[order], needed[order]
        offsets = self._pairs * self._span
        self._keys = offsets + befores
        self._needed = np.maximum.accumulate(offsets + needed) - offsets

    def waited_for(self, robots: np.ndarray, along: Floats, leaders: np.ndarray) -> Floats:
        """How far each leader has surely got once the robot is so far along."""
        pairs = robots * self._count + leaders
        rows = np.searchsorted(self._keys, pairs * self._span + along - 1e-4) - 1
        return np.where(self._pairs[rows] == pairs, self._needed[rows] - 1e-4, -1.0)


def _deadlock(plan: Plan) -> Iterator[Fault]:
    """Plays the token game. A marked graph ends in the same marking whatever fires first, so it
    has a cycle without a token exactly if this game does not finish."""
    routes, stops = plan.routes, {}
    for name, route in routes.items():
        along = route.lengths()
        stops[name] = [(float(along[stop.step]), stop) for stop in route.stops][::-1]
    waits = {name: sorted(route.waits, reverse=True) for name, route in routes.items()}
    done = dict.fromkeys(routes, 0.0)

    def is_at(name: str, label: str) -> bool:
        ahead = stops.get(name)
        return bool(ahead and ahead[-1][1].label == label and done[name] >= ahead[-1][0] - 3e-4)

    fired = True
    while fired:
        fired = False
        for name, ahead in stops.items():
            own = waits[name]
            while ahead:
                while own and done.get(own[-1].leader, -1.0) >= own[-1].needed - 3e-4:
                    own.pop()
                reached = min(own[-1].before if own else np.inf, ahead[-1][0])
                fired, done[name] = fired or reached > done[name], max(reached, done[name])
                stop = ahead[-1][1]
                # In a local plan, a partner may be waiting for a route of its own.
                group = [each for each in (name, *stop.partners) if each in routes or not plan.cuts]
                if not all(is_at(each, stop.label) for each in group):
                    break
                for each in group:
                    stops[each].pop()
                fired = True
    if stuck := tuple(name for name, ahead in stops.items() if ahead):
        route = routes[stuck[0]]
        path = polyline(route.path)
        place = np.interp(done[stuck[0]], route.lengths(), path)
        text = f"{', '.join(stuck[:6])} would wait for each other near {say(complex(place))}"
        yield Fault(f"{text}: the execution net has a cycle without a token", stuck)
