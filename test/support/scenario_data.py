"""Small scenarios as plain data, for the tests of the reader and the workspaces."""

import numpy as np
import pytest
from PIL import Image

from mrplan_ros.errors import ScenarioError
from mrplan_ros.scenario.reader import parse_scenario
from mrplan_ros.workspace.build import build_workspace

ARENA = """\
version: 1
workspace:
  boundary: [[0, 0], [4, 0], [4, 2.5], [0, 2.5]]
  obstacles: [[[1.8, 0.8], [2.2, 0.8], [2.2, 1.7], [1.8, 1.7]]]
regions:
  dock: [[3, 0.2], [3.8, 0.2], [3.8, 1], [3, 1]]
robot:
  radius: 0.15
  max_speed: 0.5
team:
  cf1: {start: [0.4, 0.4], uri: "radio://0/80/2M/E7E7E7E701"}
  cf2: {start: [0.4, 2.0]}
mission:
  reach: [dock, [3.5, 2.0]]
simulation:
  pose_noise: 0.005
  pushes: [{at: 3.0, robot: cf1, by: [0.0, 0.4]}]
"""


def box(left, bottom, right, top):
    return [[left, bottom], [right, bottom], [right, top], [left, top]]


def scenario_on(workspace, *, radius=0.0, start=(0.5, 0.5), **sections):
    """One robot that is to stay where it starts."""
    return parse_scenario(
        {
            "version": 1,
            "workspace": workspace,
            "robot": {"radius": radius, "max_speed": 1},
            "team": {"a": {"start": start}},
            "mission": {"reach": [start]},
            **sections,
        }
    )


def workspace_on(workspace, **options):
    return build_workspace(scenario_on(workspace, **options))


def bitmap(directory, free):
    """Save pixels whose row 0 is at the bottom, and give the file's path."""
    path = directory / "world.png"
    Image.fromarray(np.asarray(free, bool)[::-1]).save(path)
    return str(path)


def refusal(action, *args, **options):
    with pytest.raises(ScenarioError) as caught:
        action(*args, **options)
    return caught.value
