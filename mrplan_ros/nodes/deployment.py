"""Which nodes a deployment has. `mrplan run` and the launch files both start what this lists."""

import json
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

ROBOT_KINDS = ("sim", "virtual-crazyflie", "crazyflie", "external")
SIMULATED = ("sim", "virtual-crazyflie")
FLYING = ("virtual-crazyflie", "crazyflie")
# Seconds that a node gets between being asked to stop and being killed.
STOP_SECONDS = 10.0
LANDING_SECONDS = 60.0


@dataclass(frozen=True)
class NodeSpec:
    executable: str
    """A key of `startup.NODES`."""
    parameters: Mapping[str, Any] = field(default_factory=dict)
    stop_seconds: float = STOP_SECONDS

    def command(self) -> list[str]:
        """This interpreter, and not a script's, so that a virtual environment carries over."""
        command = [sys.executable, "-m", "mrplan_ros.nodes", self.executable, "--ros-args"]
        for name, value in self.parameters.items():
            command += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
        return command
