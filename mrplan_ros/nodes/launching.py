"""Turns a deployment into actions for `ros2 launch`. Only launch files import this."""

import os
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from launch.action import Action
from launch.actions import DeclareLaunchArgument, OpaqueFunction, SetEnvironmentVariable
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node

from mrplan_ros.errors import MrplanError
from mrplan_ros.nodes.deployment import NodeSpec, ros_arguments
from mrplan_ros.nodes.domains import local_environment
from mrplan_ros.nodes.startup import PARENT_VARIABLE
from mrplan_ros.nodes.topics import checked_namespace
from mrplan_ros.scenario.reader import load_scenario

RVIZ_CONFIG = "config/mrplan.rviz"
BOOLEAN = ("true", "false")


def node_action(spec: NodeSpec, namespace: str | None) -> Action:
    """A node that exits leaves the others running: they stop the robots by themselves."""
    interpreter, *arguments = spec.program()
    return Node(
        executable=interpreter,
        # The first rule for a name counts, and no SetRemap may lead a replay's commands to a robot.
        arguments=[*arguments, *ros_arguments(remappings=spec.remappings)],
        exec_name=spec.executable,
        namespace=namespace,
        parameters=[dict(spec.parameters)],
        output="screen",
        # On SIGTERM launch exits without a word to its children.
        additional_env={PARENT_VARIABLE: str(os.getpid())},
        # By default launch kills after 10 s, which could be in the middle of a landing.
        sigterm_timeout=str(spec.stop_seconds),
        sigkill_timeout="5",
    )


def rviz_action(frame: str, namespace: str | None, *, use_sim_time: bool) -> Action:
    """The configuration's topics are relative, so they follow the namespace."""
    return Node(
        package="rviz2",
        executable="rviz2",
        namespace=namespace,
        arguments=["-d", str(_shared_file(RVIZ_CONFIG)), "-f", frame],
        parameters=[{"use_sim_time": True}] if use_sim_time else None,
    )


def local_actions() -> list[Action]:
    """Keeps DDS on this host for the processes that follow."""
    return [SetEnvironmentVariable(name, value) for name, value in local_environment().items()]


def argument(name: str, default: str | None, description: str, choices: Any = None) -> Action:
    """A declared argument. Without a default it is required."""
    choices = choices or (BOOLEAN if default in BOOLEAN else None)
    return DeclareLaunchArgument(
        name, default_value=default, description=description, choices=choices
    )


def describe(
    arguments: Iterable[Action], nodes: Callable[[Mapping[str, str]], list[NodeSpec]]
) -> LaunchDescription:
    """Adds the arguments that all launch files have. `nodes` gets the values of all arguments."""
    arguments = list(arguments)
    may_stay_local = any(getattr(each, "name", "") == "network" for each in arguments)

    def expand(context: LaunchContext) -> list[Action]:
        values = context.launch_configurations
        specs, namespace = nodes(values), _own_namespace(values)
        actions = local_actions() if may_stay_local and values["network"] == "false" else []
        actions += [node_action(spec, namespace) for spec in specs]
        if values["rviz"] == "true":
            frame = load_scenario(values["scenario"]).workspace.frame
            sim_time = any(spec.parameters.get("use_sim_time") for spec in specs)
            actions.append(rviz_action(frame, namespace, use_sim_time=sim_time))
        return actions

    return LaunchDescription(
        [
            *arguments,
            argument("namespace", "", "Put every topic and service under this name"),
            argument("record", "", "A new folder to record the run in"),
            argument("console", "", "Serve the console on this PORT or HOST:PORT"),
            argument("rviz", "false", "Open RViz"),
            OpaqueFunction(function=expand),
        ]
    )


def _own_namespace(values: Mapping[str, str]) -> str | None:
    """A parent's `namespace` argument reaches an included file, also if the parent pushed it."""
    given = checked_namespace(values["namespace"])
    pushed = values.get("ros_namespace", "")
    return None if pushed.endswith(given) else given.lstrip("/")


def _shared_file(relative: str) -> Path:
    """In a checkout, in a colcon install or in a virtual environment."""
    package = Path(__file__).resolve().parents[1]
    prefixes = (*package.parents, Path(sys.prefix))
    for folder in (package.parent, *(prefix / "share" / package.name for prefix in prefixes)):
        if (folder / relative).is_file():
            return folder / relative
    raise MrplanError(f"{relative} is not installed")
