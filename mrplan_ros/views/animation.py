"""A run as a small looping GIF."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from PIL import Image, ImageDraw, ImageFont
from tqdm import tqdm

from mrplan_ros.arrays import Floats
from mrplan_ros.errors import MrplanError
from mrplan_ros.model.obstacles import Appearance, Obstacle
from mrplan_ros.model.plans import Plan, Route
from mrplan_ros.views.backdrop import backdrop_of, block_labels, rings_of
from mrplan_ros.views.colours import UNMAPPED, Colour, robot_colour
from mrplan_ros.workspace.base import Workspace

LONGEST_SIDE = 640
FRAME_SECONDS = 0.1
LAST_FRAME_SECONDS = 1.5
# A longer run is shown faster than real time.
MAX_FRAMES = 200
MAX_NAMED_ROBOTS = 12
# Frames are drawn this many times larger, then shrunk, to smooth their edges.
_SMOOTHING = 2
_CAPTION_HEIGHT = 24
_WHITE, _INK, _OBSTACLE, _EDGE = (255, 255, 255), (28, 32, 38), (64, 69, 77), (208, 212, 218)
_BLOCK = (170, 174, 181)


def check_animation_name(file: str | os.PathLike[str]) -> None:
    """Refuses a name that `write_animation` could not write, before the run."""
    if Path(file).suffix.lower() != ".gif":
        raise MrplanError(f"{file}: an animation's name must end in .gif")


def write_animation(
    workspace: Workspace,
    file: str | os.PathLike[str],
    times: ArrayLike,
    tracks: Mapping[str, Floats],
    plans: Sequence[tuple[float, Plan]] = (),
    obstacles: Sequence[Appearance] = (),
) -> None:
    """`tracks` gives each robot's position at each of `times`; `plans`, each plan with its time."""
    check_animation_name(file)
    clock = np.asarray(times, dtype=float)
    duration = clock[-1] - clock[0]
    count = min(round(duration / FRAME_SECONDS), MAX_FRAMES - 1) + 1
    shown = np.searchsorted(clock, np.linspace(clock[0], clock[-1], count) - 1e-9)
    speed = duration / (FRAME_SECONDS * MAX_FRAMES)
    canvas = _Canvas(workspace)

    def frame(last: int) -> Image.Image:
        so_far = [plan for at, plan in plans if at <= clock[last] and plan.status == "ok"]
        caption = f"{clock[last] - clock[0]:.1f} s"
        caption += f"    plan {len(so_far)}" if so_far else ""
        caption += f"    {speed:.1f} x" if speed > 1.05 else ""
        routes: dict[str, Route] = {}
        for plan in so_far:
            # The answer to a local request leaves the other robots their routes.
            routes = (routes if plan.cuts else {}) | plan.routes
        trails = {name: track[: last + 1] for name, track in tracks.items()}
        present = [each.obstacle for each in obstacles if each.begin <= clock[last] < each.end]
        return canvas.draw(trails, routes, caption, present)

    # With one palette for all frames, each stores only the pixels that changed.
    appearing = np.searchsorted(clock[:-1], [each.begin for each in obstacles[:1]])
    samples = np.vstack([np.asarray(frame(at)) for at in (*shown[[0, count // 2, -1]], *appearing)])
    palette = Image.fromarray(samples).quantize(128, Image.Quantize.FASTOCTREE)
    first, *rest = (
        frame(last).quantize(palette=palette, dither=Image.Dither.NONE)
        for last in tqdm(shown, desc="drawing", delay=2, leave=False, disable=None)
    )
    milliseconds = [1000 * FRAME_SECONDS] * len(rest) + [1000 * LAST_FRAME_SECONDS]
    try:
        first.save(Path(file), save_all=True, append_images=rest, duration=milliseconds, loop=0)
    except OSError as error:
        raise MrplanError(f"{file}: cannot be written: {error.strerror or error}") from None


class _Canvas:
    def __init__(self, workspace: Workspace) -> None:
        self._backdrop = backdrop = backdrop_of(workspace)
        self._index = {name: index for index, name in enumerate(workspace.scenario.team)}
        left, bottom, right, top = backdrop.bounds
        self._scale = _SMOOTHING * LONGEST_SIDE / max(right - left, top - bottom)
        self._font = ImageFont.load_default(13 * _SMOOTHING)
        width, self._height = (round(side * self._scale) for side in (right - left, top - bottom))
        # In a volume, a view from the side goes below the one from above.
        self._side = min(
            round((backdrop.ceiling or 0.0) * self._scale), _SMOOTHING * LONGEST_SIDE // 2
        )
        self._height += self._side
        size = (width, self._height + _CAPTION_HEIGHT * _SMOOTHING)
        self._base = Image.new("RGB", size, _WHITE)
        self._draw_map()

    def draw(
        self,
        trails: Mapping[str, Floats],
        routes: Mapping[str, Route],
        caption: str,
        obstacles: Sequence[Obstacle],
    ) -> Image.Image:
        image = self._base.copy()
        pen = ImageDraw.Draw(image, "RGBA")
        if self._side:
            self._draw_from_the_side(pen, trails)
            trails = dict(sorted(trails.items(), key=lambda item: item[1][-1, 2]))
        trails = {name: trail[:, :2] for name, trail in trails.items()}
        for obstacle in obstacles:
            outline = self._pixels(obstacle.area().exterior.coords)
            pen.polygon(outline, _bytes(UNMAPPED, tint=0.5), _bytes(UNMAPPED), _SMOOTHING)
        for name, route in routes.items():
            pale = _bytes(robot_colour(self._index[name]), tint=0.7)
            pen.line(self._pixels(route.path), pale, 4 * _SMOOTHING, joint="curve")
        for name, trail in trails.items():
            points = self._pixels(np.vstack([trail[:: 1 + len(trail) // 1000], trail[-1:]]))
            pen.line(points, _bytes(robot_colour(self._index[name])), 2 * _SMOOTHING)
        for region in self._backdrop.regions:
            pen.text(self._pixels([region.label_at])[0], region.name, _INK, self._font, "mm")
        for name, trail in trails.items():
            radius = self._backdrop.radii[name] * self._scale
            colour, [(x, y)] = robot_colour(self._index[name]), self._pixels(trail[-1:])
            box = (x - radius, y - radius, x + radius, y + radius)
            pen.ellipse(box, _bytes(colour, tint=0.35), _bytes(colour), 2 * _SMOOTHING)
            if len(trails) <= MAX_NAMED_ROBOTS:
                fits = pen.textlength(name, self._font) < 1.8 * radius
                at, anchor = ((x, y), "mm") if fits else ((x, y - radius), "md")
                pen.text(at, name, _INK, self._font, anchor)
        middle = self._height + _CAPTION_HEIGHT * _SMOOTHING / 2
        pen.text((6 * _SMOOTHING, middle), caption, _INK, self._font, "lm")
        return image.reduce(_SMOOTHING)

    def _draw_from_the_side(self, pen: ImageDraw.ImageDraw, trails: Mapping[str, Floats]) -> None:
        """The farthest robot first."""
        for name, trail in sorted(trails.items(), key=lambda item: -item[1][-1, 1]):
            colour, radius = (
                robot_colour(self._index[name]),
                self._backdrop.radii[name] * self._scale,
            )
            points = self._side_pixels(
                np.vstack([trail[:: 1 + len(trail) // 1000], trail[-1:]])[:, [0, 2]]
            )
            pen.line(points, _bytes(colour, tint=0.5), _SMOOTHING)
            x, y = points[-1]
            box = (x - radius, y - radius / 3, x + radius, y + radius / 3)
            pen.ellipse(box, _bytes(colour, tint=0.35), _bytes(colour), 2 * _SMOOTHING)

    def _side_pixels(self, points: ArrayLike) -> list[tuple[float, float]]:
        """Of rows of x and z."""
        left, rise = self._backdrop.bounds[0], self._side / (self._backdrop.ceiling or 1.0)
        return [
            ((x - left) * self._scale, self._height - z * rise)
            for x, z in np.asarray(points).tolist()
        ]

    def _draw_map(self) -> None:
        backdrop, pen = self._backdrop, ImageDraw.Draw(self._base)
        self._fill(rings_of(backdrop.obstacles), _OBSTACLE)
        for region in backdrop.regions:
            self._fill(rings_of(region.area), _bytes(region.colour, tint=0.4))
        for block in backdrop.blocks:
            self._fill(rings_of(block.area), _BLOCK)
            left, _, right, _ = block.area.bounds
            pen.rectangle(self._side_pixels([[left, block.top], [right, block.bottom]]), _BLOCK)
        for text, at in block_labels(backdrop):
            pen.text(self._pixels([at])[0], text, _INK, self._font, "mm")
        if self._side:
            pen.line([(0, self._height), (self._base.width, self._height)], _OBSTACLE, _SMOOTHING)
        for line in backdrop.lines:
            pen.line(self._pixels(line), _EDGE, _SMOOTHING * (2 if backdrop.places else 1))
        for name, at in backdrop.places.items():
            pen.text(self._pixels([at])[0], f" {name}", _OBSTACLE, self._font, "ld")

    def _fill(self, rings: Sequence[Floats], colour: tuple[int, ...]) -> None:
        """Larger rings first, so that a hole is cut from its area and an island fills a hole."""
        mask = Image.new("1", self._base.size)
        pen = ImageDraw.Draw(mask)
        areas = [x[:-1] @ y[1:] - x[1:] @ y[:-1] for x, y in (ring.T for ring in rings)]
        for index in np.argsort(-np.abs(areas)):
            pen.polygon(self._pixels(rings[index]), int(areas[index] > 0))
        self._base.paste(colour, mask=mask)

    def _pixels(self, points: ArrayLike) -> list[tuple[float, float]]:
        left, _, _, top = self._backdrop.bounds
        scaled = (np.reshape(points, (-1, 2)) - (left, top)) * (self._scale, -self._scale)
        return [(x, y) for x, y in scaled.tolist()]


def _bytes(colour: Colour, *, tint: float = 0.0) -> tuple[int, ...]:
    """`tint` is the share of white."""
    return tuple(round(255 * (part + (1 - part) * tint)) for part in colour)
