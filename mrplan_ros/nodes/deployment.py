"""Which nodes a deployment has. `mrplan run` and the launch files both start what this lists."""

import json
import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from mrplan_ros.console.address import Address
from mrplan_ros.errors import MrplanError
from mrplan_ros.nodes import topics
from mrplan_ros.nodes.domains import free_udp_ports

ROBOT_KINDS = ("sim", "virtual-crazyflie", "crazyflie", "external")
SIMULATED = ("sim", "virtual-crazyflie")
FLYING = ("virtual-crazyflie", "crazyflie")
# Seconds that a node gets between being asked to stop and being killed.
STOP_SECONDS = 10.0
LANDING_SECONDS = 60.0
RECORDER_WAIT_SECONDS = 20.0
REPLAY_PREFIX = "mrplan/replay"


@dataclass(frozen=True)
class NodeSpec:
    """How to start one node."""

    executable: str
    """A key of `startup.NODES`."""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    remappings: Mapping[str, str] = field(default_factory=dict)
    stop_seconds: float = STOP_SECONDS
    essential: bool = True
    """False: the run goes on without it."""
    namespace: str = ""

    def program(self) -> list[str]:
        """This interpreter, and not a script's, so that a virtual environment carries over."""
        return [sys.executable, "-m", "mrplan_ros.nodes", self.executable]

    def command(self) -> list[str]:
        return [*self.program(), *ros_arguments(self.namespace, self.parameters, self.remappings)]


def ros_arguments(
    namespace: str = "",
    parameters: Mapping[str, Any] | None = None,
    remappings: Mapping[str, str] | None = None,
) -> list[str]:
    """The command line that gives a node these."""
    arguments = ["--ros-args", *(["-r", f"__ns:={namespace}"] if namespace else [])]
    for name, value in (parameters or {}).items():
        arguments += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
    for source, target in (remappings or {}).items():
        arguments += ["-r", f"{source}:={target}"]
    return arguments


def deploy(
    scenario: str,
    *,
    robots: str,
    seed: int = 0,
    record: str | PathLike[str] | None = None,
    markers: bool = True,
    console: str | int | None = None,
    autostart: bool | None = None,
    environment: bool = True,
    control: bool = True,
    drones: Collection[str] | None = None,
    remappings: Mapping[str, str] | None = None,
    namespace: str = "",
    use_sim_time: bool = False,
) -> list[NodeSpec]:
    """The nodes for this host, in the order in which to stop them.

    `robots` is one of ROBOT_KINDS, or `replay` for poses and a clock that a bag plays.
    `control` is whether planner and supervisor run here, and `drones` names the drones whose
    bridge does (default: all). `console` is the PORT or HOST:PORT to serve one on. Bad input is
    refused here, before any process starts.
    """
    from mrplan_ros.recording.folder import refuse_existing
    from mrplan_ros.scenario.reader import load_scenario

    if robots not in (*ROBOT_KINDS, "replay"):
        raise MrplanError(f"robots: {robots!r} is none of {', '.join(ROBOT_KINDS)}")
    if use_sim_time and robots not in ("external", "replay"):
        raise MrplanError(f"use_sim_time is for external robots: {robots} robots run in real time")
    namespace = topics.checked_namespace(namespace)
    team = list(load_scenario(scenario).team)
    if unknown := sorted(set(drones or ()) - set(team)):
        raise MrplanError(f"drones: {', '.join(unknown)}: not in the team of {scenario}")
    if record:
        refuse_existing(Path(record))
    shared: dict[str, Any] = {"scenario": scenario}
    remappings = dict(remappings or {})
    if use_sim_time or robots == "replay":
        shared["use_sim_time"] = True
    if robots == "replay":
        remappings |= _away_from_robots(team)
    if autostart is None:
        autostart = robots != "crazyflie"
    specs: list[NodeSpec] = []

    def add(executable: str, parameters: dict[str, Any], **options: Any) -> None:
        spec = NodeSpec(executable, shared | parameters, remappings, namespace=namespace, **options)
        specs.append(spec)

    if control:
        supervisor = {
            "robots": "external" if robots == "replay" else robots,
            "autostart": autostart,
            "commanding": robots != "replay",
            "recorder_wait": RECORDER_WAIT_SECONDS if record else 0.0,
        }
        add("supervisor", supervisor)
        # Where the team starts at once, a preview would only hold up the first real request.
        add("planner", {"preview": robots in FLYING or not autostart})
    world = {"seed": seed, "environment": environment}
    link = {"first_port": free_udp_ports(len(team)) if robots == "virtual-crazyflie" else 0}
    if robots in FLYING and (drones is None or drones):
        add("bridge", link | {"robots": ",".join(drones or ())}, stop_seconds=LANDING_SECONDS)
    if robots == "virtual-crazyflie":
        add("virtual_drones", link | world, stop_seconds=LANDING_SECONDS)
    if robots == "sim":
        add("simulator", world)
    if console not in (None, ""):
        address = Address.parse(str(console))
        address.listen().close()
        add("console", {"listen": str(address)}, stop_seconds=LANDING_SECONDS, essential=False)
    if markers and control:
        add("markers", {}, essential=False)
    if record:
        add(
            "recorder",
            {"directory": str(Path(record))},
            stop_seconds=LANDING_SECONDS,
            essential=False,
        )
    return specs


def _away_from_robots(team: Collection[str]) -> dict[str, str]:
    """A replay's commands go where no robot and no bridge listens."""
    names = [topics.FLIGHT_ORDER, topics.HALT, topics.LAND, topics.EMERGENCY_STOP]
    for robot in team:
        names += [topics.world_velocity(robot), topics.body_velocity(robot), topics.work(robot)]
    return {name: f"{REPLAY_PREFIX}/{name.removeprefix('mrplan/')}" for name in names}
