"""Which raw poses a live view may draw. They are newer than the status, and have a height."""

import math

from mrplan_ros.execution.admission import PoseSieve, Vector, point_of
from mrplan_ros.execution.messages import PoseSample, Status
from mrplan_ros.model.margins import Margins
from mrplan_ros.scenario.schema import Scenario

# How much newer than the status a pose may be.
_LEAD_SECONDS = 0.3
_SLACK = 0.05


class RawPoses:
    """Keeps lost bodies, glitches and poses in other units or frames off the picture."""

    def __init__(self, scenario: Scenario) -> None:
        self._frame = scenario.workspace.frame
        self._sieves = {name: PoseSieve() for name in scenario.team}
        self._last: dict[str, Vector] = {n: (x, y, 0.0) for n, (x, y) in scenario.starts.items()}
        self._strides = {
            name: Margins.of(scenario, name).speed * _LEAD_SECONDS + _SLACK
            for name in scenario.team
        }

    def credible(self, sample: PoseSample, status: Status | None) -> bool:
        """`status`: the supervisor's, if one is heard. A pose must then agree with it."""
        name, stride = sample.robot, self._strides[sample.robot]
        if sample.frame.lstrip("/") not in ("", self._frame):
            return False
        if self._sieves[name].flaw(sample, self._last[name], stride):
            return False
        if status is not None:
            robot = status.robots.get(name)
            if robot is None or robot.position is None or robot.complaint:
                return False
            if math.dist(robot.position, (sample.x, sample.y)) > stride:
                return False
        self._last[name] = point_of(sample)
        return True
