"""The GIF of a run."""

import numpy as np
import pytest
from PIL import Image

from mrplan_ros.api.sources import workspace_of
from mrplan_ros.errors import MrplanError
from mrplan_ros.model.plans import Plan, Route
from mrplan_ros.views import animation
from mrplan_ros.views.animation import write_animation
from support.recordings import GRAPH, GRID, PILLAR


def crossing(seconds):
    times = np.linspace(0, seconds, 21)
    return times, {"a": np.column_stack([np.linspace(0.5, 2.5, 21), np.full(21, 0.4)])}


def test_the_robot_moves_and_the_obstacle_stays(tmp_path):
    write_animation(workspace_of(PILLAR), tmp_path / "run.gif", *crossing(1.0))
    with Image.open(tmp_path / "run.gif") as gif:

        def colour(frame, x, y):
            gif.seek(frame)
            scale = gif.width / 3.09
            return gif.convert("RGB").getpixel(((x + 0.045) * scale, (2.045 - y) * scale))

        assert gif.n_frames == 11
        for frame, x, elsewhere in [(0, 0.5, 1.5), (5, 1.5, 0.5), (10, 2.5, 1.5)]:
            red, _, blue = colour(frame, x, 0.33)
            assert blue > red + 80
            assert min(colour(frame, elsewhere, 0.33)) > 200 > 100 > max(colour(frame, 1.5, 1.0))


def test_after_one_robots_replan_the_others_path_is_still_drawn(tmp_path):
    def route(y):
        return Route((0,), (), path=((0.2, y), (2.8, y)))

    first = Plan("ok", routes={"a": route(0.2), "b": route(1.7)})
    local = Plan("ok", routes={"a": route(0.6)}, cuts={"a": 0.0})
    plans = [(0.0, first), (0.5, local)]
    write_animation(workspace_of(PILLAR), tmp_path / "run.gif", *crossing(1.0), plans)
    with Image.open(tmp_path / "run.gif") as gif:
        gif.seek(10)
        scale, pixels = gif.width / 3.09, gif.convert("RGB")
    old, new, other = (pixels.getpixel((scale, (2.045 - y) * scale)) for y in (0.2, 0.6, 1.7))
    assert new[2] > new[0] + 30 > 30 > abs(old[2] - old[0]) and other[0] > other[2] + 30


@pytest.mark.parametrize("data", [GRID, GRAPH], ids=["grid", "graph"])
def test_a_long_run_has_few_frames(tmp_path, monkeypatch, data):
    monkeypatch.setattr(animation, "MAX_FRAMES", 5)
    write_animation(workspace_of(data), tmp_path / "run.gif", *crossing(3600.0))
    with Image.open(tmp_path / "run.gif") as gif:
        assert gif.n_frames == 5


@pytest.mark.parametrize(("name", "problem"), [("run.mp4", ".gif"), ("no/run.gif", "be written")])
def test_a_bad_name_is_refused(tmp_path, name, problem):
    with pytest.raises(MrplanError, match=problem):
        write_animation(workspace_of(PILLAR), tmp_path / name, *crossing(0.0))
