"""Vector fields of robots with dynamics: the drift, and the closed loop along a plan."""

import numpy as np
import shapely
from matplotlib.axes import Axes

from mrplan_ros.arrays import Floats
from mrplan_ros.control.flow import barycentric
from mrplan_ros.control.inputs import VelocitySet
from mrplan_ros.control.laws import law_triangles
from mrplan_ros.model.plans import Route
from mrplan_ros.views.colours import Colour
from mrplan_ros.views.plot_workspace import fill
from mrplan_ros.workspace.triangles import TriangleWorkspace

DRIFT = "#98a3b1"
NO_HOLD = (0.85, 0.35, 0.25, 0.09)
_ARROWS_ACROSS = 36


class Fields:
    """Arrows stand on one lattice. A cell shows the first law that is drawn in it, or the drift."""

    def __init__(self, axes: Axes, workspace: TriangleWorkspace, robot: VelocitySet) -> None:
        self._axes = axes
        self._workspace = workspace
        self._robot = robot
        low, high = np.reshape(workspace.free_space.bounds, (2, 2))
        self._pitch = (high - low).max() / _ARROWS_ACROSS
        x, y = np.meshgrid(*map(np.arange, low + self._pitch / 2, high, [self._pitch] * 2))
        inside = shapely.contains_xy(workspace.free_space, x, y)
        self._points = np.column_stack([x[inside], y[inside]])
        self._unused = np.ones(len(self._points), dtype=bool)

    def draw_laws(self, route: Route, colour: Colour) -> None:
        points, velocities = [], []
        for corners, law in zip(law_triangles(self._workspace, route), route.laws, strict=False):
            weights = barycentric(corners[None], self._points)
            chosen = self._unused & (weights >= 0).all(axis=1)
            self._unused &= ~chosen
            points.append(self._points[chosen])
            velocities.append(weights[chosen] @ law)
        if points:
            self._draw(np.vstack(points), np.vstack(velocities), (*colour, 0.5))

    def draw_drift(self) -> None:
        points = self._points[self._unused]
        self._draw(points, self._robot.drifts(points), DRIFT)

    def shade_unholdable(self) -> bool:
        """Tints where no input cancels the drift, and says whether there is such a place."""
        free = self._workspace.free_space
        unholdable = free.difference(self._robot.holdable(free))
        fill(self._axes, unholdable, facecolor=NO_HOLD)
        return unholdable.area > 1e-9 * free.area

    def _draw(self, points: Floats, velocities: Floats, colour: tuple[float, ...] | str) -> None:
        if not len(points) or not velocities.any():
            return
        self._axes.quiver(
            *points.T,
            *velocities.T,
            color=colour,
            angles="xy",
            scale_units="xy",
            scale=np.hypot(*velocities.T).max() / (0.9 * self._pitch),
            pivot="mid",
            units="inches",
            width=0.011,
            headwidth=4,
            zorder=2.2,
        )
