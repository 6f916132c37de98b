"""Turns a deployment into actions for `ros2 launch`. Only launch files import this."""

import os
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from launch.action import Action
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    OpaqueFunction,
    SetEnvironmentVariable,
)
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription

from mrplan_ros.errors import MrplanError
from mrplan_ros.nodes.deployment import NodeSpec
from mrplan_ros.nodes.domains import local_environment
from mrplan_ros.nodes.startup import PARENT_VARIABLE

RVIZ_CONFIG = "config/mrplan.rviz"
BOOLEAN = ("true", "false")


def node_actions(specs: Iterable[NodeSpec]) -> list[Action]:
    """A node that exits leaves the others running: they stop the robots by themselves."""
    return [
        ExecuteProcess(
            cmd=spec.command(),
            name=spec.executable,
            output="screen",
            # On SIGTERM launch exits without a word to its children.
            additional_env={PARENT_VARIABLE: str(os.getpid())},
            # By default launch kills after 10 s, which could be in the middle of a landing.
            sigterm_timeout=str(spec.stop_seconds),
            sigkill_timeout="5",
        )
        for spec in specs
    ]


def rviz_action(*, use_sim_time: bool = False) -> Action:
    # launch_ros needs message packages that have no wheel, so only RViz depends on it.
    from launch_ros.actions import Node

    return Node(
        package="rviz2",
        executable="rviz2",
        arguments=["-d", str(_shared_file(RVIZ_CONFIG))],
        parameters=[{"use_sim_time": use_sim_time}],
    )


def local_actions() -> list[Action]:
    """Keeps DDS on this host for the processes that follow."""
    return [SetEnvironmentVariable(name, value) for name, value in local_environment().items()]


def argument(name: str, default: str | None, description: str, choices: Any = None) -> Action:
    """A declared argument. Without a default it is required."""
    choices = BOOLEAN if default in BOOLEAN else choices
    return DeclareLaunchArgument(
        name, default_value=default, description=description, choices=choices
    )


def describe(
    arguments: Iterable[Action], actions: Callable[[Mapping[str, str]], list[Action]]
) -> LaunchDescription:
    """Adds the `record` and `rviz` arguments. `actions` gets the values of all arguments."""

    def expand(context: LaunchContext) -> list[Action]:
        values = context.launch_configurations
        return [*actions(values), *([rviz_action()] if values["rviz"] == "true" else [])]

    return LaunchDescription(
        [
            *arguments,
            argument("record", "", "A new folder to record the run in"),
            argument("rviz", "false", "Open RViz"),
            OpaqueFunction(function=expand),
        ]
    )


def _shared_file(relative: str) -> Path:
    """In a checkout, in a colcon install or in a virtual environment."""
    package = Path(__file__).resolve().parents[1]
    prefixes = (*package.parents, Path(sys.prefix))
    for folder in (package.parent, *(prefix / "share" / package.name for prefix in prefixes)):
        if (folder / relative).is_file():
            return folder / relative
    raise MrplanError(f"{relative} is not installed")
