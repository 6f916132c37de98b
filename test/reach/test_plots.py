import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from mrplan_ros.errors import MrplanError
from mrplan_ros.views.colours import robot_colour
from mrplan_ros.views.plots import draw, plot
from support.reach_worlds import PAPER_DYNAMICS, box, model_of, plan_for

FLOOR = {"boundary": box(0, 0, 4, 2), "obstacles": [box(1.5, 1, 2.5, 1.75)]}
ROADS = {"graph": {"places": {"A": [0.5, 0.5], "B": [3.5, 0.5]}, "one_way": [["A", "B"]]}}


def model_on(workspace, robot=None):
    return model_of(
        {
            "version": 1,
            "workspace": workspace,
            "regions": {"dock": ["B"] if "graph" in workspace else box(3, 0.25, 3.75, 1)},
            "robot": robot or {"max_speed": 1, "radius": 0.1},
            "team": {"r": {"start": "A" if "graph" in workspace else [0.5, 0.5]}},
            "mission": {"reach": ["dock"]},
        }
    )


def colours_at(figure, points):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, :3] / 255
    columns, rows = figure.axes[0].transData.transform(points).astype(int).T
    return pixels[rows, columns]


@pytest.mark.parametrize(
    "workspace",
    [FLOOR, {**FLOOR, "cells": "grid", "resolution": 0.25}, ROADS],
    ids=["triangles", "grid", "graph"],
)
def test_things_are_drawn_where_they_are(workspace):
    track = np.array([[0.5, 0.5, 1], [1, 0.6, 1], [3, 0.6, 1]])
    figure = draw(model_on(workspace).workspace, tracks={"r": track})
    assert colours_at(figure, [(2, 0.6)])[0] == pytest.approx(robot_colour(0), abs=0.05)
    if "graph" not in workspace:
        obstacle, free, dock = colours_at(figure, [(2.1, 1.4), (0.62, 1.37), (3.62, 0.62)])
        assert obstacle.max() < 0.5 and free.min() > 0.9 and np.ptp(dock) > 0.1


def test_dynamics_show_the_drift_and_the_laws():
    model = model_on(FLOOR, {"dynamics": PAPER_DYNAMICS})
    legend = draw(model.workspace, plan=plan_for(model)).axes[0].get_legend()
    assert {"drift", "closed loop", "planned"} <= {text.get_text() for text in legend.get_texts()}


def test_a_title_is_text_and_the_suffix_gives_the_format(tmp_path):
    workspace = model_on(FLOOR).workspace
    plot(workspace, tmp_path / "a.svg", title=r"$\nosuch{$")
    assert "<svg" in (tmp_path / "a.svg").read_text()
    with pytest.raises(MrplanError, match=r"\.png"):
        plot(workspace, tmp_path / "a.doc")
